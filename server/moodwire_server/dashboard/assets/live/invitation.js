// The way from the simulator, or from nothing, to the wearer's own headset.

import { setText } from "../common/dom.js";
import { headset } from "./local.js";

const CONNECTING = ["Connecting…", "The readings appear once the signal arrives.", "Follow it…"];

/** `isWanted` unless the page shows a real signal, or something that the user has asked for. */
export function drawInvitation(root, isWanted) {
  const { offered, step, simulated, last } = headset;
  root.hidden = !isWanted || !offered || (step === "connected" && !simulated);
  if (root.hidden) return;
  const [title, text, label] = step === "connecting" ? CONNECTING : invitation(step, last);
  setText(root.querySelector("h2"), title);
  setText(root.querySelector("p"), text);
  setText(root.querySelector("a"), label);
}

function invitation(step, last) {
  const title = step === "connected" ? "Only the simulator is running" : "No headset is connected";
  if (!last) return [title, "Connect your headset to see your own readings.", "Connect a headset…"];
  const whose = last.wearer ? `, worn by ${last.wearer}` : "";
  return [title, `Last time: ${last.name}${whose}.`, "Connect again…"];
}
