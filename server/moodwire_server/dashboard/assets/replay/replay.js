// Replaying a recording, on any page: a bar to choose one, and a row for each that is under way.

import { request } from "../common/api.js";
import { html, setText } from "../common/dom.js";
import { isOperator } from "../common/visitor.js";
import { ReplayRow, watchedDevice } from "./row.js";
import { SPEEDS } from "./words.js";

const BUSY_POLL_MS = 1000;
const IDLE_POLL_MS = 3000;
const PATIENCE_SECONDS = 5;
const HINT = "Or drop an EEG file on this page: CSV, EDF, BDF, XDF, OpenBCI, BrainVision or EEGLAB.";
const ONLY_OPERATORS = "Replaying a recording takes an operator’s login. Yours is a viewer’s.";

export async function mountReplay(element) {
  await loadStyles();
  element.replaceChildren(new Replays(element).root);
}

function loadStyles() {
  const href = new URL("./replay.css", import.meta.url).href;
  return new Promise((done) => {
    const link = { rel: "stylesheet", href, onload: done, onerror: done };
    document.head.append(Object.assign(html("link"), link));
  });
}

class Replays {
  root = html("section", "replay");
  #bar = html("div", "replay-zone");
  #choose = html("button", "", "Replay a recording…");
  #hint = html("p", "note", HINT);
  #speed = html("select");
  #refusal = html("p", "replay-refusal note");
  #list = html("ul", "replay-list");
  /** Each with what tells its files from others, if they were chosen here. */
  #rows = new Map();
  #cancelling = new Set();
  #isLivePage = location.pathname.endsWith("/");
  #isDragging = false;
  #offer = null;
  #element;

  constructor(element) {
    this.#element = element;
    const picker = Object.assign(html("input"), { type: "file", multiple: true, hidden: true });
    picker.addEventListener("change", () => {
      this.#send([...picker.files]);
      picker.value = "";
    });
    this.#choose.addEventListener("click", (event) => event.detail > 1 || picker.click());
    this.#speed.append(...SPEEDS.map((x) => new Option(x > 1 ? `${x}× as fast` : "Real time", x)));
    const speed = html("label");
    speed.append(html("span", "note", "Speed"), this.#speed);
    this.#bar.append(this.#choose, speed, this.#hint, picker);
    this.root.setAttribute("aria-label", "Replay a recording");
    this.root.append(this.#bar, this.#refusal, this.#list);
    addEventListener("hashchange", () => {
      this.#clear((row) => !row.root.hidden && row.replay.device !== watchedDevice());
      this.#draw();
    });
    this.#acceptDrops();
    this.#draw();
    this.#poll();
  }

  /** Why nothing can be replayed from here, if that is so. */
  get #obstacle() {
    return this.#offer?.detail ?? (isOperator ? null : ONLY_OPERATORS);
  }

  #draw() {
    const watched = watchedDevice();
    const rows = [...this.#rows.keys()];
    for (const row of rows) {
      const { device } = row.replay;
      row.root.hidden = Boolean(watched && device && device !== watched);
      row.draw();
    }
    // The first screen of the live page is for its devices.
    const shown = rows.filter((row) => !row.root.hidden);
    const isInUse = this.#isDragging || shown.some((row) => row.replay.step !== "playing");
    this.#bar.hidden = !this.#offer || Boolean(this.#obstacle) || Boolean(watched && !isInUse);
    setText(this.#refusal, this.#obstacle ?? "");
    this.#refusal.hidden = !this.#obstacle || (this.#isLivePage && !this.#isDragging);
    this.root.hidden = this.#bar.hidden && this.#refusal.hidden && !shown.length;
    this.root.classList.toggle("is-target", this.#isDragging);
  }

  /** On the whole page: a file dropped beside the bar would make the browser leave for it. */
  #acceptDrops() {
    for (const type of ["dragover", "dragleave", "drop"]) {
      document.addEventListener(type, (event) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        if (type === "dragleave" && event.relatedTarget) return;
        this.#isDragging = type === "dragover";
        this.#draw();
        if (type !== "drop") return;
        const { items, files } = event.dataTransfer;
        const hasFolder = [...items].some((item) => item.webkitGetAsEntry()?.isDirectory);
        this.#send([...files], hasFolder);
      });
    }
  }

  #send(files, hasFolder = false) {
    if (!files.length) return;
    const key = JSON.stringify(files.map(({ name, size }) => [name, size]).sort());
    let [row] = [...this.#rows].find(([each, its]) => its === key && each.isOpen) ?? [];
    if (!row) {
      this.#clear(() => true);
      row = this.#add({ files: files.map((file) => file.name) }, key);
      const objection = this.#obstacle ?? this.#objection(files, hasFolder);
      if (objection) row.fail(objection);
      else row.send(files);
    }
    this.#element.hidden = false;
    this.#draw();
    this.root.scrollIntoView({ block: "nearest" });
  }

  #objection(files, hasFolder) {
    const { max_bytes: maxBytes = Infinity, max_files: maxFiles } = this.#offer ?? {};
    if (hasFolder) return "That is a folder. Open it, and drop the recording itself.";
    if (files.length > maxFiles) return `That is ${files.length} files. Choose one recording.`;
    if (files.reduce((sum, file) => sum + file.size, 0) <= maxBytes) return null;
    return (
      `The recording is past the limit of ${maxBytes / 2 ** 30} GiB. ` +
      "Export a part of it, or play it in a terminal with “moodwire run FILE”."
    );
  }

  #add(replay, key = null) {
    const row = new ReplayRow(replay, {
      speed: () => Number(this.#speed.value),
      onPlaying: (playing) => this.#watch(playing),
      onRemoved: (removed, deletion) => this.#remove(removed, deletion),
    });
    this.#rows.set(row, key);
    this.#list.prepend(row.root);
    return row;
  }

  #watch(row) {
    if (!this.#isLivePage) return;
    location.hash = `device=${row.replay.device}`;
    scrollTo(0, 0);
  }

  async #remove(row, deletion = null) {
    const hadFocus = row.root.contains(document.activeElement);
    row.root.remove();
    this.#rows.delete(row);
    this.#draw();
    if (hadFocus) (this.#bar.hidden ? document.querySelector("nav a") : this.#choose).focus();
    if (!deletion) return;
    this.#cancelling.add(row.replay.id);
    await deletion;
    // A list that was asked for just before may still have it.
    setTimeout(() => this.#cancelling.delete(row.replay.id), 1000 * PATIENCE_SECONDS);
  }

  /** Of the rows that are over, those that are `stale`. */
  #clear(stale) {
    for (const row of this.#rows.keys()) if (!row.isOpen && stale(row)) this.#remove(row);
  }

  async #poll() {
    if (!document.hidden || !this.#offer) {
      const asked = performance.now();
      const offer = await request("replays", { seconds: PATIENCE_SECONDS }).catch(() => null);
      this.#offer = offer ?? this.#offer;
      for (const row of this.#rows.keys()) row.follow(offer?.items, asked);
      this.#adopt(offer?.items ?? []);
      this.#draw();
    }
    const isBusy = [...this.#rows.keys()].some((row) => row.isOpen);
    setTimeout(() => this.#poll(), isBusy ? BUSY_POLL_MS : IDLE_POLL_MS);
  }

  /** Those that were started before a reload, or in another browser. */
  #adopt(items) {
    const rows = [...this.#rows.keys()];
    // A row that awaits its id may be any of the new ones.
    if (rows.some((row) => row.isOpen && !row.replay.id)) return;
    const known = new Set([...rows.map((row) => row.replay.id), ...this.#cancelling]);
    for (const replay of items.toReversed()) {
      if (replay.ending || known.has(replay.id)) continue;
      this.#clear((row) => replay.device && row.replay.device === replay.device);
      this.#add(replay);
      const { speed } = replay.settings;
      if (replay.wanted && SPEEDS.includes(speed)) this.#speed.value = speed;
    }
  }
}
