// Whether the server answers. A frozen server or lost Wi-Fi closes nothing, so the page asks.

import { request } from "./api.js";
import { setText } from "./dom.js";

const BEAT_MS = 2000;
const PATIENCE_SECONDS = 5;

/** By name: true while it works, false once it has failed, and null before either. */
const links = new Map([["requests", null]]);
const changes = new EventTarget();
let isLost = false;

export function isConnected() {
  return !isLost;
}

/** Calls `listener` each time that the server is back, until `signal` aborts. */
export function onReturn(listener, signal) {
  changes.addEventListener("return", listener, { signal });
}

/** For a page's other line to the server, such as its WebSocket. */
export function reportLink(name, works) {
  links.set(name, works);
  const wasLost = isLost;
  const all = [...links.values()];
  isLost = all.includes(false);
  const line = document.getElementById("connection");
  line.dataset.connected = all.every(Boolean);
  setText(line, isLost ? "Reconnecting…" : all.every(Boolean) ? "Connected" : "Connecting…");
  if (wasLost && !isLost) changes.dispatchEvent(new Event("return"));
}

/** A login that has ended brings up the login form, too. */
export async function keepBeating() {
  const failure = await request("login", { seconds: PATIENCE_SECONDS }).then(
    () => null,
    (error) => error,
  );
  reportLink("requests", !failure);
  setTimeout(keepBeating, BEAT_MS);
}
