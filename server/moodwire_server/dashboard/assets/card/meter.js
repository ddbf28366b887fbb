// Arousal by itself, in place of the plane: a large figure, a column, and the trail that led there.

import { percent, setAttributes, setText, svg } from "../common/dom.js";
import { CELLS, bandIn, nameOf } from "../common/emotions.js";
import { middleFrom, own, valueIn } from "../common/readings.js";
import { TRAIL_SECONDS } from "./plot.js";

const [TRAIL_WIDTH, HEIGHT] = [256, 220];
const GAP = 1.5;
const NAMES_AT = [0.8, 0.5, 0.2];

export function setUpMeter(root) {
  for (const [row, [, name]] of CELLS.entries()) {
    const band = svg("rect", { width: TRAIL_WIDTH, rx: 6, "data-band": name });
    const label = svg("text", { x: 8, y: heightOf(NAMES_AT[row]) + 4, "data-band": name }, name);
    root.querySelector(".zones").append(band);
    root.querySelector(".zone-names").append(label);
  }
}

export function drawMeter(root, states, current, readings, status) {
  const [arousal] = readings;
  const value = valueIn(current, arousal);
  setText(root.querySelector(".figure strong"), value === null ? "–" : percent(value));
  const absent = current ? "nothing reads it" : "no reading";
  const words = value === null ? absent : `chance of “${arousal.high}”`;
  setText(root.querySelector(".figure span"), words);
  const name = current && !current.probabilities ? nameOf(current.emotion, readings) : null;
  for (const node of root.querySelectorAll("[data-band]")) {
    node.classList.toggle("current", node.dataset.band === name);
  }
  placeZones(root, bandIn(current, arousal));
  root.querySelector(".wake").replaceChildren(...wake(states));
  root.querySelector(".mark").toggleAttribute("hidden", value === null);
  if (value !== null) {
    // From the baseline, so that a wearer at rest shows an empty column.
    root.querySelector(".column").style.scale = `1 ${2 * value - 1}`;
    root.querySelector(".pointer").style.translate = `0 ${heightOf(value)}px`;
  }
  const why = own(status?.trust, "valence") ? "it is unproven" : "nothing reads it yet";
  setText(root.querySelector(".offer p"), `Valence is not shown: ${why}.`);
}

function placeZones(root, band) {
  const edges = [0, ...middleFrom(band), 1].map(heightOf).reverse();
  for (const [row, zone] of [...root.querySelector(".zones").children].entries()) {
    setAttributes(zone, { y: edges[row] + GAP, height: edges[row + 1] - edges[row] - 2 * GAP });
  }
}

function* wake(states) {
  let previous = null;
  for (const { status, arousal, offset } of states) {
    const freshness = 1 - (states.at(-1).offset - offset) / TRAIL_SECONDS;
    const isDrawn = freshness >= 0 && status === "ok" && arousal !== null;
    const point = isDrawn && { x: TRAIL_WIDTH * freshness, y: heightOf(arousal) };
    if (previous && point) {
      const ends = { x1: previous.x, y1: previous.y, x2: point.x, y2: point.y };
      yield svg("line", { ...ends, "stroke-width": 1 + 4 * freshness });
    }
    previous = point;
  }
}

function heightOf(value) {
  return HEIGHT * (1 - value);
}
