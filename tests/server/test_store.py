import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import msgspec
import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.runtime.migration import MigrationContext

from moodwire_feed.messages import State, Status
from moodwire_server.errors import ServerError
from moodwire_server.store import database, deletion, markers, reads, waiting, writer
from moodwire_server.store.ages import AgeClock
from moodwire_server.store.settling import settle
from moodwire_server.store.tables import (
    STATE_COLUMNS,
    metadata,
    progress,
    sessions,
    states,
    tombstones,
)
from moodwire_server.store.writer import Writer
from moodwire_server.store.writes import rename, write
from tests.server.harness import marks, nth, status
from tests.server.stores import locked, record, stored
from tests.support.messages import SESSION
from tests.support.waiting import wait_for


def test_the_migrations_build_exactly_the_tables(engine):
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        if engine.name == "sqlite":
            assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


@pytest.mark.parametrize("version", ["1", "2", "3", "4"])
def test_a_database_of_an_older_format_opens_whole(db, version):
    url = database._parse(db)
    old = database._DIALECTS[url.drivername].engine_for(url, 1)
    with old.begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "moodwire_server.store:migrations")
        command.upgrade(config, version)
        row = {"number": 7, "id": SESSION, "device": "desk", "session": SESSION, "origin": "live"}
        told = status(wearer="Zoë")
        connection.execute(sessions.insert(), row | {"started_ms": 1500, "status": told})
        rows = [{c.name: nth(seq)[c.name] for c in STATE_COLUMNS[:-3]} for seq in range(50)]
        connection.execute(states.insert().values(session_number=7), rows)
        if version >= "3":
            row = {"settled": -1, "n_dropped": 0, "last_dropped": -1, "heard_ms": 52_500}
            connection.execute(progress.insert().values(session_number=7), row)
        if version == "2":
            row = {"device": "desk", "session": "gone", "erased": True}
            connection.execute(tombstones.insert(), row)
    old.dispose()
    with database.open_database(db) as engine:
        session = reads.find_session(engine, SESSION)
        assert (session.name, session.started) == (None, "1970-01-01T00:00:01.500Z")
        assert session.status == msgspec.convert(told, Status)
        assert stored(engine) == [record(seq) for seq in range(50)]
        assert (session.measures, session.reads) == ({}, [])
        assert rename(engine, session, "Old")
        found = reads.list_sessions(engine, words="old CYTON desk", wearer="zoë", limit=9)
        assert [each.id for _, each in found] == [SESSION]
        assert markers.add_marker(engine, session, 3.0, "Still here")
        assert [ack.seq for ack in settle(engine, {("desk", SESSION)})] == [49]
        gone = [("desk", "gone")] if version == "2" else []
        assert deletion.deleted_since(engine, -1, limit=9)[1] == gone
        # Its age begins now, since the clock that dated it may have been wrong.
        count_ms = AgeClock(engine, None).advance()
        assert deletion.expired_sessions(engine, count_ms, past=0, limit=9) == {}
        assert [*deletion.expired_sessions(engine, count_ms + 1, past=0, limit=9)] == [7]


def test_two_servers_can_create_the_tables_at_the_same_moment(db):
    script = (
        "from moodwire_server.store.database import open_database\n"
        "print(flush=True)\n"
        "with open_database(input()): pass"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    both = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(2)]
    for process in both:
        process.stdout.readline()
    for process in both:
        print(db, file=process.stdin, flush=True)
    for process in both:
        process.communicate()
    assert [process.returncode for process in both] == [0, 0]


def test_two_servers_can_create_one_session_at_the_same_moment(db):
    together = threading.Barrier(2)

    def store(engine, seq):
        for n in range(10):
            together.wait(30)
            write(engine, [record(seq, session=f"s{n}"), record(2, session=f"s{n}")])

    with database.open_database(db) as one, database.open_database(db) as other:
        with ThreadPoolExecutor() as pool:
            list(pool.map(store, (one, other), (0, 1)))
        assert [len(stored(one, f"s{n}")) for n in range(10)] == [3] * 10


def test_a_database_that_stays_locked_at_the_start_is_explained(db, engine, monkeypatch):
    monkeypatch.setattr(database, "_OPEN_SECONDS", 0.2)
    with (
        locked(engine),
        pytest.raises(ServerError, match=r"lock(ed| timeout)\.\nClose the program"),
        database.open_database(db),
    ):
        pass


def test_every_field_of_a_state_has_a_place():
    implied = {"schema", "device", "session"}
    assert set(State.__struct_fields__) - implied == set(states.c.keys()) - {"session_number"}


@pytest.mark.parametrize(
    "changes",
    [
        {"time": "0001-01-01T00:00:00+23:59"},
        {"time": "9999-12-31T23:59:59.999999999-23:59", "offset": 0.0},
        {"offset": 1.7e308},
        {"seq": 2**53 - 1, "valence": 5e-324},
        {"probabilities": {}, "model": "'); DROP TABLE states; --"},
        {"probabilities": {"a": 1.0}, "measures": {"'\"\\ %s ?": 0.0, "👩‍🔬": 1.0, "seq": 5e-324}},
        {"artifacts": ["blink", "%s ?"], "markers": marks("", "'\"\\ 🚪", offset=1.7e308)},
    ],
)
def test_an_odd_but_valid_state_is_stored_like_any_other(engine, changes):
    odd = msgspec.convert(nth(0) | changes, State)
    write(engine, [odd])
    assert stored(engine) == [odd]


def notes(engine, session_id=SESSION):
    session = reads.find_session(engine, session_id)
    return markers.list_markers(engine, session, past=None, limit=99)


def test_a_states_marker_is_the_sessions_once_and_stays_removed(engine):
    marked = record(1, markers=marks("rebase", "rebase"))
    write(engine, [record(0), record(0, markers=marks("too late")), marked, marked])
    write(engine, [marked, record(2, markers=marks("go\u202e", offset=0.5))])
    go, first, second = notes(engine)
    assert [(each.offset, each.note) for each in (go, first)] == [(0.5, "go "), (1.5, "rebase")]
    assert markers.remove_marker(engine, reads.find_session(engine, SESSION), first.id)
    write(engine, [marked])
    assert notes(engine) == [go, second]


def test_two_servers_that_store_one_state_at_the_same_moment_add_its_marker_once(db):
    together = threading.Barrier(2)

    def store(engine):
        for seq in range(10):
            together.wait(30)
            write(engine, [record(seq, markers=marks(str(seq)))])

    with database.open_database(db) as one, database.open_database(db) as other:
        with ThreadPoolExecutor() as pool:
            list(pool.map(store, (one, other)))
        assert [each.note for each in notes(one)] == list("0123456789")


def test_states_give_no_marker_past_the_bounds_or_to_a_deleted_session(engine, monkeypatch):
    monkeypatch.setattr(markers, "MAX_MARKERS", 3)
    write(engine, [record(0, markers=marks("far", offset=1e300) + marks("a", "b"))])
    write(engine, [record(1, markers=marks("c", "d")), record(0, session="b", markers=marks("e"))])
    write(engine, [record(2, markers=marks("f"))])
    assert [each.note for each in notes(engine) + notes(engine, "b")] == ["a", "b", "c", "e"]
    assert [len(each.markers) for each in stored(engine)] == [3, 2, 1]
    deletion.delete_session(engine, reads.find_session(engine, SESSION))
    write(engine, [record(3, markers=marks("g"))])
    assert reads.find_session(engine, SESSION) is None


def test_a_session_starts_with_its_signal_and_not_with_the_wait_for_it(engine):
    waiting = status(link="connecting", started="2026-12-21T10:00:00.000Z")
    write(engine, [msgspec.convert(waiting, Status)])
    write(engine, [record(0, time="2026-12-21T10:05:02.000Z")])
    assert reads.find_session(engine, SESSION).started == "2026-12-21T10:05:00.000Z"


def test_two_devices_with_one_session_string_stay_apart(engine):
    write(engine, [record(0), record(1, device="sofa")])
    assert stored(engine, SESSION) == stored(engine, f"{SESSION}.desk") == [record(0)]
    assert stored(engine, f"{SESSION}.sofa") == [record(1, device="sofa")]
    listed = reads.list_sessions(engine, device=None, before=None, limit=9)
    assert {session.id for _, session in listed} == {SESSION, f"{SESSION}.sofa"}


def test_closing_stores_everything_that_is_waiting(engine):
    records = [record(seq) for seq in range(2500)]
    with Writer(engine) as writing:
        for one in records:
            writing.put(one)
    assert stored(engine) == records


def test_a_locked_database_delays_states_but_loses_none(engine):
    with Writer(engine) as writing, locked(engine):
        writing.put(record(0))
        wait_for(lambda: writing.n_failures >= 2)
        writing.put(record(1))
    assert stored(engine) == [record(0), record(1)]
    assert not writing.failing


def test_the_queue_is_bounded_and_counts_what_it_drops(engine, monkeypatch):
    monkeypatch.setattr(waiting, "MAX_WAITING_BYTES", 3 * len(msgspec.json.encode(record(1))) + 9)
    with Writer(engine) as writing, locked(engine):
        writing.put(record(0))
        wait_for(lambda: writing.failing)
        for seq in range(1, 10):
            writing.put(record(seq))
    assert (len(stored(engine)), writing.n_dropped) == (4, 6)


def test_closing_gives_up_on_a_database_that_stays_locked(engine, monkeypatch, caplog):
    monkeypatch.setattr(writer, "CLOSING_PATIENCE_SECONDS", 0)
    with locked(engine), Writer(engine) as writing:
        writing.put(record(0))
    assert "not stored (1): " in caplog.text
    assert "lock" in caplog.text


def test_a_record_that_cannot_be_stored_does_not_take_others_with_it(engine):
    writing = Writer(engine)
    for one in (record(0), msgspec.structs.replace(record(1), model=None), record(2)):
        writing.put(one)
    with writing:
        pass
    assert stored(engine) == [record(0), record(2)]
    assert writing.n_dropped == 1
