// Keeping a view in step with the server.

import { onReturn } from "../common/connection.js";
import { reportPassing, withdrawPassing } from "../common/messages.js";

const REFRESH_MS = 3000;
const REST_PER_WORK = 10;

/** Calls `refresh` every few seconds while the page is seen, and never twice at once. */
export function keepFresh(refresh, signal) {
  let [timer, isBusy] = [setTimeout(run, REFRESH_MS), false];

  async function run() {
    if (isBusy || signal.aborted || document.hidden) return;
    clearTimeout(timer);
    isBusy = true;
    const began = performance.now();
    let rest = REFRESH_MS;
    try {
      await refresh();
      withdrawPassing();
      rest = Math.max(rest, Math.min(REST_PER_WORK * (performance.now() - began), 5 * rest));
    } catch (error) {
      reportPassing(error);
    }
    isBusy = false;
    timer = setTimeout(run, rest);
  }

  document.addEventListener("visibilitychange", run, { signal });
  onReturn(run, signal);
}
