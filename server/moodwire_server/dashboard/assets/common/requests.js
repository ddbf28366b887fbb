// Requests from a form or a button. Each ends as { ok, message }, whatever goes wrong.

import { request } from "./api.js";
import { setText } from "./dom.js";

const COMMAND_SECONDS = 20; // The server itself waits 15 s for the device.

/** As `request`, with what it returns as `answer`. */
export function attempt(path, options) {
  return request(path, options).then(
    (answer) => ({ ok: true, message: null, answer }),
    ({ message, status }) => ({ ok: false, message, status }),
  );
}

export function post(path, json, seconds) {
  return attempt(path, { method: "POST", json, seconds });
}

export async function command(device, fields) {
  const outcome = await post(`devices/${device}/commands`, fields, COMMAND_SECONDS);
  return outcome.ok ? outcome.answer : outcome;
}

/** Runs one request at a time for `root`, and tells the outcome in its `.reply`. Null if busy. */
export async function submit(root, send) {
  if (root.getAttribute("aria-busy") === "true") return null;
  const line = root.querySelector(".reply");
  root.setAttribute("aria-busy", "true");
  tell(line, null);
  const outcome = await send();
  root.removeAttribute("aria-busy");
  tell(line, outcome);
  return outcome;
}

export function tell(line, outcome) {
  line.dataset.ok = outcome?.ok ?? true;
  setText(line, outcome?.message ?? (outcome?.ok === false ? "The device declined." : ""));
}
