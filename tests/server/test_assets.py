from pathlib import Path

import moodwire_server

ASSETS = Path(moodwire_server.__file__).parent / "dashboard" / "assets"


def test_a_page_names_at_once_every_module_that_the_browser_comes_to_need(server, page):
    page.goto(f"{server.url}/sessions")
    loaded = page.evaluate("performance.getEntriesByType('resource').map(({ name }) => name)")
    named = page.evaluate(
        "[...document.querySelectorAll('[rel=modulepreload], script')].map((e) => e.href ?? e.src)"
    )
    assert sorted(named) == sorted(name for name in loaded if name.endswith(".js"))


def test_an_asset_is_sent_whole_and_then_only_if_it_has_changed(server):
    path, client = "/assets/common/api.js", server.http
    first = client.get(path)
    assert first.content == (ASSETS / "common" / "api.js").read_bytes()
    assert first.headers["content-type"].startswith("text/javascript")
    again = client.get(path, headers={"If-None-Match": first.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")
    assert first.headers["cache-control"] == again.headers["cache-control"] == "no-cache"
    assert client.get(path, headers={"Range": "bytes=0-1"}).content == b"//"
