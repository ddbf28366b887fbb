// The fields for what a recording does not say: its channels and its rate.

import { html } from "../common/dom.js";

const LONGEST_NAME = 32;
const MOST_NAMES = 512;
const CHANNELS_HINT = "Electrodes such as F3, with commas between them. A dash (-) skips a column.";

export class Question {
  root = html("form", "replay-question");
  #channels = Object.assign(html("input"), { spellcheck: false, autocapitalize: "off" });
  #rate = Object.assign(html("input"), { type: "number", min: 100, max: 16000, step: "any" });
  #play = html("button", "primary", "Play");
  #assumed = null;
  #asked = "";

  constructor(onAnswer) {
    const channels = field("Channel names, in order", this.#channels);
    channels.append(html("span", "note", CHANNELS_HINT));
    this.root.dataset.forOperator = "";
    this.root.append(channels, field("Sampling rate in Hz", this.#rate), this.#play);
    this.#channels.addEventListener("input", () => this.#checkNames());
    this.root.addEventListener("submit", (event) => {
      event.preventDefault();
      onAnswer();
    });
  }

  /** What is being typed stays, until the server asks something else. */
  show({ settings, assumed, wanted, detail }) {
    const asked = JSON.stringify([assumed, wanted, detail]);
    if (asked === this.#asked) return;
    this.#asked = asked;
    this.#assumed = assumed;
    this.#channels.value = (settings.channels ?? assumed?.channels ?? []).join(", ");
    this.#rate.value = settings.rate ?? assumed?.rate ?? "";
    this.#checkNames();
    const isLacking = wanted && !assumed;
    for (const input of [this.#channels, this.#rate]) {
      input.parentElement.hidden = !(input.value || isLacking || input === this.#inputFor(wanted));
    }
  }

  focus(wanted) {
    (this.#inputFor(wanted) ?? this.#play).focus();
  }

  /** A value that is left as it was assumed, or emptied, stays an assumption. */
  get settings() {
    const names = this.#names;
    const rate = Number(this.#rate.value) || null;
    const settings = { channels: names.length ? names : null, rate, accept: [] };
    for (const name of ["channels", "rate"]) {
      const [assumed, given] = [this.#assumed?.[name], settings[name]].map((x) => String(x ?? ""));
      if (!assumed || (given && given !== assumed)) continue;
      settings[name] = null;
      settings.accept.push(name);
    }
    return settings;
  }

  get #names() {
    const text = this.#channels.value;
    const names = text.split(/[,;\t]/.test(text) ? /[,;\t]/ : " ");
    return names.map((name) => name.trim()).filter(Boolean);
  }

  #inputFor(wanted) {
    return { channels: this.#channels, rate: this.#rate }[wanted];
  }

  #checkNames() {
    const names = this.#names;
    const fits = names.length <= MOST_NAMES && names.every((name) => name.length <= LONGEST_NAME);
    const limits = `Give at most ${MOST_NAMES} names, of up to ${LONGEST_NAME} characters each.`;
    this.#channels.setCustomValidity(fits ? "" : limits);
  }
}

function field(text, input) {
  const label = html("label", "field", text);
  label.append(input);
  return label;
}
