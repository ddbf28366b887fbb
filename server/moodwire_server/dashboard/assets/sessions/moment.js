// The state at the cursor, shown large.

import { drawLamps } from "../common/artifacts.js";
import { setText } from "../common/dom.js";
import { describe } from "../common/emotions.js";
import { drawGauges } from "../common/gauges.js";
import { clock, timeOfDay } from "./format.js";
import { readingsAt } from "./readings.js";

const WINDOW_SECONDS = 2;

/** A headline and an explanation for each way in which time can have no emotion. */
export const UNREAD = {
  warming_up: ["Warming up", "The wearer’s baseline was still being learned."],
  poor_signal: ["Poor signal", "No emotion could be read from the signal."],
  skipped: ["Skipped", "The model fell behind, or the signal ended before the next reading."],
  gap: ["No data", "Nothing is stored for this moment."],
  measures_only: ["Measures only", "The measures were read, and nothing read an emotion."],
};

/** `state` is null in a gap and undefined while it loads. Returns the headline. */
export function drawMoment(root, session, cursor, state, withValence, wearer) {
  const current = state?.status === "ok" ? state : null;
  const readings = readingsAt(session, current, withValence);
  const words = current ? describe(current, readings) : unread(state, cursor, session);
  const { headline, meaning, leads } = words;
  root.querySelector(".emotion").classList.toggle("is-measure", Boolean(leads));
  root.classList.toggle("is-unread", !current);
  const when = [clock(cursor), timeOfDay(session, cursor), wearer];
  setText(root.querySelector(".when"), when.filter(Boolean).join(" · "));
  setText(root.querySelector(".emotion"), headline);
  setText(root.querySelector(".meaning"), meaning);
  drawLamps(root.querySelector(".lamps"), state);
  drawGauges(root.querySelector(".gauges"), readings, current);
  return headline;
}

function unread(state, cursor, session) {
  if (state === undefined) return { headline: "…", meaning: "Loading." };
  const isFilling = cursor < WINDOW_SECONDS && session.last_seq !== null;
  const [headline, meaning] = UNREAD[state?.status ?? (isFilling ? "warming_up" : "gap")];
  return { headline, meaning };
}
