// What every page has: the state of the connection, and a way to log out.

import { request } from "./api.js";
import { keepBeating } from "./connection.js";
import { html } from "./dom.js";
import { report } from "./messages.js";
import { login, role } from "./visitor.js";

async function logOut() {
  try {
    await request("login", { method: "DELETE" });
    location.reload();
  } catch (error) {
    report(new Error(`You are still logged in. ${error.message}`));
  }
}

if (role) keepBeating();
if (login) {
  const button = html("button", "logout", `Log out ${login} (${role})`);
  button.addEventListener("click", logOut);
  document.querySelector(".masthead").append(button);
}
