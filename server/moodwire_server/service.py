"""The whole server, as one context manager."""

import logging
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from moodwire_server.backend import Backend
from moodwire_server.broker.endpoints import open_broker
from moodwire_server.errors import ServerError
from moodwire_server.health import Monitor
from moodwire_server.job import Job
from moodwire_server.local_agent import LocalAgent
from moodwire_server.logins.exposure import check_broker, check_exposure
from moodwire_server.logins.roster import Roster
from moodwire_server.player import Player, Playing
from moodwire_server.ports import is_loopback, listen, resolve, url_of
from moodwire_server.private_files import created
from moodwire_server.replays import Replays
from moodwire_server.threads import Threads
from moodwire_server.tls import load_certificate
from moodwire_server.web.app import create_app
from moodwire_server.web.runner import serving

log = logging.getLogger(__name__)

_SUBSCRIBE_SECONDS = 30
_STORE_SECONDS = 5


class Service:
    """Broker, ingest, store and HTTP, in background threads.

    With no `broker` it runs its own on `mqtt_port`, and with no `db` it keeps one in `data_dir`.
    With a `player`, it plays recordings that are sent from a browser, and with an `agent`, a
    browser can connect headsets. The logins are those in `data_dir`, as they change.
    A port of 0 is any free one. Entering sets the attributes below, or raises ServerError
    (FeedError for a malformed `broker`) and leaves nothing running.
    """

    url: str
    broker_url: str
    own_broker_url: str
    """For agents in this process. It holds a login, so it is never shown."""
    ws_url: str | None = None
    subscribed: threading.Event
    """Set while the feed is being received."""

    def __init__(
        self,
        *,
        host: str,
        port: int,
        mqtt_port: int,
        broker: str | None,
        db: str | None,
        data_dir: Path,
        ws_port: int | None = None,
        tls_cert: str | None = None,
        tls_key: str | None = None,
        share: str | None = None,
        store_only: bool = False,
        show_only: bool = False,
        retention_days: float | None = None,
        player: Player | None = None,
        agent: LocalAgent | None = None,
    ) -> None:
        self._host = host
        self._port = port
        self._mqtt_port = mqtt_port
        self._ws_port = ws_port
        self._tls_cert = tls_cert
        self._tls_key = tls_key
        self._broker = broker
        self._db = db
        self._job = Job(stores=not show_only, shows=not store_only, group=share)
        self._retention_days = retention_days
        self._data_dir = data_dir
        self._player = player
        self._agent = agent

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._start(stack)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def wait_until_stored(self, device: str, session: str, seq: int, timeout: float) -> bool:
        return self._backend.wait_until_stored(device, session, seq, timeout)

    def _await_replay(self, replay: Playing) -> None:
        device, session, seq = replay.device, replay.session, replay.last_seq
        if seq is not None and not self.wait_until_stored(device, session, seq, _STORE_SECONDS):
            log.warning("The last states of %s did not reach the database.", device)

    def _start(self, stack: ExitStack) -> None:
        """The parts stop in reverse: replays, HTTP, the backend, and the broker last."""
        if self._broker is not None and self._ws_port is not None:
            raise ServerError(
                "--ws-port is for the embedded broker, but --broker names another.",
                "Leave out one of them; that broker has its own setting for WebSockets.",
            )
        self._job.check(self._broker, self._retention_days)
        address = resolve(self._host)
        certificate = load_certificate(self._tls_cert, self._tls_key)
        roster = Roster(self._data_dir)
        local_only = is_loopback(address)
        check_exposure(self._host, roster, local_only=local_only, tls=certificate is not None)

        listener = stack.enter_context(listen(address, self._port, port_option="--port"))
        self.url = url_of(listener, "http", tls=certificate is not None)
        threads, embedded = Threads(), None
        if self._broker is None:
            folder = created(self._data_dir)
            self.broker_url, self.ws_url, self.own_broker_url, embedded = stack.enter_context(
                open_broker(address, self._mqtt_port, self._ws_port, folder, roster, certificate)
            )
        else:
            check_broker(self._broker)
            self.broker_url = self.own_broker_url = self._broker

        location = str(created(self._data_dir) / "moodwire.db") if self._db is None else self._db
        backend = Backend(
            self.own_broker_url, location, job=self._job, retention_days=self._retention_days
        )
        self._backend = stack.enter_context(backend)
        self.subscribed = backend.subscribed
        monitor = stack.enter_context(Monitor(backend.ingest, embedded, threads))

        replays = None
        if self._player is not None:
            replays = Replays(self._player, self.own_broker_url, backend.live, self._await_replay)
        app = create_app(
            backend.engine,
            backend.ingest,
            eraser=backend.eraser,
            monitor=monitor,
            local_only=local_only,
            offered=replays,
            roster=roster,
            agent=self._agent,
        )
        stack.enter_context(serving(app, listener, certificate.context if certificate else None))
        if replays is not None:
            stack.enter_context(replays)
        threads.adopt()
        if self._broker is None and not self.subscribed.wait(_SUBSCRIBE_SECONDS):
            raise ServerError(
                "The embedded broker started but does not answer.",
                f"Check that {self._data_dir} has free space, or name a broker with --broker.",
            )
