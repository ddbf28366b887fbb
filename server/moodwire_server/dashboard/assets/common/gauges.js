// A gauge for each reading.

import { html, percent, setText } from "./dom.js";
import { bandIn } from "./emotions.js";
import { panelsFor } from "./panels.js";
import { HIGH, LOW, middleFrom, valueIn } from "./readings.js";

/** `current` is a state that is ok, or null. */
export function drawGauges(parent, readings, current) {
  for (const [gauge, reading] of panelsFor(parent, readings, newGauge)) {
    const value = valueIn(current, reading);
    const isUnread = current && reading.isAxis && value === null;
    const absent = isUnread ? "nothing reads it" : "no reading";
    const words = value === null ? absent : `${bandIn(current, reading)} · ${percent(value)}`;
    setText(gauge.querySelector(".value"), words);
    const [level, trust] = [gauge.querySelector(".level"), isUnread ? null : reading.trust];
    level.dataset.level = trust?.level ?? "";
    level.title = trust?.summary ?? "";
    setText(level, trust?.label ?? "");
    drawTrack(gauge.querySelector(".track"), current, reading);
  }
}

export function drawTrack(track, current, reading) {
  const value = valueIn(current, reading);
  const [from, to] = reading.isAxis ? middleFrom(bandIn(current, reading)) : [LOW, HIGH];
  track.style.setProperty("--from", percent(from));
  track.style.setProperty("--to", percent(to));
  const needle = track.querySelector(".needle");
  needle.hidden = value === null;
  needle.style.left = percent(value ?? 0.5);
}

function newGauge({ note }) {
  const [gauge, heading] = [html("div", "gauge"), html("p")];
  const [track, ends] = [html("div", "track"), html("p", "poles note")];
  heading.append(html("strong"), " ", html("span", "level"), " ", html("span", "value"));
  track.append(html("span", "needle"));
  ends.append(html("span", "low"), " ", html("span", "high"));
  gauge.append(heading, track, ends);
  if (note) gauge.append(html("p", "face", note));
  return gauge;
}
