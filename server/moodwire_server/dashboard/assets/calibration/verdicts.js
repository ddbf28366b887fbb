// Whether a wearer's calibration worked, for each axis and measure.

import { fill, html, percent } from "../common/dom.js";
import { AXES, FACE, VERDICT_LEVELS, own } from "../common/readings.js";
import { isStarter } from "../common/trust.js";

const SCORES =
  "A score is how often a high block is told from a low one, on blocks that were not learned from.";

export function drawVerdicts(root, verdicts, { measures, trust, model }) {
  const general = isStarter(model) ? "Starter model" : "Uncalibrated";
  const names = new Set([...AXES.keys(), ...Object.keys(verdicts)]);
  const entries = [...names]
    .filter((name) => own(verdicts, name))
    .map((name) => {
      const isFace = name === "valence" && verdicts[name].reads === "face";
      const hasStarter = verdicts[name].starter !== null || (AXES.has(name) && own(trust, name));
      const title = (AXES.get(name) ?? own(measures, name))?.title ?? name;
      const isBlended = !isFace && Boolean(hasStarter);
      return { ...verdicts[name], name, title, isFace, isBlended, general };
    });
  fill(root, entries, panels);
}

function* panels(verdicts) {
  yield* verdicts.map(panel);
  if (verdicts.length) yield html("p", "note", SCORES);
}

function panel(verdict) {
  const { name, title, level, summary, personal, starter, isFace, isBlended, general } = verdict;
  const node = html("div");
  node.dataset.verdict = name;
  const badge = html("span", "level", VERDICT_LEVELS.get(level));
  badge.dataset.level = level;
  const heading = html("h4", "", isFace ? `${title} (face) ` : `${title} `);
  heading.append(badge);
  const scores = html("ul", "scores");
  scores.append(score("Personal", personal));
  if (isBlended) scores.append(score(general, starter));
  scores.append(score("Chance", 0.5));
  node.append(heading, html("p", "", summary), scores, html("p", "note", basisOf(verdict)));
  if (isFace && verdict.weight > 0) node.append(html("p", "face", FACE.note));
  return node;
}

function basisOf({ n_high, n_low, weight, isBlended }) {
  const blocks = `${n_high} high ${n_high === 1 ? "block" : "blocks"} and ${n_low} low.`;
  const share = percent(weight);
  const use = isBlended ? `makes up ${share} of the reading` : `counts at ${share} of full strength`;
  return `${blocks} The personal model ${weight ? use : "is not used"}.`;
}

function score(name, auc) {
  const row = html("li");
  const bar = html("span", "bar");
  bar.style.setProperty("--share", percent(auc ?? 0));
  row.append(
    html("span", "", `${name} `),
    bar,
    html("span", "", auc === null ? "no score" : percent(auc)),
  );
  return row;
}
