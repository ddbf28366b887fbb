"""Clearing deleted rows out of a SQLite file and its WAL.

`secure_delete` is not enough: rows that moved between pages leave copies behind, which only a
rewrite of the whole file reaches.
"""

import logging
import shutil
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

log = logging.getLogger(__name__)

LOCKED = "it is locked while a deleted session is being erased"
READER_PATIENCE_SECONDS = 10.0
_POLL_SECONDS = 0.05
_LOCK_WAIT_SECONDS = 2.0
# Writers wait for as long as an attempt to cut the WAL does.
_CUT_WAIT_SECONDS = 0.2
_STEPS_PER_LOOK = 200_000
_SPARE = 1.1


class Postponed(Exception):
    """It can be tried again at little cost. The text says why, and what would help."""


@contextmanager
def turn(path: Path) -> Iterator[bool]:
    """Whether it is ours. The processes that share a file would otherwise each rewrite it."""
    try:
        lock = sqlite3.connect(_lock_of(path), timeout=0, isolation_level=None)
    except sqlite3.Error:
        yield True
        return
    with closing(lock):
        yield not _is_refused(lock, "PRAGMA journal_mode = OFF", "BEGIN EXCLUSIVE")


def is_under_way(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{_lock_of(path).as_uri()}?mode=ro", 0, uri=True)) as lock:
            return _is_refused(lock, "PRAGMA schema_version")
    except sqlite3.Error:
        return False


def rewrite(path: Path, stop: threading.Event) -> None:
    """From its live rows, into the WAL. Writers wait meanwhile, and readers do not."""
    with closing(_connect(path, _LOCK_WAIT_SECONDS)) as connection:
        size, n_pages, n_free = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_size", "page_count", "freelist_count")
        )
        # A rewrite that fills the disk would keep new states out too.
        needed, free = _SPARE * size * (n_pages - n_free), shutil.disk_usage(path).free
        if free < needed:
            raise Postponed(
                f"Rewriting it takes {needed / 1e6:,.1f} MB of its disk, "
                f"which has {free / 1e6:,.1f} MB free. Make room."
            )
        log.info("Rewriting the database without what was deleted. New states wait meanwhile.")
        connection.set_progress_handler(stop.is_set, _STEPS_PER_LOOK)
        connection.execute("VACUUM")


def empty_wal(path: Path, stop: threading.Event) -> None:
    """Move all of it into the file, and cut it to nothing."""
    deadline = None
    with closing(_connect(path, _CUT_WAIT_SECONDS)) as connection:
        while True:
            # This kind keeps no writer waiting. It gives -1 while a writer's own is running.
            _, n_frames, n_moved = connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
            is_moved = n_moved == n_frames
            if is_moved and not connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
                return
            if deadline is None or n_frames < 0:
                deadline = time.monotonic() + READER_PATIENCE_SECONDS
            if stop.wait(_POLL_SECONDS) or time.monotonic() >= deadline:
                raise Postponed(
                    "Something keeps a transaction open on it, such as a backup or a database "
                    "browser. Let that finish, or close it."
                )


def _connect(path: Path, lock_wait: float) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?mode=rw"
    return sqlite3.connect(uri, timeout=lock_wait, isolation_level=None, uri=True)


def _lock_of(path: Path) -> Path:
    """An empty database, since SQLite's locks work on every system and end with their process."""
    return Path(f"{path.resolve()}-erasing")


def _is_refused(lock: sqlite3.Connection, *statements: str) -> bool:
    """A lock that cannot be used at all is no reason to keep what was deleted."""
    try:
        for statement in statements:
            lock.execute(statement)
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith("SQLITE_BUSY")
    return False
