"""Whether the server does its work. Asking never waits: threads of its own do the looking."""

import logging
import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple, Self

from sqlalchemy import select
from sqlalchemy.exc import DBAPIError, OperationalError

from moodwire_server.broker.nats import EmbeddedBroker
from moodwire_server.ingest import Ingest
from moodwire_server.store.database import is_being_rewritten
from moodwire_server.store.tables import sessions
from moodwire_server.threads import Threads

log = logging.getLogger(__name__)

LOOK_SECONDS = 1.0
ASK_SECONDS = 2.0
PATIENCE_SECONDS = 5.0
LATELY_SECONDS = 10.0
UNFED_SECONDS = 120.0
"""Of a dozen servers, each gets a status of a lone device that often."""
_CLOSING_SECONDS = 1.0
_ANY_SESSION = select(sessions.c.number).limit(1)


class Verdict(NamedTuple):
    broker: bool
    database: bool
    problems: dict[str, str]
    """A sentence for each kind."""


class Monitor:
    """`embedded` is None for another's broker."""

    def __init__(self, ingest: Ingest, embedded: EmbeddedBroker | None, threads: Threads) -> None:
        self.queue_seconds = 0.0
        self._ingest = ingest
        self._embedded = embedded
        self._threads = threads
        self._asked_at = math.inf
        self._is_refused = self._is_erasing = False
        self._counts = {"dropped": 0, "shed": 0}
        self._rose_at = dict.fromkeys(self._counts, -math.inf)
        self._delays: dict[str, str] = {}
        self._fed = 0, time.monotonic()
        self._stop = threading.Event()

    def __enter__(self) -> Self:
        self._workers = [self._every(LOOK_SECONDS, self._look), self._every(ASK_SECONDS, self._ask)]
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for worker in self._workers:
            worker.join(_CLOSING_SECONDS)

    @property
    def database_seconds(self) -> float:
        """For how long a question to the database has been open."""
        return max(time.monotonic() - self._asked_at, 0.0)

    @property
    def n_broker_restarts(self) -> int:
        return self._embedded.n_restarts if self._embedded else 0

    def verdict(self) -> Verdict:
        ingest, found = self._ingest, dict(self._delays)
        if not ingest.is_subscribed:
            found["broker"] = "The broker is out of reach, so no states arrive."
        elif self._embedded and self._embedded.is_in_doubt:
            found["broker"] = "The broker passes no messages on. It is restarted if that lasts."
        if ingest.writer.failing and self._is_erasing:
            found["database"] = "New states wait while a deleted session is being erased."
        elif ingest.writer.failing:
            found["database"] = "The database refuses writes. It may be full, locked or away."
        elif self._is_refused:
            found["database"] = "The database cannot be read. It may be locked or away."
        if self._rose_lately("dropped"):
            found["dropped"] = "Records were dropped lately, before they reached the database."
        if self._rose_lately("shed"):
            found["shed"] = "Messages were shed lately, as devices sent more than their share."
        if dead := self._threads.dead():
            found["thread"] = (
                f"A part of the server has failed ({', '.join(dead)}). "
                "Its log says why. Restart the server."
            )
        works = "broker" not in found, "database" not in found
        return Verdict(*works, found | ingest.problems.current())

    def _look(self) -> None:
        ingest, writer = self._ingest, self._ingest.writer
        for kind, count in (("dropped", writer.n_dropped), ("shed", ingest.n_shed)):
            if count > self._counts[kind]:
                self._counts[kind], self._rose_at[kind] = count, time.monotonic()
        self.queue_seconds = writer.queue_seconds()
        delays = {}
        if ingest.broker_seconds > PATIENCE_SECONDS:
            delays["broker"] = "The broker does not answer, or the server is far behind the feed."
        elif self._is_unfed():
            delays["broker"] = "Devices are online but nothing comes. The broker may lack $share."
        if self.database_seconds > PATIENCE_SECONDS:
            delays["database"] = "The database does not answer."
        elif writer.write_seconds > PATIENCE_SECONDS and not writer.failing:
            delays["database"] = "A write to the database hangs."
        if self.queue_seconds > PATIENCE_SECONDS:
            delays["queue"] = "Records are waiting too long to be stored."
        for kind in delays.keys() - self._delays.keys():
            log.warning("%s", delays[kind])
        self._delays = delays

    def _is_unfed(self) -> bool:
        """A broker without `$share` takes it for an ordinary topic, and says nothing."""
        ingest, received = self._ingest, self._ingest.n_received
        if ingest.job.shows or received["emotion"] or received["backlog"]:
            return False
        is_expected = any(each.availability == "online" for each in ingest.live.devices())
        if not is_expected or received["status"] > self._fed[0]:
            self._fed = received["status"], time.monotonic()
        return time.monotonic() - self._fed[1] > UNFED_SECONDS

    def _ask(self) -> None:
        """Through the pool, as every request and every write has to."""
        self._asked_at = time.monotonic()
        self._is_erasing = is_being_rewritten(self._ingest.engine)
        try:
            with self._ingest.engine.connect() as connection:
                connection.execute(_ANY_SESSION).all()
        except DBAPIError as error:  # Damage is an answer too, and is reported where it is met.
            self._is_refused = isinstance(error, OperationalError)
        else:
            self._is_refused = False
        finally:
            self._asked_at = math.inf

    def _rose_lately(self, kind: str) -> bool:
        return time.monotonic() - self._rose_at[kind] < LATELY_SECONDS

    def _every(self, seconds: float, check: Callable[[], None]) -> threading.Thread:
        def repeat() -> None:
            while not self._stop.wait(seconds):
                check()

        thread = threading.Thread(target=repeat, name="health", daemon=True)
        thread.start()
        return thread
