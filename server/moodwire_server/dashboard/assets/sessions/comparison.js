// Two sessions side by side, with what can and cannot be concluded from that.

import { allItems, request } from "../common/api.js";
import { ARTIFACTS } from "../common/artifacts.js";
import { fill, fromTemplate, html, setText } from "../common/dom.js";
import { MAX_MARKERS } from "../common/flags.js";
import { own } from "../common/readings.js";
import { addressOf } from "./address.js";
import { badgesOf, drawBadges } from "./badges.js";
import { Chart } from "./chart.js";
import { differencesOf } from "./differences.js";
import * as figures from "./figures.js";
import { ORIGINS, clock, factsOf, titleOf } from "./format.js";
import { keepFresh } from "./fresh.js";
import { findSession, leaveForList, pathOf } from "./lookup.js";
import { listAddress } from "./place.js";
import { findValence, readingsAt, showsValence } from "./readings.js";
import { byName } from "./totals.js";

const { heading, meanCell, meanOf, rowGroup, secondsRead, shareText, sum, tableRow } = figures;
const LETTERS = ["A", "B"];
const BINS = 300;

export async function showComparison(view, sessions, signal) {
  const root = fromTemplate("comparison");
  const panels = sessions.map(() => fromTemplate("compared"));
  const charts = panels.map((panel) => new Chart(panel.querySelector(".chart")));
  let sides = await Promise.all(sessions.map((session) => load(session, signal)));
  root.querySelector(".back").href = listAddress();
  root.querySelector(".both").append(...panels);
  document.title = "Two sessions · Moodwire";
  view.replaceChildren(root);

  function draw() {
    const range = { start: 0, end: Math.max(...sides.map(({ session }) => session.duration)) };
    sides.forEach(({ session, timeline, markers, readings }, at) => {
      drawHeading(panels[at], session, LETTERS[at]);
      charts[at].draw({ ...range, cursor: -1 }, timeline, markers, readings);
    });
    const differences = differencesOf(sides, LETTERS);
    fill(root.querySelector(".warnings"), differences, (all) => all.map((t) => html("p", "", t)));
    const shown = sides.map(({ session, readings }) => [session.revision, readings]);
    fill(root.querySelector("table"), shown, () => table(sides));
  }

  draw();
  addEventListener("resize", draw, { signal });
  keepFresh(async () => {
    const now = await Promise.all(sessions.map(({ id }) => findSession(id, signal)));
    if (now.includes(null)) return leaveForList("One of the two sessions has been deleted.");
    const renew = (session, at) =>
      session.revision === sides[at].session.revision
        ? { ...sides[at], session }
        : load(session, signal);
    sides = await Promise.all(now.map(renew));
    draw();
  }, signal);
}

async function load(session, signal) {
  const path = pathOf(session);
  const [timeline, { items: stretches }, markers] = await Promise.all([
    request(`${path}/timeline?bins=${BINS}`, { signal, seconds: 30 }),
    request(`${path}/stretches`, { signal, seconds: 30 }),
    allItems(`${path}/markers`, { limit: MAX_MARKERS }, signal),
  ]);
  const found = await findValence(session, timeline.bins, signal);
  const readings = readingsAt(session, null, showsValence(session, found));
  return { session, timeline, stretches, markers, readings };
}

function drawHeading(panel, session, letter) {
  const link = Object.assign(panel.querySelector("a"), { href: addressOf(session.id) });
  panel.dataset.origin = session.origin;
  panel.dataset.artifacts = false;
  setText(link, `${letter}: ${titleOf(session)}`);
  setText(panel.querySelector(".origin"), ORIGINS[session.origin] ?? "Origin unknown");
  setText(panel.querySelector(".facts"), factsOf(session));
  fill(panel.querySelector(".badges"), badgesOf(session), drawBadges);
}

function table(sides) {
  const head = html("thead");
  head.append(tableRow(["Session", ...LETTERS].map((title) => heading("col", title))));
  const row = (title, cell) => tableRow([heading("row", title), ...sides.map(cell)]);
  const texts = (title, text) => row(title, (side) => html("td", "", text(side)));
  const share = (title, seconds) =>
    texts(title, ({ timeline }) => shareText(seconds(timeline) ?? 0, timeline.end));
  const artifact = ([name, [title]]) =>
    texts(title, ({ session: { status }, timeline: { artifacts, end } }) => {
      const isKnown = Object.keys(artifacts).length || (status?.baseline && !status.band_powers);
      return isKnown ? shareText(own(artifacts, name) ?? 0, end) : "not recorded";
    });
  const alike = [
    texts("Length", ({ session }) => clock(session.duration)),
    share("Time read", secondsRead),
    share("Poor signal", ({ unread }) => unread.poor_signal),
    share("No data", ({ unread }) => unread.gap),
    ...[...ARTIFACTS].map(artifact),
  ];

  // Valence from the face and valence from ratings share a name, and nothing else.
  const readings = new Map(sides.flatMap((side) => side.readings).map((r) => [r.title, r]));
  const means = [...readings.values()].map((reading) =>
    row(`${reading.title}, on average`, (side) => {
      const mine = side.readings.find(({ title }) => title === reading.title);
      const mean = mine ? meanOf(side.stretches, mine) : null;
      const cell = meanCell(mean, reading);
      if (mean !== null && mine.trust) cell.append(html("span", "note", mine.trust.label));
      return cell;
    }),
  );
  const felt = (side) => byName(side.timeline.emotions, side.session, side.readings);
  const emotions = [...new Set(sides.flatMap((side) => Object.keys(felt(side))))].map((name) =>
    texts(`Share that was ${name}`, (side) =>
      shareText(own(felt(side), name) ?? 0, sum(Object.values(felt(side)))),
    ),
  );
  return [
    head,
    rowGroup("The recording: these can be compared", 3, alike),
    rowGroup("The readings: these depend on each one’s baseline", 3, [...means, ...emotions]),
  ];
}
