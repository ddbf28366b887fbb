// One session: keeps its parts in step with the cursor, the range in view and the store.

import { request } from "../common/api.js";
import { onReturn } from "../common/connection.js";
import { fill, fromTemplate, html, setText } from "../common/dom.js";
import { announce, reportPassing } from "../common/messages.js";
import { hasValence } from "../common/readings.js";
import { senseOfArousal } from "../common/trust.js";
import { addressOf, addressWriter, queryOf } from "./address.js";
import { badgesOf, caveatsOf, drawBadges } from "./badges.js";
import { Chart } from "./chart.js";
import { setUpControls } from "./controls.js";
import { setUpDialogs } from "./dialogs.js";
import { ORIGINS, clock, factsOf, titleOf } from "./format.js";
import { keepFresh } from "./fresh.js";
import { findSession, leaveForList, pathOf } from "./lookup.js";
import { Markers } from "./markers.js";
import { drawMoment } from "./moment.js";
import { NearbyStates } from "./nearby.js";
import { listAddress } from "./place.js";
import { RangeForm, chooseTyped } from "./range.js";
import { faceShare, findValence, readingsAt, showsValence } from "./readings.js";
import { Stretches } from "./stretches.js";
import { drawTotals } from "./totals.js";
import { Transport } from "./transport.js";

const PIXELS_PER_BIN = 3;
const FACE_NOTES = {
  all: "In this session, valence read the face: an expression, not a feeling.",
  part: "In part of this session, valence read the face: an expression, not a feeling.",
};

/** `fields` are those of the address. It lives until `signal` is aborted. */
export function showSession(view, session, fields, signal) {
  new SessionView(view, session, fields, signal);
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
  #rangeForm;
  #stretches;
  #writeAddress;
  /** The session's revision that all parts have loaded, or null after a failure. */
  #revision = null;
  /** Why the database last refused the timeline. A refresh must not take that off the page. */
  #refusal = null;

  constructor(view, session, fields, signal) {
    const [root, path] = [this.#root, pathOf(session)];
    const draw = () => this.#session && this.#draw();
    const transport = new Transport(session.duration, draw);
    const problem = chooseTyped(transport, fields.get("start") ?? "", fields.get("end") ?? "");
    if (problem) announce(`${problem} The whole session is shown.`);
    [this.#signal, this.#path, this.#transport] = [signal, path, transport];
    this.#writeAddress = addressWriter(signal);
    this.#chart = new Chart(root.querySelector(".chart"));
    this.#rangeForm = new RangeForm(root.querySelector(".bounds"), transport);
    this.#nearby = new NearbyStates(path, signal, draw, (error) => this.#fail(error));
    const compare = () => this.#showStretches();
    this.#stretches = new Stretches(root.querySelector(".stretches"), path, transport, compare);
    this.#markers = new Markers(root.querySelector(".markers"), path, transport, {
      onChange: () => (draw(), compare()),
      onMissing: () => this.#leave(),
    });
    root.querySelector(".back").href = listAddress();
    root.querySelector(".watch").href = `./#device=${session.device}`;
    setUpControls(root.querySelector(".timeline"), transport, this.#chart);
    const onNamed = (named) => (named ? this.#setSession(named) : this.#leave());
    setUpDialogs(root, path, () => this.#session, onNamed);
    view.replaceChildren(root);
    this.#setSession(session);
    this.#loadMarkers(session).catch((error) => this.#fail(error));

    keepFresh(() => this.#refresh(), signal);
    onReturn(() => this.#markers.clearProblem(), signal);
    addEventListener("resize", draw, { signal });
    signal.addEventListener("abort", () => transport.pause());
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
    fill(root.querySelector(".badges"), badgesOf(session), drawBadges);
    const paragraphs = (texts) => texts.map((text) => html("p", "", text));
    fill(root.querySelector(".warnings"), caveatsOf(session), paragraphs);
    root.querySelector(".watch").hidden = !session.running;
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
    const found = await findValence(this.#session, bins, this.#signal);
    this.#foundValence = found ?? this.#foundValence;
    this.#setReadings();
  }

  /** Once offered they stay, so that a zoom does not move the page. */
  #offerArtifacts(isKnown) {
    const { dataset } = this.#root;
    dataset.artifacts = isKnown || dataset.artifacts === "true";
  }

  /** It may have grown, had a hole filled, or been marked, renamed or deleted elsewhere. */
  async #refresh() {
    this.#markers.drawCursor();
    const session = await findSession(this.#session.id, this.#signal);
    if (session === null) return this.#leave();
    const isStale = session.revision !== this.#revision;
    if (isStale) {
      this.#asked = null;
      this.#nearby.doubt();
    }
    this.#setSession(session);
    if (isStale) await this.#loadMarkers(session);
    if (this.#refusal) throw this.#refusal;
  }

  async #loadMarkers({ revision }) {
    this.#revision = revision;
    try {
      if (!(await this.#markers.load(this.#signal))) this.#revision = null;
    } catch (error) {
      this.#fail(error);
      if (error.status !== 404) throw error;
    }
  }

  /** The next refresh loads everything again. */
  #fail(error) {
    this.#revision = null;
    if (error.status === 404) this.#leave();
    else reportPassing(error);
  }

  #leave() {
    // A deletion from this page has its own last word.
    const isOwn = this.#root.querySelector('.deleting [aria-disabled="true"]');
    if (this.#signal.aborted || isOwn) return;
    leaveForList(`“${titleOf(this.#session)}” has been deleted elsewhere.`);
  }

  #draw() {
    if (this.#signal.aborted) return;
    const [root, transport, timeline] = [this.#root, this.#transport, this.#timeline];
    const { start, end, cursor, duration } = transport;
    this.#loadTimeline();
    this.#chart.draw(transport, timeline, this.#markers.items, this.#readings);
    this.#markers.drawCursor();
    this.#drawRange();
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
    const turns = this.#session.wearers.length > 1 ? (timeline?.wearers ?? []) : [];
    const wearer = turns.find((turn) => turn.start <= cursor && cursor <= turn.end)?.wearer;
    const headline = drawMoment(moment, this.#session, cursor, state, withValence, wearer);
    this.#chart.describe(transport, wearer ? `${headline}, ${wearer}` : headline);
  }

  /** The address, the fields and the downloads all follow it. */
  #drawRange() {
    const [root, { bounds, isWhole, start, end, duration }] = [this.#root, this.#transport];
    this.#writeAddress(addressOf(this.#session.id, bounds));
    this.#rangeForm.draw();
    root.querySelector(".bounds").hidden = duration === 0;
    const query = queryOf({ ...bounds, bom: true });
    for (const table of ["states", "markers"]) {
      root.querySelector(`.export-${table}`).href = `api/v1/${this.#path}/${table}.csv?${query}`;
    }
    const range = isWhole ? "the whole session" : `${clock(start)} to ${clock(end)}`;
    setText(root.querySelector(".downloads .note"), `Download ${range}`);
  }

  #showStretches() {
    const [session, { items }] = [this.#session, this.#markers];
    const version = JSON.stringify([session.revision, items.map(({ id }) => id)]);
    const showing = this.#stretches.show(version, session, this.#readings, this.#signal);
    showing.catch((error) => this.#fail(error));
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
      this.#refusal = null;
      this.#offerArtifacts(Object.keys(this.#timeline.artifacts).length > 0);
      await this.#lookForValence(this.#timeline).catch((error) => this.#fail(error));
      const totals = this.#root.querySelector(".totals");
      drawTotals(totals, this.#timeline, this.#session, this.#readings);
      this.#showStretches();
    } catch (error) {
      this.#refusal = error.status === 503 ? error : null;
      this.#fail(error);
    }
    this.#isLoading = false;
    this.#draw();
  }
}
