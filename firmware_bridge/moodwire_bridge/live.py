"""The watchdog for every headset: it notices silence, and connects again."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from dataclasses import replace

import numpy as np

from moodwire_bridge import boot_clock
from moodwire_bridge.errors import SourceError, Stopped
from moodwire_bridge.headsets.driver import Connection, Health, Resumable
from moodwire_bridge.lateness import PAUSE_SECONDS, Lateness
from moodwire_bridge.link import Link
from moodwire_bridge.notices import gathering
from moodwire_bridge.rate_check import RateCheck
from moodwire_bridge.stream import Chunk

log = logging.getLogger(__name__)

TICK_SECONDS = 0.4
STALL_SECONDS = 2.0
# A radio often recovers by itself, which is quicker than a new connection.
RECONNECT_SECONDS = 4.0
FIRST_SAMPLE_SECONDS = 10.0
BACK_OFF_SECONDS = (0.25, 0.5, 1.0, 2.0, 4.0)

_leftovers: dict[str, threading.Event] = {}
"""By place, an attempt that was given up but may still hold it. It is set once it has let go."""


class LiveSource:
    is_live = True
    speed = 1.0
    n_wanted = 0

    def __init__(
        self, connect: Callable[[], Connection], stop: threading.Event, place: str | None = None
    ) -> None:
        """Only this first connection raises if it fails. `place` is what it holds, like a port."""
        self._place = place
        self._connect = connect
        self._warnings: tuple[str, ...] = ()
        self._attempt: Future[Connection] | None = None
        while place in _leftovers and not _leftovers[place].wait(0.1):
            if stop.is_set():
                raise Stopped
        attempt = _in_background(self._connect_first)
        while wait([attempt], 0.1).not_done:
            if stop.is_set():
                self._give_up(attempt)
                raise Stopped
        connection = attempt.result()
        if isinstance(connection, Resumable):
            self._connect = connection.connect_again
        self._connection: Connection | None = connection
        self.info = replace(connection.info, warnings=self._warnings)
        self.link = Link("connecting")
        self._nothing = Chunk(np.empty((len(self.info.ch_names), 0)))
        self._last_heard: float | None = None
        self._n_failures = 0
        self._opened = self._taken = boot_clock.now()

    @property
    def age(self) -> float:
        return boot_clock.now() - self._taken

    @property
    def health(self) -> Health:
        if self._connection is None or self.link.state != "streaming":
            return Health()
        return self._connection.health

    def chunks(self) -> Iterator[Chunk]:
        while True:
            if self._connection is not None:
                yield from self._read(self._connection)
            yield from self._reconnect()

    def close(self) -> None:
        if self._attempt is not None:
            self._give_up(self._attempt)
        if self._connection is not None:
            self._connection.close()
        self._attempt = self._connection = None

    def _give_up(self, attempt: Future[Connection]) -> None:
        attempt.add_done_callback(_close_result)
        if self._place is not None:
            let_go = _leftovers[self._place] = threading.Event()
            attempt.add_done_callback(lambda _: let_go.set())

    def _read(self, connection: Connection) -> Iterator[Chunk]:
        """Until the connection is lost or silent for too long, or the computer has slept."""
        rate_check = RateCheck(self.info.sfreq)
        lateness = Lateness(self.info.sfreq, self._opened)
        quiet_since = now = boot_clock.now()
        slept = _seconds_slept()
        is_new = True
        while True:
            # The first read takes all that has gathered, since the clock is set by it.
            n_wanted = 0 if is_new else self.n_wanted
            began = boot_clock.now()
            try:
                chunks = [
                    chunk for chunk in connection.read(TICK_SECONDS, n_wanted) if chunk.n_times
                ]
            except SourceError as error:
                self._set_link(Link("stalled", _one_line(error)))
                return
            before, now = now, boot_clock.now()
            n_times = sum(chunk.n_times for chunk in chunks)
            n_lost = sum(chunk.n_lost for chunk in chunks)
            lateness.push(began, now, n_times, n_lost)
            if _seconds_slept() - slept > STALL_SECONDS:
                # The driver's clocks stood still, so only a new connection gets the gap right.
                if self._last_heard is not None and not is_new:
                    self._last_heard += (n_lost + n_times) / self.info.sfreq
                    yield from self._dated(chunks, lateness.taken, rate_check)
                self._set_link(Link("stalled", "This computer has been asleep."))
                return
            if not chunks:
                if now - before > PAUSE_SECONDS:  # The silence was ours, and a backlog may follow.
                    quiet_since += now - before - TICK_SECONDS
                if now - quiet_since > (FIRST_SAMPLE_SECONDS if is_new else RECONNECT_SECONDS):
                    return
                if now - quiet_since > STALL_SECONDS and self.link.state != "stalled":
                    self._set_link(Link("stalled", f"{self.info.name} has fallen silent."))
                yield self._nothing
                continue
            is_late, heard = now - lateness.taken > PAUSE_SECONDS, now
            if is_new and is_late:
                heard = lateness.taken
            elif is_late and self._last_heard is not None:
                # If the link ends within a backlog, the rest of the pause belongs to the gap.
                heard = min(now, self._last_heard + (n_lost + n_times) / self.info.sfreq)
            if is_new and self._last_heard is not None:
                n_due = round((heard - self._last_heard) * self.info.sfreq)
                n_missed = max(1, n_due - n_lost - n_times)
                chunks[0] = replace(chunks[0], n_lost=chunks[0].n_lost + n_missed)
            is_new = False
            quiet_since, self._last_heard = now, heard
            self._n_failures = 0
            yield from self._dated(chunks, lateness.taken, rate_check)

    def _dated(self, chunks: list[Chunk], taken: float, rate_check: RateCheck) -> Iterator[Chunk]:
        """`taken` is of the last sample of them all."""
        n_after = sum(chunk.n_lost + chunk.n_times for chunk in chunks)
        for chunk in chunks:
            n_after -= chunk.n_lost + chunk.n_times
            self._taken = taken - n_after / self.info.sfreq
            yield self._checked(chunk, rate_check)

    def _checked(self, chunk: Chunk, rate_check: RateCheck) -> Chunk:
        rate_check.push(chunk)
        self._set_link(Link("streaming", fault := self._fault(rate_check)))
        if fault is None:
            return chunk
        # A break before each chunk withholds every window, and still lets the samples be recorded.
        return replace(chunk, n_lost=max(1, chunk.n_lost))

    def _fault(self, check: RateCheck) -> str | None:
        name, sfreq = self.info.name, self.info.sfreq
        if check.true_rate:
            return (
                f"{name} declares {sfreq:g} Hz but sends {check.true_rate:g} Hz, so no emotion is "
                "given. Correct the sender, or give the true rate with --rate."
            )
        if check.lossy_rate:
            return (
                f"{name} delivers only about {check.lossy_rate:g} of its {sfreq:g} samples a "
                "second, so no emotion is given. Packets are being lost, or its sender cannot "
                "keep up. Bring the headset nearer to its receiver, and charge it."
            )
        return None

    def _reconnect(self) -> Iterator[Chunk]:
        """One attempt, on another thread: a driver can block for seconds, and Ctrl-C must work."""
        old, self._connection = self._connection, None
        delay = BACK_OFF_SECONDS[min(self._n_failures, len(BACK_OFF_SECONDS) - 1)]
        self._n_failures += 1
        yield self._nothing
        self._attempt = attempt = _in_background(lambda: self._connect_again(old, delay))
        while wait([attempt], TICK_SECONDS).not_done:
            yield self._nothing
        self._attempt = None
        try:
            self._connection = attempt.result()
        except SourceError as error:
            self._set_link(Link("stalled", _one_line(error)))

    def _connect_first(self) -> Connection:
        with gathering() as warnings:
            connection = self._connect()
        self._warnings = tuple(warnings)
        return connection

    def _connect_again(self, old: Connection | None, delay: float) -> Connection:
        if old is not None:
            old.close()
        time.sleep(delay)
        connection = self._connect()
        # Another headset may be on another person's head, whom this session must not continue.
        if connection.info != self.info:
            connection.close()
            raise SourceError(
                f"{self.info.name} came back with another name, other channels or another rate.",
                "Set it as it was, or start Moodwire again.",
            )
        self._opened = boot_clock.now()
        return connection

    def _set_link(self, link: Link) -> None:
        if link == self.link:
            return
        if link.detail is not None:
            log.warning("%s%s", link.detail, " Reconnecting." * (link.state == "stalled"))
        elif self.link.detail is not None:
            log.info("%s is streaming again.", self.info.name)
        self.link = link


def _seconds_slept() -> float:
    return boot_clock.now() - time.monotonic()


def _in_background(connect: Callable[[], Connection]) -> Future[Connection]:
    """On a daemon thread, which unlike an executor's does not hold up the exit."""
    future: Future[Connection] = Future()

    def run() -> None:
        try:
            future.set_result(connect())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="connect", daemon=True).start()
    return future


def _close_result(attempt: Future[Connection]) -> None:
    if attempt.exception() is None:
        attempt.result().close()


def _one_line(error: SourceError) -> str:
    return str(error).replace("\n", " ")
