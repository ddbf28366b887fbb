import csv
import io

import pytest

from tests.server.harness import Server, marks, nth
from tests.support.messages import SESSION


@pytest.fixture(scope="module")
def server(tmp_path_factory, module_db):
    with Server(tmp_path_factory.mktemp("data"), db=module_db) as running:
        yield running


@pytest.fixture
def url(server):
    """Of a session of this test's own, which starts at 10:15:00.250."""
    name = f"{SESSION}-{len(server.items('sessions'))}"
    server.store(nth(0, session=name))
    return f"/api/v1/sessions/{name}"


def mark(server, url, offset, note):
    response = server.http.post(f"{url}/markers", json={"offset": offset, "note": note})
    assert response.status_code == 201
    return response.json()


def listed(server, url, **params):
    return server.http.get(f"{url}/markers", params=params).raise_for_status().json()


def test_markers_come_by_offset_even_across_pages(server, url):
    added = [mark(server, url, offset, "Tür 🚪") for offset in (7.5, 1e-7, 7.5, 0.1 + 0.2, -0.0)]
    assert added[0] == {"id": added[0]["id"], "offset": 7.5, "note": "Tür 🚪"}
    pages = [listed(server, url, limit=1)]
    while cursor := pages[-1]["next"]:
        pages.append(listed(server, url, limit=1, cursor=cursor))
    assert [page["items"] for page in pages] == [[added[i]] for i in (4, 1, 3, 0, 2)]


def test_a_marker_is_removed_once_and_only_through_its_own_session(server, url):
    server.store(nth(0, session="other"))
    kept, gone = mark(server, url, 1, "kept"), mark(server, url, 2, "gone")
    assert server.http.delete(f"/api/v1/sessions/other/markers/{kept['id']}").status_code == 404
    assert server.http.delete(f"{url}/markers/{gone['id']}").status_code == 204
    later = mark(server, url, 3, "later")
    assert server.http.delete(f"{url}/markers/{gone['id']}").status_code == 404
    assert listed(server, url) == {"items": [kept, later], "next": None}


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (rb'{"offset": 1, "note": "a\u0000"}', 422, "U+0000"),
        (rb'{"offset": 1, "note": "a\ud800b"}', 422, "surrogate"),
        (b'{"offset": 1, "note": "\xed\xa0\x80"}', 422, "UTF-8"),
        (b'{"offset": NaN}', 422, "NaN"),
        (b'{"offset": 1e999}', 422, "offset"),
        (b'{"offset": -1}', 422, ">= 0"),
        (b'{"note": "when?"}', 422, "`offset`"),
        (b'{"offset": 1, "text": "typo"}', 422, "`text`"),
        (b"", 422, "cannot be read"),
        pytest.param(b'{"offset": 1, "note": "%s"}' % (b"a" * 2001), 422, "2000", id="long"),
        pytest.param(b"[" * 30_000, 422, "object", id="deep"),
        pytest.param(b" " * 40_000, 413, "32 KiB", id="large"),
    ],
)
def test_a_bad_marker_is_refused_with_the_cause_and_an_example(server, url, content, code, words):
    response = server.http.post(f"{url}/markers", content=content)
    assert response.status_code == code
    assert words in response.json()["detail"]
    assert '{"offset": 12.5' in response.json()["detail"]
    assert listed(server, url)["items"] == []


def test_an_unknown_session_takes_no_marker(server):
    response = server.http.post("/api/v1/sessions/nope/markers", json={"offset": 1})
    assert (response.status_code, "no session 'nope'" in response.text) == (404, True)


def test_names_and_notes_are_never_formulas_in_the_csv(server, url):
    server.http.patch(url, json={"name": "=A1"}).raise_for_status()
    for offset, note in enumerate(['said "hi", left', "@SUM(A1)", "-2+3", "a;=1+1", "1+1=2"]):
        mark(server, url, offset + 0.5, note)
    rows = list(csv.DictReader(io.StringIO(server.http.get(f"{url}/markers.csv").text)))
    assert rows[0] == {
        "device": "desk",
        "session": url.rpartition("/")[2],
        "name": "'=A1",
        "time": "2026-12-21T10:15:00.750Z",
        "offset": "0.5",
        "note": 'said "hi", left',
    }
    assert [row["note"] for row in rows[1:]] == ["'@SUM(A1)", "'-2+3", "a;'=1+1", "1+1=2"]


def test_a_states_markers_are_listed_and_exported_as_text(server, url):
    sent = marks("=A1", "rebase", offset=-0.0)
    marked = nth(1, session=url.rpartition("/")[2], artifacts=["blink"], markers=sent)
    server.store(marked)
    assert server.http.get(f"{url}/states").json()["items"][1] == marked
    cursor = listed(server, url, limit=1)["next"]
    assert [each["note"] for each in listed(server, url, cursor=cursor)["items"]] == ["rebase"]
    rows = csv.DictReader(io.StringIO(server.http.get(f"{url}/markers.csv").text))
    assert [row["note"] for row in rows] == ["'=A1", "rebase"]


def test_a_name_is_set_kept_through_bad_input_and_removed(server, url):
    assert server.http.patch(url, json={"name": " Früh ☕ "}).json()["name"] == "Früh ☕"
    for bad in (rb'{"name": "\u0000"}', rb'{"name": "\udc00"}', b'{"name": NaN}', b"{}"):
        assert server.http.patch(url, content=bad).status_code == 422
    assert server.http.patch(url, json={"name": "n" * 129}).status_code == 422
    assert server.http.get(url).json()["name"] == "Früh ☕"
    server.http.patch(url, json={"name": " "})
    assert server.http.get(url).json()["name"] is None


@pytest.mark.parametrize("table", ["states.csv", "markers.csv"])
def test_a_csv_has_a_byte_order_mark_only_when_asked(server, url, table):
    mark(server, url, 1, "Müde")
    plain = server.http.get(f"{url}/{table}").content
    assert plain.startswith((b"schema,", b"device,"))
    assert server.http.get(f"{url}/{table}?bom=true").content == b"\xef\xbb\xbf" + plain
