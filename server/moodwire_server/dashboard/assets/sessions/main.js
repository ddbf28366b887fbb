// Shows the list of sessions, or the one that the address names after its #.

import { showList } from "./list.js";
import { clearMessages, report } from "../common/messages.js";
import { showSession } from "./session.js";

const view = document.getElementById("view");
let leaving = new AbortController();

async function route(event) {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  clearMessages();
  const id = location.hash.slice(1);
  try {
    if (!id || !(await showSession(view, id, signal))) await showList(view, signal);
    if (event) view.querySelector("h2").focus();
  } catch (error) {
    if (!signal.aborted) view.replaceChildren();
    report(error);
  }
}

addEventListener("hashchange", route);
route();
