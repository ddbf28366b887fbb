// Asks for what a headset cannot say itself, and connects it.

import { html, setText } from "../common/dom.js";
import { submit, tell } from "../common/requests.js";
import { adviceFor } from "./advice.js";
import { change, known } from "./known.js";
import { listWearers } from "./rows.js";

const NEWCOMER = "\n"; // No name has one.
const APP =
  "Create one under Cortex Apps in your account at emotiv.com. Moodwire keeps these in " +
  "memory until it stops, and never shows or stores them.";
const KNOWN_APP = "Moodwire has its client id and secret. Leave these empty to use them.";

const dialog = document.getElementById("setup");
const form = dialog.querySelector("form");
const part = (selector) => form.querySelector(selector);
const [boards, wearers] = [part(".board select"), part(".wearer select")];
const appFields = [...form.querySelectorAll(".emotiv input")];
/** By headset, what was last sent, so that a failure costs no typing. */
const drafts = new Map();
let headset, onConnecting;

export function openSetup(chosen, onSent) {
  [headset, onConnecting] = [chosen, onSent];
  const draft = drafts.get(headset.id);
  setText(part("h2"), headset.name);
  setText(part(".prepare"), adviceFor(headset.kind).prepare);
  boards.replaceChildren(...headset.boards.map(({ id, name }) => new Option(name, id)));
  if (draft?.board) boards.value = draft.board;
  part(".board").hidden = headset.boards.length < 2;
  drawWiring(draft?.channels);
  drawApp();
  listWearers(wearers, known.wearers, new Option("Someone new…", NEWCOMER));
  const { wearer, last } = known.headset;
  wearers.value = draft?.wearer ?? wearer ?? last?.wearer ?? "";
  if (wearers.selectedIndex < 0) wearers.value = "";
  drawNewcomer();
  setText(part(".notice"), whatEnds(known.headset));
  tell(part(".reply"), null);
  dialog.showModal();
}

/** Empty if nothing would be missed. */
export function whatEnds({ step, name, simulated, recording, recording_from_start }) {
  if (recording || recording_from_start) return `This ends the recording of ${name}, which is kept.`;
  return step === "connected" && !simulated ? `This ends the session of ${name}.` : "";
}

function drawWiring(typed) {
  const channels = typed ?? headset.boards[boards.selectedIndex]?.channels ?? [];
  part(".wiring").hidden = !channels.length;
  const fields = channels.map((value, at) => {
    const label = html("label", "field", `Input ${at + 1} `);
    const facts = { value, required: true, maxLength: 32, spellcheck: false, autocomplete: "off" };
    label.append(Object.assign(html("input"), facts));
    return label;
  });
  part(".wiring div").replaceChildren(...fields);
}

function drawApp() {
  const isKnown = known.headset.has_emotiv_app;
  part(".emotiv").hidden = part(".emotiv").disabled = headset.kind !== "emotiv";
  setText(part(".emotiv .note"), isKnown ? KNOWN_APP : APP);
  part(".forget").hidden = !isKnown;
  for (const field of appFields) field.required = !isKnown || appFields.some(({ value }) => value);
}

function drawNewcomer() {
  const isNew = wearers.value === NEWCOMER;
  part(".newcomer").hidden = !isNew;
  Object.assign(part(".newcomer input"), { required: isNew, value: "" });
}

async function connect(event) {
  event.preventDefault();
  const channels = [...form.querySelectorAll(".wiring input")].map(({ value }) => value);
  const wanted = {
    id: headset.id,
    board: boards.value || null,
    channels: channels.length ? channels : null,
    wearer: (wearers.value === NEWCOMER ? part(".newcomer input") : wearers).value || null,
  };
  const app = Object.fromEntries(appFields.map(({ name, value }) => [name, value]));
  const json = app.secret ? { ...wanted, emotiv: app } : wanted;
  if (!(await submit(form, () => change("PUT", "headset", json)))?.ok) return;
  drafts.set(headset.id, wanted);
  dialog.close();
  onConnecting();
}

boards.addEventListener("change", () => drawWiring());
wearers.addEventListener("change", drawNewcomer);
part(".emotiv").addEventListener("input", drawApp);
part(".forget").addEventListener("click", async () => {
  await submit(form, () => change("DELETE", "headset/emotiv-app"));
  drawApp();
  appFields[0].focus();
});
part(".cancel").addEventListener("click", () => dialog.close());
form.addEventListener("submit", connect);
dialog.addEventListener("close", () => appFields.forEach((field) => (field.value = "")));
