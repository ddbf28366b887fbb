// The Headset page. It asks the server again and again, since another page may act too.

import { isOperator } from "../common/visitor.js";
import "./chooser.js";
import "./current.js";
import { known, onChange, refresh } from "./known.js";
import "./recordings.js";
import "./wearers.js";

const POLL_MS = 700;
const POLLS_FOR_EACH_LIST = 5;

async function keepAsking(nAsked = 0) {
  const lists = nAsked % POLLS_FOR_EACH_LIST ? [] : ["wearers", "recordings"];
  if (!document.hidden || !known.headset) await refresh("headset", ...lists);
  setTimeout(keepAsking, POLL_MS, nAsked + 1);
}

// After the first click of two, another button may lie under the pointer.
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest("button, a")) return;
  event.preventDefault();
  event.stopPropagation();
}

document.querySelector("main").addEventListener("click", ignoreSecondClick, { capture: true });
onChange(({ headset }) => (document.getElementById("elsewhere").hidden = headset.offered));
document.getElementById("for-operators").hidden = isOperator;
if (isOperator) keepAsking();
