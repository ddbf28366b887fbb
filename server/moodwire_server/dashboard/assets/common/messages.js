// What the page has to say: a failure, or that something was done.

import { UNREACHABLE } from "./api.js";
import { setText } from "./dom.js";

const problem = document.getElementById("problem");
const notice = document.getElementById("notice");
let kept = "";

export function report(error) {
  if (error.name !== "AbortError") setText(problem, error.message);
}

/** Says it on the view that comes next. */
export function announceNext(text) {
  kept = text;
}

export function clearMessages() {
  setText(problem, "");
  setText(notice, kept);
  kept = "";
}

/** Whether the server had been reported as out of reach, which is now withdrawn. */
export function noteContact() {
  const wasLost = problem.textContent === UNREACHABLE;
  if (wasLost) setText(problem, "");
  return wasLost;
}
