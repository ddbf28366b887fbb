"""A filled SQLite file, and ways to damage it."""

import sqlite3
from contextlib import closing

import msgspec

from moodwire_feed.messages import Status
from moodwire_server.store import database, deletion, markers, reads, settling, writes
from moodwire_server.store.tables import sittings
from tests.server.harness import marks, status
from tests.server.stores import record

PAGE = 4096
N_STATES = 300
NAMES = ("first", "second", "third")


def fill(path):
    """Three acknowledged sessions, and a deleted one whose pages are free."""
    with database.open_database(str(path)) as engine:
        for name in (*NAMES, "gone"):
            # The first runs over its page, and each of the others fills most of one.
            warnings = ["so long " * 60] * (12 if name == "first" else 4)
            told = status(session=name, wearer="Zoë", warnings=warnings)
            records = [
                record(seq, session=name, markers=marks("go") if seq == 1 else [])
                for seq in range(N_STATES)
            ]
            writes.write(engine, [msgspec.convert(told, Status), *records])
            settling.settle(engine, {("desk", name)})
            session = reads.find_session(engine, name)
            writes.rename(engine, session, f"The {name}")
            markers.add_marker(engine, session, 9.0, "typed")
        deletion.delete_session(engine, session)
        with database.writing(engine) as connection:
            row = {"session_number": 1, "started_ms": 5, "plan": {"minutes": 5}, "first_seq": 0}
            connection.execute(sittings.insert(), row)
    return path


def query(path, sql, *values):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql, values).fetchall()


def root_of(path, name):
    return query(path, "SELECT rootpage FROM sqlite_master WHERE name = ?", name)[0][0]


def leaves_of_states(path):
    """In the order of their keys. The tree is two pages deep."""
    page = path.read_bytes()[(root_of(path, "states") - 1) * PAGE :][:PAGE]
    assert page[0] == 2
    cells = [int.from_bytes(page[12 + 2 * n :][:2]) for n in range(int.from_bytes(page[3:5]))]
    return [int.from_bytes(page[at : at + 4]) for at in (*cells, 8)]


def spoil(path, page):
    with path.open("r+b") as file:
        file.seek((page - 1) * PAGE)
        file.write(b"\xa5" * PAGE)
