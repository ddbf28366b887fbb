// What a device is doing. Only in the phase "ok" may the page show an emotion as current.

import { tellsTrust } from "../common/trust.js";

const MIN_PATIENCE_SECONDS = 5;
const PATIENCE_HOPS = 3;

/** A headline and an explanation for every other phase. */
export const PHASES = {
  disconnected: ["No connection", "The server is out of reach. This page keeps trying."],
  no_feed: [
    "No connection",
    "The server has lost its link to the devices, and keeps trying. The headset is not at fault.",
  ],
  ended: ["Ended", "The session is over. The timeline shows how it went."],
  offline: ["Offline", "The device is not connected. Start it again to go on."],
  connecting: ["Connecting", "Waiting for the first seconds of signal."],
  stalled: ["Stalled", "No signal is arriving. Check the headset’s power and its link."],
  silent: [
    "No readings",
    "Nothing is reaching the server. Check the computer that reads the headset, and its network.",
  ],
  warming_up: ["Warming up", "Learning the wearer’s baseline. This takes a few seconds."],
  needs_calibration: [
    "Needs calibration",
    "The model cannot read this headset until the wearer has calibrated it.",
  ],
  poor_signal: ["Poor signal", "No emotion can be read. Sit still and check the electrodes."],
  no_contact: [
    "Not on a head?",
    "The headset seems not to be on a head. Put it on, and check its reference electrodes.",
  ],
  skipped: ["Catching up", "The model is slower than the signal, and skipped this moment."],
};

/** `device` is as the API gives it; `age` is how long the server has had no state from it. */
export function phaseOf({ availability, status, state, signal }, age, connected = true) {
  if (!connected) return "disconnected";
  if (status?.link === "ended") return "ended";
  if (availability === "offline") return "offline";
  if (!state && availability !== "online") return "offline";
  if (status && status.link !== "streaming") return status.link;
  if (!state) return "connecting";
  const patience = Math.max(MIN_PATIENCE_SECONDS, PATIENCE_HOPS * (status?.hop ?? 0));
  // A device that loses its headset says so itself.
  if (age > patience) return "silent";
  if (state.status === "poor_signal" && lacksContact(signal)) return "no_contact";
  return state.status === "warming_up" && cannotRead(status, state)
    ? "needs_calibration"
    : state.status;
}

/** In most of the electrodes that the model reads. */
function lacksContact(signal) {
  const used = Object.values(signal?.channels ?? {}).filter(({ in_use }) => in_use);
  return used.filter(({ fault }) => fault === "no_contact").length > used.length / 2;
}

/** An agent with no model and no fit for its headset warms up for ever, and warns of it. */
function cannotRead(status, state) {
  if (!status || state.calibrated) return false;
  const hasFit = Object.values(status.verdicts).some(({ weight }) => weight > 0);
  return status.warnings.length > 0 && !tellsTrust(status) && !hasFit;
}

export function isOutage(phase) {
  return ["disconnected", "no_feed"].includes(phase);
}

export function isOver(phase) {
  return ["ended", "offline"].includes(phase);
}

export function isFlowing(phase) {
  return ["ok", "warming_up", "needs_calibration", "skipped"].includes(phase) || isPoor(phase);
}

export function isPoor(phase) {
  return ["poor_signal", "no_contact"].includes(phase);
}
