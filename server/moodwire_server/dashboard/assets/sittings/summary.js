// A sitting that has ended.

import { fill, fromTemplate, html, percent, setText } from "../common/dom.js";
import { announceNext } from "../common/messages.js";
import { attempt, submit, tell } from "../common/requests.js";
import { span, startOf } from "../sessions/format.js";
import { curveOf } from "./figures.js";
import { ENDINGS, drawOrigin, drawTrust, nameOf, resultOf, sidesOf } from "./words.js";

const MUCH_MUSCLE = 0.25;

export class Summary {
  root = fromTemplate("summary");

  constructor({ id, device, wearer, plan }) {
    const history = `#${new URLSearchParams({ wearer: wearer ?? "" })}`;
    this.#find(".back").href = history;
    this.#find(".again").href = `#device=${device}`;
    this.#find(".chance").hidden = plan.aim.kind !== "calm" || plan.aim.personal;
    drawOrigin(this.root, plan.origin);
    drawTrust(this.root, plan.aim);

    const dialog = this.#find("dialog");
    this.#find(".delete").addEventListener("click", () => {
      tell(this.#find(".reply"), null);
      dialog.showModal();
    });
    this.#find(".cancel").addEventListener("click", () => dialog.close());
    dialog.addEventListener("submit", async (event) => {
      event.preventDefault();
      const outcome = await submit(dialog, () => attempt(`sittings/${id}`, { method: "DELETE" }));
      if (!outcome?.ok) return;
      announceNext("The sitting is deleted.");
      location.replace(history);
    });
  }

  draw(sitting) {
    const { plan, summary, start, end } = sitting;
    const facts = [startOf(sitting), nameOf(sitting.wearer), `eyes ${plan.eyes}`, sitting.device];
    setText(this.#find("h2"), `Sitting: ${plan.aim.title}`);
    setText(this.#find(".facts"), facts.join(" · "));
    setText(this.#find(".outcome"), resultOf(sitting));
    setText(this.#find(".detail"), detailOf(sitting));
    fill(this.#find(".warnings"), cautionsOf(sitting), (all) => all.map((t) => html("p", "", t)));
    this.#find(".course").hidden = !summary?.usable;
    if (summary) fill(this.#find(".curve"), summary, () => curveOf(summary, plan.aim));
    fill(this.#find(".times"), timesOf(sitting), (all) => all.map(termOf));
    const range = end > start ? `&start=${start}&end=${end}` : "";
    this.#find(".stretch").href = `sessions#${sitting.session}${range}`;
  }

  #find(selector) {
    return this.root.querySelector(selector);
  }
}

function detailOf({ plan, summary }) {
  if (!summary) return "It ended before the rest was over, so there is nothing to compare.";
  if (!summary.result) return "A result needs 30 s of usable signal, and half of the practice.";
  const { towards, away } = summary.result;
  const same = Math.max(0, 100 - Math.round(100 * towards) - Math.round(100 * away));
  const others = `${same}% was as at rest, and ${percent(away)} ${sidesOf(plan.aim).away}`;
  return `Of the ${span(summary.usable)} with a usable signal, ${others}.`;
}

function cautionsOf({ ending, plan, summary, whole }) {
  const cautions = [ENDINGS[ending]?.[1]];
  if (plan.origin !== "live") {
    const what = plan.origin === "replay" ? "a replayed recording" : "simulated";
    cautions.push(`The signal was ${what}, so this says nothing about whoever listened.`);
  }
  if (!whole && (summary?.missing || ending === "lost")) {
    cautions.push("Some readings may not have reached the server yet. They count once they do.");
  }
  if (!summary?.result) return cautions.filter(Boolean);
  if (summary.eyes_changed) {
    cautions.push(
      "The eyes may have opened or closed after the rest, which alone would give a large change. " +
        "Hard mental work can look the same.",
    );
  }
  if (summary.muscle > MUCH_MUSCLE * summary.usable) {
    cautions.push(`Tense muscles were in ${span(summary.muscle)} of it, and can pass for effort.`);
  }
  if (plan.baseline === "running") {
    cautions.push("The baseline went on moving after the rest, so a lasting change fades.");
  }
  return cautions.filter(Boolean);
}

function timesOf({ plan, summary }) {
  if (!summary) return [];
  const { practised, usable, unusable, missing } = summary;
  const isWhole = Math.round(practised) >= Math.round(plan.seconds);
  return [
    ["Practice", isWhole ? span(practised) : `${span(practised)} of ${span(plan.seconds)}`],
    ["Usable signal", span(usable)],
    unusable && ["Poor signal", span(unusable)],
    missing && ["No signal", span(missing)],
  ].filter(Boolean);
}

function termOf([term, value]) {
  const pair = html("div");
  pair.append(html("dt", "note", term), html("dd", "", value));
  return pair;
}
