// What a calibration is to teach: the choices in its dialog, and the command that they make.

import { wearerIn } from "./wearers.js";

const BLOCK_SECONDS = { effort: 15, face: 10, measure: 15, full: 40 };

export function setUpChoices(form) {
  form.addEventListener("change", () => showFields(form));
}

/** An agent that names no tasks runs the full one, whatever it is sent. */
export function offerChoices(form, status, chosen) {
  const offered = status.tasks.length ? status.tasks : ["full"];
  const radios = [...form.elements.task];
  for (const radio of radios) radio.closest("label").hidden = !offered.includes(radio.value);
  const first = radios.find((radio) => offered.includes(radio.value));
  form.elements.task.value = chosen ?? first?.value ?? "full";
  showFields(form);
}

export function choicesIn(form) {
  const { elements } = form;
  const task = elements.task.value;
  const [wearer, seconds] = [wearerIn(form), elements.block_seconds.value];
  const shared = seconds ? { wearer, block_seconds: Number(seconds) } : { wearer };
  if (task === "measure") {
    const against = elements.against.value.trim() || null;
    return { ...shared, measure: elements.measure.value.trim(), against };
  }
  return { ...shared, task, own_media: task === "full" && elements.own_media.checked };
}

function showFields(form) {
  const task = form.elements.task.value;
  for (const field of form.querySelectorAll("[data-task]")) {
    // A hidden field must not hold up the form.
    field.hidden = field.querySelector("input").disabled = field.dataset.task !== task;
  }
  form.elements.block_seconds.placeholder = BLOCK_SECONDS[task];
}
