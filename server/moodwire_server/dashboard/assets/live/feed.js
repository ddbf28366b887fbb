// The live WebSocket, opened again whenever it closes or falls silent.

const RETRY_MS = 1000;
const PATIENCE_MS = 5000; // The server beats every second.
const OPENING_PATIENCE_MS = 15000;
const MUST_WATCH = 4400; // From a server that shows only the devices that a client names.

// By the wall clock, because performance.now() can stand still while a laptop sleeps.
let heardAt = 0;

/** When the server last spoke. What a device has done since then, the page cannot know. */
export function lastHeard() {
  return heardAt;
}

export class Feed {
  /** Whether the server hears the devices. */
  hasBroker = true;
  #handlers;
  #fleet;
  #isWatching = false;
  #socket = null;
  #watched;
  #wish = "";
  #watchdog;

  constructor(fleet, handlers) {
    this.#fleet = fleet;
    this.#handlers = handlers;
    this.#open();
  }

  /** False at once after a sleep, which the watchdog's timer does not count. */
  get isFresh() {
    return Date.now() - heardAt < PATIENCE_MS;
  }

  /** The ids of the devices to watch, and of those whose previews it wants. Cheap to repeat. */
  want(watch, traces) {
    if (this.#socket?.readyState !== WebSocket.OPEN) return;
    if (watch && !this.#isWatching) return this.#reopen(0);
    const wish = JSON.stringify({ traces, watch: watch?.join() === this.#watched ? null : watch });
    this.#watched = watch?.join();
    if (wish !== this.#wish) this.#socket.send(wish);
    this.#wish = wish;
  }

  async #open() {
    // A list of thousands would be too large a first frame. The feed goes on without the list.
    await this.#fleet.load().catch(() => {});
    const url = new URL("api/v1/live?heartbeat=true", document.baseURI);
    url.protocol = url.protocol.replace("http", "ws");
    const watch = this.#handlers.watched();
    [this.#isWatching, this.#watched, this.#wish] = [watch !== null, watch?.join(), ""];
    if (watch) url.searchParams.set("watch", watch.join());
    this.#socket = new WebSocket(url);
    this.#socket.onmessage = (event) => this.#hear(JSON.parse(event.data));
    this.#socket.onclose = ({ code }) => {
      if (code !== MUST_WATCH || this.#isWatching) return this.#giveUp();
      this.#fleet.isPaged = true;
      this.#reopen(0);
    };
    this.#watch(OPENING_PATIENCE_MS);
  }

  #hear(frame) {
    heardAt = Date.now();
    this.#watch(PATIENCE_MS);
    if (frame.kind === "heartbeat") this.hasBroker = frame.data.broker;
    else this.#handlers.onFrame(frame);
  }

  #watch(milliseconds) {
    clearTimeout(this.#watchdog);
    this.#watchdog = setTimeout(() => this.#giveUp(), milliseconds);
  }

  #giveUp() {
    this.#reopen(RETRY_MS);
    this.#handlers.onLost();
  }

  /** Without waiting for `close`, which on a dead line takes minutes to come. */
  #reopen(milliseconds) {
    clearTimeout(this.#watchdog);
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    setTimeout(() => this.#open(), milliseconds);
  }
}
