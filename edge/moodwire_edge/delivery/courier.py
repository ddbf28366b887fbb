"""Sends what stays unacknowledged on `backlog`, one batch at a time, on a thread of its own."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Self

from moodwire_bridge.setbacks import Setbacks
from moodwire_edge.delivery.journal import Journal
from moodwire_feed.messages import Ack, Backlog

OVERDUE_SECONDS = 7.0
"""A server acknowledges at least every 5 s."""
FIRST_RETRY_SECONDS = 2.0
LAST_RETRY_SECONDS = 60.0
RETRY_TO_SEND_SECONDS = 1.0
BRISK_SECONDS = 0.5
SMALL_BATCH = 32
LARGE_BATCH = 256


class _Sent(NamedTuple):
    session: str
    last: int
    time: float


class Courier:
    """Until a server answers, a batch is a probe of one state, and probes come ever more slowly."""

    def __init__(self, journal: Journal, session: str, send: Callable[[Backlog], bool]) -> None:
        self.has_heard = False
        """From a server, in this run."""
        self._journal = journal
        self._session = session
        self._send = send
        self._acks: deque[Ack] = deque(maxlen=1000)
        self._wake = threading.Event()
        self._has_new_link = False
        self._is_hurried = False
        self._is_closing = False
        self._newest = -1
        self._overdue = -1
        """Up to this seq, the running session's ack is no longer worth waiting for."""
        self._sent: _Sent | None = None
        self._size = 1
        self._patience = FIRST_RETRY_SECONDS
        self._n_unanswered = 0
        self._setbacks = Setbacks("Sending the backlog")
        self._thread = threading.Thread(target=self._run, name="courier", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closing = True
        self._wake.set()
        self._thread.join()

    def made(self, seq: int, *, was_sent: bool) -> None:
        self._newest = seq
        if not was_sent:
            self._overdue = seq
            self._wake.set()

    def receive(self, ack: Ack) -> None:
        self.has_heard = True
        self._acks.append(ack)
        self._wake.set()

    def linked(self) -> None:
        """What was in flight on the last link may be lost."""
        self._overdue = self._newest
        self._has_new_link = True
        self._wake.set()

    def hurry(self) -> None:
        """No more states will come to bring an ack about."""
        self._is_hurried = True
        self._overdue = self._newest
        self._wake.set()

    def _run(self) -> None:
        mark, marked_at = -1, time.monotonic()
        while True:
            self._wake.clear()
            now = time.monotonic()
            while self._acks:
                with self._setbacks.logged():  # The states stay, and so bring another ack.
                    self._take(self._acks.popleft(), now)
            if self._is_closing:
                return
            if now - marked_at >= OVERDUE_SECONDS:
                self._overdue = max(self._overdue, mark)
                mark, marked_at = self._newest, now
            self._check_sent(now)
            pause = RETRY_TO_SEND_SECONDS
            with self._setbacks.logged():
                if self._sent or self._send_next(now):
                    answer_due = self._sent.time + self._patience if self._sent else math.inf
                    pause = min(marked_at + OVERDUE_SECONDS, answer_due) - now
            self._wake.wait(pause)

    def _take(self, ack: Ack, now: float) -> None:
        self._journal.acknowledge(ack)
        self._patience = FIRST_RETRY_SECONDS
        sent = self._sent
        if sent and ack.session == sent.session and (ack.deleted or ack.seq >= sent.last):
            # A batch that takes long would hold up the fresh states behind it.
            size = self._size * 2 if now - sent.time < BRISK_SECONDS else self._size // 2
            self._size = min(max(size, SMALL_BATCH), LARGE_BATCH)
            self._sent = None

    def _check_sent(self, now: float) -> None:
        if self._is_hurried:
            self._patience = FIRST_RETRY_SECONDS
        if self._has_new_link:
            self._has_new_link = False
            self._sent, self._size, self._patience = None, 1, FIRST_RETRY_SECONDS
        elif self._sent and now - self._sent.time >= self._patience:
            self._sent, self._size = None, 1
            self._patience = min(2 * self._patience, LAST_RETRY_SECONDS)
            self._n_unanswered += 1

    def _send_next(self, now: float) -> bool:
        """False if something is due, and could not be sent."""
        due = [
            session
            for session, seqs in self._journal.unacknowledged().items()
            if session != self._session or seqs.start <= self._overdue
        ]
        if not due:
            return True
        # In turn, so that a session which cannot be read or is not taken blocks no other.
        session = due[(self._n_unanswered + self._setbacks.count) % len(due)]
        backlog = self._journal.backlog(session, self._size)
        seqs = [gone.last for gone in backlog.dropped] + [state.seq for state in backlog.states]
        if seqs and self._send(backlog):
            self._sent = _Sent(session, seqs[-1], now)
        return self._sent is not None
