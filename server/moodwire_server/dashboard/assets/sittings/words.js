// Sittings in words.

import { fill, html, percent, setText } from "../common/dom.js";
import { generalTrust, personalTrust } from "../common/readings.js";
import { ORIGINS } from "../sessions/format.js";

export const DAY = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" });

/** For each ending but `completed`: a label, and what happened. */
export const ENDINGS = {
  stopped: ["ended early", "It was ended early."],
  lost: ["signal lost", "It was cut short: the signal stopped, and did not come back in time."],
  no_rest: ["no usable rest", "Five minutes gave less than one of usable rest. Check the fit."],
  wearer_changed: ["wearer changed", "It was cut short: the wearer changed. Nothing later counts."],
  rebased: ["new baseline", "It was cut short: a new baseline was started. Nothing later counts."],
  calibrated: ["calibration began", "It was cut short: a calibration began."],
};

/** How the two sides of the rest are called, and which way the tone goes towards the aim. */
export function sidesOf({ kind, title }) {
  const [calmer, active] = ["calmer", "more activated"];
  if (kind === "calm") return { towards: calmer, away: active, tone: "sinks as you grow calmer" };
  if (kind === "effort") return { towards: active, away: calmer, tone: "rises with your effort" };
  return { towards: `more “${title}”`, away: `less “${title}”`, tone: `rises with “${title}”` };
}

export function capital(text) {
  return text[0].toUpperCase() + text.slice(1);
}

export function nameOf(wearer) {
  return wearer || "No name";
}

export function resultOf({ plan, summary }) {
  if (!summary) return "No practice";
  if (!summary.result) return "Too little usable signal to tell";
  const share = percent(summary.result.towards);
  return `${capital(sidesOf(plan.aim).towards)} than at rest ${share} of the time`;
}

/** Into the `.trust` of `root`. Only its first sentence shows unasked. */
export function drawTrust(root, aim) {
  const describe = aim.personal ? personalTrust : generalTrust;
  const trust = describe({ level: aim.trust, summary: aim.trust_summary });
  fill(root.querySelector(".trust"), trust, ({ level, label, summary }) => {
    const [first, ...others] = summary.split(/(?<=\.) /);
    const [line, badge, more] = [html("p"), html("span", "level", label), html("details", "note")];
    badge.dataset.level = level;
    line.append(badge, " ", first);
    more.append(html("summary", "", "The evidence"), others.join(" "));
    return others.length ? [line, more] : [line];
  });
}

export function drawOrigin(root, origin) {
  root.dataset.origin = origin;
  setText(root.querySelector(".origin"), origin === "live" ? "" : ORIGINS[origin]);
}
