// Notes on moments of the session: the form that adds one, and their flags on the timeline.

import { allItems } from "../common/api.js";
import { fill, html, setText } from "../common/dom.js";
import { flags, inView, MAX_MARKERS, wordsOf } from "../common/flags.js";
import { PHASES, isOutage, isOver } from "../live/phase.js";
import { post, submit, tell } from "../common/requests.js";
import { clock } from "./timeline.js";

const MAX_LISTED = 24;
const UNSTORED_MS = 10000;
const DOUBLE_PRESS_MS = 1000;
const TOO_EARLY = "There is no signal to mark yet. Wait for the first reading.";

export class Markers {
  #root;
  #form;
  #path = null;
  #markers = [];
  #nLoads = 0;
  #now;
  /** The offset at which the note in the field was begun. */
  #begun;
  #pressedAt = -Infinity;
  #obstacle = "";
  #onChange;

  /** `now` gives the session's latest offset. */
  constructor(root, { now, onChange }) {
    this.#root = root;
    this.#form = root.querySelector("form");
    this.#now = now;
    this.#onChange = onChange;
    this.#form.addEventListener("input", ({ target }) => {
      this.#begun = target.value ? (this.#begun ?? now()) : undefined;
      onChange();
    });
    this.#form.querySelector("button").addEventListener("click", (event) => {
      if (event.detail > 1) event.preventDefault();
    });
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#press(event.timeStamp);
    });
  }

  setSession(device, session) {
    this.#path = `sessions/${session}.${device}/markers`;
    this.#begun = undefined;
    this.#markers = [];
    this.#nLoads++;
  }

  /** Those of a fresh state, which the store is about to have. */
  hear(markers) {
    if (!markers.length || this.#markers.length >= MAX_MARKERS) return;
    const heard = markers.map(({ offset, label }) => ({ offset, note: label, heard: Date.now() }));
    this.#markers = merged(this.#markers, heard);
  }

  async load() {
    const turn = ++this.#nLoads;
    const markers = await allItems(this.#path, {});
    if (turn !== this.#nLoads) return;
    const recent = this.#markers.filter(({ heard }) => Date.now() - heard < UNSTORED_MS);
    this.#markers = merged(markers, recent);
    this.#onChange();
  }

  /** `place` maps an offset to a share of the timeline's width. */
  draw(place, phase) {
    const isInUse = this.#form.elements.note.value || this.#form.contains(document.activeElement);
    this.#form.hidden = isOver(phase) && !isInUse;
    this.#obstacle = isOutage(phase) ? PHASES[phase][1] : "";
    const button = this.#form.querySelector("button");
    button.setAttribute("aria-disabled", Boolean(this.#obstacle) || this.#now() === undefined);
    setText(button, `Add marker${this.#begun === undefined ? "" : ` at ${clock(this.#begun)}`}`);
    const shown = inView(this.#markers, place);
    this.#root.querySelector(".flags").replaceChildren(...flags(shown, place));
    const listed = shown.slice(-MAX_LISTED);
    const notes = [
      shown.length > MAX_LISTED && `and ${shown.length - MAX_LISTED} earlier`,
      this.#markers.length >= MAX_MARKERS && "The list is full. Later ones are in the CSV.",
    ].filter(Boolean);
    fill(this.#root.querySelector(".markers"), [listed, notes], () => [
      ...listed.map(entry),
      ...notes.map((note) => html("li", "note", note)),
    ]);
  }

  #press(time) {
    // The first press has emptied the field, and a second tap or Enter would store a blank.
    const isEcho = time - this.#pressedAt < DOUBLE_PRESS_MS && !this.#form.elements.note.value;
    this.#pressedAt = time;
    const offset = this.#begun ?? this.#now();
    const message = this.#obstacle || (offset === undefined && TOO_EARLY);
    if (message) tell(this.#form.querySelector(".reply"), { ok: false, message });
    else if (!isEcho) submit(this.#form, () => this.#add(offset));
  }

  async #add(offset) {
    const field = this.#form.elements.note;
    const typed = field.value;
    const outcome = await post(this.#path, { offset, note: typed.trim() });
    if (!outcome.ok) return outcome;
    if (field.value === typed) field.value = "";
    this.#begun = undefined;
    this.#nLoads++; // One that is under way may not have it.
    this.#markers = merged(this.#markers, [outcome.answer]);
    this.#onChange();
    return { ok: true, message: `Marked at ${clock(offset)}.` };
  }
}

function merged(known, heard) {
  const keyOf = ({ offset, note }) => `${offset} ${note}`;
  const keys = new Set(known.map(keyOf));
  const news = heard.filter((marker) => !keys.has(keyOf(marker)));
  return [...known, ...news].sort((a, b) => a.offset - b.offset);
}

function entry({ number, offset, note }) {
  const node = html("li");
  node.append(html("span", "flag", number), html("span", "note", ` ${clock(offset)} `));
  node.append(wordsOf(note));
  return node;
}
