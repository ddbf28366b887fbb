// Whatever, besides their baselines, makes two sessions' readings unlike.

import { shortfallOf } from "./badges.js";
import { wearersOf } from "./format.js";

const CHANGES = { wearer: "The wearer", baseline: "The baseline", model: "The model" };

/** In sentences. Each side has a `session` and its `stretches`, and goes by its letter. */
export function differencesOf(sides, letters) {
  const sessions = sides.map(({ session }) => session);
  const differ = (of) => new Set(sessions.map((each) => JSON.stringify(of(each)))).size > 1;
  const areTold = sessions.every(({ status }) => status);
  const personal = ({ status }) => Object.values(status.verdicts).filter(({ weight }) => weight);
  const between = [
    differ(wearersOf) && "They do not name the same wearer, and people differ more than days do.",
    sessions.every((each) => !wearersOf(each).length && each.origin !== "simulated") &&
      "Neither names its wearer. If they are two people, those differ more than days do.",
    areTold &&
      differ((session) => [session.status.model, personal(session)]) &&
      "Different models read them, so the same number need not mean the same.",
    areTold &&
      differ(({ status }) => status.channels.toSorted()) &&
      "They were read from different electrodes.",
    areTold &&
      differ(({ status }) => status.baseline?.kind) &&
      "Their baselines were set in different ways.",
  ];
  const within = sides.flatMap(({ session, stretches }, at) => {
    const changes = new Set(stretches.slice(1).flatMap((stretch) => stretch.changes));
    return [
      session.origin === "simulated" && `${letters[at]} is simulated: nobody wore a headset.`,
      !session.status && `${letters[at]} does not say how it was read.`,
      shortfallOf(session) && `${letters[at]} is only a part of its recording.`,
      ...[...changes].map(
        (change) => `${CHANGES[change]} changed during ${letters[at]}, and its figures mix both.`,
      ),
    ];
  });
  return [...between, ...within].filter(Boolean);
}
