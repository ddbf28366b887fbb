// The user's place in the list, which outlasts a visit to a session and a reload.

const KEY = "moodwire.sessions.place";

let place = null;
try {
  const [{ type }] = performance.getEntriesByType("navigation");
  if (type !== "navigate") place = JSON.parse(sessionStorage.getItem(KEY));
} catch {
  // A browser may refuse all storage, and then only a reload forgets the place.
}

export function keepPlace(now) {
  place = now;
  try {
    sessionStorage.setItem(KEY, JSON.stringify(place));
  } catch {
    // As above.
  }
}

export function placeAt(address) {
  return place?.address === address ? place : null;
}

/** With the filters that it last had. */
export function listAddress() {
  return place?.address ?? "#";
}

/** The first row on the screen and how far down it is, or null while the list's head is seen. */
export function anchorIn(list) {
  if (list.getBoundingClientRect().top >= 0) return null;
  const row = [...list.children].find((each) => each.getBoundingClientRect().bottom > 0);
  return row ? { id: row.dataset.id, top: row.getBoundingClientRect().top } : null;
}

/** What comes and goes above the view, such as a replay's row, does not shift what is being read. */
export function holdStill(list, signal) {
  const view = document.getElementById("view");
  let top = view.offsetTop;
  const observer = new ResizeObserver(() => {
    const shift = view.offsetTop - top;
    top += shift;
    if (shift && list.getBoundingClientRect().top - shift < 0) scrollBy(0, shift);
  });
  for (const id of ["messages", "replay"]) observer.observe(document.getElementById(id));
  signal.addEventListener("abort", () => observer.disconnect());
}

/** False if its row has gone. */
export function returnTo(anchor, list) {
  const row = [...list.children].find((each) => each.dataset.id === anchor?.id);
  const shift = row ? row.getBoundingClientRect().top - anchor.top : 0;
  // Any scroll at all would stop a finger's fling.
  if (Math.abs(shift) >= 1) scrollBy(0, shift);
  return Boolean(row);
}
