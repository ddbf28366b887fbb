// Which controls a device has, and why one cannot work just now, before anything is typed.

import { PHASES, isFlowing, isOutage, isOver, isPoor } from "../live/phase.js";

const FEEL_SECONDS = 20; // As in the agent.
const NOBODY = "A rating needs a profile to go into. Calibrate, or switch to a wearer, first.";
const CLASSES = "This model names classes, and a calibration cannot teach those.";

export function isOffered(action, { status, isCalibrating }) {
  if (!status || status.link === "ended" || isCalibrating) return false;
  if (action === "rebase") return Boolean(status.baseline);
  if (status.band_powers) return action === "wear";
  // An uploaded recording has no profiles. An old agent lists no tasks either, and no baseline.
  return !(status.origin === "replay" && status.baseline && !status.tasks.length);
}

/** Empty if commands can reach the device. */
export function unreachable(phase) {
  return isOver(phase) || isOutage(phase) ? PHASES[phase][1] : "";
}

/** Empty if there is none. `unrated` is the seconds of signal that nothing has learned from yet. */
export function obstacleTo(action, { status, state }, phase, unrated) {
  if (unreachable(phase) || action === "wear") return unreachable(phase);
  if (action !== "rebase" && (state?.probabilities || status?.trust.label)) return CLASSES;
  if (action === "feel" && !status?.wearer) return NOBODY;
  if (!isFlowing(phase)) return PHASES[phase][1];
  if (action !== "feel") return "";
  if (isPoor(phase)) return "A rating needs a good signal. Check the fit first.";
  const left = Math.ceil(FEEL_SECONDS - unrated);
  return left > 0 ? `A rating needs ${FEEL_SECONDS} s of new signal: ${left} s to go.` : "";
}
