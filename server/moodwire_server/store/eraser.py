"""The thread that clears deleted sessions out of the database's files, until they are gone."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from moodwire_server.problems import Problems
from moodwire_server.store import compaction, deletion
from moodwire_server.store.compaction import Postponed

log = logging.getLogger(__name__)

LOOK_SECONDS = 2.0
# A rewrite that fails late has held up every writer for nothing.
_FIRST_BACKOFF_SECONDS = 15.0
_MAX_BACKOFF_SECONDS = 3600.0
_TURN_SECONDS = 0.1
_UNDER_WAY = "It is being rewritten without them, which takes a while when it is large."


class Eraser:
    """While entered, it erases whatever any process has deleted. One rewrite serves them all."""

    def __init__(self, engine: Engine, problems: Problems) -> None:
        self._engine = engine
        self._problems = problems
        self._erased_to = self._rewritten_to = -1
        self._backoff = _FIRST_BACKOFF_SECONDS
        self._obstacle: str | None = None
        self._n_asked = self._n_answered = 0
        self._changed = threading.Condition()
        self._rewriting = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="eraser", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._stop.set()
            self._changed.notify_all()
        self._thread.join()

    @contextmanager
    def between_rewrites(self) -> Iterator[None]:
        """For a deletion, which would else be refused because of the one before it."""
        with self._rewriting:
            yield

    def erase(self, timeout: float | None) -> str | None:
        """Wait for what is deleted by now. None if it is gone, or else why not, in sentences."""
        with self._changed:
            self._n_asked = asked = self._n_asked + 1
            self._changed.notify_all()
            self._changed.wait_for(
                lambda: self._n_answered >= asked or self._stop.is_set(), timeout
            )
            return self._obstacle if self._n_answered >= asked else _UNDER_WAY

    def _run(self) -> None:
        while not self._stop.is_set():
            asked = self._n_asked
            obstacle, pause = self._attempt()
            with self._changed:
                if self._stop.is_set():
                    return
                self._obstacle, self._n_answered = obstacle, asked
                self._changed.notify_all()
                if self._n_asked == asked:
                    self._changed.wait(pause)

    def _attempt(self) -> tuple[str | None, float]:
        """What is in the way, and the seconds until the next attempt."""
        pause, is_due = LOOK_SECONDS, False
        try:
            while self._last_unerased() is not None and not self._stop.is_set():
                is_due = True
                if self._clear_in_turn():
                    break
                self._stop.wait(_TURN_SECONDS)
        except Postponed as error:
            obstacle = str(error)
        except (DBAPIError, sqlite3.Error, OSError) as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            obstacle = _in_words(cause)
            if not is_due:  # A database that does not answer is reported by others.
                return obstacle, pause
            if not _code_of(cause).startswith("SQLITE_BUSY") and self._engine.name == "sqlite":
                pause, self._backoff = self._backoff, min(2 * self._backoff, _MAX_BACKOFF_SECONDS)
        else:
            self._backoff = _FIRST_BACKOFF_SECONDS
            self._problems.clear("erasure")
            return None, pause
        if not self._stop.is_set():
            problem = f"Traces of a deleted session remain in the database. {obstacle}"
            self._problems.report("erasure", problem)
            if obstacle[:20] != (self._obstacle or "")[:20]:  # Its figures change all the time.
                log.warning("%s", problem)
        return obstacle, pause

    def _last_unerased(self) -> int | None:
        last, last_unerased = deletion.last_tombstones(self._engine, past=self._erased_to)
        if last_unerased is None:
            self._erased_to = last
        return last_unerased

    def _clear_in_turn(self) -> bool:
        """False while another process is at it."""
        if self._engine.name != "sqlite":
            # Left to autovacuum: a rewrite would lock every server out, and not reach the WAL.
            deletion.note_erased(self._engine, self._last_unerased() or 0)
            return True
        path = Path(str(self._engine.url.database))
        with compaction.turn(path) as is_ours:
            if is_ours and (last := self._last_unerased()) is not None:
                if self._rewritten_to < last:
                    self._rewrite(path)
                compaction.empty_wal(path, self._stop)
                deletion.note_erased(self._engine, self._rewritten_to)
                log.info("The deleted sessions have left the database's files.")
            return is_ours

    def _rewrite(self, path: Path) -> None:
        # Behind a reader, the whole new file would stay in the WAL.
        compaction.empty_wal(path, self._stop)
        try:
            with self._rewriting:
                last = self._last_unerased() or 0
                compaction.rewrite(path, self._stop)
        except sqlite3.Error:
            with suppress(Postponed, sqlite3.Error):
                compaction.empty_wal(path, self._stop)
            raise
        self._rewritten_to = last


def _code_of(error: BaseException | None) -> str:
    return str(getattr(error, "sqlite_errorname", ""))


def _in_words(error: BaseException | None) -> str:
    code = _code_of(error)
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return "It is damaged, and cannot be rewritten. Stop the server and run `moodwire repair`."
    if code.startswith("SQLITE_FULL"):
        return (
            "A disk is full. Make room for a copy of the database beside it, "
            "and for another in the temporary folder (TMPDIR)."
        )
    return f"It refused ({error.strerror if isinstance(error, OSError) else error})."
