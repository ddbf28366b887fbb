// What each step of a calibration offers and says. An agent that lists no `tasks` saves nothing
// until the end, cannot try again, and does not count its blocks.

import { explain } from "../live/explain.js";
import { unreachable } from "./obstacles.js";
import { PHASES, isOver, isPoor } from "../live/phase.js";

const CANCEL = "Cancel calibration";
const FINISH = "Finish early";

/** The actions that each step offers, with their buttons' labels. */
const BUTTONS = {
  fit: { next: "Continue", finish: FINISH, cancel: CANCEL },
  ready: { next: "Start block", skip: "Skip block", finish: FINISH, cancel: CANCEL },
  block: { skip: "Skip block", finish: FINISH, cancel: CANCEL },
  rating: { rate: "Save rating", skip: "Skip rating", finish: FINISH, cancel: CANCEL },
  fitting: {},
  done: { cancel: "Close" },
  failed: { next: "Go on with more blocks", finish: "Try again", cancel: "Close" },
};

const STAGES = { fit: "checking the fit", fitting: "learning", done: "result", failed: "not saved" };
const TROUBLES = {
  disconnected: "The server is out of reach. The calibration goes on here when it is back.",
  no_feed: PHASES.no_feed[1],
  stalled: PHASES.stalled[1],
  silent: PHASES.silent[1],
  no_contact: "The headset seems not to be on a head. Put it on: a block without it does not count.",
};
const KEPT = "The finished blocks are kept: to resume, calibrate with the same name and task.";

function keepsBlocks({ tasks }) {
  return tasks.length > 0;
}

/** Whether there is something to fit, or to lose. `isRated` if a rating is chosen but not sent. */
export function hasBlocks(status, isRated) {
  const { step, block, n_kept } = status.calibration;
  // Block 0 has no rating.
  return keepsBlocks(status) ? n_kept > 0 || (step === "rating" && isRated) : block >= 2;
}

export function buttonsOf(status, isRated) {
  const { step } = status.calibration;
  if (step === "failed" && !keepsBlocks(status)) return BUTTONS.done;
  return hasBlocks(status, isRated) ? BUTTONS[step] : { ...BUTTONS[step], finish: null };
}

export function progressOf({ wearer, measure, step, block, n_blocks }) {
  const place = block === 0 ? "resting baseline" : `block ${block} of ${n_blocks}`;
  const parts = [`Calibration for ${wearer}`, measure && `teaching ${measure}`];
  return [...parts, STAGES[step] ?? place].filter(Boolean).join(" · ");
}

export function hintOf({ task, step, seconds, n_kept }, canChime) {
  if (step === "failed") return n_kept ? `You can also close this. ${KEPT}` : "";
  if (!["ready", "block"].includes(step)) return "";
  const [length, when] =
    task === "full"
      ? [`It takes ${Math.round(seconds)} seconds.`, "at the end"]
      : [`Each block takes ${Math.round(seconds)} seconds.`, "at each change"];
  const sound = `A chime sounds ${when}.`;
  if (step === "ready") return seconds ? `${length} ${sound}` : sound;
  return canChime ? sound : `To hear a chime ${when}, tap the page or press a key.`;
}

/** A poor signal matters only where it holds the wearer up, or spoils a block. */
export function troubleIn(device, phase) {
  const { status } = device;
  const { step } = status.calibration;
  if (["done", "failed"].includes(step)) return unreachable(phase);
  if (isPoor(phase) && !["fit", "block"].includes(step)) return "";
  if (phase === "poor_signal") return explain(device, phase).meaning;
  if (phase !== "offline") return TROUBLES[phase] ?? "";
  const loss = "If it has been stopped, only this calibration is lost.";
  return `The device is offline. ${keepsBlocks(status) ? KEPT : loss}`;
}

/** What is left to say of a calibration whose agent has gone. */
export function partingWords(status, phase) {
  if (!status?.calibration || !isOver(phase)) return [];
  const { step, instruction, n_kept } = status.calibration;
  const kept = n_kept ? ` ${KEPT}` : "";
  if (step === "failed") return [`The calibration failed. ${instruction}${kept}`];
  if (step === "done" || phase !== "ended") return [];
  return [`The calibration was cut short. The profile is as it was.${kept}`];
}
