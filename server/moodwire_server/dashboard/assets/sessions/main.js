// Shows the list of sessions, one of them, or two side by side, as the address says.

import { announce, clearMessages, reportPassing } from "../common/messages.js";
import { mountReplay } from "../replay/replay.js";
import { readAddress } from "./address.js";
import { showComparison } from "./comparison.js";
import { keepFresh } from "./fresh.js";
import { showList } from "./list.js";
import { findSession } from "./lookup.js";
import { showSession } from "./session.js";

const view = document.getElementById("view");
let leaving = new AbortController();

async function route(event) {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  clearMessages();
  const isMove = Boolean(event);
  try {
    await show(signal, isMove);
  } catch (error) {
    if (signal.aborted) return;
    view.replaceChildren();
    reportPassing(error);
    let isShown = false;
    keepFresh(async () => (isShown ||= await show(signal, isMove).then(() => true)), signal);
  }
}

async function show(signal, isMove) {
  const { id, fields } = readAddress();
  const ids = id ? [id] : fields.getAll("compare").slice(0, 2);
  const sessions = await Promise.all(ids.map((each) => findSession(each, signal)));
  if (sessions.includes(null)) {
    history.replaceState(null, "", "#");
    announce("That session is not here. It may have been deleted.");
  }
  if (!ids.length || sessions.includes(null)) return showList(view, signal, isMove);
  if (sessions.length === 2) await showComparison(view, sessions, signal);
  else showSession(view, sessions[0], fields, signal);
  scrollTo(0, 0);
  if (isMove) view.querySelector("h2").focus({ preventScroll: true });
}

// A view is drawn after the browser would have scrolled, so the list finds its own place.
history.scrollRestoration = "manual";
addEventListener("hashchange", route);
mountReplay(document.getElementById("replay"));
route();
