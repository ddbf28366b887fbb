// The nine emotions that the two axes span, and a state in words.

import { FACE, bandOf, hasValence, middleFrom, valueIn } from "./readings.js";

/** Rows from high arousal to low; columns from low valence to high. */
export const CELLS = [
  ["tense", "alert", "happy"],
  ["upset", "neutral", "pleased"],
  ["sad", "quiet", "calm"],
];

const BANDS = ["low", "middle", "high"];

export const MEANINGS = new Map([
  ["tense", "More activated than at baseline, and less pleasant."],
  ["alert", "More activated than at baseline."],
  ["happy", "More activated than at baseline, and more pleasant."],
  ["upset", "Less pleasant than at baseline."],
  ["neutral", "Close to the wearer’s baseline."],
  ["pleased", "More pleasant than at baseline."],
  ["sad", "Less activated than at baseline, and less pleasant."],
  ["quiet", "Less activated than at baseline."],
  ["calm", "Less activated than at baseline, and more pleasant."],
]);

const FACE_ROWS = [
  "More activated than at baseline, with a",
  "A",
  "Less activated than at baseline, with a",
];
const FACE_COLUMNS = ["frown", "loose face", "smile"];

/** Where valence is not shown, an emotion goes by its arousal alone: "calm" is "quiet". */
export function nameOf(emotion, readings) {
  if (hasValence(readings)) return emotion;
  return CELLS.find((names) => names.includes(emotion))?.[1] ?? emotion;
}

/** The band that every panel gives a reading: the one in the emotion's name. Null with no value. */
export function bandIn(state, reading) {
  const value = valueIn(state, reading);
  if (value === null) return null;
  const row = CELLS.findIndex((names) => names.includes(state.emotion));
  if (!reading.isAxis || state.probabilities || row < 0) return bandOf(value);
  const named = BANDS[reading.name === "arousal" ? 2 - row : CELLS[row].indexOf(state.emotion)];
  const [from, to] = middleFrom(named);
  const fits = { low: value <= from, middle: value >= from && value <= to, high: value >= to };
  return fits[named] ? named : bandOf(value);
}

/** The headline of a state that is ok, its meaning, and the measure that `leads` it, if one does. */
export function describe(state, readings) {
  const { emotion, probabilities } = state;
  if (emotion === null) return describeMeasure(state, readings);
  if (probabilities || !MEANINGS.has(emotion)) {
    return { headline: emotion, meaning: "The likeliest of the classes that this model knows." };
  }
  const isFace = readings.some((each) => each.isFace && valueIn(state, each) !== null);
  const headline = nameOf(emotion, readings);
  return { headline, meaning: isFace ? faceMeaning(headline) : MEANINGS.get(headline) };
}

function faceMeaning(emotion) {
  const row = CELLS.findIndex((names) => names.includes(emotion));
  return `${FACE_ROWS[row]} ${FACE_COLUMNS[CELLS[row].indexOf(emotion)]}. ${FACE.note}`;
}

/** One that the wearer taught comes before the model's own. */
function describeMeasure(state, readings) {
  const read = readings.filter((each) => !each.isAxis && valueIn(state, each) !== null);
  const leads = read.find((each) => each.isTaught) ?? read[0];
  if (!leads) return { headline: "Unnamed", meaning: "The model names no emotion." };
  const band = bandOf(valueIn(state, leads));
  const [high, low] = [`“${leads.high}”`, `“${leads.low}”`];
  const meanings = {
    high: `Nearer to ${high} than to ${low}.`,
    middle: `Between ${low} and ${high}.`,
    low: `Nearer to ${low} than to ${high}.`,
  };
  const meaning = leads.trust ? meanings[band] : "The device has not said what this measure means.";
  return { headline: `${leads.title}: ${band}`, meaning, leads };
}
