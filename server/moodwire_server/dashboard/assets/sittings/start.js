// The form that starts a sitting, or what stands in its way.

import { UNREACHABLE } from "../common/api.js";
import { fill, html, setText } from "../common/dom.js";
import { post, submit, tell } from "../common/requests.js";
import { isOperator } from "../common/visitor.js";
import { habit, keepHabits } from "./habits.js";
import { fillScreen, leaveFullScreen } from "./screen.js";
import { allowSound, demonstrate } from "./sound.js";
import { drawTrust } from "./words.js";

const START_SECONDS = 20; // The server itself waits 15 s for the device.
const VIEWER = "This login may only watch. Log in as an operator to start a sitting.";
const NO_HEADSET = "No headset is connected, and a sitting needs one.";
const SIGNALS = { replay: "a replayed recording", simulated: "simulated" };

export class Start {
  #root;
  #form;
  #wanted;
  #overview = null;
  #offer = null;
  #obstacle = "";

  /** `device` is the id of the one to choose, or null. */
  constructor(root, device) {
    [this.#root, this.#form, this.#wanted] = [root, root.querySelector("form"), device];
    const { minutes, eyes } = this.#form.elements;
    [minutes.value, eyes.value] = [habit("minutes"), habit("eyes")];
    root.querySelector(".device select").addEventListener("change", ({ target }) => {
      this.#wanted = target.value;
      history.replaceState(null, "", `#${new URLSearchParams({ device: target.value })}`);
      this.draw(this.#overview);
    });
    root.querySelector(".aims").addEventListener("change", ({ target }) => {
      keepHabits({ aim: target.value });
      drawTrust(root, this.#aim);
    });
    root.querySelector(".cues").addEventListener("click", ({ target }) => {
      if (target.dataset.cue) demonstrate(target.dataset.cue);
    });
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (!this.#obstacle) this.#start();
    });
  }

  /** Of the chosen device: "" if it has no name, and null with no device. */
  get wearer() {
    return this.#offer && (this.#offer.wearer ?? "");
  }

  /** With no `overview`, the server is out of reach. */
  draw(overview) {
    if (!overview) return this.#obstruct(UNREACHABLE);
    this.#overview = overview;
    const { devices, running } = overview;
    const find = (selector) => this.#root.querySelector(selector);
    const id = this.#wanted ?? this.#likeliest(devices)?.device;
    const offer = (this.#offer = devices.find(({ device }) => device === id) ?? null);
    const isBusy = running.some(({ device }) => device === id);
    const canStart = isOperator && Boolean(offer) && !isBusy;

    this.#drawDevices(devices, id);
    const underWay = running.map(({ id, device, wearer }) => [id, wearer ?? device]);
    fill(find(".under-way"), underWay, (all) => all.map(linkBack));
    setText(find(".worn"), canStart ? wornBy(offer) : "");
    find(".connect").hidden = !isOperator || Boolean(offer) || isBusy;
    find(".check").hidden = !(canStart && offer.obstacle);
    find(".check").href = `./#device=${encodeURIComponent(id)}`;
    this.#form.hidden = !(canStart && offer.aims.length);
    if (!this.#form.hidden) this.#drawAims(offer.aims);

    const absent = id ? `“${id}” is not connected.` : NO_HEADSET;
    this.#obstruct(!isOperator ? VIEWER : isBusy ? "" : offer ? offer.obstacle : absent);
  }

  get #aim() {
    const { aims } = this.#offer;
    return aims.find((aim) => keyOf(aim) === habit("aim")) ?? aims[0];
  }

  /** The one that is shown stays, or a form could be sent to another than it was filled in for. */
  #likeliest(devices) {
    const shown = devices.find(({ device }) => device === this.#offer?.device);
    return shown ?? devices.find(({ origin }) => origin === "live") ?? devices[0];
  }

  #obstruct(obstacle) {
    if (this.#obstacle && !obstacle) tell(this.#form.querySelector(".reply"), null);
    this.#obstacle = obstacle ?? "";
    setText(this.#root.querySelector(".obstacle"), this.#obstacle);
    this.#form.querySelector(".start").setAttribute("aria-disabled", Boolean(obstacle));
  }

  #drawDevices(devices, id) {
    const field = this.#root.querySelector(".device");
    const names = devices.map(({ device, wearer }) => [
      wearer ? `${device} (${wearer})` : device,
      device,
    ]);
    if (id && !this.#offer) names.push([`${id} (not connected)`, id]);
    field.hidden = !isOperator || names.length < 2;
    fill(field.lastElementChild, names, (all) => all.map((each) => new Option(...each)));
    if (id && field.lastElementChild.value !== id) field.lastElementChild.value = id;
  }

  #drawAims(aims) {
    const options = this.#form.querySelector(".aims .options");
    const choices = aims.map((aim) => [keyOf(aim), aim.title]);
    fill(options, choices, (all) => all.map(choiceOf));
    for (const input of options.querySelectorAll("input")) {
      input.checked = input.value === keyOf(this.#aim);
    }
    drawTrust(this.#root, this.#aim);
  }

  async #start() {
    const { kind, reading } = this.#aim;
    const { minutes, eyes } = this.#form.elements;
    const plan = { minutes: minutes.valueAsNumber, eyes: eyes.value };
    const aim = { aim: kind, measure: kind === "measure" ? reading : null };
    const outcome = await submit(this.#form, () => {
      keepHabits(plan);
      allowSound();
      fillScreen();
      return post("sittings", { device: this.#offer.device, ...plan, ...aim }, START_SECONDS);
    });
    if (outcome === null) return;
    if (!outcome.ok) return leaveFullScreen();
    // The form stays on the page for a moment, and must not start a second.
    this.#form.setAttribute("aria-busy", "true");
    location.hash = `sitting=${outcome.answer.id}`;
  }
}

function keyOf({ kind, reading }) {
  return kind === "measure" ? `measure:${reading}` : kind;
}

function wornBy({ wearer, origin }) {
  const whose = wearer
    ? `It goes into the history of ${wearer}.`
    : "No wearer is chosen, so it is kept under “No name”.";
  return origin in SIGNALS ? `${whose} The signal is ${SIGNALS[origin]}.` : whose;
}

function choiceOf([value, title]) {
  const label = html("label", "choice");
  label.append(Object.assign(html("input"), { type: "radio", name: "aim", value }), title);
  return label;
}

function linkBack([id, whose]) {
  const [item, link] = [html("li"), html("a", "button primary", "Go to the sitting")];
  link.href = `#sitting=${id}`;
  item.append(html("span", "", `A sitting is under way: ${whose}`), link);
  return item;
}
