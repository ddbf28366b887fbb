import sqlite3
from contextlib import closing

import pytest

from moodwire_server.store import compaction, database, eraser
from tests.server.harness import Server, backlog, frame, nth, signal, status
from tests.support.messages import SESSION
from tests.support.waiting import wait_for

URL = f"/api/v1/sessions/{SESSION}"
SECRET = "very-private"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(database, "_LOCK_WAIT_SECONDS", 0.3)


def fill(server):
    """A session with the secret in each of its parts, stored in turns with one that stays."""
    server.send("status", status(source=SECRET))
    for start in (400, 0, 200):
        seqs = range(start, start + 200)
        server.send("backlog", backlog([nth(seq, emotion=SECRET) for seq in seqs]))
        server.send("backlog", backlog([nth(seq, device="sofa", session="kept") for seq in seqs]))
    server.store(nth(600, emotion=SECRET))
    server.http.patch(URL, json={"name": SECRET}).raise_for_status()
    server.http.post(f"{URL}/markers", json={"offset": 3, "note": SECRET}).raise_for_status()


def is_on_disk(data_dir):
    return any(SECRET.encode() in path.read_bytes() for path in data_dir.glob("moodwire.db*"))


def assert_stays_deleted(server, seq):
    server.send("backlog", backlog([nth(0), nth(seq)]))
    server.send("emotion", nth(seq + 1))
    server.send("signal", signal())
    server.send("status", status())
    server.store(nth(seq, device="sofa", session="kept"))
    assert [session["id"] for session in server.items("sessions")] == ["kept"]
    assert [device["id"] for device in server.items("devices")] == ["sofa"]


def test_a_deleted_session_leaves_the_files_and_the_others_stay_whole(server, data_dir):
    fill(server)
    assert is_on_disk(data_dir)
    assert server.http.delete(URL).status_code == 204
    assert not is_on_disk(data_dir)
    for tail in ("", "/states", "/markers", "/timeline"):
        assert server.http.get(URL + tail).status_code == 404
    assert server.http.delete(URL).status_code == 404
    kept = [nth(seq, device="sofa", session="kept") for seq in range(600)]
    assert server.items("sessions/kept/states") == kept


def test_no_late_or_retained_message_brings_it_back_even_after_a_restart(data_dir, mosquitto, db):
    with Server(data_dir, broker=mosquitto.url, db=db) as server:
        fill(server)
        server.http.delete(URL).raise_for_status()
        assert_stays_deleted(server, 700)
    with Server(data_dir, broker=mosquitto.url, db=db) as server:
        wait_for(lambda: server.metric("moodwire_messages_total", kind="status"))
        assert_stays_deleted(server, 800)


def test_the_live_view_forgets_it_and_shows_the_devices_next_session(any_server):
    server = any_server
    server.store(nth(0))
    server.http.post(f"{URL}/markers", json={"offset": 1}).raise_for_status()
    with server.live() as websocket:
        assert frame(websocket)["data"][0]["state"] == nth(0)
        server.http.delete(URL).raise_for_status()
        assert frame(websocket) == {"kind": "devices", "data": []}
    server.store(nth(0, session="next"))
    assert server.items("devices")[0]["session"] == "next"
    assert server.items("sessions/next/markers") == []


def test_nobody_waits_for_a_deleted_session_to_be_stored(server):
    server.store(nth(0))
    server.http.delete(URL).raise_for_status()
    assert server.service.wait_until_stored("desk", SESSION, 5, timeout=0)


def test_traces_that_a_reader_holds_are_reported_and_go_once_it_lets_go(data_dir, monkeypatch):
    monkeypatch.setattr(compaction, "READER_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(eraser, "LOOK_SECONDS", 0.05)
    data_dir.mkdir()
    with closing(sqlite3.connect(data_dir / "moodwire.db")) as other:
        with Server(data_dir) as server:
            fill(server)
            other.execute("BEGIN")
            other.execute("SELECT count(*) FROM states").fetchall()
            response = server.http.delete(URL)
            assert (response.status_code, "transaction open" in response.text) == (202, True)
            assert server.http.get(URL).status_code == 404
        with Server(data_dir) as server:
            wait_for(lambda: "Traces" in server.http.get("/healthz").text)
            server.store(nth(600, device="sofa", session="kept"))
            other.rollback()
            wait_for(lambda: "Traces" not in server.http.get("/healthz").text)
            assert not is_on_disk(data_dir)


def test_a_locked_database_deletes_nothing_and_says_so(server, data_dir):
    server.store(nth(0))
    with closing(sqlite3.connect(data_dir / "moodwire.db")) as other:
        other.execute("BEGIN EXCLUSIVE")
        response = server.http.delete(URL)
    assert (response.status_code, "locked" in response.text) == (503, True)
    assert server.items(f"sessions/{SESSION}/states") == [nth(0)]


def test_a_change_that_our_own_rewrite_refuses_blames_no_other_program(server, data_dir):
    server.store(nth(0))
    path = data_dir / "moodwire.db"
    with compaction.turn(path), closing(sqlite3.connect(path)) as rewriter:
        rewriter.execute("BEGIN IMMEDIATE")
        detail = server.http.patch(URL, json={"name": "Late"}).json()["detail"]
        server.send("emotion", nth(1))
        wait_for(lambda: "being erased" in server.http.get("/healthz").text)
    assert ("being erased" in detail, "program" in detail) == (True, False)
