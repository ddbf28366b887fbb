// The live WebSocket, opened again whenever it closes or falls silent.

const RETRY_MS = 1000;
const PATIENCE_MS = 5000; // The server beats every second.
const OPENING_PATIENCE_MS = 15000; // The first frame lists every device, and can be large.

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
  #socket;
  #wish = "";
  #watchdog;

  constructor(handlers) {
    this.#handlers = handlers;
    this.#open();
  }

  /** False at once after a sleep, which the watchdog's timer does not count. */
  get isFresh() {
    return Date.now() - heardAt < PATIENCE_MS;
  }

  /** The ids of the devices whose previews this page wants. Cheap to repeat. */
  wantTraces(traces) {
    const wish = JSON.stringify({ traces });
    if (wish === this.#wish || this.#socket.readyState !== WebSocket.OPEN) return;
    this.#socket.send(wish);
    this.#wish = wish;
  }

  #open() {
    const url = new URL("api/v1/live?heartbeat=true", document.baseURI);
    url.protocol = url.protocol.replace("http", "ws");
    this.#wish = "";
    this.#socket = new WebSocket(url);
    this.#socket.onmessage = (event) => this.#hear(JSON.parse(event.data));
    this.#socket.onclose = () => this.#giveUp();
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

  /** Without waiting for `close`, which on a dead line takes minutes to come. */
  #giveUp() {
    clearTimeout(this.#watchdog);
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#handlers.onLost();
    setTimeout(() => this.#open(), RETRY_MS);
  }
}
