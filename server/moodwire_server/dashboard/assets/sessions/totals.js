// The time in each emotion, the time that could not be read, and the time with each artifact.

import { ARTIFACTS } from "../common/artifacts.js";
import { html, setText } from "../common/dom.js";
import { MEANINGS, nameOf } from "../common/emotions.js";
import { own } from "../common/readings.js";
import { shareText } from "./figures.js";
import { clock, span } from "./format.js";
import { UNREAD } from "./moment.js";
import { faceShare } from "./readings.js";

const MAX_ARTIFACTS = 16;

export function drawTotals(root, { start, end, emotions, unread, artifacts }, session, readings) {
  const total = end - start;
  const isWhole = start <= 0 && end >= session.duration;
  const range = isWhole ? "the whole session" : `${clock(start)} to ${clock(end)}`;
  const caption = total ? `Time, and its share of ${range}.` : "This session has no readings.";
  setText(root.querySelector("caption"), caption);
  const longestFirst = (times) => Object.entries(times).sort((a, b) => b[1] - a[1]);
  const felt = byName(emotions, session, readings);
  const longest = Math.max(...Object.values(felt), ...Object.values(unread));
  const row = (className, [name, meaning], seconds, full = longest) => {
    const heading = Object.assign(html("th", "", name), { scope: "row", title: meaning ?? "" });
    const bar = html("td", "bar");
    bar.style.setProperty("--share", `${(100 * seconds) / full}%`);
    const node = html("tr", className);
    node.append(heading, bar, html("td", "", span(seconds)));
    node.append(html("td", "", shareText(seconds, total)));
    return node;
  };
  const meaningOf = (name) => (faceShare(session) ? "" : MEANINGS.get(name));
  root.querySelector("tbody").replaceChildren(
    ...longestFirst(felt).map(([name, time]) => row("felt", [name, meaningOf(name)], time)),
    ...longestFirst(unread).map(([kind, time]) => row(`unfelt ${kind}`, UNREAD[kind], time)),
  );
  const seen = longestFirst(artifacts).slice(0, MAX_ARTIFACTS);
  const overlap = `Their share of ${range}. They overlap each other and the times above.`;
  const table = root.querySelector(".artifact-totals table");
  setText(table.caption, seen.length ? overlap : `None in ${range}.`);
  table.querySelector("tbody").replaceChildren(
    ...seen.map(([name, time]) => row("artifact", ARTIFACTS.get(name) ?? [name], time, total)),
  );
}

/** Under the names that their headlines have. A model's own classes keep theirs. */
export function byName(emotions, { status }, readings) {
  if (!own(status?.trust, "arousal") || own(status.trust, "label")) return emotions;
  const times = Object.create(null);
  for (const [emotion, seconds] of Object.entries(emotions)) {
    const name = nameOf(emotion, readings);
    times[name] = (times[name] ?? 0) + seconds;
  }
  return times;
}
