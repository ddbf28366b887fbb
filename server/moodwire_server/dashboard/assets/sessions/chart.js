// Each reading over the range in view, artifacts, unread time, markers and the cursor.

import { drawArtifactLane } from "../common/artifacts.js";
import { fromTemplate, html } from "../common/dom.js";
import { flags, inView } from "../common/flags.js";
import { panelsFor } from "../common/panels.js";
import { valueIn } from "../common/readings.js";
import { clock } from "./format.js";

const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600];
const PIXELS_PER_TICK = 70;
// However far one zooms out, no gap and no poor signal shrinks out of sight.
const MIN_PIXELS = 2;
const GRIP_PIXELS = 6;
const TOUCHING_SECONDS = 1e-3;

export class Chart {
  #drawn = [];
  #overlay;

  constructor(root) {
    this.root = root;
    root.append(document.getElementById("chart").content.cloneNode(true));
    this.#overlay = root.querySelector(".overlay");
  }

  get width() {
    return this.#overlay.clientWidth;
  }

  /** How far along the range a point on the screen is, from 0 to 1. */
  shareAt(clientX) {
    const { left, width } = this.#overlay.getBoundingClientRect();
    return Math.max(0, Math.min(1, (clientX - left) / width));
  }

  /** Whether a point on the screen is on the cursor, or on the time axis that it slides along. */
  isOnCursor({ clientX, clientY }) {
    const { left } = this.root.querySelector(".cursor").getBoundingClientRect();
    const { left: edge, bottom } = this.#overlay.getBoundingClientRect();
    // At rest on the edge, it must not keep a range from starting there.
    return clientY > bottom || (left - edge > GRIP_PIXELS && Math.abs(clientX - left) < GRIP_PIXELS);
  }

  /** Shades what is being dragged over: two shares of the width, or null. */
  drawDrag(shares, label) {
    const shade = this.root.querySelector(".dragged");
    shade.hidden = !shares;
    if (!shares) return;
    Object.assign(shade.style, { left: `${100 * shares[0]}%`, right: `${100 - 100 * shares[1]}%` });
    shade.textContent = label;
  }

  /** The timeline may be of another range, until the right one has arrived. */
  draw({ start, end, cursor }, timeline, markers, readings) {
    const { root, width } = this;
    const x = (offset) => ((offset - start) / (end - start || 1)) * width;
    const mark = root.querySelector(".cursor");
    mark.hidden = cursor < start || cursor > end;
    mark.style.left = `${x(cursor)}px`;

    const inputs = [start, end, width, timeline, markers, readings];
    if (inputs.every((input, index) => input === this.#drawn[index])) return;
    this.#drawn = inputs;
    const bins = timeline?.bins ?? [];
    const lanes = panelsFor(root.querySelector(".lanes"), readings, () => fromTemplate("lane"));
    for (const [lane, reading] of lanes) drawLane(lane, bins, reading, x);
    const place = (offset) => (offset - start) / (end - start || 1);
    const marks = bins.flatMap((bin) => artifactsIn(bin, place));
    drawArtifactLane(root.querySelector(".artifact-lane"), marks);
    if (timeline) drawUnread(root.querySelector(".unread"), timeline, x);
    drawTurns(root, timeline?.wearers ?? [], place);
    root.querySelector(".ticks").replaceChildren(...ticks(start, end, width, x));
    root.querySelector(".flags").replaceChildren(...flags(inView(markers, place), place));
    if (timeline) root.dataset.drawn = `${timeline.start}-${timeline.end}`;
  }

  /** For a screen reader, which is spared a new value at every frame of playback. */
  describe({ cursor, duration, isPlaying }, headline) {
    this.root.setAttribute("aria-valuemax", duration);
    if (isPlaying) return;
    this.root.setAttribute("aria-valuenow", cursor);
    this.root.setAttribute("aria-valuetext", `${clock(cursor)}, ${headline}`);
  }
}

function drawLane(lane, bins, reading, x) {
  const height = lane.querySelector("svg").clientHeight;
  const point = (bin, key) => {
    const y = 1 + (height - 2) * (1 - valueIn(bin, reading)[key]);
    return `${x((bin.start + bin.end) / 2).toFixed(1)},${y.toFixed(1)}`;
  };
  const points = (run, key) => run.map((bin) => point(bin, key)).join("L");
  const runs = runsOf(bins.filter((bin) => valueIn(bin, reading)));
  // The step of no length makes a lone reading show as a dot.
  const lines = runs.map((run) => `M${points(run, "mean")}h0`);
  const bands = runs.map((run) => `M${points(run, "high")}L${points(run.toReversed(), "low")}Z`);
  lane.querySelector(".mean").setAttribute("d", lines.join(""));
  lane.querySelector(".spread").setAttribute("d", bands.join(""));
}

/** Once a switch has been seen the lane stays, so that a zoom does not move the page. */
function drawTurns(root, turns, place) {
  const lane = root.querySelector(".wearers");
  if (turns.length > 1 || turns[0]?.start > 0) lane.hidden = false;
  const share = (offset) => Math.max(0, Math.min(1, place(offset)));
  const parts = turns.map(({ start, end, wearer }) => {
    const part = html("span", wearer ? "turn" : "turn unnamed", wearer ?? "not named");
    part.title = `${part.textContent}, ${clock(start)} to ${clock(end)}`;
    part.style.left = `${100 * share(start)}%`;
    part.style.width = `${100 * (share(end) - share(start))}%`;
    return part;
  });
  const switches = parts.slice(1).map(({ style }) => {
    const line = html("span");
    line.style.left = style.left;
    return line;
  });
  lane.querySelector(".turns").replaceChildren(...parts);
  root.querySelector(".switches").replaceChildren(...switches);
}

function runsOf(bins) {
  const runs = [];
  for (const bin of bins) {
    if (bin.start - runs.at(-1)?.at(-1).end < TOUCHING_SECONDS) runs.at(-1).push(bin);
    else runs.push([bin]);
  }
  return runs;
}

function artifactsIn({ start, end, artifacts }, place) {
  return Object.entries(artifacts).map(([name, seconds]) => {
    return { name, from: place(start), to: place(end), share: seconds / (end - start || 1) };
  });
}

/** Each kind has a row of its own, so that colour is not all that tells them apart. */
function drawUnread(lane, { start, end, bins }, x) {
  const height = lane.querySelector("svg").clientHeight;
  const paths = { poor_signal: [], gap: [], warming_up: [] };
  const add = (kind, from, to, share) => {
    const width = Math.max(MIN_PIXELS, x(to) - x(from));
    const floor = (height * (Object.keys(paths).indexOf(kind) + 1)) / 3;
    const bar = Math.max(MIN_PIXELS, (share * height) / 3);
    paths[kind].push(`M${x(from).toFixed(1)},${floor}v${-bar}h${width.toFixed(1)}v${bar}Z`);
  };
  let reached = start;
  for (const { start: from, end: to, unread } of bins) {
    if (from - reached > TOUCHING_SECONDS) add("gap", reached, from, 1);
    reached = to;
    const seconds = { ...unread, warming_up: (unread.warming_up ?? 0) + (unread.skipped ?? 0) };
    for (const kind of Object.keys(paths)) {
      if (seconds[kind]) add(kind, from, to, seconds[kind] / (to - from));
    }
  }
  if (end - reached > TOUCHING_SECONDS) add("gap", reached, end, 1);
  for (const [kind, parts] of Object.entries(paths)) {
    lane.querySelector(`.${kind}`).setAttribute("d", parts.join(""));
  }
}

function* ticks(start, end, width, x) {
  const least = ((end - start) * PIXELS_PER_TICK) / width;
  if (!(least > 0 && least < Infinity)) return;
  const step = TICK_SECONDS.find((seconds) => seconds >= least) ?? Math.ceil(least / 43200) * 43200;
  for (let offset = Math.ceil(start / step) * step; offset <= end; offset += step) {
    const tick = html("span", "", clock(offset));
    const [left, margin] = [x(offset), PIXELS_PER_TICK / 3];
    if (left > width - margin) return;
    tick.style.left = `${left}px`;
    if (left < margin) tick.style.translate = "0";
    yield tick;
  }
}
