// A guided calibration. The agent keeps its state; this shows it, and sends the wearer's answers.

import { allowChime, chime, isChimeAllowed } from "./chime.js";
import { ask } from "../live/commands.js";
import { setText } from "../common/dom.js";
import { unreachable } from "./obstacles.js";
import { isFlowing, isOver } from "../live/phase.js";
import { ratingsIn, setUpRatings } from "./ratings.js";
import { submit, tell } from "../common/requests.js";
import { buttonsOf, hasBlocks, hintOf, progressOf, troubleIn } from "./steps.js";
import { drawVerdicts } from "./verdicts.js";

const CONFIRMATION = { keep: "Keep calibrating", discard: "Discard the blocks" };

export class Wizard {
  #root;
  #form;
  #device;
  #onClosed;
  #recording = null;
  #place = null;
  #status = null;
  #isConfirming = false;
  #isUnreachable = false;

  /** `onClosed` gets the reply to `cancel`, which outlasts the wizard. */
  constructor(root, device, onClosed) {
    this.#root = root;
    this.#form = root.querySelector("form");
    this.#device = device;
    this.#onClosed = onClosed;
    setUpRatings(this.#part(".ratings"));
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (this.#isConfirming || this.#part(".ratings").hidden) return;
      this.#send({ action: "rate", ...ratingsIn(this.#form) });
    });
    this.#form.addEventListener("keydown", ({ key }) => {
      if (key === "Escape" && this.#isConfirming) this.#confirm(false);
    });
    this.#form.addEventListener("change", () => this.#drawButtons());
    for (const button of root.querySelectorAll('button[type="button"]')) {
      // The second half of a double click would land on the next step.
      button.addEventListener("click", (event) => event.detail > 1 || this.#press(button));
    }
    for (const type of ["click", "keydown"]) {
      document.addEventListener(type, () => root.hidden || allowChime(), { capture: true });
    }
  }

  /** Sounds the end of a block. */
  listen(calibration) {
    const recording = calibration?.step === "block" ? calibration.block : null;
    if (calibration && this.#recording !== null && recording !== this.#recording) chime();
    this.#recording = recording;
  }

  draw(phase) {
    const { status } = this.#device;
    const calibration = status?.calibration;
    const isResult = ["done", "failed"].includes(calibration?.step);
    this.#root.hidden = !calibration || phase === "ended" || (isResult && isOver(phase));
    if (this.#root.hidden) {
      // While the device is out of sight, a half-made rating waits for it.
      if (isFlowing(phase)) this.#place = null;
      return;
    }
    const { task, step, block, title, instruction, notice, verdicts } = calibration;
    this.#status = status;
    this.#isUnreachable = Boolean(unreachable(phase));
    Object.assign(this.#root.dataset, { task, step });
    setText(this.#part(".progress"), progressOf(calibration));
    setText(this.#part(".wizard-title"), title);
    setText(this.#part(".instruction"), instruction);
    setText(this.#part(".notice"), notice ?? "");
    setText(this.#part(".trouble"), troubleIn(this.#device, phase));
    setText(this.#part(".hint"), hintOf(calibration, isChimeAllowed()));
    this.#drawCountdown(calibration);
    this.#part(".ratings").hidden = step !== "rating";
    drawVerdicts(this.#part(".verdicts"), verdicts, status);
    if (this.#place !== `${step} ${block}`) this.#enter(step, block);
    this.#drawButtons();
  }

  #enter(step, block) {
    // The reply that led here often arrives first, and is still worth reading. A refusal is not.
    const reply = this.#part(".reply");
    if (reply.dataset.ok === "false" || ["fit", "rating"].includes(step)) tell(reply, null);
    const isRunningOn = step === "block" && this.#place?.startsWith("block");
    this.#place = `${step} ${block}`;
    this.#form.reset();
    this.#form.removeAttribute("aria-busy"); // A new step is answer enough.
    // A block that follows by itself must not undo what the wearer is in the middle of.
    if (isRunningOn) return;
    this.#isConfirming = false;
    if (this.#root.contains(document.activeElement)) this.#part(".wizard-title").focus();
  }

  #drawCountdown({ step, seconds, remaining }) {
    const isTimed = step === "block" && seconds > 0 && remaining !== null;
    this.#part(".countdown").hidden = !isTimed;
    if (isTimed) {
      setText(this.#part(".remaining"), `${Math.ceil(remaining)} s left of ${Math.round(seconds)}`);
      this.#part("progress").value = 1 - remaining / seconds;
    }
  }

  #drawButtons() {
    const labels = this.#isConfirming ? CONFIRMATION : buttonsOf(this.#status, this.#isRated);
    this.#part(".question").hidden = !this.#isConfirming;
    const primary = this.#status.calibration.step === "failed" && labels.finish ? "finish" : "next";
    for (const button of this.#root.querySelectorAll("button")) {
      const label = labels[button.value];
      button.hidden = !label;
      button.classList.toggle("primary", [primary, "rate", "keep"].includes(button.value));
      button.setAttribute("aria-disabled", this.#isUnreachable && button.value !== "keep");
      setText(button, label ?? "");
    }
  }

  get #isRated() {
    return Object.keys(ratingsIn(this.#form)).length > 0;
  }

  #press({ value: action }) {
    const isResult = ["done", "failed"].includes(this.#status.calibration.step);
    const wouldLose = !isResult && hasBlocks(this.#status, this.#isRated);
    if (action === "keep") this.#confirm(false);
    else if (action === "discard") this.#send({ action: "cancel" });
    else if (action === "cancel" && wouldLose) this.#confirm(!this.#isUnreachable);
    else this.#send({ action, ...(action === "finish" && ratingsIn(this.#form)) });
  }

  #confirm(isAsking) {
    this.#isConfirming = isAsking;
    this.#drawButtons();
    this.#part(`button[value="${isAsking ? "keep" : "cancel"}"]`).focus();
  }

  async #send(fields) {
    if (this.#isUnreachable) return;
    const reply = await submit(this.#form, () => ask(this.#device.id, fields));
    if (fields.action === "cancel" && reply?.ok) this.#onClosed(reply);
  }

  #part(selector) {
    return this.#root.querySelector(selector);
  }
}
