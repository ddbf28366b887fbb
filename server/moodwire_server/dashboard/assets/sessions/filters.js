// The fields that narrow the list.

import { fill } from "../common/dom.js";

const NAMES = ["q", "wearer", "device", "from", "to"];
const TYPING_MS = 200;

export class Filters {
  #offered = { wearers: [], devices: [] };
  #form;

  constructor(form, fields, onChange) {
    this.#form = form;
    this.#offer(fields.get("wearer"), fields.get("device"));
    for (const name of NAMES) form.elements[name].value = fields.get(name) ?? "";
    let timer = null;
    const change = (delay) => {
      clearTimeout(timer);
      timer = setTimeout(onChange, delay);
    };
    form.addEventListener("input", ({ target }) => change(target.matches("input") * TYPING_MS));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      change(0);
    });
    form.addEventListener("reset", () => {
      form.elements.q.focus({ preventScroll: true });
      change(0);
    });
  }

  /** As the address has them. */
  get values() {
    return Object.fromEntries(NAMES.map((name) => [name, this.#form.elements[name].value.trim()]));
  }

  get isEmpty() {
    return !Object.values(this.values).some(Boolean);
  }

  /** As the server wants them. The days are the viewer's own, as are the dates in the list. */
  get parameters() {
    const { q, wearer, device, from, to } = this.values;
    return { q: q.slice(0, 200), wearer, device, since: midnight(from, 0), until: midnight(to, 1) };
  }

  /** Why nothing can match, if that is plain without asking. */
  get conflict() {
    const { wearer, device, from, to } = this.values;
    if (from && to && from > to) return "The first day is after the last. Change either of them.";
    const isName = [...wearer].length <= 64 && /^[\w-]{0,64}$/.test(device);
    return isName ? "" : "No sessions match.";
  }

  setOffered(offered) {
    this.#offered = offered;
    this.#offer(this.values.wearer, this.values.device);
  }

  /** What is chosen stays on offer, even once its last session has gone. */
  #offer(wearer, device) {
    const { elements } = this.#form;
    for (const [select, all, offered, chosen] of [
      [elements.wearer, "Anyone", this.#offered.wearers, wearer],
      [elements.device, "Any device", this.#offered.devices, device],
    ]) {
      const names = [...new Set([...offered, chosen].filter(Boolean))];
      fill(select, names, () => [new Option(all, ""), ...names.map((n) => new Option(n, n))]);
      if (select.value !== (chosen ?? "")) select.value = chosen ?? "";
    }
  }
}

function midnight(day, daysLater) {
  const time = new Date(`${day}T00:00`);
  time.setDate(time.getDate() + daysLater);
  const year = time.getUTCFullYear();
  return year >= 1 && year <= 9999 ? time.toISOString() : null;
}
