// Many devices at a glance: a tile for each, which leads to its card.

import { fromTemplate, percent, setChildren, setText } from "../common/dom.js";
import { describe } from "../common/emotions.js";
import { drawTrack } from "../common/gauges.js";
import { explain, faultsIn } from "./explain.js";
import { PHASES, isOutage, isOver } from "./phase.js";
import { hasValence } from "../common/readings.js";
import { liveReadings } from "./readings.js";

const TROUBLES = ["poor_signal", "no_contact", "stalled", "silent", "needs_calibration"];

export class Overview {
  #root;
  #tiles = new Map();

  constructor(root) {
    this.#root = root;
  }

  draw(devices, outage, areAll) {
    const phases = devices.map((device) => device.phase(outage));
    const tiles = devices.map((device, at) => this.#tile(device, phases[at]));
    setChildren(this.#root.querySelector("ul"), tiles);
    const count = `${devices.length} ${devices.length === 1 ? "device" : "devices"}`;
    setText(this.#root.querySelector("h2"), areAll ? count : `${count} on this page`);
    setText(this.#root.querySelector(".tally"), outage ? PHASES[outage][1] : tally(phases));
  }

  focus(id) {
    this.#tiles.get(id)?.node.querySelector("a").focus();
  }

  /** The page is touched only where a word changes. */
  #tile(device, phase) {
    if (!this.#tiles.has(device.id)) this.#tiles.set(device.id, { node: newTile(device.id) });
    const tile = this.#tiles.get(device.id);
    const readings = liveReadings(device.status, device.state ? [device.state] : []);
    const isSingle = phase === "ok" && !device.isCalibrating && !hasValence(readings);
    const arousal = isSingle && device.state.arousal !== null && percent(device.state.arousal);
    const headline = headlineOf(device, phase, readings);
    const faults = phase === "poor_signal" && faultsIn(device.signal);
    const detail = faults ? `Check ${faults}` : detailOf(device, readings, arousal);
    const words = [phase, headline, detail].join("\n");
    if (words !== tile.words) {
      tile.words = words;
      tile.node.dataset.phase = phase;
      tile.node.classList.toggle("troubled", TROUBLES.includes(phase));
      setText(tile.node.querySelector(".headline"), headline);
      setText(tile.node.querySelector(".note"), detail);
      tile.node.querySelector(".track").hidden = !arousal;
      if (arousal) drawTrack(tile.node.querySelector(".track"), device.state, readings[0]);
    }
    return tile.node;
  }
}

function newTile(id) {
  const node = fromTemplate("tile");
  node.dataset.tile = id;
  node.querySelector("a").href = `#device=${id}`;
  node.querySelector("strong").textContent = id;
  return node;
}

function headlineOf(device, phase, readings) {
  if (device.isCalibrating && !isOver(phase) && !isOutage(phase)) return "Calibrating";
  if (phase !== "ok") return explain(device, phase).headline;
  return describe(device.state, readings).headline;
}

function detailOf({ origin, status, state }, readings, arousal) {
  const count = status?.warnings.length;
  const warnings = count && `${count} ${count === 1 ? "warning" : "warnings"}`;
  const source = origin === "live" ? "headset" : origin;
  const parts = [arousal && `arousal ${arousal}`, source, status?.wearer];
  const face = readings.some(({ isFace }) => isFace) && "reads the face";
  return [...parts, state?.calibrated && "calibrated", face, warnings].filter(Boolean).join(" · ");
}

function tally(phases) {
  const over = phases.filter(isOver).length;
  const troubled = phases.filter((phase) => TROUBLES.includes(phase)).length;
  const attention = troubled
    ? `, of which ${troubled} ${troubled === 1 ? "needs" : "need"} attention`
    : "";
  return `${phases.length - over} running${attention}${over ? `; ${over} ended or offline` : ""}`;
}
