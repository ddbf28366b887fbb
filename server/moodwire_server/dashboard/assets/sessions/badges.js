// What must be known of a session before its values are believed.

import { html } from "../common/dom.js";

const ENDINGS = new Map([
  ["truncated", ["File cut short", "The file is cut short or damaged. What it has was played."]],
  ["stopped", ["Stopped early", "It was stopped before the end of the recording."]],
  ["failed", ["Failed", "It failed before the end of the recording."]],
]);
const INTERRUPTED = ["Interrupted", "Nothing more was heard of it, and it had not reached its end."];

/** The label and the cause of a replay that is not whole, or null. */
export function shortfallOf({ status, running }) {
  if (status?.origin !== "replay" || running) return null;
  if (status.link !== "ended") return INTERRUPTED;
  const [label, cause] = ENDINGS.get(status.ending) ?? [];
  return label ? [label, status.detail || cause] : null;
}

/** Each is a kind and a label. */
export function badgesOf(session) {
  const { channels, rate } = session.status?.assumed ?? {};
  const assumed = [channels?.length && "channels", rate && "rate"].filter(Boolean).join(" and ");
  return [
    ["running", session.running && "Running"],
    ["caveat", session.damaged && "Damaged"],
    ["caveat", shortfallOf(session)?.[0]],
    ["caveat", assumed && `Assumed ${assumed}`],
    ["caveat", session.dropped && "Readings lost"],
  ].filter(([, label]) => label);
}

export function drawBadges(badges) {
  return badges.map(([kind, label]) => html("span", `badge ${kind}`, label));
}

/** The same in sentences, with the device's own warnings. */
export function caveatsOf(session) {
  const { status, dropped } = session;
  const { channels, rate } = status?.assumed ?? {};
  const lost = dropped === 1 ? "1 reading was" : `${dropped} readings were`;
  const warnings = (status?.warnings ?? []).filter((warning) => warning !== status.detail);
  const isTold = (what) => warnings.some((each) => each.includes("assumed") && each.includes(what));
  return [
    session.damaged && "Part of it lies in a damaged part of the database, so its length is unknown.",
    shortfallOf(session)?.join(": "),
    channels?.length &&
      !isTold(channels.join(", ")) &&
      `The file does not name its channels. These were assumed: ${channels.join(", ")}.`,
    rate && !isTold(`${rate} Hz`) && `The file gives no sampling rate. ${rate} Hz was assumed.`,
    dropped &&
      `${lost} lost, on the device while no server could be reached, or in a damaged database.`,
    ...warnings,
  ].filter(Boolean);
}
