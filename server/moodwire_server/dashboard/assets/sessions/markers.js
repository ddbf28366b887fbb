// A session's markers: add one at the cursor, jump to one, remove one, and take that back.

import { allItems, request } from "../common/api.js";
import { isConnected } from "../common/connection.js";
import { fromTemplate, setChildren, setText } from "../common/dom.js";
import { MAX_MARKERS, wordsOf } from "../common/flags.js";
import { clock, oneLine } from "./format.js";
import { nullIfMissing } from "./lookup.js";

const SECOND_PRESS_MS = 1000;
const AWAY = "The server is out of reach. A note that you type stays here until it is back.";

export class Markers {
  /** By offset. Replaced, never changed. */
  items = [];
  /** Each keeps its row, so that the next marker does not slide under a second click. */
  #removed = [];
  #rows = new Map();
  #busy = new Set();
  #pin = null;
  #addedAt = -Infinity;
  #root;
  #input;
  #path;
  #transport;
  #listeners;

  /** `listeners` has `onChange`, and `onMissing` for a session that is gone. */
  constructor(root, sessionPath, transport, listeners) {
    [this.#root, this.#transport, this.#listeners] = [root, transport, listeners];
    [this.#path, this.#input] = [`${sessionPath}/markers`, root.querySelector("input")];
    this.#input.addEventListener("input", () => this.drawCursor());
    root.querySelector("form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#once("add", () => this.#add());
    });
  }

  /** False if a change made here overtook the answer, which is then left aside. */
  async load(signal) {
    const before = this.items;
    const items = await allItems(this.#path, { limit: MAX_MARKERS }, signal);
    if (this.items !== before || this.#busy.size) return false;
    if (JSON.stringify(items) !== JSON.stringify(before)) this.#set(items);
    return true;
  }

  /** A note belongs where its typing began, unless the user moves the cursor after that. */
  drawCursor() {
    const { cursor, nMoves } = this.#transport;
    const isHeld = this.#pin?.isTyping && this.#pin.nMoves === nMoves;
    const isTyping = this.#input.value !== "";
    if (!isHeld || !isTyping) this.#pin = { cursor, nMoves, isTyping };
    setText(this.#root.querySelector("form button"), `Add marker at ${clock(this.#pin.cursor)}`);
    setText(this.#root.querySelector(".away"), isConnected() ? "" : AWAY);
  }

  clearProblem() {
    setText(this.#root.querySelector(".problem"), "");
  }

  async #once(key, act) {
    if (this.#busy.has(key)) return;
    this.#busy.add(key);
    try {
      await act();
      this.clearProblem();
    } catch (error) {
      if (error.status === 404) this.#listeners.onMissing();
      else setText(this.#root.querySelector(".problem"), error.message);
    }
    this.#busy.delete(key);
  }

  async #add() {
    const [input, typed] = [this.#input, this.#input.value];
    const [offset, note] = [Math.floor(1000 * this.#pin.cursor) / 1000, oneLine(typed).trim()];
    if (!note && performance.now() - this.#addedAt < SECOND_PRESS_MS) return;
    if (!note && this.items.some((marker) => marker.offset === offset)) {
      throw new Error(`There is a marker at ${clock(offset)} already. Write a note to add another.`);
    }
    const marker = await this.#store(offset, note);
    this.#addedAt = performance.now();
    // The next note may have been begun meanwhile.
    if (input.value.startsWith(typed)) input.value = input.value.slice(typed.length);
    this.#pin = null;
    this.#include(marker);
  }

  async #remove(marker) {
    await request(`${this.#path}/${marker.id}`, { method: "DELETE" }).catch(nullIfMissing);
    this.#removed.push(marker);
    this.#set(this.items.filter(({ id }) => id !== marker.id));
    this.#rows.get(marker.id).querySelector(".undo").focus({ preventScroll: true });
  }

  async #restore(marker) {
    const again = await this.#store(marker.offset, marker.note);
    this.#removed = this.#removed.filter(({ id }) => id !== marker.id);
    this.#include(again);
    this.#rows.get(again.id).querySelector(".jump").focus();
  }

  #store(offset, note) {
    return request(this.#path, { method: "POST", json: { offset, note } });
  }

  #include(marker) {
    this.#set(inOrder([...this.items.filter(({ id }) => id !== marker.id), marker]));
  }

  #set(items) {
    this.items = items;
    const numbers = new Map(items.map(({ id }, at) => [id, at + 1]));
    const all = inOrder([...items, ...this.#removed]);
    this.#rows = new Map(all.map((each) => [each.id, this.#row(each, numbers.get(each.id))]));
    this.#root.querySelector(".none").hidden = all.length > 0;
    this.#root.querySelector(".full").hidden = items.length < MAX_MARKERS;
    setChildren(this.#root.querySelector("ul"), [...this.#rows.values()]);
    this.#listeners.onChange();
  }

  /** One that was removed has no `number`. */
  #row(marker, number) {
    const item = this.#rows.get(marker.id) ?? this.#newRow(marker);
    item.classList.toggle("is-removed", !number);
    setText(item.querySelector(".flag"), String(number ?? "–"));
    item.querySelector(".remove").setAttribute("aria-label", `Remove marker ${number ?? ""}`);
    return item;
  }

  #newRow(marker) {
    const item = fromTemplate("marker");
    const [words, undo] = [item.querySelector(".words"), item.querySelector(".undo")];
    setText(item.querySelector(".offset"), clock(marker.offset));
    setText(words, wordsOf(marker.note) || "No note");
    words.classList.toggle("note", !marker.note);
    item.querySelector(".jump").addEventListener("click", () => {
      this.#transport.jump(marker.offset);
      document.querySelector(".moment").scrollIntoView({ block: "nearest" });
    });
    const remove = () => this.#once(marker.id, () => this.#remove(marker));
    item.querySelector(".remove").addEventListener("click", remove);
    undo.setAttribute("aria-label", `Undo the removal of the marker at ${clock(marker.offset)}`);
    undo.addEventListener("click", () => this.#once(marker.id, () => this.#restore(marker)));
    return item;
  }
}

function inOrder(markers) {
  return markers.sort((a, b) => a.offset - b.offset || a.id - b.id);
}
