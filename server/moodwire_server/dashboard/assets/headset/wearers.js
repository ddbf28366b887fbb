// The wearers' profiles: seen, added, exported and deleted.

import { fill, html } from "../common/dom.js";
import { AXES, VERDICT_LEVELS } from "../common/readings.js";
import { command, submit, tell } from "../common/requests.js";
import { confirm } from "./confirm.js";
import { change, known, onChange } from "./known.js";
import { button, download, row } from "./rows.js";

const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

const root = document.getElementById("wearers");
const form = root.querySelector("form");

function draw({ headset, wearers }) {
  root.hidden = !headset.offered || !wearers;
  // By the day, or each saved baseline would redraw the list under the reader.
  const shown = (wearers ?? []).map(({ updated, ...wearer }) => ({
    ...wearer,
    day: updated && DAY.format(new Date(updated)),
  }));
  fill(root.querySelector("ul"), shown, () => shown.map(profile));
}

function profile(wearer) {
  const { id, name, trouble, verdicts } = wearer;
  const title = name ?? `A profile that cannot be read (${id})`;
  const remove = button("Delete…", title, () => askToDelete(wearer));
  if (name === null) return row(title, trouble, remove);
  const exported = download("Export", name, `wearers/${encodeURIComponent(id)}/profile.zip`);
  const node = row(name, factsOf(wearer), exported, remove);
  if (Object.keys(verdicts).length) node.append(lessons(verdicts));
  return node;
}

function factsOf({ n_blocks, simulated, unfinished, day }) {
  const blocks = `${n_blocks} calibration ${n_blocks === 1 ? "block" : "blocks"}`;
  const facts = [
    n_blocks ? blocks : "Not calibrated",
    simulated && "last used with simulated signal",
    unfinished && `unfinished: ${unfinished}`,
    day && `saved ${day}`,
  ];
  return facts.filter(Boolean).join(" · ");
}

function lessons(verdicts) {
  const details = html("details");
  details.append(html("summary", "", "What it has learned"));
  for (const [name, { level, summary }] of Object.entries(verdicts)) {
    const line = html("p");
    const title = `${AXES.get(name)?.title ?? name}: ${VERDICT_LEVELS.get(level)}.`;
    line.append(html("strong", "", title), ` ${summary}`);
    details.append(line);
  }
  return details;
}

function askToDelete({ id, name }) {
  const which = name === null ? "this profile" : `the profile of ${name}`;
  confirm({
    question: `Delete ${which}?`,
    consequence:
      "Its baseline and calibrations go for good, with their raw EEG. Sessions, sittings and " +
      "recordings stay.",
    verb: "Delete profile",
    async act() {
      const { device, wearer } = known.headset;
      // Or the readings would go on under a name that is gone.
      if (name !== null && wearer === name) {
        const takenOff = await command(device, { action: "wear", wearer: null });
        if (!takenOff.ok) return { ok: false, message: takenOff.message };
      }
      return change("DELETE", `wearers/${encodeURIComponent(id)}`);
    },
    onDone() {
      tell(form.querySelector(".reply"), { ok: true, message: `Deleted ${which}.` });
      root.querySelector("h2").focus();
    },
  });
}

async function add() {
  const before = new Set(known.wearers.map(({ id }) => id));
  const outcome = await change("POST", "wearers", { name: form.querySelector("input").value });
  if (!outcome.ok) return outcome;
  form.reset();
  const { id, name } = outcome.answer;
  return { ok: true, message: before.has(id) ? `${name} is in the list already.` : `Added ${name}.` };
}

onChange(draw);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit(form, add);
});
