"""From the broker to the store, the live view, and whoever waits for a reply."""

import logging
from collections.abc import Callable, Collection
from contextlib import ExitStack
from typing import Any, Self

from sqlalchemy import Engine

from moodwire_feed.codec import Envelope, Message, encode
from moodwire_feed.commands import Preview, Reply
from moodwire_feed.connection import Connection
from moodwire_feed.messages import Ack, Backlog, Signal, State, Status
from moodwire_feed.topics import topic
from moodwire_server.admission import Admission
from moodwire_server.audience import following_the_audience
from moodwire_server.commands import Commands
from moodwire_server.job import Job
from moodwire_server.live import Live
from moodwire_server.problems import Problems
from moodwire_server.store.writer import Writer

log = logging.getLogger(__name__)

_LIVE_KINDS = ("emotion", "signal", "status", "availability", "reply", "preview")
_SHARED_KINDS = ("emotion", "backlog")
_MAX_UNCONFIRMED_ACKS = 20_000
_GATHER_SECONDS = 0.004
_SHOWING_GATHER_SECONDS = 0.02
_STORING_GATHER_SECONDS = 0.05
# Each server of a group meets every device in time.
_STORING_FLEET = 10
_JOIN_SECONDS = 2
ECHO_SECONDS = 2.0
_STATES_BEFORE_DOUBT = 100


class Ingest:
    """Messages flow while it is entered.

    For a server of a group that also shows, a second connection brings its share of the states to
    store, and the first still brings all of them. On one connection they could not be told apart.

    It subscribes at QoS 0, since acks and backlogs already cover the way from agent to store. At
    QoS 1 a broker sends only a few messages ahead of our confirmations (Mosquitto 20), so a short
    pause of ours overflows its queue, and confirming doubles the packets.
    """

    def __init__(self, broker: str, engine: Engine, live: Live, job: Job) -> None:
        self.problems = Problems()
        self.engine = engine
        self.writer = Writer(engine, self._acknowledge, is_one_of_many=not job.shows)
        self.live = live
        self.job = job
        self.n_received = dict.fromkeys((*_LIVE_KINDS, "backlog"), 0)
        self._n_shared = 0
        self._links: list[tuple[Connection, Admission]] = []
        if not job.shows:
            # `$share` delivers no retained message, and a session's last status is sent only once.
            self.connection = self._connect(
                broker,
                self._store,
                kinds=["availability"],
                shared=(*_SHARED_KINDS, "status"),
                recalled=["status"],
            )
        elif not job.stores:
            self.connection = self._connect(broker, self._show, kinds=["reply"])
        elif job.group is None:
            self.connection = self._connect(broker, self._route, kinds=tuple(self.n_received))
        else:
            self._connect(broker, self._route_shared, is_main=False, shared=_SHARED_KINDS)
            self.connection = self._connect(broker, self._route, kinds=_LIVE_KINDS)
        live.subscribed = self.connection.ready
        self.commands = Commands(self.connection.publish)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.writer)
            for connection, _ in self._links:
                stack.enter_context(connection)
                if connection is not self.connection:
                    connection.ready.wait(_JOIN_SECONDS)
            if self.job.shows:
                stack.enter_context(following_the_audience(self.live, self.connection))
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    @property
    def is_subscribed(self) -> bool:
        return all(connection.ready.is_set() for connection, _ in self._links)

    @property
    def broker_seconds(self) -> float:
        """For how long a question to the broker has been open."""
        return max(connection.echo.open_seconds for connection, _ in self._links)

    @property
    def n_malformed(self) -> int:
        return sum(connection.n_malformed for connection, _ in self._links)

    @property
    def n_shed(self) -> int:
        return sum(admission.n_shed for _, admission in self._links)

    def clear_retained(self, device: str, kind: str) -> None:
        self.connection.publish_raw(topic(device, kind), b"", retain=True)

    def _connect(
        self,
        broker: str,
        route: Callable[[Envelope, int], None],
        *,
        is_main: bool = True,
        **options: Any,
    ) -> Connection:
        admission = Admission(fleet=1 if self.job.shows else _STORING_FLEET)

        def receive(envelope: Envelope) -> None:
            device, kind, message = envelope
            n_bytes = len(encode(message))
            admission.charge(device, kind, n_bytes, _sessions_in(message))
            route(envelope, n_bytes)

        partial_gather = _SHOWING_GATHER_SECONDS if self.job.shows else _STORING_GATHER_SECONDS
        connection = Connection(
            broker,
            role="server",
            group=self.job.group,
            max_qos=0,
            echo_every=ECHO_SECONDS,
            admit=admission.admit,
            max_unconfirmed=_MAX_UNCONFIRMED_ACKS,
            gather=_GATHER_SECONDS if self.job.reads_all else partial_gather,
            on_message=receive,
            on_ready=self.live.doubt_availability if is_main else lambda: None,
            **options,
        )
        self._links.append((connection, admission))
        return connection

    def _route(self, envelope: Envelope, n_bytes: int) -> None:
        message = envelope.message
        if isinstance(message, State) and self.job.group is not None:
            self._doubt_sharing()
        elif isinstance(message, State | Status | Backlog):
            self.writer.put(message, n_bytes)
        self._show(envelope, n_bytes)

    def _store(self, envelope: Envelope, n_bytes: int) -> None:
        device, kind, message = envelope
        if isinstance(message, State | Status | Backlog):
            self.writer.put(message, n_bytes)
        elif isinstance(message, str):
            self.live.push(device, message)  # Retention spares a device that is online.
        self.n_received[kind] += 1

    def _show(self, envelope: Envelope, n_bytes: int) -> None:
        device, kind, message = envelope
        if isinstance(message, State | Signal | Status | str):
            self.live.push(device, message, n_bytes)
        elif isinstance(message, Reply):
            self.commands.answer(message)
        elif isinstance(message, Preview):
            self.live.relay(message)
        self.n_received[kind] += 1

    def _route_shared(self, envelope: Envelope, n_bytes: int) -> None:
        self._n_shared += 1
        if isinstance(envelope.message, State | Backlog):
            self.writer.put(envelope.message, n_bytes)
        if envelope.kind == "backlog":
            self.n_received["backlog"] += 1

    def _doubt_sharing(self) -> None:
        """A broker without `$share` takes it for an ordinary topic, and says nothing."""
        if self.n_received["emotion"] == _STATES_BEFORE_DOUBT and not self._n_shared:
            log.error(
                "The broker has given this server no state to store, so it seems to lack $share. "
                "Use one that has it, such as Mosquitto, or leave out --share."
            )

    def _acknowledge(self, ack: Ack) -> bool:
        if ack.deleted:
            self.live.forget([(ack.device, ack.session)])
        return self.connection.publish(ack.device, "ack", ack)


def _sessions_in(message: Message) -> Collection[str]:
    if isinstance(message, State | Status):
        return (message.session,)
    if isinstance(message, Backlog):
        parts = (message.states, message.dropped, message.statuses)
        return {each.session for part in parts for each in part}
    return ()
