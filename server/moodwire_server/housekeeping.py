"""Work on a timer: noticing what others have deleted, and deleting what has expired."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from moodwire_server.live import MAX_FORGOTTEN, Live
from moodwire_server.store import deletion
from moodwire_server.store.ages import DAY_MS, AgeClock
from moodwire_server.store.database import is_being_rewritten

log = logging.getLogger(__name__)

DELETIONS_SECONDS = 1.0
RETENTION_SECONDS = 30.0
# Ages are counted with no retention too, for the day that one is set.
AGEING_SECONDS = 300.0
FIRST_PAUSE_SECONDS = 5.0
# Longer than SQLite's longest sleep on a lock, so that a waiting writer gets its turn.
STEP_PAUSE_SECONDS = 0.11
_SESSIONS_PER_QUERY = 500


@contextmanager
def housekeeping(engine: Engine, live: Live, retention_days: float | None) -> Iterator[None]:
    stop = threading.Event()
    past = -1
    retention_ms = None if retention_days is None else math.ceil(retention_days * DAY_MS)
    clock = AgeClock(engine, retention_ms)

    def follow_deletions() -> None:
        nonlocal past
        past, deleted = deletion.deleted_since(engine, past, limit=MAX_FORGOTTEN)
        live.forget(deleted)

    def age() -> None:
        if is_being_rewritten(engine):
            return
        if (count_ms := clock.advance()) is not None and retention_ms is not None:
            _expire(engine, live, count_ms - retention_ms, stop)

    with suppress(DBAPIError):  # The timer tries again, and says why.
        follow_deletions()
    threads = [_every(DELETIONS_SECONDS, follow_deletions, stop)]
    threads.append(_every(RETENTION_SECONDS if retention_ms else AGEING_SECONDS, age, stop))
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _expire(engine: Engine, live: Live, before_ms: int, stop: threading.Event) -> None:
    past = -1
    while found := deletion.expired_sessions(
        engine, before_ms, past=past, limit=_SESSIONS_PER_QUERY
    ):
        past = max(found)
        numbers = [number for number, key in found.items() if not _is_running(live, *key)]
        while numbers:
            numbers = deletion.expire_some(engine, numbers, before_ms)
            if stop.wait(STEP_PAUSE_SECONDS):
                return


def _is_running(live: Live, device: str, session: str) -> bool:
    """An agent whose headset has been off for long would never be stored again."""
    view = live.device(device)
    return view is not None and view.session == session and view.availability == "online"


def _every(seconds: float, chore: Callable[[], None], stop: threading.Event) -> threading.Thread:
    def repeat() -> None:
        failing = False
        # The first pause lets the broker say which devices are online.
        pause = min(seconds, FIRST_PAUSE_SECONDS)
        while not stop.wait(pause):
            pause = seconds
            try:
                chore()
            except DBAPIError as error:
                if not failing:
                    log.warning("Cannot keep up with deletions (%s); retrying.", error.orig)
                failing = True
            else:
                failing = False

    thread = threading.Thread(target=repeat, name="housekeeping", daemon=True)
    thread.start()
    return thread
