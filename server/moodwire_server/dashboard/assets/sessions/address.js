// What follows the # of the page's address: a session's id, if any, and then named fields.

const SETTLE_MS = 300;

export function readAddress() {
  const text = location.hash.slice(1);
  const [first] = text.split("&");
  return { id: first.includes("=") ? "" : first, fields: new URLSearchParams(text) };
}

/** Fields that are null or empty are left out. */
export function queryOf(fields) {
  const given = Object.entries(fields).filter(([, value]) => value !== null && value !== "");
  return String(new URLSearchParams(given));
}

export function addressOf(id, fields = {}) {
  return `#${[id, queryOf(fields)].filter(Boolean).join("&")}`;
}

/** Returns a function that changes the address in place, as often as browsers allow. */
export function addressWriter(signal) {
  let [written, wanted, timer] = [location.hash || "#", null, null];
  const write = () => {
    timer = null;
    // The user may have moved on, a moment before the page hears of it.
    if (signal.aborted || wanted === written || (location.hash || "#") !== written) return;
    history.replaceState(null, "", wanted);
    written = wanted;
    timer = setTimeout(write, SETTLE_MS);
  };
  return (address) => {
    wanted = address;
    if (timer === null) write();
  };
}
