// The recent states of one session, from the live feed and the store together.

import { request } from "../common/api.js";

const SPAN_SECONDS = 600;
const MAX_STATES = 4800; // The whole span at the shortest hop.
const MAX_REQUESTS = 4;

export class History {
  /** By seq. */
  states = [];

  constructor(device, session) {
    this.path = `sessions/${session}.${device}/states`;
  }

  add(states) {
    if (states.length === 1 && states[0].seq === this.states.at(-1)?.seq) return;
    const bySeq = new Map([...this.states, ...states].map((state) => [state.seq, state]));
    const sorted = [...bySeq.values()].sort((a, b) => a.seq - b.seq).slice(-MAX_STATES);
    this.states = sorted.filter((state) => state.offset >= sorted.at(-1).offset - SPAN_SECONDS);
  }

  /** Asks the store for the states that are lacking, which a backlog can bring at any time. */
  async fill(status) {
    const start = Math.max(0, (this.states.at(-1)?.offset ?? 0) - SPAN_SECONDS);
    const pages = this.#holes(status, start).map(({ before, size }) => {
      const limit = Math.min(size, MAX_STATES);
      const query = new URLSearchParams({ order: "desc", start, limit });
      if (before !== Infinity) query.set("cursor", before);
      return request(`${this.path}?${query}`);
    });
    for (const page of await Promise.all(pages)) this.add(page.items);
  }

  /** Each is the `size` states `before` a seq. */
  #holes(status, start) {
    const hop = Math.min(status?.hop ?? 1, 1);
    const [first, last] = [this.states[0], this.states.at(-1)];
    if (!first) return [{ before: Infinity, size: Math.ceil(SPAN_SECONDS / hop) + 1 }];
    const holes = this.states
      .map(({ seq }, at) => ({ before: seq, size: seq - (this.states[at - 1]?.seq ?? -1) - 1 }))
      .filter(({ size }, at) => size > 0 && (at > 0 || first.offset - hop >= start));
    if (status?.seq > last.seq) holes.push({ before: status.seq + 1, size: status.seq - last.seq });
    if (holes.length <= MAX_REQUESTS) return holes;
    return [{ before: holes.at(-1).before, size: MAX_STATES }];
  }
}
