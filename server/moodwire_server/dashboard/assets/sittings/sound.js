// A tone that follows a reading, and the cues that a wearer with closed eyes needs.

import { habit, keepHabits } from "./habits.js";

const REST_HZ = 294;
const GLIDE_SECONDS = 0.5;
const FADE_SECONDS = 0.2;
// The tone fades by itself after this, so a page that hangs cannot hold an old reading.
const HOLD_SECONDS = 2.5;
const TONE_LOUDNESS = 0.22;
const CUE_LOUDNESS = 0.4;
/** Each as a multiple of the pitch, and its share. Two that are nearly alike beat slowly. */
const PARTIALS = [
  [1, 0.6],
  [1.002, 0.2],
  [2, 0.12],
  [3, 0.03],
];
const CUES = {
  practice: { notes: [587, 880], apart: 0.35, ring: 2.5, type: "sine" },
  trouble: { notes: [196, 196], apart: 0.22, ring: 0.2, type: "triangle" },
  end: { notes: [880, 740, 587], apart: 0.7, ring: 4, type: "sine" },
};

let audio = null;
let master, tone, pitch;

/** Browsers start sound only once the page has had a click or a key press. */
export function allowSound() {
  if (!audio) build();
  audio.resume();
}

export function isSoundOn() {
  return audio?.state === "running";
}

/** From 0 to 100. */
export function setVolume(volume) {
  keepHabits({ volume });
  master?.gain.setTargetAtTime(loudness(), audio.currentTime, 0.05);
}

/** A reading from 0 to 1 spans an octave. Call it again for as long as that reading holds. */
export function sing(value) {
  if (!isSoundOn()) return;
  const now = audio.currentTime;
  pitch.offset.setTargetAtTime(1200 * (value - 0.5), now, GLIDE_SECONDS);
  tone.gain.cancelScheduledValues(now);
  tone.gain.setTargetAtTime(TONE_LOUDNESS, now, FADE_SECONDS);
  tone.gain.setTargetAtTime(0, now + HOLD_SECONDS, FADE_SECONDS);
}

export function hush() {
  tone?.gain.cancelScheduledValues(audio.currentTime);
  tone?.gain.setTargetAtTime(0, audio.currentTime, FADE_SECONDS);
}

/** Nothing while the sound is off, or it would ring late, when that is turned on. */
export function ring(cue) {
  if (!isSoundOn()) return;
  const { notes, apart, ring: seconds, type } = CUES[cue];
  for (const [index, frequency] of notes.entries()) {
    const start = audio.currentTime + index * apart;
    const note = new OscillatorNode(audio, { frequency, type });
    const envelope = new GainNode(audio, { gain: 0 });
    envelope.gain.setValueAtTime(0, start);
    envelope.gain.linearRampToValueAtTime(CUE_LOUDNESS, start + 0.015);
    envelope.gain.exponentialRampToValueAtTime(0.001, start + seconds);
    note.connect(envelope).connect(master);
    note.start(start);
    note.stop(start + seconds);
  }
}

/** A cue, or "tone", from within a click. */
export async function demonstrate(cue) {
  allowSound();
  await audio.resume();
  if (cue === "tone") sing(0.5);
  else ring(cue);
}

function loudness() {
  return (habit("volume") / 100) ** 2;
}

function build() {
  audio = new AudioContext();
  master = new GainNode(audio, { gain: loudness() });
  tone = new GainNode(audio, { gain: 0 });
  pitch = new ConstantSourceNode(audio, { offset: 0 });
  for (const [multiple, gain] of PARTIALS) {
    const partial = new OscillatorNode(audio, { frequency: multiple * REST_HZ });
    pitch.connect(partial.detune);
    partial.connect(new GainNode(audio, { gain })).connect(tone);
    partial.start();
  }
  pitch.start();
  tone.connect(master).connect(audio.destination);
}
