// What the server has last said of its headset, wearers and recordings.

import { attempt } from "../common/requests.js";

const ACTION_SECONDS = 20; // Disconnecting waits for the last readings to be stored.

export const known = { headset: null, wearers: null, recordings: null };
const asked = { headset: 0, wearers: 0, recordings: 0 };
const listeners = [];

export function onChange(listener) {
  listeners.push(listener);
}

export function redraw() {
  if (known.headset) for (const listener of listeners) listener(known);
}

/** An answer that a later question has overtaken is dropped. */
export async function refresh(...parts) {
  const ask = async (part) => {
    const number = ++asked[part];
    const { ok, answer } = await attempt(part);
    if (ok && number === asked[part]) known[part] = answer.items ?? answer;
  };
  await Promise.all(parts.map(ask));
  redraw();
}

/** As `attempt`, and then the page shows what came of it. */
export async function change(method, path, json) {
  const outcome = await attempt(path, { method, json, seconds: ACTION_SECONDS });
  if (outcome.ok || outcome.status) await refresh(...Object.keys(known));
  return outcome;
}
