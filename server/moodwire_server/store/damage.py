"""Telling a damaged SQLite file from a fault that passes, and remembering that it was met."""

import logging
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar
from weakref import WeakKeyDictionary, WeakSet

import msgspec
from sqlalchemy import Engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DatabaseError, DBAPIError, OperationalError

from moodwire_server.errors import ServerError
from moodwire_server.problems import Problems

log = logging.getLogger(__name__)

T = TypeVar("T")

FIX = (
    "Stop the server and run `moodwire repair`, with the server's --db or --data-dir if it has "
    "one. That saves all that can be read."
)
PROBLEM = (
    "The database file is damaged, so some of it cannot be read, and some new states may have to "
    f"wait on their devices. {FIX}"
)
REFUSAL = f"This needs a part of the database file that is damaged. {FIX}"
_SURVEY_SECONDS = 0.5
_STEPS_PER_LOOK = 1000

_damaged: WeakSet[Engine] = WeakSet()
_problems: WeakKeyDictionary[Engine, Problems] = WeakKeyDictionary()


def is_damage(error: BaseException) -> bool:
    """Of an error from the store. SQLite has no checksums, so a bad value shows only when read."""
    cause = error.orig if isinstance(error, DBAPIError) else error
    if isinstance(cause, sqlite3.Error):
        code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
        is_garbled = str(cause).startswith(("Could not decode to UTF-8", "unsupported file format"))
        return is_garbled or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    if isinstance(cause, UnicodeDecodeError):  # SQLite's own message quotes the bad bytes.
        return cause.object.startswith(b"malformed database schema")
    return isinstance(cause, msgspec.DecodeError)


def is_damaged(engine: Engine) -> bool:
    """As far as this process has seen."""
    return engine in _damaged


def note(engine: Engine) -> None:
    if engine not in _damaged:
        _damaged.add(engine)
        log.error("%s", PROBLEM)
    if engine in _problems:
        _problems[engine].report("damage", PROBLEM)


def watch(engine: Engine, problems: Problems) -> None:
    """Look through as much of the file as a start has time for, and note what queries meet."""

    def on_error(context: ExceptionContext) -> None:
        if is_damage(context.original_exception):
            note(engine)
            if isinstance(context.sqlalchemy_exception, OperationalError):
                # That kind is tried again for ever.
                raise DatabaseError(None, None, context.original_exception)

    if engine.name != "sqlite":
        return
    _problems[engine] = problems
    if is_damaged(engine):
        note(engine)
    event.listen(engine, "handle_error", on_error)
    deadline = time.monotonic() + _SURVEY_SECONDS
    with engine.connect() as connection:
        driver = connection.connection.driver_connection
        assert driver is not None
        driver.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_PER_LOOK)
        with suppress(DBAPIError):
            if connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
                note(engine)
        driver.set_progress_handler(None, 0)


def unless_damaged(engine: Engine, action: Callable[[], T]) -> T | None:
    try:
        return action()
    except (DBAPIError, msgspec.DecodeError) as error:
        if engine.name != "sqlite" or not is_damage(error):
            raise
        note(engine)
        return None


@contextmanager
def refusing_damage(name: object) -> Iterator[None]:
    """For work that cannot go round it. `name` is the database's."""
    try:
        yield
    except (DBAPIError, sqlite3.Error, UnicodeDecodeError) as error:
        if not is_damage(error):
            raise
        raise refusal(name) from None


def refusal(name: object) -> ServerError:
    return ServerError(f"{name} is damaged, or is not a database.", FIX)


def halves(things: Collection[T]) -> list[set[T]]:
    """To try apart, when together they met damage. None of a single thing."""
    listed, half = list(things), len(things) // 2
    return [set(listed[:half]), set(listed[half:])] if half else []
