"""What is particular to SQLite."""

import sqlite3
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec
from sqlalchemy import JSON, URL, Connection, Engine, create_engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError

from moodwire_feed.messages import Status
from moodwire_server.errors import ServerError
from moodwire_server.store import compaction
from moodwire_server.store.pool import Pool
from moodwire_server.store.tables import states

FIX = "Give --db the path of a Moodwire database, or of a new file in a folder you can write to."

_ROW = f"({', '.join('?' * len(states.c))})"
_SET_STATUS = """
    UPDATE sessions SET status = ? WHERE number = ?
    AND (? = 'ended' OR json_extract(status, '$.link') IS NOT 'ended')
"""
# Each statement gives up Python's lock, and must then wait for it.
_ROWS_PER_STATEMENT = 64
_MAX_IDLE_WAL_BYTES = 16 * 2**20
_JSON = [at for at, column in enumerate(states.c) if isinstance(column.type, JSON)]


def engine_for(url: URL, lock_wait: float) -> Engine:
    if not url.database or url.database == ":memory:" or url.host or url.query:
        raise ServerError("The database's URL must name a file and nothing else.", FIX)
    url = URL.create("sqlite", database=str(Path(url.database).expanduser()))
    engine = create_engine(
        url,
        connect_args={"timeout": lock_wait},
        hide_parameters=True,
        json_deserializer=msgspec.json.decode,
        poolclass=Pool,
    )
    event.listen(engine, "connect", _configure)
    event.listen(engine, "handle_error", partial(_name_the_holder, Path(str(url.database))))
    return engine


def name_of(engine: Engine) -> str:
    return str(engine.url.database)


def is_busy(error: DBAPIError) -> bool:
    return str(getattr(error.orig, "sqlite_errorname", "")).startswith("SQLITE_BUSY")


def lock(connection: Connection, *, alone: bool) -> None:
    """SQLite has one writer at a time, whether or not it asks to be alone."""
    connection.exec_driver_sql("BEGIN IMMEDIATE")


def adopt(engine: Engine) -> None:
    with engine.connect() as connection:
        connection.exec_driver_sql("PRAGMA journal_mode = WAL")


def insert_states(connection: Connection, rows: Sequence[tuple[Any, ...]]) -> int:
    n_new = 0
    for start in range(0, len(rows), _ROWS_PER_STATEMENT):
        some = rows[start : start + _ROWS_PER_STATEMENT]
        values = list(chain.from_iterable(some))
        for column in _JSON:
            cells = slice(column, None, len(states.c))
            values[cells] = [
                None if each is None else msgspec.json.encode(each).decode()
                for each in values[cells]
            ]
        insert = f"INSERT INTO states VALUES {', '.join([_ROW] * len(some))} ON CONFLICT DO NOTHING"
        n_new += connection.exec_driver_sql(insert, tuple(values)).rowcount
    return n_new


def set_statuses(connection: Connection, statuses: Mapping[int, Status]) -> None:
    rows = [(msgspec.json.encode(each).decode(), n, each.link) for n, each in statuses.items()]
    connection.exec_driver_sql(_SET_STATUS, rows)


def _name_the_holder(path: Path, context: ExceptionContext) -> None:
    """A bare "database is locked" sends people looking for another program."""
    error = context.original_exception
    if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY" and compaction.is_under_way(path):
        error.args = (compaction.LOCKED,)


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA secure_delete = ON")
    # A WAL that has grown behind a reader would otherwise keep its size.
    connection.execute(f"PRAGMA journal_size_limit = {_MAX_IDLE_WAL_BYTES}")
    # An agent forgets what is acknowledged, so a commit has to outlast a power cut.
    connection.execute("PRAGMA synchronous = FULL")
