// The rows of the page's lists, and the choice of a wearer.

import { fill, html } from "../common/dom.js";

export function row(title, facts, ...controls) {
  const [node, text, actions] = [html("li", "row"), html("p"), html("p", "actions")];
  text.append(html("strong", "", title), " ", html("span", "note", facts));
  actions.append(...controls);
  node.append(text, actions);
  return node;
}

/** Every row has the same words, so a screen reader is also told `whose` it is. */
function control(tag, className, text, whose) {
  const node = html(tag, className, text);
  node.append(html("span", "visually-hidden", ` ${whose}`));
  return node;
}

export function button(text, whose, onClick) {
  const node = control("button", "", text, whose);
  node.addEventListener("click", onClick);
  return node;
}

export function download(text, whose, path) {
  const node = control("a", "button", text, whose);
  return Object.assign(node, { href: `api/v1/${path}`, download: "" });
}

/** Its value is a name, or empty for nobody. What was chosen stays so, while it is there. */
export function listWearers(select, wearers, ...more) {
  const names = (wearers ?? []).map(({ name }) => name).filter(Boolean);
  const chosen = select.value;
  fill(select, names, () => [
    new Option("Nobody in particular", ""),
    ...names.map((name) => new Option(name, name)),
    ...more,
  ]);
  if (select.value !== chosen && names.includes(chosen)) select.value = chosen;
}
