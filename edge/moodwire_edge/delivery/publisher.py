"""One device's side of the feed."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from moodwire_edge.delivery.courier import Courier
from moodwire_edge.delivery.id_claim import IdClaim
from moodwire_edge.delivery.journal import Journal
from moodwire_edge.errors import DeviceInUse
from moodwire_feed.codec import Envelope, Message
from moodwire_feed.connection import Connection
from moodwire_feed.messages import Ack, Claim, State, Status

log = logging.getLogger(__name__)

FRESH_SECONDS = 1.0
"""Nothing more goes into a link whose oldest message has been unconfirmed for this long."""
DEAD_SECONDS = 5.0
"""And after this long, the link is cut with all that it holds."""
LAST_ACK_SECONDS = 15.0


class Publisher:
    """Every state goes into the journal, and then on `emotion` if it can get there fresh."""

    def __init__(
        self, broker: str, status: Status, journal: Journal, on_command: Callable[[Envelope], None]
    ) -> None:
        self._device = status.device
        self._status = status
        self._status_lock = threading.Lock()
        self._owes_status = False
        self._has_left = False
        self._journal = journal
        self._on_command = on_command
        self._connection = Connection(
            broker,
            role="agent",
            kinds=["availability", "claim", "ack", "command"],
            device=self._device,
            max_qos=0,  # A queue would end with the link anyway, and costs the broker dear.
            announce=True,
            max_lag=DEAD_SECONDS,
            on_message=self._receive,
            on_ready=lambda: self._claim.linked(),
        )
        self._courier = Courier(journal, status.session, lambda batch: self.send("backlog", batch))
        self._claim: IdClaim = IdClaim(
            self._device,
            status.session,
            send=lambda claim: self._connection.publish(self._device, "claim", claim),
            on_held=self._announce,
        )
        self.ready = self._claim.held
        """Set once a broker has been reached, and the device id is ours."""

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._courier)
            stack.enter_context(self._connection)
            stack.callback(self._leave)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    @property
    def is_linked(self) -> bool:
        return self._connection.ready.is_set()

    @property
    def has_failed(self) -> bool:
        """To reach the broker, at the last attempt."""
        return self._connection.has_failed

    def check(self) -> None:
        """Raises DeviceInUse if the id has turned out to be another agent's."""
        if self._claim.is_lost:
            raise DeviceInUse(self._device, f"on {self._connection.address}")

    def state(self, state: State, is_fresh: Callable[[State], bool]) -> None:
        """`is_fresh` is asked after the disk, which can take its time."""
        self._journal.add(state)
        self._courier.made(state.seq, was_sent=is_fresh(state) and self.send("emotion", state))

    def tidy(self) -> None:
        """The journal's slow work."""
        self._journal.tidy()

    def send(self, kind: str, message: Message) -> bool:
        """Now or never."""
        return (
            self.ready.is_set()
            and self._connection.lag < FRESH_SECONDS
            and self._connection.publish(self._device, kind, message)
        )

    def status(self, status: Status) -> None:
        status = self._journal.note(status)
        with self._status_lock:
            self._status = status
            if self.ready.is_set():
                self._owes_status = not self._connection.publish(self._device, "status", status)

    def await_last_ack(self, stop: threading.Event, *, expects_server: bool) -> None:
        """If a server is expected or has been heard. A `stop` from now on ends the wait."""
        was_stopped = stop.is_set()
        began = time.monotonic()
        self._connection.flush(FRESH_SECONDS)
        is_slow = False
        while (expects_server or self._courier.has_heard) and self._journal.unacknowledged():
            waited = time.monotonic() - began
            if self._claim.is_lost or stop.is_set() != was_stopped or waited > LAST_ACK_SECONDS:
                break
            if waited > FRESH_SECONDS and not is_slow:
                is_slow = True
                self._courier.hurry()
                log.info(
                    "Waiting up to %g s for the server to store the rest. Ctrl-C skips this.",
                    LAST_ACK_SECONDS,
                )
            time.sleep(0.02)

    def _receive(self, envelope: Envelope) -> None:
        message = envelope.message
        if isinstance(message, Ack):
            self._courier.receive(message)
        elif isinstance(message, Claim):
            self._claim.receive(message)
        elif isinstance(message, str):
            self._claim.see(message)
        elif self.ready.is_set():
            self._on_command(envelope)

    def _announce(self) -> None:
        """On every link: a restarted broker may have forgotten what it retained."""
        with self._status_lock:
            if not self._has_left:
                self._connection.publish(self._device, "availability", "online")
                self._connection.publish(self._device, "status", self._status)
            self.ready.set()  # Under the lock, so that no newer status is passed over.
        self._courier.linked()

    def _leave(self) -> None:
        self._claim.close()
        self._connection.flush(DEAD_SECONDS)  # A choked link would refuse our last words.
        with self._status_lock:
            self._has_left = True
            if self.ready.is_set():
                if self._owes_status:
                    self._connection.publish(self._device, "status", self._status)
                self._connection.publish(self._device, "availability", "offline")
        self._connection.flush(FRESH_SECONDS)
