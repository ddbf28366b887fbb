// What a stored session read: in all of it, and at one state.

import { allItems } from "../common/api.js";
import { bandOf, generalTrust, own, readingsOf } from "../common/readings.js";
import { aboutAxis, fitOf, tellsTrust, vouchesForValence } from "../common/trust.js";
import { pathOf } from "./lookup.js";

const CALIBRATED = { level: "", label: "calibrated" };

/** Whether valence read the face in "all" of it or in "part", or null. */
export function faceShare({ reads }) {
  if (!reads.some(isFace)) return null;
  return reads[0].first === 0 && reads.every(isFace) ? "all" : "part";
}

/** `found` is what `findValence` has found so far. */
export function showsValence(session, found) {
  const { status } = session;
  return vouchesForValence(status) || Boolean(faceShare(session) ?? found ?? !tellsTrust(status));
}

/**
 * Whether something read valence in these bins, or null if they cannot say. The last status
 * cannot, since a profile may have been put aside.
 */
export async function findValence(session, bins, signal) {
  const { status } = session;
  const read = bins.filter(({ valence }) => valence);
  if (!read.length) return bins.some(({ arousal }) => arousal) ? false : null;
  if (!own(status?.trust, "valence") || vouchesForValence(status)) return true;
  // Beside an unproven model, a fit shows itself by a calibrated state outside the middle.
  const swing = ({ valence }) => Math.max(valence.high - 0.5, 0.5 - valence.low);
  const widest = read.reduce((a, b) => (swing(b) > swing(a) ? b : a));
  if (bandOf(0.5 + swing(widest)) === "middle") return false;
  const query = { start: widest.start, end: widest.end, limit: 10000 };
  const states = await allItems(`${pathOf(session)}/states`, query, signal);
  return states.some(({ calibrated }) => calibrated);
}

/** `state` is one that is ok, or null for the session as a whole. */
export function readingsAt(session, state, withValence) {
  const { measures, status, reads } = session;
  const readsFace = state
    ? state.calibrated && isFace(reads.findLast(({ first }) => first <= state.seq))
    : faceShare(session) === "all";
  const about = (axis) => {
    const [general, isFace] = [own(status?.trust, axis), readsFace && axis === "valence"];
    // Only the last fit's verdict is stored. It stands for an axis that such a fit read alone.
    const last = fitOf(status, axis) && aboutAxis(status, axis);
    if (last?.isFace === isFace && (isFace || !general) && state?.calibrated !== false) return last;
    // The status tells of the general model, which is not all of a calibrated state.
    const isCalibrated = state?.calibrated || isFace;
    return { trust: isCalibrated ? CALIBRATED : general && generalTrust(general), isFace };
  };
  return readingsOf(Object.entries(measures), about, withValence);
}

function isFace(reads) {
  return reads?.axes.valence === "face";
}
