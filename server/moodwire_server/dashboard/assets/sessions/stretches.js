// The stretches between a session's markers, side by side. They are fetched only while shown.

import { request } from "../common/api.js";
import { fill, html, percent, setText } from "../common/dom.js";
import { wordsOf } from "../common/flags.js";
import * as figures from "./figures.js";
import { clock, span } from "./format.js";

const { heading, meanCell, meanOf, readingHeading, rowGroup, secondsRead, sum, tableRow } = figures;
const MOST_ROWS = 200;
const BRIEF_SECONDS = 10;
const CHANGES = { wearer: "another wearer", baseline: "a new baseline", model: "another model" };
const DRIFTING =
  "This session’s baseline kept following the signal, so a lasting state fades. " +
  "Compare only neighbours.";

export class Stretches {
  #items = null;
  #loaded = null;
  #nLoads = 0;
  #root;
  #path;
  #transport;

  constructor(root, sessionPath, transport, onChange) {
    [this.#root, this.#path, this.#transport] = [root, `${sessionPath}/stretches`, transport];
    root.addEventListener("toggle", onChange);
    root.querySelector("input").addEventListener("change", onChange);
  }

  /** They are fetched again once `version` differs. */
  async show(version, session, readings, signal) {
    if (!this.#root.open) return;
    if (version !== this.#loaded) {
      const turn = ++this.#nLoads;
      this.#loaded = version;
      const { items } = await request(this.#path, { signal, seconds: 30 }).catch((error) => {
        this.#loaded = null;
        throw error;
      });
      if (turn === this.#nLoads) this.#items = items;
    }
    if (this.#items) this.#draw(session, readings);
  }

  #draw({ status }, readings) {
    const [root, items] = [this.#root, this.#items];
    const [table, pool] = [root.querySelector("table"), root.querySelector("input")];
    const canPool = groupsOf(items, true).some(({ rows }) => rows.some((row) => row.length > 1));
    const groups = groupsOf(items, canPool && pool.checked);
    const isCut = sum(groups.map(({ rows }) => rows.length)) > MOST_ROWS;
    pool.closest("label").hidden = !canPool;
    root.querySelector(".none").hidden = items.length > 1;
    root.querySelector(".figures").hidden = items.length <= 1;
    root.querySelector(".cut").hidden = !isCut;
    setText(root.querySelector(".notice"), status?.baseline?.kind === "running" ? DRIFTING : "");
    const focused = table.contains(document.activeElement) && document.activeElement.value;
    fill(table, [items, readings, pool.checked], () => this.#parts(groups, readings));
    if (focused) table.querySelector(`[value="${focused}"]`)?.focus({ preventScroll: true });
  }

  *#parts(groups, readings) {
    const titles = readings.map((reading) => readingHeading("col", reading.title, reading));
    const head = html("thead");
    head.append(tableRow([heading("col", "Stretch"), ...titles]));
    yield head;
    let room = MOST_ROWS;
    for (const { rows } of groups) {
      if (room <= 0) return;
      const shown = rows.slice(0, room).map((row) => this.#row(row, readings));
      yield rowGroup(groups.length > 1 && groupTitle(rows[0][0]), 1 + titles.length, shown);
      room -= rows.length;
    }
  }

  #row(parts, readings) {
    const [{ start, end }] = parts;
    const [name, title] = [heading("row", ""), html("span", "words", nameOf(parts[0]))];
    if (parts.length > 1) name.append(title, html("span", "note", `${parts.length} stretches`));
    else {
      const button = html("button", "", `${clock(start)} to ${clock(end)}`);
      Object.assign(button, { value: start, title: "Choose this range" });
      button.addEventListener("click", () => {
        this.#transport.choose(start, end);
        document.querySelector(".timeline").scrollIntoView({ block: "nearest" });
      });
      name.append(title, button);
    }
    const read = sum(parts.map(secondsRead));
    const length = sum(parts.map((part) => part.end - part.start));
    const brief = read && read < BRIEF_SECONDS ? ": too brief to judge" : "";
    const part = read ? `${span(read)} read (${percent(read / length)})${brief}` : "nothing read";
    name.append(html("span", "note", part));
    return tableRow([name, ...readings.map((each) => meanCell(meanOf(parts, each), each))]);
  }
}

/** Values can be compared within a group. Each of its rows is a list of stretches. */
function groupsOf(stretches, isPooled) {
  const groups = [];
  for (const stretch of stretches) {
    if (!groups.length || stretch.changes.length) groups.push(new Map());
    const key = isPooled && stretch.notes.some(Boolean) ? nameOf(stretch) : stretch;
    if (!groups.at(-1).has(key)) groups.at(-1).set(key, []);
    groups.at(-1).get(key).push(stretch);
  }
  return groups.map((rows) => ({ rows: [...rows.values()] }));
}

function nameOf({ notes, start }) {
  if (notes.length) return notes.filter(Boolean).map(wordsOf).join(", ") || "No note";
  return start ? "After the change" : "From the start";
}

function groupTitle({ start, changes, wearer }) {
  const who = wearer ? ` (${wearer})` : "";
  if (!start) return `From the start${who}`;
  const what = changes.map((change) => CHANGES[change]).join(" and ");
  return `From ${clock(start)}${who}: ${what}. Do not compare these with the rows above.`;
}
