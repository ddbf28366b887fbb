// The large current state, and a gauge for each reading.

import { percent, setText } from "../common/dom.js";
import { bandIn, describe } from "../common/emotions.js";
import { drawGauges } from "../common/gauges.js";
import { hasValence } from "../common/readings.js";
import { senseOfArousal } from "../common/trust.js";
import { explain } from "../live/explain.js";
import { isFlowing, isOutage } from "../live/phase.js";

/** `current` is null unless the phase is "ok". */
export function drawNow(root, phase, current, device, readings) {
  const { status } = device;
  const words = current ? describe(current, readings) : explain(device, phase);
  const { headline, meaning, leads } = words;
  setText(root.querySelector(".emotion"), headline);
  root.querySelector(".emotion").classList.toggle("is-measure", Boolean(leads));
  setText(root.querySelector(".meaning"), meaning);
  const isMoot = isFlowing(phase) || isOutage(phase) || status?.detail === meaning;
  const detail = isMoot ? "" : (status?.detail ?? "");
  const doubt = current && (leads?.trust?.summary ?? caveat(current, headline, readings));
  setText(root.querySelector(".caveat"), doubt ?? detail);
  setText(root.querySelector(".sense"), senseOfArousal(status));
  root.querySelector(".calibrated").hidden = !current?.calibrated;
  drawGauges(root.querySelector(".gauges"), readings, current);
}

function caveat(state, headline, readings) {
  const doubtful = readings
    .filter(({ isAxis, trust }) => isAxis && trust?.level === "unproven")
    .filter((axis) => ["low", "high"].includes(bandIn(state, axis)))
    .map(({ name }) => name);
  if (doubtful.length) {
    return `Treat it as a guess: this model’s reading of ${doubtful.join(" and ")} is unproven.`;
  }
  // Beside arousal's own figure, a second percentage would seem to contradict it.
  const isAlone = !state.probabilities && !hasValence(readings);
  if (state.confidence === null || isAlone || headline !== state.emotion) return "";
  return `The model gives this a chance of ${percent(state.confidence)}.`;
}
