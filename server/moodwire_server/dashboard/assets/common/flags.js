// Markers above a timeline: numbered flags, or plain ticks once numbers would cover each other.

import { html } from "./dom.js";

export const MAX_MARKERS = 10000; // As in the store.
const MAX_NUMBERED = 24;
const TICK_PLACES = 500;

/** `place` maps an offset to a share of the width. The markers are in order, and all in view. */
export function flags(markers, place) {
  const isCrowded = markers.length > MAX_NUMBERED;
  const spots = markers.map(({ offset }) => Math.round(TICK_PLACES * place(offset)));
  return markers
    .filter((_, at) => !isCrowded || spots[at] !== spots[at - 1])
    .map(({ number, offset, note }) => {
      const node = isCrowded ? html("span", "marker-tick") : html("span", "flag", number);
      node.title = wordsOf(note);
      node.style.left = `${100 * place(offset)}%`;
      return node;
    });
}

export function inView(markers, place) {
  return markers
    .map((marker, index) => ({ ...marker, number: index + 1 }))
    .filter(({ offset }) => place(offset) >= 0 && place(offset) <= 1);
}

/** A device marks a new baseline with the name of the command, which is for programs. */
export function wordsOf(note) {
  return note === "rebase" ? "New baseline" : note;
}
