// The three drawings: one practice, the weeks, and sittings that are alike.

import { html, percent, svg } from "../common/dom.js";
import { HIGH, LOW } from "../common/readings.js";
import { clock } from "../sessions/format.js";
import { DAY, sidesOf } from "./words.js";

const N_WEEKS = 8;

/** The reading goes the way that the tone did. */
export function curveOf({ curve, practised }, aim) {
  const { towards, away } = sidesOf(aim);
  const [high, low] = aim.kind === "calm" ? [away, towards] : [towards, away];
  const steps = curve.map((value, at) => {
    if (value === null) return "";
    const point = `${at + 0.5} ${1 - value}`;
    return (curve[at - 1] ?? null) === null ? `M${point}h0` : `L${point}`;
  });
  const picture = svg("svg", {
    viewBox: `0 0 ${curve.length} 1`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": "The reading during the practice",
  });
  picture.append(
    svg("rect", { y: 1 - HIGH, width: curve.length, height: HIGH - LOW }),
    svg("path", { d: steps.join("") }),
  );
  return framed(picture, [high, low], ["0:00", clock(Math.round(practised))]);
}

/** `points` are [milliseconds, share, isDoubtful], oldest first. */
export function trendOf(points) {
  const [first, last] = [points[0][0], points.at(-1)[0]];
  const told = points.map(([time, share]) => `${DAY.format(time)}: ${percent(share)}`);
  const picture = svg("svg", { role: "img", "aria-label": told.join(", ") });
  picture.append(svg("line", { x1: 0, x2: "100%", y1: "50%", y2: "50%" }));
  for (const [at, [time, share, isDoubtful]] of points.entries()) {
    const along = last > first ? (time - first) / (last - first) : 0.5;
    const dot = svg("circle", { cx: `${12 + 84 * along}%`, cy: `${92 - 84 * share}%`, r: 5 });
    dot.classList.toggle("doubtful", isDoubtful);
    dot.append(svg("title", {}, told[at]));
    picture.append(dot);
  }
  return framed(picture, ["100%", "0%"], [DAY.format(first), DAY.format(last)]);
}

/** The last weeks, from Monday by this browser's calendar, as [start, practised, usable]. */
export function weeksOf(sittings, now = new Date()) {
  const monday = now.getDate() - ((now.getDay() + 6) % 7);
  const startOf = (ago) => new Date(now.getFullYear(), now.getMonth(), monday - 7 * ago).getTime();
  return Array.from({ length: N_WEEKS }, (_, at) => {
    const [from, to] = [startOf(N_WEEKS - 1 - at), startOf(N_WEEKS - 2 - at)];
    const isInside = (time) => from <= time && time < to;
    const own = sittings.filter(({ started }) => isInside(Date.parse(started)));
    const total = (name) => own.reduce((sum, { summary }) => sum + (summary?.[name] ?? 0), 0);
    return [from, total("practised"), total("usable")];
  });
}

export function barsOf(weeks) {
  const most = Math.max(1, ...weeks.map(([, practised]) => practised));
  return weeks.map(([start, practised, usable]) => {
    const [item, bar] = [html("li"), html("span", "bar")];
    bar.style.setProperty("--height", practised / most);
    bar.style.setProperty("--usable", percent(practised && usable / practised));
    const minutes = html("strong", "", `${Math.round(practised / 60)}`);
    const unseen = ` minutes, ${Math.round(usable / 60)} usable, in the week of `;
    item.append(minutes, html("span", "visually-hidden", unseen), bar);
    item.append(html("span", "note", DAY.format(start)));
    return item;
  });
}

function framed(picture, [high, low], ends) {
  const [plot, axis] = [html("div", "plot"), html("p", "axis note")];
  plot.append(picture, html("span", "top note", high), html("span", "bottom note", low));
  axis.append(...ends.map((text) => html("span", "", text)));
  return [plot, axis];
}
