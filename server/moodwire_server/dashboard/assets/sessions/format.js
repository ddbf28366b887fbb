// Times and sessions in words.

import { sourceOf } from "../common/sources.js";

export const ORIGINS = { live: "Live headset", replay: "Replay", simulated: "Simulated" };

const MAX_OFFSET = 1e9; // As in the store.
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });

/** As a stopwatch shows it: 2:05, or 1:02:05. */
export function clock(seconds) {
  const whole = Math.floor(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (number) => String(number).padStart(2, "0");
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}`;
}

/** With the tenths of a second, if there are any. */
export function exactClock(seconds) {
  const tenths = Math.round(10 * seconds);
  return `${clock(tenths / 10)}${tenths % 10 ? `.${tenths % 10}` : ""}`;
}

/** Of 1:02:05, 2:05.5 or 125. Null if it is none of those. */
export function secondsIn(text) {
  const time = text.normalize("NFKC").trim().replace(",", ".");
  if (!/^\d{1,8}(:[0-5]?\d){0,2}(\.\d+)?$/.test(time)) return null;
  const seconds = time.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
  return seconds <= MAX_OFFSET ? seconds : null;
}

/** A field lets control characters be pasted, which the server refuses. */
export function oneLine(text) {
  return text.toWellFormed().replace(/\p{Cc}/gu, " ");
}

/** A length of time, in its two largest units. */
export function span(seconds) {
  if (seconds > 0 && seconds < 1) return "under 1 s";
  const whole = Math.round(seconds);
  const minutes = Math.round(whole / 60);
  if (whole < 60) return `${whole} s`;
  const [large, small] =
    whole < 3600
      ? [`${Math.floor(whole / 60)} min`, whole % 60 && `${whole % 60} s`]
      : [`${Math.floor(minutes / 60)} h`, minutes % 60 && `${minutes % 60} min`];
  return small ? `${large} ${small}` : large;
}

export function startOf(session) {
  return DATE.format(new Date(session.started));
}

export function timeOfDay(session, offset) {
  const time = new Date(Date.parse(session.started) + 1000 * offset);
  return Number.isNaN(time.getTime()) ? "" : TIME.format(time);
}

export function titleOf(session) {
  return session.name ?? startOf(session);
}

/** The names, each once. A session from an older release knows only its last. */
export function wearersOf({ wearers, status }) {
  return [...new Set([...wearers.map(({ wearer }) => wearer), status?.wearer].filter(Boolean))];
}

/** Its date is left out where that is its title. */
export function factsOf(session) {
  const { name, status, device } = session;
  const wearers = wearersOf(session).join(", then ");
  const facts = [sourceOf(status), lengthOf(session), wearers, name && startOf(session)];
  return [...facts, `on ${device}`].filter(Boolean).join(" · ");
}

function lengthOf({ last_seq, duration, running, status, damaged }) {
  if (damaged) return "length unknown";
  if (last_seq === null) return running ? "no readings yet" : "no readings";
  const isPart = status?.duration > duration + 1 && status.ending !== "whole";
  if (isPart) return `${span(duration)} of ${span(status.duration)}`;
  return `${span(duration)} ${running ? "so far" : "long"}`;
}
