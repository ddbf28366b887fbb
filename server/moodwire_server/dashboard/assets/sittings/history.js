// One wearer's sittings over weeks. Only what can be compared between days is drawn.

import { allItems } from "../common/api.js";
import { fill, html, setText } from "../common/dom.js";
import { ORIGINS, span, startOf } from "../sessions/format.js";
import { barsOf, trendOf, weeksOf } from "./figures.js";
import { ENDINGS, nameOf, resultOf, sidesOf } from "./words.js";

const REFRESH_MS = 10_000;
const ROWS_AT_ONCE = 10;

export class History {
  #root;
  #signal;
  #wanted;
  #wearer = null;
  #sittings = [];
  #loaded = { key: null, at: 0 };
  #nRows = ROWS_AT_ONCE;
  #group = null;

  /** `wearer` is whose to show, or null. */
  constructor(root, wearer, signal) {
    [this.#root, this.#wanted, this.#signal] = [root, wearer, signal];
    this.#find(".whose select").addEventListener("change", ({ target }) => {
      this.#wanted = this.#wearer = target.value;
      history.replaceState(null, "", `#${new URLSearchParams({ wearer: target.value })}`);
      this.#load();
    });
    this.#find(".alike select").addEventListener("change", ({ target }) => {
      this.#group = target.value;
      this.#draw();
    });
    this.#find(".more").addEventListener("click", () => {
      const next = this.#nRows;
      this.#nRows += 5 * ROWS_AT_ONCE;
      this.#draw();
      this.#find(".past").querySelectorAll("a")[next].focus();
    });
  }

  /** `present` is the wearer of the chosen device, or null. */
  async follow({ wearers, running }, present) {
    const wearer = (this.#wearer = this.#wanted ?? (present || (wearers[0] ?? "")));
    const select = this.#find(".whose select");
    const names = [...new Set([...wearers, wearer])].sort((a, b) => a.localeCompare(b));
    fill(select, names, (all) => all.map((name) => new Option(nameOf(name), name)));
    if (select.value !== wearer) select.value = wearer;
    this.#find(".whose").hidden = !wearers.length;
    const key = JSON.stringify([wearer, wearers, running.map(({ id }) => id)]);
    if (key === this.#loaded.key && Date.now() < this.#loaded.at + REFRESH_MS) return;
    if (await this.#load()) this.#loaded = { key, at: Date.now() };
  }

  #find(selector) {
    return this.#root.querySelector(selector);
  }

  /** After a failure the next look tries again, and the form says that the server is away. */
  async #load() {
    const wearer = this.#wearer;
    const found = await allItems("sittings", { wearer }, this.#signal).catch(() => null);
    if (wearer !== this.#wearer) return false;
    if (found) this.#sittings = found.filter(({ ending }) => ending);
    this.#find(".some").hidden = !found || !this.#sittings.length;
    this.#find(".none").hidden = !found || this.#sittings.length > 0;
    this.#draw();
    return Boolean(found);
  }

  #draw() {
    const sittings = this.#sittings;
    fill(this.#find(".weeks"), weeksOf(sittings), barsOf);
    fill(this.#find(".past"), sittings.slice(0, this.#nRows), (all) => all.map(rowOf));
    this.#find(".more").hidden = sittings.length <= this.#nRows;

    const judged = sittings.filter(({ summary }) => summary?.result);
    const groups = Map.groupBy(judged, setUpOf);
    const key = groups.has(this.#group) ? this.#group : groups.keys().next().value;
    const select = this.#find(".alike select");
    const labels = [...groups].map(([each, own]) => [labelOf(own), each]);
    fill(select, labels, (all) => all.map((each) => new Option(...each)));
    select.value = key;
    this.#find(".alike").hidden = groups.size < 2;

    const alike = groups.get(key) ?? [];
    const points = alike.map(pointOf).reverse();
    fill(this.#find(".trend"), points, (all) => (all.length > 1 ? trendOf(all) : []));
    setText(this.#find(".trend-note"), noteOn(alike, sittings.length));
  }
}

function pointOf({ started, summary }) {
  return [Date.parse(started), summary.result.towards, summary.eyes_changed];
}

function setUpOf({ plan: { aim, eyes, origin, model, channels, baseline, training } }) {
  return JSON.stringify([aim.kind, aim.reading, eyes, origin, model, channels, baseline, training]);
}

function labelOf(alike) {
  const { aim, eyes, origin, channels, training } = alike[0].plan;
  const parts = [aim.title, `eyes ${eyes}`, `${channels.length} electrodes`];
  if (training.length) parts.push("own model");
  if (origin !== "live") parts.push(ORIGINS[origin].toLowerCase());
  return `${parts.join(", ")}, since ${startOf(alike.at(-1))}`;
}

function noteOn(alike, nAll) {
  if (alike.length < 2) return "A trend needs two sittings that are alike, each with a result.";
  const { aim, eyes } = alike[0].plan;
  const what = `Each dot is the share of a sitting that was ${sidesOf(aim).towards} than its rest`;
  const nOthers = nAll - alike.length;
  const sentences = [
    `${what}, with eyes ${eyes}.`,
    alike.some(({ summary }) => summary.eyes_changed) && "In a hollow one they may have changed.",
    nOthers && `Not shown: ${nOthers} with another set-up or no result.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

function rowOf(sitting) {
  const { id, plan, summary, ending } = sitting;
  const [item, link] = [html("li"), html("a")];
  const facts = [
    summary && span(summary.practised),
    ENDINGS[ending]?.[0],
    summary?.result && summary.eyes_changed && "eyes may have changed",
    plan.origin !== "live" && ORIGINS[plan.origin].toLowerCase(),
  ];
  link.href = `#sitting=${id}`;
  link.append(
    html("strong", "", `${plan.aim.title} · ${startOf(sitting)}`),
    html("span", "note", [resultOf(sitting), ...facts].filter(Boolean).join(" · ")),
  );
  item.append(link);
  return item;
}
