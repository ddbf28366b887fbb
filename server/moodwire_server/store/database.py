"""Opening the database: where it is, whether it is ours, and bringing its format up to date."""

import logging
import os
import sqlite3
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Engine, false, inspect, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from moodwire_feed.messages import Status
from moodwire_server.errors import ServerError
from moodwire_server.store import compaction, damage, postgres, sqlite
from moodwire_server.store.tables import sessions

log = logging.getLogger(__name__)

_LOCK_WAIT_SECONDS = 2.0
_OPEN_SECONDS = 10
_RETRY_SECONDS = 0.05


class Dialect(Protocol):
    """What differs from one database to another. Each is a module."""

    FIX: str

    def engine_for(self, url: URL, lock_wait: float) -> Engine:
        """Its faults that may pass, such as a lock or a full disk, are OperationalErrors."""

    def name_of(self, engine: Engine) -> str:
        """For messages, so without the password."""

    def is_busy(self, error: DBAPIError) -> bool: ...

    def lock(self, connection: Connection, *, alone: bool) -> None: ...

    def adopt(self, engine: Engine) -> None:
        """Make the settings that last, once the database is known to be ours."""

    def insert_states(self, connection: Connection, rows: Sequence[tuple[Any, ...]]) -> int:
        """Rows in the order of the table's columns. Returns how many were new."""

    def set_statuses(self, connection: Connection, statuses: Mapping[int, Status]) -> None:
        """By the number of their session. One that has ended is not undone by a late one."""


_DIALECTS: dict[str, Dialect] = {
    "sqlite": sqlite,
    "postgres": postgres,
    "postgresql": postgres,
    "postgresql+pg8000": postgres,
}


@contextmanager
def open_database(location: str) -> Iterator[Engine]:
    """`location` is a file's path, or a ``sqlite:///`` or ``postgresql://`` URL."""
    logging.getLogger("alembic").setLevel(logging.WARNING)
    url = _parse(location)
    engine = _DIALECTS[url.drivername].engine_for(url, _LOCK_WAIT_SECONDS)
    try:
        if (path := file_of(location)) is not None:
            _begin_file(path)
        with damage.refusing_damage(dialect_of(engine).name_of(engine)):
            _prepare_patiently(engine)
            yield engine
    finally:
        engine.dispose()


def is_missing_file(location: str) -> bool:
    path = file_of(location)
    return path is not None and not path.exists()


def file_of(location: str) -> Path | None:
    """None for PostgreSQL."""
    url = _parse(location)
    return Path(url.database or "").expanduser() if url.drivername == "sqlite" else None


def check_format(name: str, versions: set[str]) -> None:
    scripts = ScriptDirectory.from_config(_config()).walk_revisions()
    if unknown := versions - {script.revision for script in scripts}:
        raise ServerError(
            f"{name} has format version {min(unknown)}, from a newer release of Moodwire.",
            "Upgrade Moodwire, or name another database with --db.",
        )


def is_being_rewritten(engine: Engine) -> bool:
    """By an Eraser, of this process or another."""
    return engine.name == "sqlite" and compaction.is_under_way(Path(str(engine.url.database)))


def dialect_of(engine: Engine) -> Dialect:
    return _DIALECTS[engine.name]


@contextmanager
def writing(engine: Engine, *, alone: bool = True) -> Iterator[Connection]:
    """A transaction in which what was read stays true, even if other servers share the database.

    Those that are not `alone` may overlap each other. Sessions, tombstones and dropped ranges
    neither come nor go during one, no legend changes, and it locks rows in the order of their keys.
    """
    with engine.begin() as connection:
        dialect_of(engine).lock(connection, alone=alone)
        yield connection


def _parse(location: str) -> URL:
    fix = "Give --db a file's path, or postgresql://USER:PASSWORD@HOST:PORT/NAME."
    try:
        url = make_url(location) if "://" in location else URL.create("sqlite", database=location)
    except (ArgumentError, ValueError):
        raise ServerError("The database's URL cannot be read.", fix) from None
    if url.drivername not in _DIALECTS:
        raise ServerError(f"Only SQLite and PostgreSQL are supported, not {url.drivername!r}.", fix)
    return url


def _begin_file(path: Path) -> None:
    """A new file appears with its first page, so an empty one has been cut, and is not just new."""
    with suppress(OSError, sqlite3.Error):  # Opening it will say why.
        if not path.exists():
            with tempfile.TemporaryDirectory(prefix=".new-", dir=path.parent) as folder:
                with closing(sqlite3.connect(draft := Path(folder, "db"))) as connection:
                    connection.execute("VACUUM")
                os.link(draft, path)
        elif path.is_file() and not path.stat().st_size:
            log.warning(
                "The database %s is 0 bytes long, so whatever it held is lost, and it starts anew. "
                "If you have a backup, stop the server and restore it.",
                path,
            )


def _identity(engine: Engine) -> int | None:
    with suppress(OSError):
        return Path(str(engine.url.database)).stat().st_ino if engine.name == "sqlite" else None
    return None


def _prepare_patiently(engine: Engine) -> None:
    """Another server may be migrating, and SQLite waits for no lock while it switches to WAL."""
    dialect = dialect_of(engine)
    deadline = time.monotonic() + _OPEN_SECONDS
    while True:
        try:
            before = _identity(engine)
            _prepare(engine)
            if before in (None, _identity(engine)):
                return
            engine.dispose()  # It waited for a repair, which has put another file there.
            continue
        except DBAPIError as error:
            engine.dispose()
            if damage.is_damage(error) and before == _identity(engine):
                raise
            cause = f"Cannot use {dialect.name_of(engine)} as the database: {error.orig}."
            if not (dialect.is_busy(error) or damage.is_damage(error)):
                raise ServerError(cause, dialect.FIX) from None
        if time.monotonic() >= deadline:
            raise ServerError(cause, "Close the program that holds it, or name another with --db.")
        time.sleep(_RETRY_SECONDS)


def _prepare(engine: Engine) -> None:
    # Whoever rewrites it holds the lock for long, and has found it writable.
    if is_being_rewritten(engine) and _is_current(engine):
        return
    with writing(engine) as connection:
        _migrate(connection)
        # A read-only database opens without complaint, and fails only at a write.
        connection.execute(sessions.delete().where(false()))
    dialect_of(engine).adopt(engine)


def _is_current(engine: Engine) -> bool:
    head = ScriptDirectory(str(Path(__file__).with_name("migrations"))).get_current_head()
    with engine.connect() as connection:
        return MigrationContext.configure(connection).get_current_heads() == (head,)


def _migrate(connection: Connection) -> None:
    found = set(MigrationContext.configure(connection).get_current_heads())
    dialect = dialect_of(connection.engine)
    name = dialect.name_of(connection.engine)
    if not found and inspect(connection).get_table_names():
        raise ServerError(f"{name} is another program's database.", dialect.FIX)
    check_format(name, found)
    command.upgrade(_config(connection=connection), "head")


def _config(**attributes: object) -> Config:
    logging.getLogger("alembic").setLevel(logging.WARNING)
    config = Config(attributes=attributes)
    config.set_main_option("script_location", "moodwire_server.store:migrations")
    return config
