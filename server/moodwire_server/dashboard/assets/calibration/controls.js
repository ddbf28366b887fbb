// What a wearer can ask of the agent: to calibrate, note a feeling, change profile or baseline.

import { choicesIn, offerChoices, setUpChoices } from "./choices.js";
import { ask } from "../live/commands.js";
import { setText } from "../common/dom.js";
import { headset, wearerNames } from "../live/local.js";
import { isOffered, obstacleTo } from "./obstacles.js";
import { ratingsIn, setUpRatings } from "./ratings.js";
import { post, submit, tell } from "../common/requests.js";
import { offerWearers, setUpWearers, wearerIn } from "./wearers.js";

/** Each dialog's action: how its form is filled as it opens, and the command's fields from it. */
const DIALOGS = {
  calibrate: { open: offerChoices, fields: choicesIn },
  feel: {
    open(form, { wearer }) {
      form.elements.wearer.value = wearer;
      const whose = `Your rating of the last moments adds to the profile of ${wearer}.`;
      setText(form.querySelector(".whose"), whose);
    },
    fields: (form) => ({ wearer: form.elements.wearer.value, ...ratingsIn(form) }),
  },
  wear: {
    fields: (form, button) => ({ wearer: button?.value === "nobody" ? null : wearerIn(form) }),
  },
  rebase: { fields: () => ({}) },
};

export class Controls {
  #card;
  #bar;
  #device;
  #phase;
  /** The action whose button was pressed in vain, for as long as its obstacle lasts. */
  #refused = null;
  /** The signal up to `offset` has been rated, or was someone else's. */
  #spent = {};

  constructor(card, device) {
    this.#card = card;
    this.#bar = card.querySelector(".controls");
    this.#device = device;
    setUpRatings(this.#dialog("feel").querySelector(".ratings"));
    setUpChoices(this.#dialog("calibrate").querySelector("form"));
    for (const action of Object.keys(DIALOGS)) this.#setUp(action);
  }

  draw(phase) {
    const { status, isCalibrating } = this.#device;
    this.#phase = phase;
    this.#followSignal();
    this.#bar.hidden = !status || isCalibrating || phase === "ended";
    for (const action of Object.keys(DIALOGS)) this.#drawAction(action);
    const calibrate = this.#bar.querySelector('[data-opens="calibrate"]');
    calibrate.classList.toggle("primary", phase === "needs_calibration");
    this.#card.querySelector('[data-chooses="face"]').hidden ||= !status.tasks.includes("face");
    const refusal = this.#refused ? this.#obstacle(this.#refused) : "";
    setText(this.#bar.querySelector(".trouble"), refusal);
    if (!refusal) this.#refused = null;
    if (isCalibrating) this.tell(null);
  }

  tell(reply) {
    tell(this.#bar.querySelector(".reply"), reply);
  }

  close() {
    for (const dialog of this.#card.querySelectorAll("dialog")) dialog.close();
  }

  async open(action, chosen) {
    const dialog = this.#dialog(action);
    const form = dialog.querySelector("form");
    this.tell(null);
    this.#refused = action;
    this.draw(this.#phase);
    if (this.#refused) return this.#bar.scrollIntoView({ block: "nearest" });
    const names = form.elements.known && headset.offered ? await wearerNames() : [];
    if (dialog.open || !dialog.isConnected || !isOffered(action, this.#device)) return;
    const { status } = this.#device;
    // A calibration writes to the profile, so there nobody is chosen by default.
    const first = action === "wear" ? names[0] : null;
    form.reset();
    if (form.elements.known) offerWearers(form, names, status.wearer ?? first);
    DIALOGS[action].open?.(form, status, chosen);
    tell(form.querySelector(".reply"), null);
    dialog.showModal();
  }

  #drawAction(action) {
    const [dialog, obstacle] = [this.#dialog(action), this.#obstacle(action)];
    const openers = this.#card.querySelectorAll(`[data-opens="${action}"]`);
    const offered = isOffered(action, this.#device);
    for (const button of openers) button.hidden = !offered;
    for (const button of [...openers, ...dialog.querySelectorAll("button:not(.dismiss)")]) {
      button.setAttribute("aria-disabled", Boolean(obstacle));
    }
    setText(dialog.querySelector(".trouble"), obstacle);
    if (!offered && this.#device.status) dialog.close();
  }

  #followSignal() {
    const { session, status, state } = this.#device;
    if (!status) return;
    const { wearer, calibration } = status;
    if (session !== this.#spent.session) this.#spent = { session, wearer, offset: 0 };
    if (wearer !== this.#spent.wearer || calibration?.step === "block") {
      this.#spent = { session, wearer, offset: state?.offset ?? 0 };
    }
  }

  #obstacle(action) {
    const unrated = (this.#device.state?.offset ?? 0) - this.#spent.offset;
    return obstacleTo(action, this.#device, this.#phase, unrated);
  }

  #setUp(action) {
    const dialog = this.#dialog(action);
    const form = dialog.querySelector("form");
    if (form.elements.known) setUpWearers(form);
    for (const opener of this.#card.querySelectorAll(`[data-opens="${action}"]`)) {
      opener.addEventListener("click", () => this.open(action, opener.dataset.chooses));
    }
    for (const button of form.querySelectorAll("button")) {
      button.addEventListener("click", (event) => {
        // The second half of a double click on the opener can land on the dialog.
        if (event.detail > 1 || button.matches('[aria-disabled="true"]')) event.preventDefault();
        else if (button.matches(".dismiss")) dialog.close();
      });
    }
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      const fields = { action, ...DIALOGS[action].fields(form, event.submitter) };
      const reply = await submit(form, () => this.#send(fields));
      if (!reply || (!reply.ok && dialog.open)) return;
      dialog.close();
      tell(form.querySelector(".reply"), null);
      this.tell(reply);
    });
  }

  async #send(fields) {
    const { id } = this.#device;
    if (fields.action === "wear" && fields.wearer && headset.device === id) {
      const added = await post("wearers", { name: fields.wearer });
      if (!added.ok) return added;
    }
    const offset = this.#device.state?.offset ?? 0;
    const reply = await ask(id, fields);
    if (reply.ok && fields.action === "feel") this.#spent.offset = offset;
    return reply;
  }

  #dialog(action) {
    return this.#card.querySelector(`dialog[data-action="${action}"]`);
  }
}
