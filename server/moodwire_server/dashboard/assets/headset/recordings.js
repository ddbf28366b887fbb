// The recordings in the data folder: downloaded and deleted.

import { fill, setText } from "../common/dom.js";
import { tell } from "../common/requests.js";
import { confirm } from "./confirm.js";
import { change, onChange } from "./known.js";
import { button, download, row } from "./rows.js";

const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const NONE = "None yet. With a headset connected, “Start recording” makes one.";
const SOME = "Each is a file of raw EEG, which Moodwire can replay and other EEG software can read.";

const root = document.getElementById("recordings");

function draw({ headset, recordings }) {
  root.hidden = !headset.offered || !recordings;
  // One that grows would redraw the list under the reader.
  const shown = (recordings ?? []).map((each) => (each.is_running ? { id: each.id } : each));
  setText(root.querySelector(":scope > .note"), shown.length ? SOME : NONE);
  fill(root.querySelector("ul"), shown, () => shown.map(recording));
}

function recording({ id, n_bytes, modified }) {
  if (!modified) return row(id, "Being recorded");
  const path = `recordings/${encodeURIComponent(id)}`;
  const size = n_bytes < 1e6 ? `${Math.ceil(n_bytes / 1e3)} kB` : `${(n_bytes / 1e6).toFixed(1)} MB`;
  return row(
    id,
    `${size} · ended ${TIME.format(new Date(modified))}`,
    download("Download", id, path),
    button("Delete…", id, () => askToDelete(id, path)),
  );
}

function askToDelete(id, path) {
  confirm({
    question: "Delete this recording?",
    consequence: `${id} goes for good. The readings of its session stay.`,
    verb: "Delete recording",
    act: () => change("DELETE", path),
    onDone() {
      tell(root.querySelector(".reply"), { ok: true, message: `Deleted ${id}.` });
      root.querySelector("h2").focus();
    },
  });
}

onChange(draw);
