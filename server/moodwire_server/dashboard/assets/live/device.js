// The latest that is known of one device. It is all that a device costs until its card is opened.

import { lastHeard } from "./feed.js";
import { phaseOf } from "./phase.js";

export class Device {
  #stateArrived = 0;

  constructor(id) {
    this.id = id;
  }

  /** `view` is a device as the API gives it. */
  setView({ availability, session, status, signal, state, age }) {
    Object.assign(this, { availability, session, status, signal, state });
    this.#stateArrived = Date.now() - 1000 * age;
  }

  setState(state) {
    this.state = state;
    this.#stateArrived = Date.now();
  }

  /** `outage` is the phase of every device while the page cannot hear them, and else null. */
  phase(outage = null) {
    return outage ?? phaseOf(this, (lastHeard() - this.#stateArrived) / 1000);
  }

  get origin() {
    return (this.state ?? this.status ?? this.signal)?.origin ?? "";
  }

  /** While it is, no emotion is shown, since that would sway the wearer's ratings. */
  get isCalibrating() {
    const step = this.status?.link === "ended" ? null : this.status?.calibration?.step;
    return Boolean(step) && !["done", "failed"].includes(step);
  }
}
