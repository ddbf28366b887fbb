// Which model runs, and how far to trust each thing that it says.

import { fill, html, setText } from "../common/dom.js";
import { AXES, FACE, own } from "../common/readings.js";
import { aboutAxis, fitOf, isStarter } from "../common/trust.js";
import { drawVerdicts } from "../calibration/verdicts.js";

const UNKNOWN = "This device has not said what its model is, or how well it works.";
const UNRATED = "This model does not read it, or was never tested on it.";
const FITTED = "Only the wearer’s personal model reads it.";
const LEFT_OUT = "In a study that it never saw";
const TRAINED_ON = "On new people of a study that it trained on";
const AUC = "Scores are AUC on people the model never saw: 0.5 is chance and 1 is perfect.";

export function drawModel(root, status, state, readings) {
  const name = state?.model ?? status?.model ?? "";
  const title = isStarter(name) ? `The starter model (${name})` : name;
  setText(root.querySelector(".model-name"), title);
  const fitted = state?.calibrated ? " It is calibrated to this wearer." : "";
  setText(root.querySelector(".model-summary"), (status?.model_summary ?? UNKNOWN) + fitted);
  fill(root.querySelector(".general"), status ? outputsOf(status, readings) : [], verdicts);
  root.querySelector("details").hidden = root.querySelector(".profile").hidden = !status;
  if (!status) return;
  setText(root.querySelector(".wearer"), profileOf(status));
  drawVerdicts(root.querySelector(".profile .verdicts"), status.verdicts, status);
}

function profileOf({ wearer, verdicts, band_powers }) {
  if (band_powers) return "Calibration needs raw signal, and this source has only band powers.";
  if (wearer === null) return "No profile is in use. A calibration teaches the model one wearer.";
  const fit = Object.keys(verdicts).length ? "" : " It has not been calibrated yet.";
  return `The profile of ${wearer} is in use.${fit}`;
}

/** Both axes, shown or not, and all measures but those that only the wearer's own fit reads. */
function outputsOf(status, readings) {
  const { trust, verdicts } = status;
  const axes = [...AXES].map(([name, { title }]) => {
    const { isFace } = aboutAxis(status, name);
    return { name, title, trust: own(trust, name), isFace, isFitted: Boolean(fitOf(status, name)) };
  });
  const measures = readings.flatMap(({ name, title, isAxis, trust: described }) => {
    const tested = own(trust, name);
    if (isAxis || (!tested && (!described || own(verdicts, name)))) return [];
    return { name, title, trust: tested ?? { ...described, evidence: [] } };
  });
  const outputs = [...axes, ...measures];
  const labels = Object.keys(trust).filter((name) => !outputs.some((each) => each.name === name));
  return [...outputs, ...labels.map((name) => ({ name, title: name, trust: trust[name] }))];
}

function* verdicts(outputs) {
  yield* outputs.map(verdict);
  if (outputs.some(({ trust }) => trust?.evidence.length)) yield html("p", "note", AUC);
}

function verdict({ name, title, trust, isFace, isFitted }) {
  const node = html("div");
  node.dataset.output = name;
  const level = html("span", "level", trust?.level ?? (isFitted ? "personal model" : "unrated"));
  level.dataset.level = trust?.level ?? "";
  const heading = html("h4", "", `${title} `);
  heading.append(level);
  const evidence = trust?.evidence ?? [];
  const leftOut = evidence.filter(({ left_out }) => left_out);
  const others = evidence.filter(({ left_out }) => !left_out);
  node.append(
    heading,
    ...scores("evidence left-out", LEFT_OUT, leftOut),
    html("p", "", trust?.summary ?? (isFitted ? FITTED : UNRATED)),
    // A released agent marks no row, whatever its model trained on.
    ...scores("evidence note", leftOut.length ? TRAINED_ON : null, others),
  );
  if (isFace && trust) node.append(html("p", "face", `This is not in use. ${FACE.note}`));
  return node;
}

function* scores(className, heading, evidence) {
  if (!evidence.length) return;
  if (heading) yield html("h5", "", heading);
  const list = html("ul", className);
  list.append(...evidence.map(score));
  yield list;
}

function score({ dataset, contrast, people, auc, ci95 }) {
  const who = `${people} ${people === 1 ? "person" : "people"}`;
  const range = ci95 && `95% range ${ci95.map((end) => end.toFixed(2)).join(" to ")}`;
  const facts = [dataset, who, auc === null ? "not scored" : range].filter(Boolean).join(", ");
  const [row, words] = [html("li"), html("span", "", `${contrast} `)];
  words.append(html("span", "note", `(${facts})`));
  row.append(html("strong", "", auc?.toFixed(2) ?? "–"), " ", words);
  return row;
}
