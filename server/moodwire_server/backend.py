"""The database, the live view, and the way from the broker into both."""

import time
from contextlib import ExitStack
from functools import partial
from typing import Self

from moodwire_server.devices import Tracker
from moodwire_server.housekeeping import housekeeping
from moodwire_server.ingest import Ingest
from moodwire_server.job import Job
from moodwire_server.live import MAX_DEVICES, Live
from moodwire_server.partial_live import PartialLive
from moodwire_server.store import damage, deletion, reads
from moodwire_server.store.database import open_database
from moodwire_server.store.eraser import Eraser

_POLL_SECONDS = 0.02


class Backend:
    """Entering opens the database and starts to receive the feed."""

    def __init__(self, broker: str, db: str, *, job: Job, retention_days: float | None) -> None:
        self._broker = broker
        self._db = db
        self._job = job
        self._retention_days = retention_days

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.engine = stack.enter_context(open_database(self._db))
            self.live = self._whole_view() if self._job.reads_all else PartialLive(self.engine)
            self.ingest = Ingest(self._broker, self.engine, self.live, self._job)
            self.subscribed = self.ingest.connection.ready
            self.problems = self.ingest.problems
            damage.watch(self.engine, self.problems)
            stack.enter_context(housekeeping(self.engine, self.live, self._retention_days))
            stack.enter_context(self.ingest)
            # It stops before the writer, whose last states would wait behind a rewrite.
            self.eraser = stack.enter_context(Eraser(self.engine, self.problems))
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def wait_until_stored(self, device: str, session: str, seq: int, timeout: float) -> bool:
        """Whether that state is in the database within `timeout` seconds, or is not wanted."""
        deadline = time.monotonic() + timeout
        while not reads.has_state(self.engine, device, session, seq):
            if deletion.is_deleted(self.engine, device, session):
                break
            if time.monotonic() >= deadline:
                return False
            time.sleep(_POLL_SECONDS)
        return True

    def _whole_view(self) -> Live:
        ask = partial(reads.newest_session_of_each_device, self.engine, limit=MAX_DEVICES)
        newest = damage.unless_damaged(self.engine, ask) or []
        return Live(Tracker(each.device, each.session, each.status) for each in newest)
