// The drop zone: send a recording to `moodwire up`, and follow it until it ends.

import { html, setText } from "../common/dom.js";
import { request } from "../common/api.js";
import { ReplayRow, speedChooser } from "../sessions/replay-row.js";
import { upload } from "../sessions/upload.js";

const POLL_MS = 1000;
const RETRY_MS = 3000;

/** Draws the drop zone into `element` if the server offers replays, and nothing otherwise. */
export async function mountReplay(element) {
  const offer = await request("replays").catch(() => null);
  if (offer === null) setTimeout(() => mountReplay(element), RETRY_MS);
  if (!offer?.offered) return;
  await loadStyles();
  element.replaceChildren(new DropZone(offer).root);
}

function loadStyles() {
  const href = new URL("./replay.css", import.meta.url).href;
  return new Promise((done) => {
    const link = { rel: "stylesheet", href, onload: done, onerror: done };
    document.head.append(Object.assign(html("link"), link));
  });
}

class DropZone {
  root = html("section", "replay");
  #list = html("ul", "replay-list");
  #problem = html("p", "replay-problem");
  #speed = speedChooser();
  #choose = html("button", "", "Choose a recording");
  #rows = new Map();
  #offer;

  constructor(offer) {
    this.#offer = offer;
    const picker = Object.assign(html("input"), { type: "file", multiple: true, hidden: true });
    picker.addEventListener("change", () => {
      this.#send([...picker.files]);
      picker.value = "";
    });
    this.#choose.addEventListener("click", () => picker.click());
    const hint =
      "Drop an EEG file anywhere on this page: CSV, EDF, BDF, XDF or OpenBCI, or all the files " +
      "of a BrainVision or EEGLAB recording together. The copy is removed when it has played.";
    const [words, actions, zone] = ["", "actions", "replay-zone"].map((name) => html("div", name));
    words.append(html("h2", "", "Replay a recording"), html("p", "replay-hint", hint));
    actions.append(this.#speed.label, this.#choose, picker);
    zone.append(words, actions);
    this.#problem.setAttribute("role", "alert");
    this.root.setAttribute("aria-label", "Replay a recording");
    this.root.append(zone, this.#problem, this.#list);

    this.#acceptDrops();
    for (const replay of offer.items.toReversed()) {
      if (["waiting", "playing"].includes(replay.step)) this.#add(replay);
    }
    this.#poll();
  }

  /** On the whole page: a file dropped beside the zone would make the browser leave for it. */
  #acceptDrops() {
    for (const type of ["dragover", "dragleave", "drop"]) {
      document.addEventListener(type, (event) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        this.root.classList.toggle("is-target", type === "dragover");
        if (type !== "drop") return;
        const isFolder = (item) => item.webkitGetAsEntry()?.isDirectory;
        const { items, files } = event.dataTransfer;
        if (![...items].some(isFolder)) this.#send([...files]);
        else this.#complain("That is a folder. Open it, and drop the recording itself.");
      });
    }
  }

  #add(replay) {
    const row = new ReplayRow(replay, () => {
      if (row.root.contains(document.activeElement)) this.#choose.focus();
      row.root.remove();
      this.#rows.delete(replay.id);
    });
    this.#rows.set(replay.id, row);
    this.#list.prepend(row.root);
    return row;
  }

  async #send(files) {
    if (!files.length) return;
    this.#complain(this.#objection(files));
    if (this.#problem.textContent) return;
    let row;
    try {
      const replay = await request("replays", { method: "POST" });
      row = this.#add({ ...replay, files: files.map((file) => file.name) });
      row.root.scrollIntoView({ block: "nearest" });
      await upload(replay.id, files, (share) => row.showUpload(share), row.signal);
      await row.play({ speed: Number(this.#speed.select.value) });
    } catch (error) {
      if (row?.signal.aborted) return;
      row?.remove();
      this.#complain(error.message);
    }
  }

  #complain(text) {
    setText(this.#problem, text);
    if (text) this.#problem.scrollIntoView({ block: "nearest" });
  }

  #objection(files) {
    const { max_bytes: maxBytes, max_files: maxFiles } = this.#offer;
    if (files.length > maxFiles) return `That is ${files.length} files. Drop one recording at a time.`;
    if (files.reduce((sum, file) => sum + file.size, 0) <= maxBytes) return "";
    const limit = `${maxBytes / 2 ** 30} GiB`;
    return `The recording is past the limit of ${limit}. Play it from a terminal: moodwire run FILE`;
  }

  async #poll() {
    const open = [...this.#rows].filter(([, row]) => row.isFollowed);
    const revisions = new Map(open.map(([id, row]) => [id, row.revision]));
    const list = open.length ? await request("replays").catch(() => null) : null;
    for (const [id, row] of list ? open : []) {
      // What the user did meanwhile is newer than this answer.
      if (row.revision === revisions.get(id)) row.follow(list.items.find((each) => each.id === id));
    }
    setTimeout(() => this.#poll(), POLL_MS);
  }
}
