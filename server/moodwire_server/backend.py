"""The database, the live view, and the way from the broker into both."""

import time
from contextlib import ExitStack
from typing import Self

from moodwire_feed.address import BrokerAddress
from moodwire_server.broker.config import OWN_NAME
from moodwire_server.devices import Tracker
from moodwire_server.errors import ServerError
from moodwire_server.housekeeping import housekeeping
from moodwire_server.ingest import Ingest
from moodwire_server.live import MAX_DEVICES, Live
from moodwire_server.store import deletion, reads
from moodwire_server.store.database import open_database

_POLL_SECONDS = 0.02


class Backend:
    """Entering opens the database and starts to receive the feed."""

    def __init__(
        self, broker: str, db: str, *, share: str | None, retention_days: float | None
    ) -> None:
        if share is not None and BrokerAddress.parse(broker).username == OWN_NAME:
            raise ServerError(
                "--share needs a broker with shared subscriptions, which the embedded one lacks.",
                "Name one that has them, such as Mosquitto, with --broker.",
            )
        self._broker = broker
        self._db = db
        self._share = share
        self._retention_days = retention_days

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.engine = stack.enter_context(open_database(self._db))
            self.live = Live(
                Tracker(newest.device, newest.session, newest.status)
                for newest in reads.newest_session_of_each_device(self.engine, limit=MAX_DEVICES)
            )
            self.ingest = Ingest(self._broker, self.engine, self.live, self._share)
            self.subscribed = self.ingest.connection.ready
            self.problems = self.ingest.problems
            deletion.erase_traces(self.engine)
            stack.enter_context(housekeeping(self.engine, self.live, self._retention_days))
            stack.enter_context(self.ingest)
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
