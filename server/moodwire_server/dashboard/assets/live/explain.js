// Why a device shows no emotion, as exactly as its messages allow.

import { PHASES } from "./phase.js";

const MOST_NAMES = 4;
const FAULTS = new Map([
  ["missing", "no samples"],
  ["railed", "at the limit"],
  ["no_contact", "no contact"],
]);
const ENDINGS = new Map([
  ["truncated", "File cut short"],
  ["stopped", "Stopped early"],
  ["failed", "Failed"],
]);

/** The `headline` and its `meaning`, for any phase but "ok". */
export function explain({ availability, status, signal }, phase) {
  const [headline, meaning] = PHASES[phase];
  if (phase === "ended" && ENDINGS.has(status.ending)) {
    return { headline: ENDINGS.get(status.ending), meaning: status.detail ?? meaning };
  }
  if (phase === "offline" && availability === "offline" && status?.duration) {
    return { headline: "Interrupted", meaning: "The replay did not reach its end." };
  }
  const faults = phase === "poor_signal" && faultsIn(signal);
  return { headline, meaning: faults ? `Sit still, and check ${faults}.` : meaning };
}

/** Such as "F3, T7 (noisy) and O1 (flat)", of the electrodes in use. Empty if there are none. */
export function faultsIn(signal) {
  const faulty = Object.entries(signal?.channels ?? {}).filter(([, it]) => it.in_use && it.fault);
  const named = faulty.slice(0, MOST_NAMES);
  const groups = [...new Set(named.map(([, { fault }]) => fault))].map((fault) => {
    const names = named.filter(([, it]) => it.fault === fault).map(([name]) => name);
    return `${names.join(", ")} (${FAULTS.get(fault) ?? fault})`;
  });
  if (faulty.length > MOST_NAMES) groups.push(`${faulty.length - MOST_NAMES} more`);
  return new Intl.ListFormat("en-GB").format(groups);
}

/** What a replay took for granted, since its file does not say. */
export function assumptionsOf(status) {
  const { channels = [], rate } = status?.assumed ?? {};
  return [
    channels.length && `Channels assumed: ${channels.join(", ")}.`,
    rate && `Rate assumed: ${rate} Hz.`,
  ].filter(Boolean);
}
