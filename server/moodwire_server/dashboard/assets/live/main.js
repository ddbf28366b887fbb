// Keeps the devices in step with the live feed, and shows either their cards or an overview.

import { Card } from "../card/card.js";
import { isConnected, reportLink } from "../common/connection.js";
import { Device } from "./device.js";
import { setChildren, setText } from "../common/dom.js";
import { Feed } from "./feed.js";
import { Fleet, PAGE_SIZE } from "./fleet.js";
import { drawInvitation } from "./invitation.js";
import { followHeadset, headset } from "./local.js";
import { Overview } from "./overview.js";
import { PHASES, isOver } from "./phase.js";
import { mountReplay } from "../replay/replay.js";
import { isOperator } from "../common/visitor.js";

const DRAW_EVERY_MS = 200;
const MAX_CARDS = 2;

const byId = (id) => document.getElementById(id);
const byName = new Intl.Collator("en", { numeric: true }).compare;
const overview = new Overview(byId("overview"));
const fleet = new Fleet(byId("fleet"));
const devices = new Map();
/** Made when first shown and then kept, with whatever was typed in them. */
const cards = new Map();
let shown = [];
/** Null until the feed has first opened or failed. */
let connected = null;
/** Follows `hashchange`, not the address: Back changes that first, and a draw can fall between. */
let chosenId = addressed().get("device");

function onFrame({ kind, data }) {
  if (kind === "devices") setAll(data);
  else if (kind === "device") setOne(data);
  else if (kind === "emotion") {
    devices.get(data.device)?.setState(data);
    cards.get(data.device)?.hear(data);
  } else if (kind === "signal") {
    if (devices.has(data.device)) devices.get(data.device).signal = data;
    cards.get(data.device)?.update();
  } else if (kind === "preview") cards.get(data.device)?.traces.add(data);
}

function setOne(view) {
  if (!devices.has(view.id)) devices.set(view.id, new Device(view.id));
  devices.get(view.id).setView(view);
  cards.get(view.id)?.update();
}

function setAll(views) {
  const listed = new Set(views.map((view) => view.id));
  for (const [id, device] of devices) {
    if (listed.has(id)) continue;
    // A restarted server may not have heard of it yet. Otherwise its session has been deleted.
    if (!connected && cards.has(id)) Object.assign(device, { availability: null, state: null });
    else for (const map of [devices, cards]) map.delete(id);
  }
  views.forEach(setOne);
  for (const card of shown) card.catchUp();
  setConnected(true);
}

function setConnected(value) {
  connected = value;
  reportLink("feed", connected);
  draw();
}

function addressed() {
  return new URLSearchParams(location.hash.slice(1));
}

function currentOutage() {
  if (!connected || !feed.isFresh || !isConnected()) return "disconnected";
  return feed.hasBroker ? null : "no_feed";
}

/** The running ones first, and without a simulator that has made way for a headset. */
function ordered() {
  const all = [...devices.values()];
  const hasHeadset = all.some(({ origin }) => origin === "live");
  const ranked = all
    .map((device) => [isOver(device.phase()), device])
    .filter(([over, { origin }]) => !(over && hasHeadset && origin === "simulated"));
  ranked.sort(([aOver, a], [bOver, b]) => aOver - bOver || byName(a.id, b.id));
  return ranked.map(([, device]) => device);
}

function draw() {
  const listed = ordered();
  // One device too many must not take a card away from someone who is using it.
  const inUse = listed.length > MAX_CARDS && !chosenId && shown.find((card) => card.isInUse);
  if (inUse) {
    chosenId = inUse.id;
    history.pushState(null, "", `#device=${inUse.id}`);
  }

  const [id, outage] = [chosenId, currentOutage()];
  const isOverview = !id && (listed.length > MAX_CARDS || fleet.exceeds(MAX_CARDS));
  const wanted = id ? [devices.get(id)].filter(Boolean) : listed;
  showCards(isOverview ? [] : wanted, outage);
  byId("overview").hidden = !isOverview;
  if (isOverview) overview.draw(wanted, outage, fleet.isOnePage);
  byId("back").hidden = !id || (!fleet.isPaged && listed.length === 1 && listed[0].id === id);
  const isIdle = wanted.every((device) => device.origin === "simulated" || isOver(device.phase()));
  const isElsewhere = id && (!wanted.length || wanted[0].origin === "replay");
  drawInvitation(byId("invitation"), isIdle && !isElsewhere && !outage);
  byId("empty").hidden = connected === null || wanted.length > 0 || !byId("invitation").hidden;
  drawEmpty(byId("empty"), outage);
  if (!outage && headset.offered !== null) openAsAddressed();
  fleet.isPaged ||= devices.size > PAGE_SIZE;
  const traces = shown.filter((card) => card.traces.isWanted).map((card) => card.id);
  feed.want(fleet.watched(chosenId), traces);
}

function drawEmpty(root, outage) {
  const lack = chosenId ? `No device named “${chosenId}” yet` : "No device yet";
  const [title, text] = outage ? PHASES[outage] : [lack, "It appears here as soon as it starts."];
  setText(root.querySelector("h2"), title);
  setText(root.querySelector("p"), text);
  const needsTerminal = !outage && !chosenId && headset.offered === false;
  for (const node of root.querySelectorAll(".terminal")) node.hidden = !needsTerminal;
}

/** Once, so that neither a reload nor Back opens it again. */
function openAsAddressed() {
  const address = addressed();
  const card = shown.find(({ id }) => id === chosenId && id === address.get("device"));
  if (address.get("open") !== "calibrate" || !card?.isReady) return;
  history.replaceState(null, "", `#device=${card.id}`);
  card.controls.open("calibrate");
}

function showCards(wanted, outage) {
  for (const device of wanted) if (!cards.has(device.id)) cards.set(device.id, new Card(device));
  const before = shown;
  shown = wanted.map((device) => cards.get(device.id));
  for (const card of before) if (!shown.includes(card)) card.close();
  const roots = shown.map((card) => card.root);
  setChildren(byId("devices"), roots);
  for (const card of shown) {
    if (!before.includes(card)) card.catchUp();
    card.draw(outage);
  }
}

function navigate() {
  const [left] = shown;
  chosenId = addressed().get("device");
  for (const card of shown) card.close();
  shown = [];
  draw();
  if (shown.length) shown[0].focus();
  else overview.focus(left?.id);
}

reportLink("feed", null);
const feed = new Feed(fleet, {
  onFrame,
  onLost: () => setConnected(false),
  watched: () => fleet.watched(chosenId),
});
// On a clock, since a state goes stale without any frame, and frames can outrun the screen.
setInterval(draw, DRAW_EVERY_MS);
document.addEventListener("visibilitychange", draw);
window.addEventListener("hashchange", navigate);
mountReplay(byId("replay"));
if (isOperator) followHeadset();
