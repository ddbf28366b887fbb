// The answers on a card go away once they are old, or no longer about what the card shows.

import { tell } from "../common/requests.js";

const KEPT_MS = { true: 15000, false: 60000 };
/** An answer and the change that it tells of arrive in either order. */
const OWN_NEWS_MS = 1000;

export class Replies {
  #toldAt = new Map();
  #subject;
  #wasFlowing = true;

  constructor(card) {
    for (const line of card.querySelectorAll(".reply")) {
      const note = () => this.#toldAt.set(line, Date.now());
      new MutationObserver(note).observe(line, { childList: true });
    }
  }

  sweep({ session, status }, isFlowing) {
    const subject = `${session} ${status?.wearer}`;
    const [isNewSubject, isBack] = [subject !== this.#subject, isFlowing && !this.#wasFlowing];
    [this.#subject, this.#wasFlowing] = [subject, isFlowing];
    for (const [line, toldAt] of this.#toldAt) {
      const [age, { ok }] = [Date.now() - toldAt, line.dataset];
      const isMoot = (isNewSubject && age > OWN_NEWS_MS) || (isBack && ok === "false");
      if (line.textContent && (isMoot || age > KEPT_MS[ok])) tell(line, null);
    }
  }
}
