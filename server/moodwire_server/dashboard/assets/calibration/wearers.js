// Choosing a wearer in a dialog: from the list where there is one, and else by typing a name.

const OTHER = "";

export function setUpWearers(form) {
  form.elements.known.addEventListener("change", () => showName(form));
}

export function offerWearers(form, names, current) {
  const { known, wearer } = form.elements;
  const all = names.length && current ? new Set([...names, current]) : names;
  const options = [...all].map((name) => new Option(name, name));
  known.replaceChildren(...options, new Option("Someone new…", OTHER));
  known.closest("label").hidden = !names.length;
  known.value = (names.length && current) || OTHER;
  wearer.value = names.length ? "" : (current ?? "");
  showName(form);
}

export function wearerIn({ elements }) {
  return elements.known.value || elements.wearer.value.trim();
}

function showName({ elements: { known, wearer } }) {
  wearer.closest("label").hidden = wearer.disabled = known.value !== OTHER;
}
