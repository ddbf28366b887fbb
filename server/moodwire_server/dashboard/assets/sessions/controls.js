// Buttons, keys, pointer and wheel, as moves of the transport.

import { exactClock } from "./format.js";

const ZOOM = 2;
const DRAG_PIXELS = 12;

export function setUpControls(root, transport, chart) {
  for (const [selector, act] of Object.entries({
    ".play": () => transport.toggle(),
    ".earlier": () => transport.pan(-0.5),
    ".later": () => transport.pan(0.5),
    ".zoom-in": () => transport.zoom(ZOOM),
    ".zoom-out": () => transport.zoom(1 / ZOOM),
    ".whole": () => transport.showWhole(),
  })) {
    root.querySelector(selector).addEventListener("click", act);
  }
  const speed = root.querySelector(".speed");
  speed.addEventListener("change", () => (transport.speed = Number(speed.value)));
  setUpKeys(chart.root, transport);
  setUpPointer(chart, transport);
}

function setUpKeys(slider, transport) {
  const move = (steps) => {
    const step = Math.max(1, Math.round(transport.span / 100));
    transport.seek(Math.round(transport.cursor) + steps * step);
  };
  const keys = new Map([
    ["ArrowLeft", () => move(-1)],
    ["ArrowDown", () => move(-1)],
    ["ArrowRight", () => move(1)],
    ["ArrowUp", () => move(1)],
    ["PageDown", () => move(-10)],
    ["PageUp", () => move(10)],
    ["Home", () => transport.seek(transport.start)],
    ["End", () => transport.seek(transport.end)],
    ["+", () => transport.zoom(ZOOM)],
    ["=", () => transport.zoom(ZOOM)],
    ["-", () => transport.zoom(1 / ZOOM)],
    ["0", () => transport.showWhole()],
    [" ", () => transport.toggle()],
  ]);
  slider.addEventListener("keydown", (event) => {
    if (!keys.has(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys.get(event.key)();
  });
}

function setUpPointer(chart, transport) {
  const { root } = chart;
  const offsetAt = ({ clientX }) =>
    Math.min(transport.end, transport.start + chart.shareAt(clientX) * transport.span);
  let drag = null;
  /** Null while the pointer is only moving the cursor. */
  const rangeTo = (event) => {
    if (drag.isScrub || Math.abs(event.clientX - drag.from.clientX) < DRAG_PIXELS) return null;
    const perSecond = transport.span > 30 ? 1 : 10;
    const [a, b] = [offsetAt(drag.from), offsetAt(event)].sort((x, y) => x - y);
    const [start, end] = [a, b].map((offset) => Math.round(perSecond * offset) / perSecond);
    const range = [Math.max(start, transport.start), Math.min(end, transport.end)];
    return range[0] < range[1] ? range : null;
  };
  const stop = () => {
    drag = null;
    chart.drawDrag(null);
  };
  root.addEventListener("pointerdown", (event) => {
    // A second finger means a pinch.
    if (event.button !== 0 || !event.isPrimary) return stop();
    root.setPointerCapture(event.pointerId);
    drag = { from: event, isScrub: chart.isOnCursor(event) };
    // A finger may be about to scroll the page.
    if (event.pointerType !== "touch") transport.seek(offsetAt(event));
  });
  root.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const range = rangeTo(event);
    const shares = range?.map((offset) => (offset - transport.start) / transport.span);
    chart.drawDrag(shares, range?.map(exactClock).join(" to "));
    if (range || drag.isScrub) transport.seek(offsetAt(event));
  });
  root.addEventListener("pointerup", (event) => {
    if (!drag) return;
    const range = rangeTo(event);
    stop();
    if (range) transport.choose(...range);
    else transport.seek(offsetAt(event));
  });
  root.addEventListener("pointercancel", stop);
  root.addEventListener("keydown", ({ key }) => key === "Escape" && stop());
  // A pinch on a touchpad arrives as the wheel with Ctrl. The bare wheel still scrolls the page.
  const pinch = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    transport.zoom(ZOOM ** (-Math.max(-50, Math.min(50, event.deltaY)) / 100), offsetAt(event));
  };
  root.addEventListener("wheel", pinch, { passive: false });
}
