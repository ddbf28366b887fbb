// Shows the form and the history, or the sitting that the address names after its #.

import { isDeviceId } from "../common/api.js";
import { attempt } from "../common/requests.js";
import { fromTemplate } from "../common/dom.js";
import { announceNext, clearMessages } from "../common/messages.js";
import { History } from "./history.js";
import { repeat } from "./repeat.js";
import { Running } from "./running.js";
import { Start } from "./start.js";
import { Summary } from "./summary.js";

const HOME_MS = 2000;
const RUNNING_MS = 500;
const SUMMARY_MS = 3000;
const PATIENCE_SECONDS = 3;

const main = document.querySelector("main");
let leaving = null;

function showHome(address, signal) {
  const root = fromTemplate("home");
  const start = new Start(root.querySelector(".starting"), address.get("device"));
  const history = new History(root.querySelector(".history"), address.get("wearer"), signal);
  const query = isDeviceId(address.get("device")) ? `?device=${address.get("device")}` : "";
  show(root);
  repeat(signal, async () => {
    const { ok, answer } = await attempt(`sittings-overview${query}`, { signal });
    if (signal.aborted) return 0;
    start.draw(answer);
    if (ok) await history.follow(answer, start.wearer);
    return HOME_MS;
  });
}

function showSitting(id, signal) {
  let running = null;
  let summary = null;
  repeat(signal, async () => {
    const seconds = running ? PATIENCE_SECONDS : undefined;
    const { status, answer: sitting } = await attempt(`sittings/${id}`, { signal, seconds });
    if (signal.aborted) return 0;
    if (status === 404 || status === 422) {
      running?.finish();
      announceNext("The sitting is deleted.");
      location.replace("#");
    } else if (sitting?.present) {
      if (!running) show((running = new Running(sitting, signal)).root);
      running.draw(sitting.present);
    } else if (sitting) {
      running?.finish();
      running = null;
      const isNew = !summary;
      summary ??= new Summary(sitting);
      summary.draw(sitting);
      if (isNew) show(summary.root);
    } else {
      running?.draw(null);
    }
    return summary ? SUMMARY_MS : RUNNING_MS;
  });
}

function show(root) {
  const isFirst = main.childElementCount === 0;
  main.replaceChildren(root);
  scrollTo(0, 0);
  if (!isFirst) root.querySelector("h1, h2").focus();
}

function route() {
  leaving?.abort();
  const { signal } = (leaving = new AbortController());
  clearMessages();
  const address = new URLSearchParams(location.hash.slice(1));
  const id = address.get("sitting");
  if (/^\d+$/.test(id)) showSitting(id, signal);
  else showHome(address, signal);
}

addEventListener("hashchange", route);
route();
