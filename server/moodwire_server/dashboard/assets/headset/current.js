// The headset that is connected: its fit, its wearer, and its recording.

import { fill, html, setText } from "../common/dom.js";
import { command, submit } from "../common/requests.js";
import { clock } from "../sessions/format.js";
import { drawChannels } from "../signal/channels.js";
import { isChoosing, showChooser } from "./chooser.js";
import { confirm } from "./confirm.js";
import { guideFor } from "./guide.js";
import { change, known, onChange, refresh } from "./known.js";
import { listWearers } from "./rows.js";
import { whatEnds } from "./setup.js";

const ORIGINS = { simulated: "Simulated", replay: "Replay" };

const root = document.getElementById("current");
const part = (selector) => root.querySelector(selector);
const wearerChoice = part(".wearing select");
let shownWearer;

function draw({ headset, wearers }) {
  const { step, name, device, view, warnings } = headset;
  root.hidden = !["connecting", "connected"].includes(step);
  if (root.hidden) return;
  const isOpen = step === "connected";
  root.dataset.origin = view?.status.origin ?? (headset.simulated ? "simulated" : "live");
  setText(part("h2"), name);
  setText(part(".origin"), ORIGINS[root.dataset.origin] ?? "");
  setText(part(".disconnect"), isOpen ? "Disconnect" : "Cancel");
  part(".switch").hidden = !isOpen || isChoosing();
  for (const each of [".signal", ".onward", ".wearing", ".recorder"]) part(each).hidden = !isOpen;

  const { nDone, headline, explanation, signal } = guideFor(headset);
  root.querySelectorAll(".steps li").forEach((node, at) => {
    node.classList.toggle("done", at < nDone);
    if (at === nDone) node.setAttribute("aria-current", "step");
    else node.removeAttribute("aria-current");
  });
  setText(part(".headline"), headline);
  setText(part(".explanation"), explanation);
  fill(part(".warnings"), warnings, () => warnings.map((text) => html("p", "", text)));
  if (!isOpen) return;

  drawChannels(part(".signal"), signal, view?.status);
  part(".to-live").href = `./#device=${device}`;
  part(".to-sitting").href = `sittings#device=${device}`;
  part(".to-calibration").href = `./#device=${device}&open=calibrate`;
  part(".to-calibration").hidden = Boolean(view?.status.band_powers);
  drawWearer(headset, wearers);
  drawRecorder(headset);
}

/** A choice that is not sent yet stays, until the wearer changes in some other way. */
function drawWearer({ wearer }, wearers) {
  const isListed = wearers?.some(({ name }) => name === wearer);
  listWearers(wearerChoice, [...(wearers ?? []), ...(isListed ? [] : [{ name: wearer }])]);
  if (wearer !== shownWearer) wearerChoice.value = (shownWearer = wearer) ?? "";
  const isInUse = wearerChoice.value === (wearer ?? "");
  part(".wearing button").setAttribute("aria-disabled", isInUse);
}

function drawRecorder({ recording, recorded_seconds, recording_from_start, view }) {
  const signal = view?.status.band_powers ? "band powers" : "raw EEG";
  setText(part(".recorder button"), recording ? "Stop recording" : "Start recording");
  setText(part(".elapsed"), recording ? `● Recording ${clock(recorded_seconds)}` : "");
  const note = recording_from_start
    ? `Moodwire was started with a recording to ${recording_from_start}, which ends on disconnecting.`
    : `A recording saves the ${signal} on this computer. Readings are stored without one.`;
  setText(part(".recorder .note"), note);
}

async function disconnect() {
  const act = () => change("DELETE", "headset");
  const { recording, recording_from_start, view } = known.headset;
  const isCalibrating = ![undefined, "done", "failed"].includes(view?.status.calibration?.step);
  if (!(recording || recording_from_start || isCalibrating)) {
    return submit(part("header .actions"), act);
  }
  const cut = isCalibrating ? " The calibration stops, and its finished blocks are kept." : "";
  const consequence = whatEnds(known.headset) + cut;
  confirm({ question: "Disconnect?", consequence, verb: "Disconnect", act, onDone: showChooser });
}

async function wear(event) {
  event.preventDefault();
  const { device, wearer } = known.headset;
  if (wearerChoice.value === (wearer ?? "")) return;
  const fields = { action: "wear", wearer: wearerChoice.value || null };
  await submit(part(".wearing"), () => command(device, fields));
  await refresh("headset");
}

onChange(draw);
part(".switch").addEventListener("click", showChooser);
part(".disconnect").addEventListener("click", disconnect);
part(".wearing").addEventListener("submit", wear);
wearerChoice.addEventListener("change", () => draw(known));
part(".recorder button").addEventListener("click", () => {
  const method = known.headset.recording ? "DELETE" : "PUT";
  submit(part(".recorder"), () => change(method, "headset/recording"));
});
