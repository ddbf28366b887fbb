"""Session queries at ten million stored states against one million."""

import argparse
import random
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from sqlalchemy import text
from timing import with_spread

from moodwire_server.store import reads
from moodwire_server.store.database import open_database, writing
from moodwire_server.store.timeline import timeline_of
from tests.support.postgres import Postgres

TARGET_RATIO = 2
STATES_PER_SESSION = 3600
AT_ONCE = 100
"""Sessions that run together, and so arrive in turns."""
LIST_PAGE = 100
RUNS = 40

NUMBERS = "WITH RECURSIVE n(i) AS (SELECT {} UNION ALL SELECT i + 1 FROM n WHERE i < {})"
SESSIONS = """
    INSERT INTO sessions (number, id, device, session, started_ms, origin) {numbers}
    SELECT i, 's' || i, 'd' || (i % 100), 's' || i, 1790000000000 + i, 'live' FROM n
"""
PROGRESS = "INSERT INTO progress SELECT number, -1, 0, -1, started_ms, NULL, NULL FROM sessions"
STATES = """
    INSERT INTO states {numbers}
    SELECT number, i, '2026-12-21T10:15:02.250Z', i + 2, 'ok',
        CASE (i / 60 % 3) WHEN 0 THEN 'calm' WHEN 1 THEN 'alert' ELSE 'neutral' END,
        0.7132, (i * 37 % 997) / 997.0, (i * 61 % 991) / 991.0, NULL, 0.93,
        'starter-1', false, 'live', NULL, NULL, NULL
    FROM n CROSS JOIN sessions WHERE number BETWEEN {first} AND {last} ORDER BY i, number
"""


def fill(engine, n_sessions):
    def run(statement):
        with writing(engine) as connection:
            connection.execute(text(statement))

    run(SESSIONS.format(numbers=NUMBERS.format(1, n_sessions)))
    run(PROGRESS)
    seqs = NUMBERS.format(0, STATES_PER_SESSION - 1)
    for first in range(1, n_sessions + 1, AT_ONCE):
        run(STATES.format(numbers=seqs, first=first, last=first + AT_ONCE - 1))
    if engine.name == "postgresql":
        run("ANALYZE")  # Autovacuum would, within a minute.


def n_bytes(engine):
    if engine.name == "sqlite":
        return Path(engine.url.database).stat().st_size
    with engine.connect() as connection:
        return connection.scalar(text("SELECT pg_total_relation_size('states')"))


def list_of_sessions(engine, _session_id):
    assert len(reads.list_sessions(engine, device=None, before=None, limit=LIST_PAGE)) == LIST_PAGE


def page_of_states(engine, session_id):
    session = reads.find_session(engine, session_id)
    assert len(reads.list_states(engine, session, past=1500, limit=1000)) == 1000


def timeline(engine, session_id):
    session = reads.find_session(engine, session_id)
    assert len(timeline_of(engine, session, start=0, end=None, n_bins=500).bins) == 500


def milliseconds(query, stores):
    """For each store. They take turns, so that a busy machine slows both alike."""
    chance, times = random.Random(0), [[] for _ in stores]
    for _ in range(RUNS):
        for (engine, n_sessions), own in zip(stores, times, strict=True):
            began = time.perf_counter()
            query(engine, f"s{chance.randint(1, n_sessions)}")
            own.append(1000 * (time.perf_counter() - began))
    return times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--db", choices=["sqlite", "postgres"], default="sqlite")
    parser.add_argument("--millions", type=float, nargs=2, default=[1, 10], metavar="N")
    args = parser.parse_args()
    if min(args.millions) * 1e6 < LIST_PAGE * STATES_PER_SESSION:
        parser.error(f"each store needs {LIST_PAGE * STATES_PER_SESSION / 1e6} million or more")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres = stack.enter_context(Postgres()) if args.db == "postgres" else None
        stores = []
        for n, millions in enumerate(args.millions):
            location = postgres.new_database() if postgres else str(folder / f"{n}.db")
            engine = stack.enter_context(open_database(location))
            n_sessions = round(1e6 * millions / STATES_PER_SESSION)
            fill(engine, n_sessions)
            stores.append((engine, n_sessions))
            n_states = n_sessions * STATES_PER_SESSION
            each = n_bytes(engine) / n_states
            print(f"{n_states} states in {n_sessions} sessions: {each:.0f} bytes each", flush=True)
        ratios = []
        for query in (list_of_sessions, page_of_states, timeline):
            small, large = milliseconds(query, stores)
            ratios.append(statistics.median(large) / statistics.median(small))
            name = query.__name__.replace("_", " ")
            both = " and ".join(f"{with_spread(each, '.1f')} ms" for each in (small, large))
            print(f"{name}: {both}, ratio {ratios[-1]:.2f}")
    return 0 if max(ratios) <= TARGET_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
