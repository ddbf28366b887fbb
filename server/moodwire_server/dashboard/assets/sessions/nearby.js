// The stored states around the cursor, fetched ahead of it while it plays.

import { allItems } from "../common/api.js";

const MARGIN_SECONDS = 60;
const AHEAD_SECONDS = 1.5; // Of the viewer's time.
const SLACK = 1.1; // An agent rounds its hop to whole samples.

export class NearbyStates {
  #states = [];
  #held = null;
  #asked = null;
  #isLoading = false;
  #path;
  #signal;
  #onLoad;
  #onFailure;

  constructor(path, signal, onLoad, onFailure) {
    [this.#path, this.#signal, this.#onLoad] = [path, signal, onLoad];
    this.#onFailure = onFailure;
  }

  /** The state whose hop holds `offset`: null if there is none, undefined if not yet known. */
  at(offset, hop, speed) {
    const reach = SLACK * hop;
    const needed = offset + reach + AHEAD_SECONDS * speed;
    if (!covers(this.#asked, offset, needed) && !this.#isLoading) {
      const end = needed + MARGIN_SECONDS + AHEAD_SECONDS * speed;
      this.#load({ start: Math.max(0, offset - MARGIN_SECONDS), end });
    }
    if (!covers(this.#held, offset, offset + reach)) return undefined;
    const index = this.#states.findIndex((state) => state.offset >= offset);
    const [before, state] = [this.#states[index - 1], this.#states[index]];
    if (!state) return null;
    return state.offset - offset < hop || state.offset - before?.offset <= reach ? state : null;
  }

  /** The store may have more by now. */
  doubt() {
    this.#asked = null;
  }

  async #load(range) {
    [this.#isLoading, this.#asked] = [true, range];
    try {
      const query = { ...range, limit: 10000 };
      this.#states = await allItems(`${this.#path}/states`, query, this.#signal);
      this.#held = range;
    } catch (error) {
      this.#onFailure(error);
    }
    this.#isLoading = false;
    this.#onLoad();
  }
}

function covers(range, start, end) {
  return range !== null && range.start <= start && end <= range.end;
}
