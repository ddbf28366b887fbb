import csv

import msgspec
import pytest

from moodwire_feed.messages import Status
from moodwire_server.store import deletion, markers, reads
from moodwire_server.store.stretches import stretches_of
from moodwire_server.store.timeline import Turn, timeline_of
from moodwire_server.store.writes import rename, write
from tests.server.harness import Server, backlog, marks, nth, status
from tests.server.stores import record
from tests.support.messages import SESSION
from tests.support.waiting import wait_for


def said(**changes):
    return msgspec.convert(status(**changes), Status)


@pytest.fixture(scope="module")
def stocked(tmp_path_factory, module_db):
    with Server(tmp_path_factory.mktemp("stocked"), db=module_db) as server:
        for day, (session, name, fields) in enumerate(
            [
                ("a", "Müde am Morgen", {"wearer": "Zoë"}),
                ("b", "100% wach", {"wearer": "Zoe", "source": "Straße.edf"}),
                ("c", "1000 x_y \\ 'z'", {"device": "sofa"}),
                ("d", "ΟΔΟΣ xzy", {"wearer": "=Bo"}),
            ],
            1,
        ):
            started = f"2026-03-0{day}T00:00:00Z"
            server.send("status", status(session=session, started=started, **fields))
            url = f"/api/v1/sessions/{session}"
            wait_for(lambda url=url: server.http.get(url).is_success)
            server.http.patch(url, json={"name": name}).raise_for_status()
        server.send("status", status(session="d", seq=1, wearer="Zoë"))
        server.store(*[nth(seq, session="d", measures={"wearer": 0.5}) for seq in range(1, 5)])
        yield server


def test_sessions_are_found_by_their_words_wearer_device_and_date(stocked):
    for filters, expected in [
        ({"q": "müde"}, "a"),
        ({"q": "MU\u0308DE"}, "a"),
        ({"q": " morgen  mude "}, "a"),
        ({"q": "müde wach"}, ""),
        ({"q": "οδος"}, "d"),
        ({"q": "strasse.EDF"}, "b"),
        ({"q": "%"}, "b"),
        ({"q": "x_y"}, "c"),
        ({"q": "\\ 'z'"}, "c"),
        ({"q": "/"}, ""),
        ({"q": "sof\0"}, "c"),
        ({"q": "zoe"}, "dba"),
        ({"wearer": "ZOË"}, "da"),
        ({"wearer": "=Bo"}, "d"),
        ({"wearer": "Zo\0"}, ""),
        ({"wearer": "Zoë", "q": "am"}, "a"),
        ({"device": "desk", "q": "100"}, "b"),
        ({"since": "2026-03-02T00:00:00Z", "until": "2026-03-04T00:00:00Z"}, "cb"),
        ({"until": "2026-03-02T00:30:00+01:00"}, "a"),
        ({"since": "0001-01-01T00:00:00+14:00", "until": "9999-12-31T23:59:59-12:00"}, "dcba"),
    ]:
        found = "".join(each["id"] for each in stocked.items("sessions", **filters))
        assert found == expected, filters


def test_a_search_is_paged(stocked):
    first = stocked.api("sessions", q="zoe", limit=2)
    [last] = stocked.items("sessions", q="zoe", cursor=first["next"])
    assert [each["id"] for each in (*first["items"], last)] == ["d", "b", "a"]


def test_the_filters_offer_each_wearer_and_device_once(stocked):
    expected = {"wearers": ["=Bo", "Zoe", "Zoë"], "devices": ["desk", "sofa"]}
    assert stocked.api("session-filters") == expected


def test_a_csv_keeps_to_its_range_and_names_the_wearer_in_its_last_column(stocked):
    answer = stocked.http.get("/api/v1/sessions/d/states.csv?start=3&end=5")
    header, *rows = csv.reader(answer.text.splitlines())
    assert header[-4:] == ["artifacts", "markers", "wearer", "session.wearer"]
    found = [(row[header.index("offset")], *row[-2:]) for row in rows]
    assert found == [("3.0", "0.5", "'=Bo"), ("4.0", "0.5", "Zoë"), ("5.0", "0.5", "Zoë")]
    assert "moodwire-desk-d-3s-5s.csv" in answer.headers["content-disposition"]
    assert stocked.http.get("/api/v1/sessions/d/markers.csv?start=5&end=3").status_code == 422


def test_a_session_runs_while_its_agent_is_there_and_has_not_ended_it(server):
    def running():
        return [each["id"] for each in server.items("sessions") if each["running"]]

    server.store(nth(0, session="earlier"), nth(0))
    assert running() == [SESSION]
    server.send("availability", "offline")
    assert running() == []
    server.send("availability", "online")
    assert server.api(f"sessions/{SESSION}")["running"]
    server.send("status", status(link="ended"))
    assert running() == []


def test_the_revision_changes_when_a_hole_is_filled_or_a_marker_replaced(server):
    def revision():
        return server.api(f"sessions/{SESSION}")["revision"]

    url = f"/api/v1/sessions/{SESSION}/markers"
    server.send("backlog", backlog([nth(0), nth(2)]))
    wait_for(lambda: server.metric("moodwire_acks_total"))
    marker = server.http.post(url, json={"offset": 1}).json()
    first = revision()
    server.http.delete(f"{url}/{marker['id']}")
    server.http.post(url, json={"offset": 2})
    second = revision()
    assert second != first
    server.send("backlog", backlog([nth(1)]))
    wait_for(lambda: revision() != second)


def test_a_former_name_and_a_deleted_session_are_not_found(engine):
    write(engine, [said(wearer="Ada")])
    session = reads.find_session(engine, SESSION)
    for name in ("before", "after"):
        rename(engine, session, name)
    counts = [len(reads.list_sessions(engine, words=w, limit=9)) for w in ("before", "after")]
    assert counts == [0, 1]
    deletion.delete_session(engine, session)
    assert reads.session_filters(engine, limit=9) == reads.SessionFilters([], [])


def test_each_wearer_has_a_turn_even_if_statuses_come_again(engine):
    statuses = [said(), said(seq=8, wearer="Ada"), said(seq=18, wearer="Bo"), said(seq=28)]
    write(engine, [*statuses, *map(record, range(29))])
    for again in reversed(statuses):
        write(engine, [again])
    session = reads.find_session(engine, SESSION)
    turns = [Turn(0, 10, None), Turn(10, 20, "Ada"), Turn(20, 30, "Bo")]
    assert timeline_of(engine, session, start=0, end=None, n_bins=1).wearers == turns
    assert timeline_of(engine, session, start=10, end=20, n_bins=1).wearers == turns[1:2]


def test_stretches_end_at_markers_and_wherever_values_come_to_mean_something_else(engine):
    """A state each second from 0:02 to 0:50, but none from 0:21 to 0:25."""
    states = [
        record(
            seq,
            arousal=0.2 if seq < 9 else 0.8,
            calibrated=seq > 43,
            markers=marks("rebase", offset=30.0) if seq == 29 else [],
        )
        for seq in (*range(19), *range(24, 49))
    ]
    write(engine, [said(wearer="Ada"), said(seq=38, wearer="Bo"), *states])
    session = reads.find_session(engine, SESSION)
    [rebase] = markers.list_markers(engine, session, past=None, limit=9)
    markers.remove_marker(engine, session, rebase.id)
    for offset, note in [(10, "sums"), (10, "go"), (21, "lost"), (24.5, "back"), (99, "late")]:
        markers.add_marker(engine, session, offset, note)
    found = [
        (s.start, s.end, s.notes, s.changes, s.wearer, s.arousal and s.arousal.mean, s.unread)
        for s in stretches_of(engine, session)
    ]
    assert found == [
        (0, 10, [], [], "Ada", 0.2, {"warming_up": 1}),
        (10, 21, ["sums", "go"], [], "Ada", 0.8, {"gap": 1}),
        (21, 24.5, ["lost"], [], "Ada", None, {"gap": 3.5}),
        (24.5, 30, ["back"], [], "Ada", 0.8, {"gap": 0.5}),
        (30, 40, [], ["baseline"], "Ada", 0.8, {}),
        (40, 45, [], ["wearer"], "Bo", 0.8, {}),
        (45, 50, [], ["model"], "Bo", 0.8, {}),
    ]
