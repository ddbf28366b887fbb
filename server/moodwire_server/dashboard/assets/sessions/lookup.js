// Finding a session on the server, and leaving one that is no longer there.

import { request } from "../common/api.js";
import { announceNext } from "../common/messages.js";
import { listAddress } from "./place.js";

/** Null if there is none. */
export async function findSession(id, signal) {
  if (!/^[\w-]+(\.[\w-]+)?$/.test(id)) return null;
  return request(`sessions/${id}`, { signal }).catch(nullIfMissing);
}

export function nullIfMissing(error) {
  if (error.status !== 404) throw error;
  return null;
}

export function pathOf({ session, device }) {
  return `sessions/${session}.${device}`;
}

export function leaveForList(message) {
  announceNext(message);
  location.replace(listAddress());
}
