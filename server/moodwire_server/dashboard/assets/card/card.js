// One device's card, and which parts of it the device's messages feed.

import { drawLamps } from "../common/artifacts.js";
import { drawBands } from "../signal/bands.js";
import { drawBaseline } from "./baseline.js";
import { drawChannels } from "../signal/channels.js";
import { Controls } from "../calibration/controls.js";
import { fill, fromTemplate, html, percent, setText } from "../common/dom.js";
import { rescueFocus } from "../common/focus.js";
import { hasValence } from "../common/readings.js";
import { History } from "../live/history.js";
import { Markers } from "./markers.js";
import { drawMeter, setUpMeter } from "./meter.js";
import { drawModel } from "./model.js";
import { drawNow } from "./now.js";
import { assumptionsOf, explain } from "../live/explain.js";
import { isFlowing } from "../live/phase.js";
import { liveReadings } from "../live/readings.js";
import { drawPlot, setUpPlot } from "./plot.js";
import { Replies } from "./replies.js";
import { sourceOf } from "../common/sources.js";
import { drawTimeline } from "./timeline.js";
import { Traces } from "../signal/traces.js";
import { partingWords } from "../calibration/steps.js";
import { Wizard } from "../calibration/wizard.js";

const REFRESH_MS = 2000;
// Thousands of markers, or a slow line, make it ask less often.
const [REST_PER_WORK, MAX_PAUSE_MS] = [5, 10000];
const ORIGINS = {
  live: ["Live headset", ""],
  replay: ["Replay of a recording", "replay"],
  simulated: ["Simulated: not a real person", "simulated"],
};

export class Card {
  root = fromTemplate("card");
  #device;
  #session;
  #history;
  #markers;
  #wizard;
  #replies = new Replies(this.root);
  #changed = true;
  #refreshDue = 0;

  constructor(device) {
    this.id = device.id;
    this.#device = device;
    this.root.dataset.device = device.id;
    this.#part(".name").textContent = device.id;
    setUpPlot(this.#part(".plot"));
    setUpMeter(this.#part(".meter"));
    this.traces = new Traces(this.#part(".traces"), device.id);
    this.controls = new Controls(this.root, device);
    const onClosed = (reply) => this.controls.tell(reply);
    this.#wizard = new Wizard(this.#part(".wizard"), device, onClosed);
    this.#markers = new Markers(this.#part(".timeline"), {
      now: () => this.#history.states.at(-1)?.offset,
      onChange: () => (this.#changed = true),
    });
    this.update();
  }

  get isInUse() {
    return this.root.contains(document.activeElement) || this.#device.isCalibrating;
  }

  /** Whether it is known what the device can do. */
  get isReady() {
    return Boolean(this.#device.status) && this.root.dataset.phase !== "connecting";
  }

  /** Takes in what has changed in the device. */
  update() {
    const { id, session, state, status } = this.#device;
    if (session !== this.#session) {
      this.#session = session;
      this.#history = new History(id, session);
      this.#markers.setSession(id, session);
      this.#refreshDue = 0;
    }
    if (state) this.#history.add([state]);
    // Here and not in draw(), whose timer a browser slows down in a hidden tab.
    if (this.root.isConnected) this.#wizard.listen(status?.calibration);
    this.#changed = true;
  }

  /** As `update`, for a state that has just been published. */
  hear(state) {
    this.update();
    this.#markers.hear(state.markers);
  }

  /** For a card that has been out of sight, or out of touch. */
  catchUp() {
    this.update();
    this.#refreshDue = 0;
  }

  /** Before it leaves the page. */
  close() {
    this.controls.close();
    this.#wizard.listen(null);
    this.traces.close();
  }

  focus() {
    this.#part(".name").focus();
  }

  draw(outage) {
    const phase = this.#device.phase(outage);
    if (!outage && !document.hidden && performance.now() > this.#refreshDue) this.#refresh();
    if (this.#changed || phase !== this.root.dataset.phase) this.#drawParts(phase);
    this.#changed = false;
    this.traces.draw(isFlowing(phase), this.#device.status);
    this.#replies.sweep(this.#device, isFlowing(phase));
    rescueFocus(this.root, [".wizard-title", '[data-opens="calibrate"]', ".name"]);
  }

  /** The store has what the live feed never tells: others' markers, and states that came late. */
  async #refresh() {
    if (!this.#session) return;
    const began = performance.now();
    this.#refreshDue = Infinity;
    // A failure needs no report: the page shows a lost server, and this runs again.
    await Promise.allSettled([this.#history.fill(this.#device.status), this.#markers.load()]);
    const pause = Math.min(MAX_PAUSE_MS, REFRESH_MS + REST_PER_WORK * (performance.now() - began));
    this.#refreshDue = Math.min(this.#refreshDue, performance.now() + pause);
    this.#changed = true;
  }

  #drawParts(phase) {
    const { session, status, state, signal, isCalibrating } = this.#device;
    const { states } = this.#history;
    const latest = states.at(-1);
    const current = phase === "ok" && !isCalibrating ? state : null;
    const currentSignal = isFlowing(phase) ? signal : null;
    const origin = latest?.origin ?? this.#device.origin;
    const calibrating = isCalibrating ? status.calibration.step : "";
    Object.assign(this.root.dataset, { phase, origin, calibrating, session: session ?? "" });
    this.#drawHeader(origin, status, latest);
    const { meaning } = phase === "ended" ? explain(this.#device, phase) : {};
    const untold = (status?.warnings ?? []).filter((text) => text !== meaning);
    const warnings = [...untold, ...partingWords(status, phase)];
    fill(this.#part(".warnings"), warnings, () => warnings.map((text) => html("p", "", text)));
    this.controls.draw(phase);
    this.#wizard.draw(phase);
    drawChannels(this.#part(".signal"), currentSignal, status);
    if (isCalibrating) return;
    const readings = liveReadings(status, states);
    drawNow(this.#part(".now"), phase, current, this.#device, readings);
    const seesArtifacts = status?.baseline || states.some(({ artifacts }) => artifacts.length);
    this.root.dataset.artifacts = Boolean(seesArtifacts && !status?.band_powers);
    drawLamps(this.#part(".lamps"), isFlowing(phase) ? state : null);
    drawBaseline(this.#part(".baseline"), status, phase);
    this.#drawMap(states, current, readings, status);
    this.#markers.draw(drawTimeline(this.#part(".timeline"), states, readings, status?.hop), phase);
    drawBands(this.#part(".bands"), currentSignal, status);
    drawModel(this.#part(".model"), status, latest, readings);
  }

  #drawMap(states, current, readings, status) {
    const [plane, meter] = [this.#part(".plane"), this.#part(".meter")];
    const isPlane = hasValence(readings);
    [plane.hidden, meter.hidden] = [!isPlane, isPlane];
    setText(this.#part(".map-title"), isPlane ? "Valence and arousal" : "Arousal");
    if (isPlane) drawPlot(plane, states, current, readings);
    else drawMeter(meter, states, current, readings, status);
  }

  #drawHeader(origin, status, latest) {
    const [label, mark] = ORIGINS[origin] ?? ["", ""];
    setText(this.#part(".origin"), label);
    for (const node of this.root.querySelectorAll(".origin-mark")) setText(node, mark);
    const rate = status?.sfreq && `${Math.round(status.sfreq)} Hz`;
    const battery = Number.isFinite(status?.battery) && `battery ${percent(status.battery)}`;
    const wearer = status?.wearer && `worn by ${status.wearer}`;
    const kind = status?.band_powers && "band powers only";
    const facts = [sourceOf(status), kind, rate, battery, wearer];
    setText(this.#part(".source"), facts.filter(Boolean).join(" · "));
    setText(this.#part(".assumed"), assumptionsOf(status).join(" "));
    const canSit = Boolean(status) && status.link !== "ended" && origin !== "replay";
    Object.assign(this.#part(".sit"), { href: `sittings#device=${this.id}`, hidden: !canSit });
    const href = `api/v1/${this.#history.path}.csv?bom=true`;
    Object.assign(this.#part(".export"), { href, hidden: !latest });
  }

  #part(selector) {
    return this.root.querySelector(selector);
  }
}
