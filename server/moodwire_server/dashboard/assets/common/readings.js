// Everything from 0 to 1 that a page draws, as one list: the axes, and then the measures.
// A measure's name is anyone's text, so it is never a class, a selector or an inherited property.

export const LOW = 0.4;
export const HIGH = 0.6;
/** An axis that has left the middle keeps its name this far into it, so that none flickers. */
const HELD = { low: 0.44, high: 0.56 };

export const AXES = new Map([
  ["arousal", { title: "Arousal", high: "activated", low: "relaxed" }],
  ["valence", { title: "Valence", high: "pleasant", low: "unpleasant" }],
]);
export const FACE = {
  high: "smile",
  low: "frown",
  note: "Valence reads the face: an expression, not a feeling.",
};
export const VERDICT_LEVELS = new Map([
  ["unknown", "too little to tell"],
  ["none", "not shown to work"],
  ["promising", "promising"],
  ["good", "good"],
]);

const MAX_MEASURES = 64;
const MEASURE_COLOURS = 3;

export function own(object, name) {
  return object && Object.hasOwn(object, name) ? object[name] : null;
}

/**
 * `measures` pairs each name with its description, or with null.
 * `about` gives an axis's `{ trust, isFace }`, where a trust is null or `{ level, label, summary }`.
 */
export function readingsOf(measures, about, withValence) {
  const axes = withValence ? [...AXES.keys()] : ["arousal"];
  const others = measures.filter(([name]) => !AXES.has(name)).slice(0, MAX_MEASURES);
  return [
    ...axes.map((name) => axis(name, about(name))),
    ...others.map(([name, description], at) => measure(name, description, at)),
  ];
}

export function hasValence(readings) {
  return readings.some(({ name }) => name === "valence");
}

export function colourOf(axis) {
  return `var(--${axis})`;
}

/** In a state, or in a bin of a timeline. Null if it has none. */
export function valueIn(holder, { name, isAxis }) {
  return own(isAxis ? holder : holder?.measures, name);
}

export function bandOf(value) {
  if (value > HIGH) return "high";
  return value < LOW ? "low" : "middle";
}

/** Where the middle begins and ends for an axis that is in `band`. */
export function middleFrom(band) {
  return [band === "low" ? HELD.low : LOW, band === "high" ? HELD.high : HIGH];
}

export function generalTrust({ level, summary }) {
  return { level, summary, label: `trust: ${level}` };
}

export function personalTrust({ level, summary }) {
  return { level, summary, label: `personal model: ${VERDICT_LEVELS.get(level) ?? level}` };
}

function axis(name, { trust, isFace }) {
  const plain = { ...AXES.get(name), name, isAxis: true, colour: colourOf(name), trust };
  return isFace ? { ...plain, ...FACE, title: `${plain.title} (face)`, isFace } : plain;
}

function measure(name, description, at) {
  const bare = { name, isAxis: false, colour: `var(--measure-${at % MEASURE_COLOURS})` };
  if (!description) return { ...bare, title: name, high: "high", low: "low", trust: null };
  const { title, high, low, source, trust: level, summary } = description;
  const isTaught = source === "wearer";
  const trust = (isTaught ? personalTrust : generalTrust)({ level, summary });
  return { ...bare, title, high, low, isTaught, trust };
}
