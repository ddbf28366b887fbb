// Valence against arousal: the nine cells, a fading trail, and the current point.

import { setAttributes, setText, svg } from "../common/dom.js";
import { CELLS, bandIn } from "../common/emotions.js";
import { middleFrom, valueIn } from "../common/readings.js";

const SIZE = 320;
const GAP = 1.5;
const NAMES_AT = { x: [64, 160, 256], y: [18, 156, 308] };
export const TRAIL_SECONDS = 30;

export function setUpPlot(root) {
  for (const [row, names] of CELLS.entries()) {
    for (const [column, name] of names.entries()) {
      const cell = svg("rect", { rx: 6, "data-cell": name });
      const [x, y] = [NAMES_AT.x[column], NAMES_AT.y[row]];
      const label = svg("text", { x, y, "data-cell": name }, name);
      root.querySelector(".cells").append(cell);
      root.querySelector(".cell-names").append(label);
    }
  }
}

export function drawPlot(root, states, current, readings) {
  drawAxes(root, current, readings);
  placeCells(root, readings.slice(0, 2).map((axis) => middleFrom(bandIn(current, axis))));
  const emotion = current?.probabilities ? null : current?.emotion;
  for (const node of root.querySelectorAll("[data-cell]")) {
    node.classList.toggle("current", node.dataset.cell === emotion);
  }
  root.querySelector(".trail").replaceChildren(...trail(states));
  const point = current && pointOf(current);
  const dot = root.querySelector(".dot");
  dot.toggleAttribute("hidden", !point);
  if (point) dot.style.translate = `${point.x}px ${point.y}px`;
}

function placeCells(root, [arousal, valence]) {
  const xs = [0, ...valence, 1].map((share) => SIZE * share);
  const ys = [0, ...arousal, 1].map((share) => SIZE * (1 - share)).reverse();
  for (const [at, cell] of [...root.querySelector(".cells").children].entries()) {
    const [row, column] = [Math.floor(at / 3), at % 3];
    const [x, y] = [xs[column] + GAP, ys[row] + GAP];
    setAttributes(cell, { x, y, width: xs[column + 1] - GAP - x, height: ys[row + 1] - GAP - y });
  }
}

function drawAxes(root, current, readings) {
  const axes = readings.filter(({ isAxis }) => isAxis);
  for (const { name, low, title, high, colour } of axes) {
    const labels = root.querySelector(`[data-axis="${name}"]`);
    labels.style.setProperty("--colour", colour);
    [low, title, high].forEach((text, at) => setText(labels.children[at], text));
  }
  const unread = axes.filter((axis) => current && valueIn(current, axis) === null);
  const lack = unread.length && `Nothing reads ${unread.map(({ name }) => name).join(" or ")}.`;
  const notes = [...axes.map(({ note }) => note), lack];
  setText(root.querySelector(".note"), notes.filter(Boolean).join(" "));
}

function* trail(states) {
  let previous = null;
  for (const state of states) {
    const freshness = 1 - (states.at(-1).offset - state.offset) / TRAIL_SECONDS;
    const point = freshness > 0 ? pointOf(state) : null;
    if (previous && point) {
      const ends = { x1: previous.x, y1: previous.y, x2: point.x, y2: point.y };
      yield svg("line", { ...ends, opacity: 0.7 * freshness, "stroke-width": 1 + 2 * freshness });
    }
    previous = point;
  }
}

/** An axis that nothing reads is drawn in the middle. */
function pointOf({ status, valence, arousal }) {
  if (status !== "ok" || (valence === null && arousal === null)) return null;
  return { x: SIZE * (valence ?? 0.5), y: SIZE * (1 - (arousal ?? 0.5)) };
}
