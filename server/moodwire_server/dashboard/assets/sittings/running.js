// A sitting that is under way: one view, and the sound that goes with it.

import { fromTemplate, setText } from "../common/dom.js";
import { bandOf } from "../common/readings.js";
import { post, submit, tell } from "../common/requests.js";
import { clock } from "../sessions/format.js";
import { habit } from "./habits.js";
import { keepAwake, leaveFullScreen } from "./screen.js";
import { allowSound, hush, isSoundOn, ring, setVolume, sing } from "./sound.js";
import { capital, drawOrigin, sidesOf } from "./words.js";

// A single bad window only dips the tone.
const FIRST_KNOCK_MS = 2000;
const NEXT_KNOCK_MS = 20_000;
const TROUBLES = {
  poor: "The signal is too poor to read. Sit still, or check the fit of the headset.",
  none: "No signal is arriving. Check the headset’s power and its link.",
  unreachable: "The server is out of reach. The sitting goes on, without its tone.",
  overdue: "The time is up. The summary appears when the server is back.",
};

export class Running {
  root = fromTemplate("running");
  #plan;
  #over = new AbortController();
  #stage = null;
  // By the wall clock, because performance.now() can stand still while a phone sleeps.
  #endsAt = Infinity;
  #knocksAt = null;
  #hasRung = false;
  #isReached = true;

  constructor({ id, device, wearer, plan }, signal) {
    this.#plan = plan;
    setText(this.#find(".which"), `${plan.aim.title} · ${wearer ?? device}`);
    drawOrigin(this.root, plan.origin);
    const volume = Object.assign(this.#find(".volume"), { value: habit("volume") });
    volume.addEventListener("input", () => setVolume(volume.valueAsNumber));
    // After a reload a browser waits for a touch, and closed eyes cannot aim at a button.
    for (const type of ["click", "keydown"]) this.root.addEventListener(type, allowSound);
    this.#find(".unmute").addEventListener("click", () => volume.focus());
    this.#find(".end").addEventListener("click", ({ detail }) => {
      // The second half of a double click on Start can land here.
      if (detail < 2) submit(this.root, () => post(`sittings/${id}/end`));
    });

    const either = AbortSignal.any([signal, this.#over.signal]);
    // A phone that has slept has stopped its sound.
    document.addEventListener("visibilitychange", resumeSound, { signal: either });
    resumeSound();
    keepAwake(either, () => (this.#find(".awake").hidden = false));
    signal.addEventListener("abort", () => this.#release(), { signal: this.#over.signal });
  }

  /** With no `present`, the server is out of reach. */
  draw(present) {
    if (present) this.#follow(present);
    if (present && !this.#isReached) tell(this.#find(".reply"), null);
    this.#isReached = Boolean(present);
    const isOverdue = !present && Date.now() >= this.#endsAt;
    const isResting = this.#stage === "rest";
    const value = present?.value ?? null;
    const heard = isResting && present?.signal === "good" ? 0.5 : value;
    if (heard === null) hush();
    else sing(heard);
    if (isOverdue) this.#ringEnd();
    else this.#knock(heard === null);

    const trouble = present?.signal ?? (isOverdue ? "overdue" : "unreachable");
    setText(this.#find(".trouble"), TROUBLES[trouble] ?? "");
    if (present || !isResting) {
      const left = isResting ? present.remaining : (this.#endsAt - Date.now()) / 1000;
      setText(this.#find(".left"), clock(Math.max(0, Math.round(left))));
    }
    this.#drawValue(value, heard !== null);
    this.#find(".unmute").hidden = isSoundOn();
  }

  finish() {
    this.#ringEnd();
    this.#release();
  }

  #find(selector) {
    return this.root.querySelector(selector);
  }

  #follow({ stage, remaining }) {
    if (stage === "practice") this.#endsAt = Date.now() + 1000 * remaining;
    if (stage === this.#stage) return;
    if (this.#stage === "rest") ring("practice");
    this.#stage = stage;
    const { aim, eyes } = this.#plan;
    const instruction = {
      rest: `Keep your eyes ${eyes} from now on. Sit still and do nothing until two notes rise.`,
      practice: `Keep your eyes ${eyes}. The tone ${sidesOf(aim).tone}, a few seconds behind you.`,
    };
    setText(this.#find("h1"), capital(stage));
    setText(this.#find(".instruction"), instruction[stage]);
  }

  #drawValue(value, isAlive) {
    const { aim } = this.#plan;
    const towards = value === null ? 0.5 : aim.kind === "calm" ? 1 - value : value;
    const sides = sidesOf(aim);
    const side = { high: sides.towards, low: sides.away }[bandOf(towards)];
    const words = side ? `${capital(side)} than at rest` : "As at rest";
    setText(this.#find(".reading"), value === null ? "" : words);
    this.#find(".orb").style.setProperty("--towards", towards);
    this.#find(".orb").dataset.alive = isAlive;
  }

  #knock(isSilent) {
    if (!isSilent) this.#knocksAt = null;
    else this.#knocksAt ??= Date.now() + FIRST_KNOCK_MS;
    if (isSilent && Date.now() >= this.#knocksAt) {
      ring("trouble");
      this.#knocksAt = Date.now() + NEXT_KNOCK_MS;
    }
  }

  #ringEnd() {
    if (!this.#hasRung) ring("end");
    this.#hasRung = true;
  }

  #release() {
    hush();
    leaveFullScreen();
    this.#over.abort();
  }
}

function resumeSound() {
  if (navigator.userActivation?.hasBeenActive) allowSound();
}
