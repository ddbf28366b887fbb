// The login form. It is served in place of the page that was asked for, so a reload leads there.

import { post, submit } from "../common/requests.js";

const form = document.getElementById("login");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { username, password } = form.elements;
  const claim = { name: username.value.trim(), password: password.value.trim() };
  const outcome = await submit(form, () => post("login", claim));
  if (outcome?.ok) location.reload();
});
