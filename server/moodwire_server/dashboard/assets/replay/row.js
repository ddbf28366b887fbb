// One recording: its upload, a question if it raises one, its playing, and how it ended.

import { request } from "../common/api.js";
import { html, percent, setText } from "../common/dom.js";
import { Question } from "./question.js";
import { upload } from "./upload.js";
import { statusOf } from "./words.js";

const NEW = { id: null, device: null, step: "waiting", settings: {}, warnings: [], busy: true };
const AMISS = ["failed", "truncated", "interrupted"];
const OUT_OF_REACH = "The server is out of reach, so it is not known how this stands.";
const NOT_SENT = "It could not be sent. Check that the server runs, and try again.";
const SHUT_DOWN = "The server was shut down while it played.";
const GONE = "The server no longer has this recording. Choose it again.";

export class ReplayRow {
  root = html("li");
  /** As the server last told it. */
  replay;
  /** When the last request of this row's own was answered. Older news is passed over. */
  #changed = 0;
  #name = html("strong");
  #status = html("p", "replay-status");
  #warnings = html("p", "replay-warnings");
  #progress = Object.assign(html("progress"), { hidden: true });
  #link = html("a", "button");
  #end = html("button");
  #question = new Question(() => this.#play());
  #abort = new AbortController();
  /** What a request of its own is doing, in words. */
  #doing = null;
  /** Why the last one failed. */
  #trouble = null;
  #isLost = false;
  #isHeld = false;
  #host;

  /** `host` has `speed()`, `onPlaying(row)` and `onRemoved(row, deletion)`. */
  constructor(replay, host) {
    this.replay = { ...NEW, ...replay };
    this.#host = host;
    this.#status.setAttribute("role", "status");
    this.#progress.setAttribute("aria-label", "Upload");
    // The second click of a pair would hit the button's next meaning.
    this.#end.addEventListener("click", (event) => event.detail > 1 || this.#press());
    const [words, actions] = [html("div", "replay-words"), html("div", "actions")];
    words.append(this.#name, this.#status, this.#warnings, this.#progress);
    actions.append(this.#link, this.#end);
    this.root.append(words, this.#question.root, actions);
    this.draw();
  }

  get isOpen() {
    return !this.replay.ending;
  }

  /** Takes a place on the server, sends the files, and plays them unless they raise a question. */
  async send(files) {
    const { signal } = this.#abort;
    this.#show("Uploading…");
    try {
      this.replay.id = (await request("replays", { method: "POST" })).id;
      Object.assign(this.#progress, { hidden: false, value: 0 });
      const onProgress = (value) =>
        Object.assign(this.#progress, { value, textContent: percent(value) });
      await upload(this.replay.id, files, onProgress, signal);
    } catch (error) {
      this.#delete();
      return this.fail(error.status ? error.message : NOT_SENT);
    } finally {
      this.#progress.hidden = true;
      this.#show(null);
    }
    await this.#play();
  }

  /** For what the server does not know of. The row follows it no longer. */
  fail(detail, ending = "failed") {
    this.#isHeld = true;
    this.replay = { ...this.replay, step: "failed", ending, detail };
    this.draw();
  }

  /** `items` are the server's as of the time `asked`, or null if it did not answer. */
  follow(items, asked) {
    if (this.#doing || this.#isHeld || asked < this.#changed) return;
    const [before, wasLost] = [this.replay, this.#isLost];
    const replay = items?.find(({ id }) => id === before.id);
    this.#isLost = !items;
    if (replay) {
      if (wasLost || JSON.stringify(replay) !== JSON.stringify(before)) this.#trouble = null;
      this.replay = replay;
    } else if (items && before.step === "waiting") this.fail(GONE);
    else if (items && before.step === "playing" && wasLost) this.fail(SHUT_DOWN, "interrupted");
    else if (items) return this.#host.onRemoved(this); // Dismissed, or its session is deleted.
    this.draw();
  }

  draw() {
    const { step, ending, wanted, busy, files, device, session, warnings } = this.replay;
    const trouble = this.#isLost && this.isOpen ? OUT_OF_REACH : this.#trouble;
    const isAsking = step === "waiting" && files.length > 0 && Boolean(wanted || !busy);
    const isWatched = device === watchedDevice();
    this.root.dataset.step = isAsking ? "asking" : step;
    this.root.dataset.amiss = Boolean(trouble) || AMISS.includes(ending);
    this.root.setAttribute("aria-busy", Boolean(this.#doing) && isAsking);
    setText(this.#name, files.join(", ") || "A recording");
    setText(this.#status, this.#doing ?? trouble ?? statusOf(this.replay));
    // The device's card has them too.
    const unsaid = isWatched ? [] : warnings.filter((text) => text !== this.replay.detail);
    setText(this.#warnings, unsaid.join("\n"));
    setText(this.#end, { waiting: "Cancel", playing: "Stop" }[step] ?? "Dismiss");
    this.#end.toggleAttribute("data-for-operator", this.isOpen);
    setText(this.#link, step === "playing" ? "Watch" : "Open its session");
    this.#link.href = step === "playing" ? `./#device=${device}` : `sessions#${session}.${device}`;
    this.#link.hidden = !device || (step === "playing" && isWatched);
    if (isAsking) this.#question.show(this.replay);
    const losesFocus = !isAsking && this.#question.root.contains(document.activeElement);
    this.#question.root.hidden = !isAsking;
    if (losesFocus) this.#end.focus({ preventScroll: true });
  }

  #show(doing) {
    this.#doing = doing;
    this.#changed = performance.now();
    this.draw();
  }

  async #play() {
    if (this.#doing) return;
    const json = { ...this.#question.settings, speed: this.#host.speed() };
    await this.#ask("play", "Reading the recording…", json);
    if (this.replay.step === "waiting") {
      this.#question.focus(this.replay.wanted);
      this.root.scrollIntoView({ block: "nearest" });
    } else if (this.replay.device) this.#host.onPlaying(this);
  }

  async #ask(action, doing, json) {
    this.#trouble = null;
    this.#show(doing);
    try {
      const options = { method: "POST", json, signal: this.#abort.signal };
      this.replay = await request(`replays/${this.replay.id}/${action}`, options);
    } catch (error) {
      // With no answer, the next look at the server's list tells what has become of it.
      if (error.status) this.#trouble = error.message;
    }
    this.#show(null);
  }

  #press() {
    if (this.replay.step === "playing") {
      if (!this.#doing) this.#ask("stop", "Stopping…");
      return;
    }
    this.#abort.abort();
    this.#host.onRemoved(this, this.isOpen ? this.#delete() : null);
  }

  /** If this fails, the replay shows again once the server is back. */
  #delete() {
    const { id } = this.replay;
    return id && request(`replays/${id}`, { method: "DELETE" }).catch(() => null);
  }
}

export function watchedDevice() {
  return new URLSearchParams(location.hash.slice(1)).get("device") ?? undefined;
}
