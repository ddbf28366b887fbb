// What a device reads from, under the name that the Headset page gives it.

const BOARDS = new Map([
  ["cyton", "OpenBCI Cyton"],
  ["daisy", "OpenBCI Cyton with Daisy"],
  ["ganglion", "OpenBCI Ganglion"],
]);
const OTHERS = new Map([
  ["muse", "Muse"],
  ["emotiv", "Emotiv"],
  ["lsl", "LSL stream"],
  ["brainflow", "BrainFlow board"],
]);

/** A file, or a source that is not known here, keeps its own name. */
export function sourceOf(status) {
  if (status?.origin !== "live" || !status.source) return status?.source;
  const [word, ...rest] = status.source.split(":");
  const which = rest.join(":");
  if (word === "osc") return "Muse through Mind Monitor";
  if (BOARDS.has(word)) return which ? `${BOARDS.get(word)} on ${which}` : BOARDS.get(word);
  return OTHERS.has(word) ? `${OTHERS.get(word)} ${which}`.trim() : status.source;
}
