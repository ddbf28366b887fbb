// The range, as it is typed and as the address gives it.

import { setText } from "../common/dom.js";
import { clock, exactClock, secondsIn } from "./format.js";

const SHORTEST = 0.01;

/** Chooses the range, or returns why it cannot. An empty text leaves that side open. */
export function chooseTyped(transport, startText, endText) {
  const start = startText.trim() ? secondsIn(startText) : 0;
  const end = endText.trim() ? secondsIn(endText) : Infinity;
  if (start === null || end === null) {
    const text = (start === null ? startText : endText).trim().slice(0, 20);
    return `“${text}” is not a time. Write minutes and seconds, as in 1:30, or only seconds.`;
  }
  if (start > 0 && start + SHORTEST > transport.duration) {
    const length = clock(transport.duration);
    return `The session is only ${length} long, so a range cannot start at ${clock(start)}.`;
  }
  if (end < start + SHORTEST) return "A range must end after it starts.";
  transport.choose(start, end);
  return "";
}

export class RangeForm {
  #shown = "";
  #inputs;
  #problem;
  #transport;

  constructor(form, transport) {
    this.#transport = transport;
    this.#inputs = [form.elements.start, form.elements.end];
    this.#problem = form.querySelector(".problem");
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      // A field that was left alone keeps its bound exactly, or open.
      const bounds = Object.values(transport.bounds).map((bound) => String(bound ?? ""));
      const texts = this.#inputs.map((each, at) => (isEdited(each) ? each.value : bounds[at]));
      const problem = chooseTyped(transport, ...texts);
      setText(this.#problem, problem);
      if (!problem) this.#fill(true);
    });
  }

  draw() {
    const bounds = JSON.stringify(this.#transport.bounds);
    if (bounds !== this.#shown) setText(this.#problem, "");
    this.#fill(bounds !== this.#shown);
    this.#shown = bounds;
  }

  /** A session that grows does not write over what is being typed. */
  #fill(isNew) {
    const { start, end } = this.#transport;
    this.#inputs.forEach((input, at) => {
      if (!isNew && (isEdited(input) || input === document.activeElement)) return;
      const text = exactClock([start, end][at]);
      if (input.value !== text) input.value = text;
      input.dataset.filled = text;
    });
  }
}

function isEdited(input) {
  return input.value !== input.dataset.filled;
}
