// The headsets in reach, and the last one.

import { onReturn } from "../common/connection.js";
import { fill, html, setText } from "../common/dom.js";
import { post, submit } from "../common/requests.js";
import { confirm } from "./confirm.js";
import { change, known, onChange, redraw } from "./known.js";
import { button, row } from "./rows.js";
import { openSetup, whatEnds } from "./setup.js";

const SEARCH_SECONDS = 45;

const root = document.getElementById("chooser");
const part = (selector) => root.querySelector(selector);
/** Whether the user wants it beside a connected headset; null until they have said. */
let isWanted = null;
let isSearching = false;
let stepBefore;
let wasDemo = false;

export function showChooser() {
  isWanted = true;
  redraw();
  part("h2").focus();
}

export function isChoosing() {
  return !root.hidden;
}

function leave() {
  isWanted = false;
  redraw();
  document.querySelector(root.hidden ? "#current h2" : "#chooser h2").focus();
}

function draw({ headset: { offered, step, kind, name, wearer, trouble, last, view } }) {
  const [wasHidden, isBusy] = [root.hidden, ["connecting", "connected"].includes(step)];
  const isDemo = step === "connected" && (kind === "simulator" || view?.status.origin === "replay");
  // As after a restart, which can be too quick for the heartbeat to notice.
  if (isDemo && !wasDemo) isWanted ||= null;
  wasDemo = isDemo;
  root.hidden = !offered || (isBusy && !(isWanted ?? isDemo));
  part(".keep").hidden = !isBusy || isDemo;
  setText(part(".trouble"), step === "failed" ? `${name} is not connected. ${trouble}` : "");
  part(".last").hidden = !last || (isBusy && last.name === name && last.wearer === wearer);
  setText(part(".last strong"), last?.name ?? "");
  setText(part(".worn"), last?.wearer ? `worn by ${last.wearer}` : "");
  if (wasHidden && !root.hidden) search();
  if (stepBefore && stepBefore !== step && !isBusy && document.activeElement.closest("#current")) {
    part("h2").focus();
  }
  stepBefore = step;
}

async function search() {
  if (isSearching || root.hidden) return;
  isSearching = true;
  part(".look").setAttribute("aria-disabled", true);
  setText(part(".progress"), "Looking for headsets…");
  const { ok, message, answer } = await post("headset/search", undefined, SEARCH_SECONDS);
  isSearching = false;
  part(".look").removeAttribute("aria-disabled");
  if (!ok) return setText(part(".progress"), message);
  const nFound = answer.items.filter(({ is_found }) => is_found).length;
  const found = `Found ${nFound} ${nFound === 1 ? "headset" : "headsets"}.`;
  setText(part(".progress"), nFound ? found : "No headset was found. These are other ways in.");
  fill(part(".found"), answer.items, (items) => items.map(offer));
  fill(part(".notes"), answer.notes, (notes) => notes.map((note) => html("li", "", note)));
  if (!nFound) part(".missing").open = true;
}

function offer(headset) {
  const connect = button("Connect…", headset.name, () => openSetup(headset, leave));
  return row(headset.name, headset.detail, connect);
}

async function connectAgain() {
  const { last, has_emotiv_app } = known.headset;
  if (last.kind === "emotiv" && !has_emotiv_app) return openSetup({ ...last, boards: [] }, leave);
  const act = () => change("PUT", "headset", { id: last.id, wearer: last.wearer });
  const consequence = whatEnds(known.headset);
  if (consequence) {
    confirm({ question: `Connect ${last.name}?`, consequence, verb: "Connect", act, onDone: leave });
  } else if ((await submit(part(".last"), act))?.ok) {
    leave();
  }
}

onChange(draw);
// A server that has restarted runs its simulator again, and knows none of the list's ids.
onReturn(() => {
  isWanted ||= null;
  search();
});
part(".look").addEventListener("click", search);
part(".keep").addEventListener("click", leave);
part(".last button").addEventListener("click", connectAgain);
