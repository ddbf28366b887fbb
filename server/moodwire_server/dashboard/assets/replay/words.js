// Where a replay stands, in words.

import { span } from "../sessions/format.js";

export const SPEEDS = [1, 4, 16, 60];

const ENDINGS = {
  whole: "It has played to its end.",
  truncated: "File cut short.",
  stopped: "Stopped before its end.",
  interrupted: "Interrupted.",
  failed: "It failed before its end.",
};

export function statusOf(replay) {
  const { step, ending, detail, device, duration, settings, files, busy } = replay;
  if (ending) return [device && ENDINGS[ending], detail].filter(Boolean).join(" ");
  if (step === "playing") {
    const length = duration ? `About ${span(duration)} of signal, playing` : "Playing";
    const speed = settings.speed === 1 ? "in real time" : `${settings.speed}× as fast`;
    return `${length} ${speed} as the device ${device}.`;
  }
  if (!files.length) return busy ? "Uploading…" : "Waiting for its upload.";
  return busy ? "Reading the recording…" : (detail ?? "It is ready to be played.");
}
