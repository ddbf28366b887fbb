// What a status says of an axis: who reads it, how far to trust it, and what it stands for.

import { generalTrust, own, personalTrust } from "./readings.js";

const MAX_CONTRASTS = 3;

/** The verdict of the wearer's own fit, if that has a part in the axis. */
export function fitOf(status, axis) {
  const verdict = own(status?.verdicts, axis);
  return verdict?.weight > 0 ? verdict : null;
}

/** An old agent says nothing of trust, and neither does one with no model for its headset. */
export function tellsTrust(status) {
  return Object.keys(status?.trust ?? {}).length > 0;
}

/** An unproven valence stays near 0.5, and drawn it would look like a stuck needle. */
export function vouchesForValence(status) {
  const level = own(status?.trust, "valence")?.level ?? "unproven";
  return level !== "unproven" || fitOf(status, "valence") !== null;
}

/** A personal fit that has proved itself outranks what the model did on strangers. */
export function aboutAxis(status, axis) {
  const personal = fitOf(status, axis);
  const isFace = axis === "valence" && personal?.reads === "face";
  if (hasProved(personal)) return { trust: personalTrust(personal), isFace };
  const general = isFace ? null : own(status?.trust, axis);
  const basis = general ?? (personal && { level: "unproven", summary: personal.summary });
  return { trust: basis && generalTrust(basis), isFace };
}

/** What this model's arousal stands for: its summary's sentence on that, or what it told apart. */
export function senseOfArousal(status) {
  const trust = own(status?.trust, "arousal");
  if (!trust || hasProved(fitOf(status, "arousal"))) return "";
  const said = trust.summary.split(/(?<=\.) /).find((each) => /arousal.* means /i.test(each));
  if (said) return said;
  const rows = trust.evidence.toSorted((a, b) => b.left_out - a.left_out);
  const contrasts = [...new Set(rows.map(({ contrast }) => contrast))].slice(0, MAX_CONTRASTS);
  return contrasts.length ? `Arousal was tested on: ${contrasts.join("; ")}.` : "";
}

export function isStarter(model) {
  return model.startsWith("starter");
}

function hasProved(verdict) {
  return ["promising", "good"].includes(verdict?.level);
}
