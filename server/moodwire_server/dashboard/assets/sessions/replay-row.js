// One recording under the drop zone: its upload, a question if it raises one, and its playing.

import { html, percent, setText } from "../common/dom.js";
import { request } from "../common/api.js";
import { span } from "./format.js";

const SPEEDS = [1, 4, 16, 60];
const GONE = "The server no longer has this recording. Drop it again.";

export function speedChooser() {
  const select = html("select");
  select.append(...SPEEDS.map((x) => new Option(x === 1 ? "Real time" : `${x}× as fast`, x)));
  return { label: labelled("Speed", select), select };
}

export class ReplayRow {
  root = html("li");
  /** Counts what the user has done to it. */
  revision = 0;
  #name = html("strong");
  #status = html("p", "replay-status");
  #warnings = html("p", "replay-warnings");
  #progress = html("progress");
  #link = html("a", "button");
  #end = html("button");
  #form = html("form", "replay-question");
  #channels = Object.assign(html("input"), { placeholder: "F3, F4, F7, F8, …", spellcheck: false });
  #rate = Object.assign(html("input"), { type: "number", min: 100, max: 16000, step: "any" });
  #abort = new AbortController();
  #isBusy = false;
  #replay;
  #onRemoved;

  constructor(replay, onRemoved) {
    this.#onRemoved = onRemoved;
    this.#status.setAttribute("role", "status");
    this.#progress.setAttribute("aria-label", "Upload");
    this.#end.addEventListener("click", () => this.#stop());
    this.#link.addEventListener("click", () => scrollTo(0, 0));
    this.#channels.value = replay.settings.channels?.join(", ") ?? "";
    this.#rate.value = replay.settings.rate ?? "";
    this.#form.append(
      labelled("Channel names, in order", this.#channels),
      labelled("Sampling rate in Hz", this.#rate),
      html("button", "primary", "Play"),
    );
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (!this.#isBusy) this.#answer();
    });
    const [words, actions] = [html("div", "replay-words"), html("div", "actions")];
    words.append(this.#name, this.#status, this.#warnings, this.#progress);
    actions.append(this.#link, this.#end);
    this.root.append(words, actions, this.#form);
    this.#show(replay);
  }

  get signal() {
    return this.#abort.signal;
  }

  get isFollowed() {
    return !this.#isBusy && ["waiting", "playing"].includes(this.#replay.step);
  }

  /** `replay` is as the server now has it, if it still does. */
  follow(replay) {
    const isPlaying = this.#replay.step === "playing";
    const lost = isPlaying ? { step: "ended" } : { step: "failed", detail: GONE, wanted: null };
    if (replay?.step !== this.#replay.step) this.#show(replay ?? { ...this.#replay, ...lost });
  }

  showUpload(share) {
    this.#setBusy(true);
    Object.assign(this.#progress, { hidden: false, value: share, textContent: percent(share) });
    setText(this.#status, "Uploading…");
  }

  async play(settings) {
    this.#setBusy(true);
    setText(this.#status, "Reading the recording…");
    try {
      const options = { method: "POST", json: settings, signal: this.signal };
      this.#show(await request(`replays/${this.#replay.id}/play`, options));
    } finally {
      this.#setBusy(false);
    }
    const { wanted, step, warnings } = this.#replay;
    if (wanted) (wanted === "rate" ? this.#rate : this.#channels).focus();
    // A warning should be read before the page moves away from it.
    if (step === "playing" && !warnings.length) this.#link.click();
    else this.root.scrollIntoView({ block: "nearest" });
  }

  remove() {
    this.#abort.abort();
    this.#onRemoved();
    // If this fails, the server clears the replay away by itself.
    request(`replays/${this.#replay.id}`, { method: "DELETE" }).catch(() => null);
  }

  #setBusy(isBusy) {
    this.#isBusy = isBusy;
    this.revision += 1;
  }

  async #answer() {
    const text = this.#channels.value;
    const names = text.split(/[,;\t]/.test(text) ? /[,;\t]/ : " ").map((name) => name.trim());
    const channels = names.filter(Boolean);
    try {
      await this.play({
        channels: channels.length ? channels : null,
        rate: this.#rate.value ? Number(this.#rate.value) : null,
        speed: this.#replay.settings.speed,
      });
    } catch (error) {
      setText(this.#status, error.message);
    }
  }

  async #stop() {
    if (this.#replay.step !== "playing") return this.remove();
    this.#setBusy(true);
    try {
      await request(`replays/${this.#replay.id}`, { method: "DELETE" });
      this.#show({ ...this.#replay, step: "stopped" });
    } catch (error) {
      setText(this.#status, error.message);
    }
    this.#setBusy(false);
  }

  #show(replay) {
    const hadFocus = this.#form.contains(document.activeElement);
    const { step, device, session } = (this.#replay = replay);
    this.root.dataset.step = replay.wanted ? "asking" : step;
    setText(this.#name, replay.files.join(", ") || "A recording");
    setText(this.#status, statusOf(replay));
    setText(this.#warnings, replay.warnings.join("\n"));
    setText(this.#end, { waiting: "Cancel", playing: "Stop" }[step] ?? "Dismiss");
    setText(this.#link, step === "playing" ? "Watch" : "Open its session");
    this.#link.href = step === "playing" ? `#device=${device}` : `sessions#${session}.${device}`;
    this.#link.hidden = !device;
    this.#progress.hidden = true;
    this.#form.hidden = !replay.wanted;
    if (hadFocus && this.#form.hidden) this.#end.focus({ preventScroll: true });
  }
}

function statusOf({ step, detail, device, duration, settings }) {
  if (detail) return detail;
  if (step === "playing") {
    const length = duration ? `About ${span(duration)} of signal, playing` : "Playing";
    const speed = settings.speed === 1 ? "in real time" : `${settings.speed}× as fast`;
    return `${length} ${speed} as the device ${device}.`;
  }
  return { waiting: "Waiting for its upload.", stopped: "Stopped.", ended: "It has ended." }[step];
}

function labelled(text, control) {
  const label = html("label");
  label.append(html("span", "", text), control);
  return label;
}
