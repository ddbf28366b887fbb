// What a wearer can ask of the agent: to calibrate, note a feeling, change profile or baseline.

import { choicesIn, offerChoices, setUpChoices } from "./choices.js";
import { setText } from "../common/dom.js";
import { ratingsIn, setUpRatings } from "./ratings.js";
import { isOutage, isOver } from "../live/phase.js";
import { command, submit, tell } from "../common/requests.js";

const NOBODY = "A rating needs a profile to go into. Calibrate, or switch to a wearer, first.";

/** Each dialog's action: how its form is filled as it opens, and the command's fields from it. */
const DIALOGS = {
  calibrate: { open: offerChoices, fields: choicesIn },
  feel: {
    open(form, { wearer }) {
      const whose = `Your rating of the last moments adds to the profile of ${wearer}.`;
      setText(form.querySelector(".whose"), wearer === null ? NOBODY : whose);
      for (const part of form.querySelectorAll(".rated")) part.hidden = wearer === null;
    },
    fields: (form) => ({ wearer: form.elements.wearer.value, ...ratingsIn(form) }),
  },
  wear: {
    fields: ({ elements }, button) => ({
      wearer: button?.value === "nobody" ? null : elements.wearer.value.trim(),
    }),
  },
  rebase: { fields: () => ({}) },
};

export class Controls {
  #card;
  #bar;
  #device;

  constructor(card, device) {
    this.#card = card;
    this.#bar = card.querySelector(".controls");
    this.#device = device;
    setUpRatings(card.querySelector('[data-action="feel"] .ratings'));
    setUpChoices(card.querySelector('[data-action="calibrate"] form'));
    for (const action of Object.keys(DIALOGS)) this.#setUp(action);
  }

  draw(phase) {
    const { status, isCalibrating } = this.#device;
    this.#bar.hidden = !status || isCalibrating || phase === "ended";
    for (const button of this.#card.querySelectorAll("[data-opens]")) {
      button.setAttribute("aria-disabled", isOver(phase) || isOutage(phase));
    }
    const calibrate = this.#bar.querySelector('[data-opens="calibrate"]');
    calibrate.classList.toggle("primary", phase === "needs_calibration");
    for (const button of [calibrate, this.#bar.querySelector('[data-opens="feel"]')]) {
      button.hidden = Boolean(status?.band_powers);
    }
    const teach = this.#card.querySelector('[data-chooses="face"]');
    teach.hidden = this.#bar.hidden || !status.tasks.includes("face");
    const canRebase = Boolean(status?.baseline) && !isCalibrating;
    this.#bar.querySelector('[data-opens="rebase"]').hidden = !canRebase;
    if (!canRebase) this.#card.querySelector('[data-action="rebase"]').close();
    if (isCalibrating) this.tell(null);
  }

  tell(reply) {
    tell(this.#bar.querySelector(".reply"), reply);
  }

  close() {
    for (const dialog of this.#card.querySelectorAll("dialog")) dialog.close();
  }

  #setUp(action) {
    const dialog = this.#card.querySelector(`dialog[data-action="${action}"]`);
    const form = dialog.querySelector("form");
    const open = ({ currentTarget: opener }) => {
      const { status } = this.#device;
      if (!status || opener.getAttribute("aria-disabled") === "true") return;
      form.reset();
      if (form.elements.wearer) form.elements.wearer.value = status.wearer ?? "";
      DIALOGS[action].open?.(form, status, opener.dataset.chooses);
      tell(form.querySelector(".reply"), null);
      this.tell(null);
      dialog.showModal();
    };
    for (const opener of this.#card.querySelectorAll(`[data-opens="${action}"]`)) {
      opener.addEventListener("click", open);
    }
    // The second half of a double click on the opener can land on the dialog.
    form.querySelector(".primary").addEventListener("click", (event) => {
      if (event.detail > 1) event.preventDefault();
    });
    form.querySelector(".dismiss").addEventListener("click", () => dialog.close());
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      const fields = { action, ...DIALOGS[action].fields(form, event.submitter) };
      const reply = await submit(form, () => command(this.#device.id, fields));
      if (!reply || (!reply.ok && dialog.open)) return;
      dialog.close();
      tell(form.querySelector(".reply"), null);
      this.tell(reply);
    });
  }
}
