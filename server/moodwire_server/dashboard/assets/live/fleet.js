// More devices than one page can follow. It then lists a page of them, and watches only those.

import { isDeviceId, request } from "../common/api.js";

export const PAGE_SIZE = 200;
const REFRESH_MS = 5000;

export class Fleet {
  isPaged = false;
  #root;
  #ids = [];
  /** Of the pages so far. The last is this one's. */
  #cursors = [""];
  #next = null;

  constructor(root) {
    this.#root = root;
    root.querySelector(".later").onclick = () => this.#turnTo([...this.#cursors, this.#next]);
    root.querySelector(".earlier").onclick = () => this.#turnTo(this.#cursors.slice(0, -1));
    root.onsubmit = (event) => {
      event.preventDefault();
      location.hash = new URLSearchParams({ device: root.elements.device.value.toLowerCase() });
    };
    setInterval(() => this.isPaged && this.load().catch(() => {}), REFRESH_MS);
  }

  async load() {
    const cursors = this.#cursors;
    const cursor = cursors.at(-1) && `&cursor=${cursors.at(-1)}`;
    const { items, next } = await request(`devices?limit=${PAGE_SIZE}${cursor}`);
    if (cursors !== this.#cursors) return;
    if (!items.length && cursor) return this.#turnTo(cursors.slice(0, -1));
    [this.#ids, this.#next] = [items.map(({ id }) => id), next];
    this.isPaged ||= next !== null;
    this.#root.hidden = next === null && !cursor;
    this.#root.querySelector(".earlier").disabled = !cursor;
    this.#root.querySelector(".later").disabled = next === null;
  }

  /** The ids to watch, or null for all. */
  watched(chosenId) {
    if (!this.isPaged) return null;
    return chosenId ? [chosenId].filter(isDeviceId) : this.#ids;
  }

  /** Whether it has more than that many, although the page may be watching just one. */
  exceeds(count) {
    return this.isPaged && (this.#ids.length > count || !this.isOnePage);
  }

  get isOnePage() {
    return this.#root.hidden;
  }

  #turnTo(cursors) {
    if (!cursors.length || cursors.includes(null)) return;
    [this.#cursors, this.#next] = [cursors, null];
    this.load().catch(() => {});
  }
}
