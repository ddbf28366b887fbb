// Where the cursor is, which range is chosen, and playing back. All in seconds of the session.

const CLOSEST_ZOOM = 10;

export class Transport {
  cursor = 0;
  speed = 1;
  /** Counts the times that the user has moved the cursor. Playback does not. */
  nMoves = 0;
  #start = 0;
  /** Infinity for a range that grows with a running session. */
  #end = Infinity;
  #frame = null;
  #onChange;

  constructor(duration, onChange) {
    this.duration = duration;
    this.#onChange = onChange;
  }

  get start() {
    return this.#start;
  }

  get end() {
    return Math.min(this.#end, this.duration);
  }

  get span() {
    return this.end - this.start;
  }

  /** As the address and the downloads have it: null for a side that is left open. */
  get bounds() {
    return { start: this.#start || null, end: this.#end === Infinity ? null : this.#end };
  }

  get isWhole() {
    return this.start <= 0 && this.#end === Infinity;
  }

  get isClosest() {
    return this.span <= CLOSEST_ZOOM + 1e-6;
  }

  get isPlaying() {
    return this.#frame !== null;
  }

  setDuration(duration) {
    this.duration = duration;
    if (this.#start >= duration) [this.#start, this.#end] = [0, Infinity];
    this.#put(this.cursor);
  }

  /** Within the range. */
  seek(offset) {
    this.nMoves += 1;
    this.#put(offset);
  }

  /** Anywhere: a range that does not hold it is given up. */
  jump(offset) {
    if (offset < this.start || offset > this.end) this.#show(0, Infinity);
    this.seek(offset);
  }

  /** `start` is before `end` and before the session's end. */
  choose(start, end) {
    this.#show(start, end);
    this.seek(start);
  }

  /** By a factor above 1 to come closer. The offset `around` stays where it is on the screen. */
  zoom(factor, around = this.cursor) {
    const least = Math.min(CLOSEST_ZOOM, this.span);
    const span = Math.min(Math.max(this.span / factor, least), this.duration);
    this.#slide(around - ((around - this.start) * span) / (this.span || 1), span);
    this.#put(this.cursor);
  }

  /** By a share of the range, taking the cursor along. */
  pan(share) {
    const lead = this.cursor - this.start;
    this.#slide(this.start + share * this.span, this.span);
    this.seek(this.start + lead);
  }

  showWhole() {
    this.#show(0, Infinity);
    this.#onChange();
  }

  toggle() {
    if (this.isPlaying) return this.pause();
    let last = performance.now();
    const step = () => {
      const now = performance.now();
      // A hidden tab gets no frames, and should go on from where it was.
      const cursor = this.cursor + (Math.min(now - last, 1000) / 1000) * this.speed;
      last = now;
      this.#frame = cursor < this.end ? requestAnimationFrame(step) : null;
      this.#put(cursor);
    };
    this.#frame = requestAnimationFrame(step);
    this.#put(this.cursor < this.end ? this.cursor : this.start);
  }

  pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    this.#onChange();
  }

  #put(offset) {
    this.cursor = clamp(offset, this.start, this.end);
    this.#onChange();
  }

  #slide(start, span) {
    const from = clamp(start, 0, Math.max(0, this.duration - span));
    this.#show(from, span >= this.duration ? Infinity : from + span);
  }

  #show(start, end) {
    [this.#start, this.#end] = [start, end].map((offset) => Math.round(1000 * offset) / 1000);
  }
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}
