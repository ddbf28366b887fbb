// The stored sessions, a page at a time.

import { fromTemplate, html } from "../common/dom.js";
import { request } from "../common/api.js";
import { ORIGINS, factsOf, titleOf } from "./format.js";
import { noteContact, report } from "../common/messages.js";

const PAGE = 25;

export async function showList(view, signal) {
  const root = fromTemplate("list");
  const [list, more] = [root.querySelector("ul"), root.querySelector(".more")];
  const query = new URLSearchParams({ limit: PAGE });
  let isLoading = false;

  async function load() {
    isLoading = true;
    const page = await request(`sessions?${query}`, { signal }).finally(() => (isLoading = false));
    const rows = page.items.map(row);
    list.append(...rows);
    if (query.has("cursor")) rows[0]?.querySelector("a").focus();
    query.set("cursor", page.next);
    more.hidden = page.next === null;
    list.hidden = !list.children.length;
    root.querySelector(".none").hidden = !list.hidden;
    noteContact();
  }

  more.addEventListener("click", () => isLoading || load().catch(report));
  await load();
  document.title = "Sessions · Moodwire";
  view.replaceChildren(root);
}

function row(session) {
  const link = Object.assign(html("a"), { href: `#${session.id}` });
  link.append(
    html("strong", "", titleOf(session)),
    html("span", "origin", ORIGINS[session.origin] ?? "Origin unknown"),
    html("span", "note", factsOf(session)),
  );
  const item = html("li");
  item.dataset.origin = session.origin;
  item.append(link);
  return item;
}
