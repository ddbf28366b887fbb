"""From the broker to the store, the live view, and whoever waits for a reply."""

import logging
import re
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
from moodwire_server.commands import Commands
from moodwire_server.errors import ServerError
from moodwire_server.intake import Intake
from moodwire_server.live import Live
from moodwire_server.problems import Problems
from moodwire_server.store.writer import Writer

log = logging.getLogger(__name__)

_LIVE_KINDS = ("emotion", "signal", "status", "availability", "reply", "preview")
_SHARED_KINDS = ("emotion", "backlog")
_MAX_UNCONFIRMED_ACKS = 20_000
_JOIN_SECONDS = 2
_STATES_BEFORE_DOUBT = 100


class Ingest:
    """Messages flow while it is entered.

    In a `group`, a second connection brings this server's share of the states to store, and the
    first still brings all of them to show. On one connection the two could not be told apart.
    """

    def __init__(self, broker: str, engine: Engine, live: Live, group: str | None = None) -> None:
        if group is not None and not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", group):
            raise ServerError(
                f"{group!r} cannot be the name of a group.",
                "Give --share up to 64 letters, digits, '-' and '_', such as moodwire.",
            )
        self.problems = Problems()
        self.engine = engine
        self.writer = Writer(engine, self._acknowledge)
        self.live = live
        self.n_received = dict.fromkeys((*_LIVE_KINDS, "backlog"), 0)
        self._group = group
        self._n_shared = 0
        self._links: list[tuple[Connection, Admission]] = []
        if group is not None:
            self._connect(broker, self._route_shared, shared=_SHARED_KINDS, group=group)
        self.connection = self._connect(
            broker,
            self._route,
            kinds=_LIVE_KINDS if group else tuple(self.n_received),
            on_ready=live.doubt_availability,
            max_unconfirmed=_MAX_UNCONFIRMED_ACKS,
        )
        live.subscribed = self.connection.ready
        self.commands = Commands(self.connection.publish)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.writer)
            for connection, _ in self._links:
                stack.enter_context(connection)
                if connection is not self.connection:
                    connection.ready.wait(_JOIN_SECONDS)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    @property
    def is_subscribed(self) -> bool:
        return all(connection.ready.is_set() for connection, _ in self._links)

    @property
    def n_malformed(self) -> int:
        return sum(connection.n_malformed for connection, _ in self._links)

    @property
    def n_shed(self) -> int:
        return sum(admission.n_shed for _, admission in self._links)

    def clear_retained(self, device: str, kind: str) -> None:
        self.connection.publish_raw(topic(device, kind), b"", retain=True)

    def _connect(
        self, broker: str, route: Callable[[Envelope, int], None], **options: Any
    ) -> Connection:
        admission = Admission()

        def receive(envelope: Envelope) -> None:
            device, kind, message = envelope
            n_bytes = len(encode(message))
            admission.charge(device, kind, n_bytes, _sessions_in(message))
            route(envelope, n_bytes)

        connection = Intake(broker, admit=admission.admit, on_message=receive, **options)
        self._links.append((connection, admission))
        return connection

    def _route(self, envelope: Envelope, n_bytes: int) -> None:
        device, kind, message = envelope
        if isinstance(message, State) and self._group is not None:
            self._doubt_sharing()
        elif isinstance(message, State | Status | Backlog):
            self.writer.put(message)
        if isinstance(message, State | Signal | Status | str):
            self.live.push(device, message, n_bytes)
        elif isinstance(message, Reply):
            self.commands.answer(message)
        elif isinstance(message, Preview):
            self.live.relay(message)
        self.n_received[kind] += 1

    def _route_shared(self, envelope: Envelope, _n_bytes: int) -> None:
        self._n_shared += 1
        if isinstance(envelope.message, State | Backlog):
            self.writer.put(envelope.message)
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
