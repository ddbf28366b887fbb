// The filtered EEG itself. It leaves the edge machine only while this keeps asking for it.

import { fill, html, setText, svg } from "../common/dom.js";
import { isShown } from "../common/focus.js";
import { tell } from "../common/requests.js";
import { ask } from "../live/commands.js";

// The agent sends for ten seconds after each request.
const ASK_EVERY_MS = 4000;
const SPAN_SECONDS = 8;
const MAX_CHANNELS = 32;
const [WIDTH, HALF_HEIGHT] = [1000, 50];

export class Traces {
  #root;
  #device;
  #isOpen = false;
  #isAsking = false;
  #askedAt = 0;
  #previews = [];
  #changed = false;

  constructor(root, device) {
    this.#root = root;
    this.#device = device;
    this.#part("button").addEventListener("click", () => this.#setOpen(!this.#isOpen));
    this.#part("select").addEventListener("change", () => (this.#changed = true));
  }

  get isWanted() {
    return this.#isOpen && !document.hidden && isShown(this.#root);
  }

  close() {
    this.#setOpen(false);
  }

  add(preview) {
    if (!this.#isOpen) return;
    const isRecent = ({ session, offset }) =>
      session === preview.session &&
      offset < preview.offset &&
      offset > preview.offset - SPAN_SECONDS;
    this.#previews = [...this.#previews.filter(isRecent), preview];
    this.#changed = true;
  }

  draw(isFlowing, status) {
    const isRaw = !status?.band_powers;
    for (const node of this.#root.querySelectorAll("[data-needs-raw]")) node.hidden = !isRaw;
    this.#part(".no-raw").hidden = isRaw;
    if (!isRaw && this.#isOpen) this.close();
    if (isFlowing && this.isWanted) this.#keepAsking();
    else if (this.#previews.length) this.#clear();
    const waiting = isFlowing ? "Waiting for the signal…" : "No current signal.";
    setText(this.#part(".waiting"), this.#previews.length ? "" : waiting);
    if (this.#changed) this.#drawRows();
    this.#changed = false;
  }

  #setOpen(isOpen) {
    this.#isOpen = isOpen;
    this.#askedAt = 0;
    this.#clear();
    this.#root.dataset.open = isOpen;
    this.#part("button").setAttribute("aria-expanded", isOpen);
    setText(this.#part("button"), isOpen ? "Hide traces" : "Show traces");
    tell(this.#part(".reply"), null);
  }

  #clear() {
    this.#previews = [];
    this.#changed = true;
  }

  async #keepAsking() {
    if (this.#isAsking || Math.abs(Date.now() - this.#askedAt) < ASK_EVERY_MS) return;
    [this.#isAsking, this.#askedAt] = [true, Date.now()];
    const reply = await ask(this.#device, { action: "preview" });
    this.#isAsking = false;
    tell(this.#part(".reply"), reply.ok || !this.#isOpen ? null : reply);
  }

  #drawRows() {
    const range = Number(this.#part("select").value);
    const all = Object.keys(this.#previews.at(-1)?.traces ?? {});
    const names = all.slice(0, MAX_CHANNELS);
    fill(this.#part(".rows"), names, () => names.flatMap(row));
    for (const [at, path] of this.#root.querySelectorAll("path").entries()) {
      path.setAttribute("d", line(this.#previews, names[at], range));
    }
    const part =
      all.length > names.length ? ` The first ${names.length} of ${all.length} channels.` : "";
    const scale = `Each row spans −${range} to +${range} µV, filtered; each grid line is a second.`;
    setText(this.#part(".scale-note"), names.length ? scale + part : "");
  }

  #part(selector) {
    return this.#root.querySelector(selector);
  }
}

function row(name) {
  const viewBox = `0 ${-HALF_HEIGHT} ${WIDTH} ${2 * HALF_HEIGHT}`;
  const chart = svg("svg", { viewBox, preserveAspectRatio: "none", role: "img" });
  chart.setAttribute("aria-label", `${name}, the last ${SPAN_SECONDS} seconds`);
  chart.append(svg("path", {}));
  return [html("strong", "", name), chart];
}

/** Placed by time, so that a lost preview leaves a gap. */
function line(previews, name, range) {
  const start = previews.at(-1).offset - SPAN_SECONDS;
  let [path, before] = ["", -Infinity];
  for (const { offset, sfreq, traces } of previews) {
    const samples = Object.hasOwn(traces, name) ? traces[name] : [];
    for (const [index, microvolts] of samples.entries()) {
      const time = offset - (samples.length - 1 - index) / sfreq;
      if (time <= before || time < start) continue;
      const x = (WIDTH * (time - start)) / SPAN_SECONDS;
      const y = -HALF_HEIGHT * Math.max(-1, Math.min(1, microvolts / range));
      path += `${time - before > 2.5 / sfreq ? "M" : "L"}${x.toFixed(1)},${y.toFixed(1)}`;
      before = time;
    }
  }
  return path;
}
