// The cells of a table that compares. A `part` is a stretch, or a timeline with its one bin.

import { html, percent } from "../common/dom.js";
import { valueIn } from "../common/readings.js";

export function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}

/** The seconds that have values. */
export function secondsRead({ emotions, unread }) {
  return sum(Object.values(emotions)) + (unread.measures_only ?? 0);
}

export function shareText(seconds, total) {
  if (!total) return "–";
  return seconds > 0 && seconds / total < 0.005 ? "<1%" : percent(seconds / total);
}

/** Over all the parts that have the reading, each by its time; or null. */
export function meanOf(parts, reading) {
  const read = parts.filter((part) => valueIn(part, reading));
  const total = sum(read.map(secondsRead));
  return total ? sum(read.map((p) => valueIn(p, reading).mean * secondsRead(p))) / total : null;
}

export function meanCell(mean, { colour }) {
  if (mean === null) return html("td", "note", "no reading");
  const [cell, track, needle] = [html("td", "mean"), html("div", "track"), html("span", "needle")];
  cell.style.setProperty("--colour", colour);
  needle.style.left = percent(mean);
  track.append(needle);
  cell.append(percent(mean), track);
  return cell;
}

export function heading(scope, text) {
  return Object.assign(html("th", "", text), { scope });
}

/** No figure goes without how far to trust it. */
export function readingHeading(scope, title, { trust }) {
  const cell = heading(scope, title);
  if (trust) cell.append(html("span", "note", trust.label));
  return cell;
}

export function tableRow(cells) {
  const row = html("tr");
  row.append(...cells);
  return row;
}

/** Rows under a title that spans the table. */
export function rowGroup(title, nColumns, rows) {
  const body = html("tbody");
  const head = Object.assign(heading("rowgroup", title), { colSpan: nColumns });
  body.append(...(title ? [tableRow([head])] : []), ...rows);
  return body;
}
