// Asks before what cannot be undone.

import { setText } from "../common/dom.js";
import { submit, tell } from "../common/requests.js";

const dialog = document.getElementById("confirm");
const form = dialog.querySelector("form");
let asked;

/** `act` gives an outcome; `onDone` follows a good one, once the dialog has closed. */
export function confirm({ question, consequence, verb, act, onDone }) {
  asked = { act, onDone };
  setText(form.querySelector("h2"), question);
  setText(form.querySelector(".consequence"), consequence);
  setText(form.querySelector(".danger"), verb);
  tell(form.querySelector(".reply"), null);
  dialog.showModal();
}

form.querySelector(".cancel").addEventListener("click", () => dialog.close());
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { act, onDone } = asked;
  const outcome = await submit(form, act);
  // Another page may have deleted it first.
  if (!outcome?.ok && outcome?.status !== 404) return;
  dialog.close();
  onDone?.();
});
