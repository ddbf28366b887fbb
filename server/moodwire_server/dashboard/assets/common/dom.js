// Making elements. Text from the feed enters the page only as textContent.

export function html(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

export function svg(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(node, attributes);
  node.textContent = text;
  return node;
}

export function setAttributes(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
}

export function fromTemplate(id) {
  return document.getElementById(id).content.firstElementChild.cloneNode(true);
}

/** Unchanged text is left alone, so that it stays selected and is not read aloud again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function percent(share) {
  return `${Math.round(100 * share)}%`;
}

/** As replaceChildren, but the child that holds the focus is never moved, which would drop it. */
export function setChildren(parent, nodes) {
  const present = [...parent.children];
  if (present.length === nodes.length && nodes.every((node, at) => node === present[at])) return;
  const held = nodes.findIndex((node) => node.contains(document.activeElement));
  if (held < 0) return parent.replaceChildren(...nodes);
  for (const node of present) if (node !== nodes[held]) node.remove();
  nodes[held].before(...nodes.slice(0, held));
  nodes[held].after(...nodes.slice(held + 1));
}

const drawnFrom = new WeakMap();

/** Fills `parent` with the nodes that `make` gives, but only when `data` has changed. */
export function fill(parent, data, make) {
  const key = JSON.stringify(data);
  if (drawnFrom.get(parent) === key) return;
  drawnFrom.set(parent, key);
  parent.replaceChildren(...make(data));
}
