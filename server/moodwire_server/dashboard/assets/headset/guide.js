// From connecting, through the fit, to the first reading: where things stand, and what to do.

import { isConnected } from "../common/connection.js";
import { PHASES, isFlowing, isPoor, phaseOf } from "../live/phase.js";
import { adviceFor } from "./advice.js";

const [CONNECT, FIT, READING, DONE] = [0, 1, 2, 3];
const MOST_NAMES = 8;

/** `nDone` counts the steps that are behind. `signal` is null unless it is current. */
export function guideFor({ step, kind, trouble, view }) {
  const advice = adviceFor(kind);
  if (!isConnected()) return stage(CONNECT, ...PHASES.disconnected);
  if (step === "connecting") return stage(CONNECT, "Connecting…", advice.waiting);
  const phase = view ? phaseOf(view, view.age ?? 0, true) : "connecting";
  if (phase === "stalled") {
    const cause = trouble ?? PHASES.stalled[1];
    return stage(CONNECT, "No signal", `${cause} Moodwire keeps trying to connect.`);
  }
  if (!isFlowing(phase)) {
    const words = phase === "connecting" ? ["Waiting for the signal", advice.fit] : PHASES[phase];
    return stage(phase === "connecting" ? FIT : CONNECT, ...words);
  }
  const [nDone, headline, explanation] = flowing(phase, view, advice, trouble);
  return { nDone, headline, explanation, phase, signal: view.signal };
}

function stage(nDone, headline, explanation) {
  return { nDone, headline, explanation, phase: null, signal: null };
}

function flowing(phase, { signal, status }, advice, trouble) {
  if (status.origin === "replay") return [DONE, "A recording is playing", "It has no fit to mend."];
  const faulty = faultyIn(signal);
  if (phase === "no_contact") return [FIT, "Put the headset on", advice.fit];
  if (isPoor(phase)) {
    // Such as lost packets, which no electrode is to blame for.
    const isLinkAtFault = trouble && !status.bad_channels.length;
    const headline = faulty ? `Check ${faulty}` : "Check the fit";
    return isLinkAtFault ? [FIT, "Poor signal", trouble] : [FIT, headline, advice.fit];
  }
  if (phase === "needs_calibration") {
    const why = "The starter model cannot read these electrodes. Calibrate, or connect it again";
    return [READING, "Calibrate first", `${why} with the electrodes’ names in the wiring.`];
  }
  const fit = faulty ? `It would be better with ${faulty} reseated.` : "The fit is good.";
  if (phase !== "ok") {
    return [READING, "Sit still for a moment", `${fit} The first reading is on its way.`];
  }
  const rest = status.baseline?.learning ? " Stay at rest while your baseline settles." : "";
  return [DONE, "Readings are coming in", `${fit}${rest}`];
}

function faultyIn(signal) {
  const names = Object.entries(signal?.channels ?? {})
    .filter(([, { fault, in_use }]) => fault && in_use)
    .map(([name]) => name);
  return names.length > MOST_NAMES ? `${names.length} electrodes` : names.join(", ");
}
