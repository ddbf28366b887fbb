// The headset and the wearers of the server's own computer, where it offers them.

import { request } from "../common/api.js";

const POLL_MS = 3000;
const WEARERS_SECONDS = 3;

/** As the server last told it. `offered` is null until then, and for a viewer. */
export let headset = { offered: null };

export async function followHeadset() {
  const answer = await request("headset").catch(() => null);
  headset = answer ?? headset;
  if (answer?.offered !== false) setTimeout(followHeadset, POLL_MS);
}

/** None if they cannot be had: a name can still be typed. */
export async function wearerNames() {
  const list = await request("wearers", { seconds: WEARERS_SECONDS }).catch(() => null);
  return (list?.items ?? []).map(({ name }) => name).filter(Boolean);
}
