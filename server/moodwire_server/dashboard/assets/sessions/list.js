// The stored sessions that match the filters, kept current without moving under the reader.

import { request } from "../common/api.js";
import { fill, fromTemplate, html, setChildren, setText } from "../common/dom.js";
import { reportPassing, withdrawPassing } from "../common/messages.js";
import { addressOf, addressWriter, queryOf, readAddress } from "./address.js";
import { badgesOf, drawBadges } from "./badges.js";
import { Filters } from "./filters.js";
import { ORIGINS, factsOf, titleOf } from "./format.js";
import { keepFresh } from "./fresh.js";
import { anchorIn, holdStill, keepPlace, placeAt, returnTo } from "./place.js";

const PAGE = 25;
const MOST_ROWS = 1000;

/** It lives until `signal` is aborted. `isMove` if another view came before it. */
export async function showList(view, signal, isMove) {
  await new ListView(signal).open(view, isMove);
}

class ListView {
  #root = fromTemplate("list");
  #list = this.#root.querySelector(".sessions");
  #rows = new Map();
  /** The ids of those that are ticked. */
  #chosen = new Set();
  #opened = null;
  #nLoads = 0;
  #wanted = PAGE;
  #query = null;
  #signal;
  #filters;
  #writeAddress;

  constructor(signal) {
    const root = this.#root;
    [this.#signal, this.#writeAddress] = [signal, addressWriter(signal)];
    const narrow = () => {
      this.#writeAddress(this.#address);
      this.#load().then(withdrawPassing, reportPassing);
    };
    this.#filters = new Filters(root.querySelector("form"), readAddress().fields, narrow);
    root.querySelector(".more").addEventListener("click", () => this.#more().catch(reportPassing));
    root.querySelector(".untick").addEventListener("click", () => {
      this.#chosen.clear();
      this.#drawChoice();
      root.querySelector("h2").focus({ preventScroll: true });
    });
  }

  get #address() {
    return addressOf("", this.#filters.values);
  }

  async open(view, isMove) {
    const signal = this.#signal;
    const place = placeAt(this.#address);
    [this.#query, this.#wanted] = [queryOf(this.#filters.parameters), place?.count || PAGE];
    this.#chosen = new Set(place?.chosen);
    await this.#refresh();
    document.title = "Sessions · Moodwire";
    view.replaceChildren(this.#root);
    if (!returnTo(place?.anchor, this.#list)) scrollTo(0, place?.scroll ?? 0);
    holdStill(this.#list, signal);
    const opened = this.#rows.get(place?.opened)?.querySelector("a");
    if (isMove) (opened ?? this.#root.querySelector("h2")).focus({ preventScroll: true });

    const keep = () =>
      keepPlace({
        address: this.#address,
        count: this.#rows.size,
        anchor: anchorIn(this.#list),
        scroll: scrollY,
        opened: this.#opened,
        chosen: [...this.#chosen],
      });
    addEventListener("pagehide", keep, { signal });
    signal.addEventListener("abort", keep);
    keepFresh(() => this.#refresh(), signal);
  }

  async #refresh() {
    const offering = request("session-filters", { signal: this.#signal });
    const [offered] = await Promise.all([offering, this.#load()]);
    this.#filters.setOffered(offered);
  }

  async #more() {
    const last = this.#list.lastElementChild;
    this.#wanted = this.#rows.size + PAGE;
    await this.#load();
    last.nextElementSibling?.querySelector("a").focus();
  }

  /** Asks anew for all that is shown, since any of it may have been renamed or deleted. */
  async #load() {
    const [turn, { conflict, parameters }] = [++this.#nLoads, this.#filters];
    const isSame = queryOf(parameters) === this.#query;
    const wanted = isSame ? Math.max(this.#wanted, this.#rows.size, PAGE) : PAGE;
    const query = queryOf({ ...parameters, limit: wanted + PAGE });
    const { items, next, damage } = conflict
      ? { items: [], next: null }
      : await request(`sessions?${query}`, { signal: this.#signal });
    if (turn !== this.#nLoads) return;
    // New sessions at the head must not push the rows that are being read off the end.
    const reach = isSame ? items.findLastIndex(({ id }) => this.#rows.has(id)) + 1 : 0;
    const shown = items.slice(0, Math.min(Math.max(wanted, reach), MOST_ROWS));
    [this.#query, this.#wanted] = [queryOf(parameters), isSame ? this.#wanted : PAGE];
    const warn = (texts) => texts.map((text) => html("p", "", text));
    fill(this.#root.querySelector(".warnings"), damage ? [damage] : [], warn);
    this.#draw(shown, next !== null || items.length > shown.length, damage);
  }

  #draw(sessions, hasMore, damage) {
    const [root, list, { isEmpty, conflict }] = [this.#root, this.#list, this.#filters];
    const [anchor, count] = [anchorIn(list), sessions.length];
    this.#rows = new Map(sessions.map((session) => [session.id, this.#row(session)]));
    setChildren(list, [...this.#rows.values()]);
    list.hidden = !count;
    root.querySelector(".more").hidden = !hasMore || count >= MOST_ROWS;
    root.querySelector(".cut").hidden = !hasMore || count < MOST_ROWS;
    root.querySelector(".none").hidden = count > 0 || !isEmpty || Boolean(damage);
    root.querySelector("form").hidden = !count && isEmpty;
    root.querySelector("[type=reset]").hidden = isEmpty;
    const some = count === 1 ? "1 session matches." : `${count || "No"} sessions match.`;
    const found = conflict || (hasMore ? `More than ${count} sessions match.` : some);
    setText(root.querySelector(".found"), isEmpty ? "" : found);
    this.#drawChoice();
    returnTo(anchor, list);
  }

  #row(session) {
    const item = this.#rows.get(session.id) ?? this.#newRow(session.id);
    const [title, facts, badges] = [titleOf(session), factsOf(session), badgesOf(session)];
    const origin = ORIGINS[session.origin] ?? "Origin unknown";
    item.dataset.origin = session.origin;
    item.querySelector("input").setAttribute("aria-label", `Compare ${title}, ${facts}`);
    setText(item.querySelector("strong"), title);
    setText(item.querySelector(".note"), facts);
    fill(item.querySelector(".badges"), [badges, origin], () => [
      ...drawBadges(badges),
      html("span", "origin", origin),
    ]);
    return item;
  }

  #newRow(id) {
    const item = fromTemplate("row");
    const [link, box] = [item.querySelector("a"), item.querySelector("input")];
    [item.dataset.id, link.href] = [id, addressOf(id)];
    link.addEventListener("click", () => (this.#opened = id));
    box.addEventListener("change", () => {
      if (box.checked) this.#chosen.add(id);
      else this.#chosen.delete(id);
      if (this.#chosen.size > 2) this.#chosen.delete([...this.#chosen][1]);
      this.#drawChoice();
    });
    return item;
  }

  #drawChoice() {
    const [bar, chosen] = [this.#root.querySelector(".choosing"), this.#chosen];
    for (const [id, row] of this.#rows) row.querySelector("input").checked = chosen.has(id);
    const isPair = chosen.size === 2;
    bar.hidden = !chosen.size;
    const words = isPair ? "Two are ticked." : "Tick one more to compare.";
    setText(bar.querySelector("p"), chosen.size ? words : "");
    const href = `#${new URLSearchParams([...chosen].map((id) => ["compare", id]))}`;
    Object.assign(bar.querySelector("a"), { href, hidden: !isPair });
  }
}
