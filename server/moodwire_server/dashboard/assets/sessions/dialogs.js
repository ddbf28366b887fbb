// Naming a session, and deleting it.

import { setText } from "../common/dom.js";
import { UNREACHABLE, request } from "../common/api.js";
import { isConnected } from "../common/connection.js";
import { factsOf, oneLine, titleOf } from "./format.js";
import { leaveForList, nullIfMissing } from "./lookup.js";

const ERASING_SECONDS = 300; // The whole database is rewritten.

/** `current` gives the session as it now is. `onNamed` gets it anew, or null if it is gone. */
export function setUpDialogs(root, path, current, onNamed) {
  const input = root.querySelector(".naming input");
  setUp(root.querySelector(".rename"), root.querySelector(".naming"), {
    opened() {
      input.value = current().name ?? "";
      input.select();
    },
    async confirmed() {
      const json = { name: oneLine(input.value) };
      onNamed(await request(path, { method: "PATCH", json }).catch(nullIfMissing));
    },
  });
  setUp(root.querySelector(".delete"), root.querySelector(".deleting"), {
    opened() {
      setText(root.querySelector(".which strong"), titleOf(current()));
      setText(root.querySelector(".which .note"), factsOf(current()));
      root.querySelector(".still-running").hidden = !current().running;
    },
    async confirmed() {
      const options = { method: "DELETE", seconds: ERASING_SECONDS };
      const caveat = await request(path, options).catch(nullIfMissing);
      if (root.isConnected) leaveForList(caveat?.detail ?? `Deleted “${titleOf(current())}”.`);
    },
  });
}

function setUp(opener, dialog, { opened, confirmed }) {
  const [problem, submit] = [".problem", ".cancel + button"].map((s) => dialog.querySelector(s));
  opener.addEventListener("click", () => {
    setText(problem, isConnected() ? "" : UNREACHABLE);
    dialog.showModal();
    opened();
  });
  dialog.querySelector(".cancel").addEventListener("click", () => dialog.close());
  dialog.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (submit.getAttribute("aria-disabled") === "true") return;
    submit.setAttribute("aria-disabled", true);
    try {
      await confirmed();
      dialog.close();
    } catch (error) {
      setText(problem, error.message);
    }
    submit.setAttribute("aria-disabled", false);
  });
}
