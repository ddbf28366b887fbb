// Commands to a device. The server words its refusals for programs; these are for a wearer.

import { command } from "../common/requests.js";
import { PHASES } from "./phase.js";

const REFUSALS = {
  404: PHASES.offline[1],
  409: PHASES.offline[1],
  503: PHASES.no_feed[1],
  504: "The device did not answer. Check whether it was done before you try again.",
};

export async function ask(device, fields) {
  const outcome = await command(device, fields);
  return { ...outcome, message: REFUSALS[outcome.status] ?? outcome.message };
}
