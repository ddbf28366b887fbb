// One session: keeps its parts in step with the cursor, the range in view and the store.

import { fromTemplate, setText } from "../common/dom.js";
import { hasValence } from "../common/readings.js";
import { senseOfArousal } from "../common/trust.js";
import { allItems, request } from "../common/api.js";
import { Chart } from "./chart.js";
import { setUpControls } from "./controls.js";
import { setUpDialogs } from "./dialogs.js";
import { ORIGINS, clock, factsOf, titleOf } from "./format.js";
import { Markers } from "./markers.js";
import { noteContact, report } from "../common/messages.js";
import { drawMoment } from "./moment.js";
import { NearbyStates } from "./nearby.js";
import { faceShare, findValence, readingsAt, showsValence } from "./readings.js";
import { drawTotals } from "./totals.js";
import { Transport } from "./transport.js";

const REFRESH_MS = 5000;
const PIXELS_PER_BIN = 3;
const FACE_NOTES = {
  all: "In this session, valence read the face: an expression, not a feeling.",
  part: "In part of this session, valence read the face: an expression, not a feeling.",
};

/** False if there is no such session. It lives until `signal` is aborted. */
export async function showSession(view, id, signal) {
  const isId = /^[\w-]+(\.[\w-]+)?$/.test(id);
  const session = isId && (await request(`sessions/${id}`, { signal }).catch(nullIfMissing));
  if (session) new SessionView(view, session, signal);
  else report(new Error(`There is no session “${id}”. It may have been deleted.`));
  return Boolean(session);
}

function nullIfMissing(error) {
  if (error.status !== 404) throw error;
  return null;
}

class SessionView {
  #root = fromTemplate("session");
  #timeline = null;
  #asked = null;
  #isLoading = false;
  #foundValence = null;
  #session;
  #readings;
  #signal;
  #path;
  #transport;
  #chart;
  #nearby;
  #markers;

  constructor(view, session, signal) {
    const root = this.#root;
    const path = `sessions/${session.session}.${session.device}`;
    const draw = () => this.#draw();
    [this.#signal, this.#path] = [signal, path];
    this.#transport = new Transport(session.duration, draw);
    this.#chart = new Chart(root.querySelector(".chart"));
    this.#nearby = new NearbyStates(path, signal, draw);
    this.#markers = new Markers(root.querySelector(".markers"), path, this.#transport, draw);
    root.querySelector(".export-states").href = `api/v1/${path}/states.csv?bom=true`;
    root.querySelector(".export-markers").href = `api/v1/${path}/markers.csv?bom=true`;
    setUpControls(root.querySelector(".timeline"), this.#transport, this.#chart);
    setUpDialogs(root, path, () => this.#session, (named) => this.#setSession(named));
    view.replaceChildren(root);
    this.#setSession(session);
    this.#markers.load(signal).catch(report);

    const refreshing = setInterval(() => document.hidden || this.#refresh(), REFRESH_MS);
    addEventListener("resize", draw, { signal });
    signal.addEventListener("abort", () => {
      clearInterval(refreshing);
      this.#transport.pause();
    });
  }

  #setSession(session) {
    const root = this.#root;
    this.#session = session;
    this.#setReadings();
    document.title = `${titleOf(session)} · Moodwire`;
    root.dataset.origin = session.origin;
    this.#offerArtifacts(Boolean(session.status?.baseline && !session.status.band_powers));
    setText(root.querySelector("h2"), titleOf(session));
    setText(root.querySelector(".facts"), factsOf(session));
    setText(root.querySelector(".session-face"), FACE_NOTES[faceShare(session)] ?? "");
    setText(root.querySelector(".sense"), senseOfArousal(session.status));
    for (const mark of root.querySelectorAll(".origin")) {
      setText(mark, ORIGINS[session.origin] ?? "Origin unknown");
      mark.hidden = session.origin !== "simulated" && !mark.closest("header");
    }
    this.#transport.setDuration(session.duration);
  }

  #setReadings() {
    const session = this.#session;
    this.#readings = readingsAt(session, null, showsValence(session, this.#foundValence));
  }

  /** Once found it stays, whatever the zoom. */
  async #lookForValence({ bins }) {
    if (this.#foundValence) return;
    const statesIn = ({ start, end }) =>
      allItems(`${this.#path}/states`, { start, end, limit: 10000 }, this.#signal);
    const found = await findValence(this.#session, bins, statesIn);
    this.#foundValence = found ?? this.#foundValence;
    this.#setReadings();
  }

  /** Once offered they stay, so that a zoom does not move the page. */
  #offerArtifacts(isKnown) {
    const { dataset } = this.#root;
    dataset.artifacts = isKnown || dataset.artifacts === "true";
  }

  /** A session may still be growing, and the server may have been away. */
  async #refresh() {
    const signal = this.#signal;
    try {
      const session = await request(this.#path, { signal }).catch(nullIfMissing);
      if (session === null) throw new Error("This session has been deleted.");
      const hasChanged = session.last_seq !== this.#session.last_seq;
      if (noteContact() || hasChanged || this.#timeline === null) {
        this.#asked = null;
        this.#nearby.doubt();
        this.#markers.load(signal).catch(report);
      }
      this.#setSession(session);
    } catch (error) {
      report(error);
    }
  }

  #draw() {
    if (this.#signal.aborted) return;
    const [root, transport, timeline] = [this.#root, this.#transport, this.#timeline];
    const { start, end, cursor, duration } = transport;
    this.#loadTimeline();
    this.#chart.draw(transport, timeline, this.#markers.items, this.#readings);
    this.#markers.drawCursor();
    setText(root.querySelector(".play"), transport.isPlaying ? "Pause" : "Play");
    const range = transport.isWhole ? "Time since the start" : `${clock(start)} to ${clock(end)}`;
    setText(root.querySelector(".range"), `${range}, of ${clock(duration)} in all`);
    for (const [selector, isSpent] of Object.entries({
      ".play": duration === 0,
      ".earlier": start <= 0,
      ".later": end >= duration,
      ".zoom-in": transport.isClosest,
      ".zoom-out": transport.isWhole,
      ".whole": transport.isWhole,
    })) {
      // Not `disabled`, which would drop the keyboard's focus.
      root.querySelector(selector).setAttribute("aria-disabled", isSpent);
    }
    const hop = timeline?.hop ?? this.#session.status?.hop ?? 1;
    const state = this.#nearby.at(cursor, hop, transport.isPlaying ? transport.speed : 0);
    const [moment, withValence] = [root.querySelector(".moment"), hasValence(this.#readings)];
    const headline = drawMoment(moment, this.#session, cursor, state, withValence);
    this.#chart.describe(transport, headline);
  }

  /** One request at a time; when it is answered, the range that is then in view is asked for. */
  async #loadTimeline() {
    const { start, end } = this.#transport;
    const bins = Math.min(2000, Math.ceil(this.#chart.width / PIXELS_PER_BIN) || 1);
    const query = String(new URLSearchParams(end > start ? { start, end, bins } : { bins }));
    if (this.#isLoading || query === this.#asked) return;
    [this.#isLoading, this.#asked] = [true, query];
    try {
      this.#timeline = await request(`${this.#path}/timeline?${query}`, { signal: this.#signal });
      this.#offerArtifacts(Object.keys(this.#timeline.artifacts).length > 0);
      await this.#lookForValence(this.#timeline).catch(report);
      const totals = this.#root.querySelector(".totals");
      drawTotals(totals, this.#timeline, this.#session, this.#readings);
    } catch (error) {
      report(error);
    }
    this.#isLoading = false;
    this.#draw();
  }
}
