"""Searching and filtering 10,000 sessions, through the server's HTTP API."""

import argparse
import random
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import msgspec
from sqlalchemy import bindparam, text
from timing import with_spread

from moodwire_feed.messages import Status, format_time
from moodwire_server.store.database import open_database, writing
from moodwire_server.store.labels import set_labels
from moodwire_server.store.tables import sessions
from moodwire_server.store.writes import write
from tests.server.harness import Server, status
from tests.server.stores import record
from tests.support.postgres import Postgres

TARGET_MS = 100
RUNS = 20
PAGE = 50
"""What the dashboard asks for."""
PER_BATCH = 500
STATES_PER_SESSION = 5
FIRST_START = 1_767_225_600  # 2026-01-01
WORDS = ["Müde", "morning", "evening", "practice", "pilot", "rest", "after coffee"]
QUERIES = {
    "no filter": {},
    "a common word": {"q": "müde"},
    "the oldest's file": {"q": "rec-00001.edf"},
    "no match": {"q": "zebra"},
    "three words": {"q": "müde rec-0 wearer"},
    "a wearer": {"wearer": "Wearer 7"},
    "a device": {"device": "desk-7"},
    "a week": {"since": "2026-01-08T00:00:00Z", "until": "2026-01-15T00:00:00Z"},
    "all at once": {
        "q": "e",
        "wearer": "Wearer 1",
        "device": "desk-1",
        "until": "2026-06-01T00:00Z",
    },
}


def records_of(n):
    own = {"device": f"desk-{n % 100}", "session": f"s{n}"}
    started = format_time(FIRST_START + 3000 * n)
    told = status(**own, started=started, source=f"rec-{n:05}.edf", wearer=f"Wearer {n % 200}")
    # A real status takes about 2.6 kB.
    yield msgspec.convert(told | {"link": "ended", "model_summary": "x" * 1800}, Status)
    yield from (record(seq, **own) for seq in range(1, 1 + STATES_PER_SESSION))


def fill(engine, n_sessions):
    chance = random.Random(0)
    naming = sessions.update().where(sessions.c.number == bindparam("which"))
    for first in range(1, n_sessions + 1, PER_BATCH):
        numbers = range(first, min(first + PER_BATCH, n_sessions + 1))
        write(engine, [each for n in numbers for each in records_of(n)])
        names = {n: " ".join(chance.sample(WORDS, 2)) for n in numbers}
        with writing(engine) as connection:
            connection.execute(naming, [{"which": n, "name": names[n]} for n in numbers])
            set_labels(connection, "name", {n: [names[n]] for n in numbers})
    if engine.name == "postgresql":
        with writing(engine) as connection:
            connection.execute(text("ANALYZE"))  # Autovacuum would, within a minute.


def milliseconds(server, path, parameters):
    times = []
    for _ in range(RUNS):
        began = time.perf_counter()
        answer = server.api(path, **parameters)
        times.append(1000 * (time.perf_counter() - began))
    return times, len(answer.get("items") or answer.get("wearers", ()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--db", choices=["sqlite", "postgres"], default="sqlite")
    parser.add_argument("--sessions", type=int, default=10_000, metavar="N")
    args = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres = stack.enter_context(Postgres()) if args.db == "postgres" else None
        db = postgres.new_database() if postgres else str(folder / "moods.db")
        with open_database(db) as engine:
            fill(engine, args.sessions)
        server = stack.enter_context(Server(folder, db=db))
        asked = {name: ("sessions", query | {"limit": PAGE}) for name, query in QUERIES.items()}
        slowest = 0
        for name, question in (asked | {"the filters' lists": ("session-filters", {})}).items():
            times, n_found = milliseconds(server, *question)
            print(f"{name}: {with_spread(times, '.0f')} ms, {n_found} found", flush=True)
            slowest = max(slowest, statistics.median(times))
    return 0 if slowest <= TARGET_MS else 1


if __name__ == "__main__":
    sys.exit(main())
