// The way from the simulator, or from nothing, to the wearer's own headset.

import { setText } from "../common/dom.js";
import { headset } from "./local.js";

/** `isWanted` unless the page shows a real signal, or something that the user has asked for. */
export function drawInvitation(root, isWanted) {
  const { offered, step, simulated, last } = headset;
  root.hidden = !isWanted || !offered || (step === "connected" && !simulated);
  if (root.hidden) return;
  const isDemo = step === "connected";
  const whose = last?.wearer ? `, worn by ${last.wearer}` : "";
  const next = last ? `Last time: ${last.name}${whose}.` : "Connect yours to see your own readings.";
  const [title, text, label] =
    step === "connecting"
      ? ["Connecting…", "The readings appear here once the signal arrives.", "See how it is going"]
      : [
          isDemo ? "This is a simulated headset" : "No headset is connected",
          next,
          last ? "Connect again…" : "Connect a headset…",
        ];
  setText(root.querySelector("h2"), title);
  setText(root.querySelector("p"), text);
  setText(root.querySelector("a"), label);
}
