// Requests to the server. A failure throws an error whose message can be shown as it is.

export const UNREACHABLE = "The server is out of reach. Check that it runs, and try again.";
const UNANSWERED = "The server did not answer. Check whether it was done before you try again.";
const TIMEOUT_SECONDS = 10;

/** `path` is below api/v1. An error has the answer's `status`, if there was one. */
export async function request(path, options = {}) {
  const { method = "GET", json, signal, seconds = TIMEOUT_SECONDS } = options;
  const headers = json ? { "Content-Type": "application/json" } : {};
  const body = json && JSON.stringify(json);
  const timeout = AbortSignal.timeout(1000 * seconds);
  const either = AbortSignal.any([timeout, signal].filter(Boolean));
  let response, text;
  try {
    response = await fetch(`api/v1/${path}`, { method, headers, body, signal: either });
    text = await response.text();
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Error(timeout.aborted && method !== "GET" ? UNANSWERED : UNREACHABLE);
  }
  return answerOf(response.status, text);
}

export function answerOf(status, text) {
  let answer = null;
  try {
    answer = JSON.parse(text);
  } catch {
    // An empty answer, or a fault's plain text.
  }
  if (status < 400) return answer;
  // The server sends the login form in place of any page.
  if (status === 401 && document.documentElement.dataset.role) location.reload();
  const detail = answer?.detail?.[0]?.msg ?? answer?.detail;
  throw Object.assign(new Error(detail ?? `The server failed with code ${status}.`), { status });
}

export function isDeviceId(text) {
  return /^[a-z0-9][a-z0-9_-]{0,63}$/.test(text ?? "");
}

/** The items of every page of a list. */
export async function allItems(path, parameters, signal) {
  const items = [];
  const query = new URLSearchParams(parameters);
  for (;;) {
    const page = await request(`${path}?${query}`, { signal });
    items.push(...page.items);
    if (page.next === null) return items;
    query.set("cursor", page.next);
  }
}
