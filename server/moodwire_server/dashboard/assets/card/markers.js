// Notes on moments of the session: the form that adds one, and their flags on the timeline.

import { fill, html } from "../common/dom.js";
import { flags, inView, MAX_MARKERS } from "../common/flags.js";
import { isOver } from "../live/phase.js";
import { post, submit } from "../common/requests.js";
import { clock } from "./timeline.js";

const MAX_LISTED = 24;
const UNSTORED_MS = 10000;
const TOO_EARLY = {
  ok: false,
  message: "There is no signal to mark yet. Wait for the first state.",
};

export class Markers {
  #root;
  #form;
  #url = null;
  #markers = [];
  #nLoads = 0;
  #now;
  #onChange;

  /** `now` gives the session's latest offset. */
  constructor(root, { now, onChange }) {
    this.#root = root;
    this.#form = root.querySelector("form");
    this.#now = now;
    this.#onChange = onChange;
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      submit(this.#form, () => this.#add());
    });
  }

  setSession(device, session) {
    this.#url = `api/v1/sessions/${session}.${device}/markers`;
    this.#markers = [];
    this.#nLoads++;
  }

  /** Those of a fresh state, which the store is about to have. */
  hear(markers) {
    if (!markers.length || this.#markers.length >= MAX_MARKERS) return;
    const heard = markers.map(({ offset, label }) => ({ offset, note: label, heard: Date.now() }));
    this.#markers = merged(this.#markers, heard);
  }

  /** A failure needs no report: the page shows a lost server, and loads again when it is back. */
  async load() {
    const [url, turn, markers] = [this.#url, ++this.#nLoads, []];
    let page = null;
    do {
      page = await fetch(page ? `${url}?cursor=${encodeURIComponent(page.next)}` : url)
        .then((response) => (response.ok ? response.json() : null))
        .catch(() => null);
      if (!page || turn !== this.#nLoads) return;
      markers.push(...page.items);
    } while (page.next);
    const recent = this.#markers.filter(({ heard }) => Date.now() - heard < UNSTORED_MS);
    this.#markers = merged(markers, recent);
    this.#onChange();
  }

  /** `place` maps an offset to a share of the timeline's width. */
  draw(place, phase) {
    const isInUse = this.#form.elements.note.value || this.#form.contains(document.activeElement);
    this.#form.hidden = isOver(phase) && !isInUse;
    const shown = inView(this.#markers, place);
    this.#root.querySelector(".flags").replaceChildren(...flags(shown, place));
    const listed = shown.slice(-MAX_LISTED);
    const notes = [
      shown.length > MAX_LISTED && `and ${shown.length - MAX_LISTED} earlier`,
      this.#markers.length >= MAX_MARKERS && "The list is full. Later ones are in the states.",
    ].filter(Boolean);
    fill(this.#root.querySelector(".markers"), [listed, notes], () => [
      ...listed.map(entry),
      ...notes.map((note) => html("li", "note", note)),
    ]);
  }

  async #add() {
    const [field, offset] = [this.#form.elements.note, this.#now()];
    if (offset === undefined) return TOO_EARLY;
    const typed = field.value;
    const outcome = await post(this.#url.replace("api/v1/", ""), { offset, note: typed.trim() });
    if (!outcome.ok) return outcome;
    if (field.value === typed) field.value = "";
    this.load();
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
  node.append(html("span", "flag", number), html("span", "note", ` ${clock(offset)} `), note);
  return node;
}
