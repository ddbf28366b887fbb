// A session's markers: add one at the cursor, jump to one, remove one.

import { html, setText } from "../common/dom.js";
import { MAX_MARKERS } from "../common/flags.js";
import { allItems, request } from "../common/api.js";
import { clock } from "./format.js";
import { clearMessages, report } from "../common/messages.js";

export class Markers {
  /** By offset. Replaced, never changed. */
  items = [];
  #isAdding = false;
  #root;
  #path;
  #transport;
  #onChange;

  constructor(root, sessionPath, transport, onChange) {
    [this.#root, this.#transport, this.#onChange] = [root, transport, onChange];
    this.#path = `${sessionPath}/markers`;
    root.querySelector("form").addEventListener("submit", (event) => {
      event.preventDefault();
      if (!this.#isAdding) this.#add().catch(report);
    });
  }

  async load(signal) {
    const before = this.items;
    const items = await allItems(this.#path, {}, signal);
    const isNews = JSON.stringify(items) !== JSON.stringify(before);
    // A change made here meanwhile is newer than this answer.
    if (isNews && this.items === before) this.#set(items);
  }

  drawCursor() {
    const button = this.#root.querySelector("form button");
    setText(button, `Add marker at ${clock(this.#transport.cursor)}`);
  }

  async #add() {
    const input = this.#root.querySelector("input");
    const offset = Math.floor(1000 * this.#transport.cursor) / 1000;
    const json = { offset, note: input.value.replaceAll("\t", " ") };
    this.#isAdding = true;
    const adding = request(this.#path, { method: "POST", json });
    const marker = await adding.finally(() => (this.#isAdding = false));
    input.value = "";
    clearMessages();
    const others = this.items.filter(({ id }) => id !== marker.id);
    this.#set([...others, marker].sort((a, b) => a.offset - b.offset || a.id - b.id));
  }

  async #remove(marker) {
    await request(`${this.#path}/${marker.id}`, { method: "DELETE" }).catch((error) => {
      if (error.status !== 404) throw error;
    });
    const index = this.items.indexOf(marker);
    clearMessages();
    this.#set(this.items.filter(({ id }) => id !== marker.id));
    const left = this.#root.querySelectorAll(".jump");
    (left[index] ?? left[index - 1] ?? this.#root.querySelector("input")).focus();
  }

  #set(items) {
    this.items = items;
    this.#root.querySelector(".none").hidden = items.length > 0;
    this.#root.querySelector(".full").hidden = items.length < MAX_MARKERS;
    this.#root.querySelector("ul").replaceChildren(...items.map((each, at) => this.#row(each, at)));
    this.#onChange();
  }

  #row(marker, index) {
    const jump = html("button", "jump");
    jump.append(
      html("span", "flag", index + 1),
      html("span", "offset", clock(marker.offset)),
      marker.note ? html("span", "words", marker.note) : html("span", "words note", "No note"),
    );
    jump.addEventListener("click", () => {
      this.#transport.seek(marker.offset);
      document.querySelector(".moment").scrollIntoView({ block: "nearest" });
    });
    const remove = html("button", "remove", "Remove");
    remove.toggleAttribute("data-for-operator");
    remove.setAttribute("aria-label", `Remove marker ${index + 1}`);
    remove.addEventListener("click", () => this.#remove(marker).catch(report));
    const item = html("li");
    item.append(jump, remove);
    return item;
  }
}
