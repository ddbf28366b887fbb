// What the page has to say: a failure, or that something was done. Neither outstays its truth.

import { UNREACHABLE } from "./api.js";
import { onReturn } from "./connection.js";
import { setText } from "./dom.js";

const NOTICE_MS = 15000;

const problem = document.getElementById("problem");
const notice = document.getElementById("notice");
let isPassing = false;
let kept = "";
let timer = null;

/** It stays until the user's next success, or the next view. */
export function report(error) {
  if (error.name === "AbortError") return;
  setText(problem, error.message);
  isPassing = error.message === UNREACHABLE;
}

/** For what the page tries again by itself. It stays until `withdrawPassing`. */
export function reportPassing(error) {
  if (error.name === "AbortError") return;
  report(error);
  isPassing = true;
}

export function withdrawPassing() {
  if (isPassing) setText(problem, "");
  isPassing = false;
}

export function announce(text) {
  setText(notice, text);
  clearTimeout(timer);
  if (text) timer = setTimeout(() => setText(notice, ""), NOTICE_MS);
}

/** Says it on the view that comes next. */
export function announceNext(text) {
  kept = text;
}

export function clearMessages() {
  setText(problem, "");
  announce(kept);
  kept = "";
}

onReturn(withdrawPassing);
