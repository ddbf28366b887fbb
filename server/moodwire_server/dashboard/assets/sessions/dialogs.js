// Naming a session, and deleting it.

import { setText } from "../common/dom.js";
import { request } from "../common/api.js";
import { titleOf } from "./format.js";
import { announceNext } from "../common/messages.js";

/** `current` gives the session as it now is. */
export function setUpDialogs(root, path, current, onNamed) {
  const input = root.querySelector(".naming input");
  setUp(root.querySelector(".rename"), root.querySelector(".naming"), {
    opened() {
      input.value = current().name ?? "";
      input.select();
    },
    async confirmed() {
      const json = { name: input.value.replaceAll("\t", " ") };
      onNamed(await request(path, { method: "PATCH", json }));
    },
  });
  setUp(root.querySelector(".delete"), root.querySelector(".deleting"), {
    opened() {
      setText(root.querySelector(".which"), `${titleOf(current())}, on ${current().device}`);
    },
    async confirmed() {
      const caveat = await request(path, { method: "DELETE" });
      announceNext(caveat?.detail ?? `Deleted “${titleOf(current())}”.`);
      location.replace("#");
    },
  });
}

function setUp(opener, dialog, { opened, confirmed }) {
  const [problem, submit] = [".problem", ".cancel + button"].map((s) => dialog.querySelector(s));
  opener.addEventListener("click", () => {
    setText(problem, "");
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
