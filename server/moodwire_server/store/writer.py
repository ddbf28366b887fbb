"""The thread that writes, so that a slow or locked database never holds up the live feed."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Self, TypeVar

import msgspec
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from moodwire_feed.messages import Ack, Backlog, State, Status
from moodwire_server.store.acks import AckSchedule, is_on_the_beat
from moodwire_server.store.damage import halves, is_damage
from moodwire_server.store.keys import Key
from moodwire_server.store.settling import settle
from moodwire_server.store.waiting import Parcel, Waiting
from moodwire_server.store.writes import Loss, Noted, Record, write

log = logging.getLogger(__name__)

T = TypeVar("T")

CLOSING_PATIENCE_SECONDS = 5.0
_MAX_BATCH = 4000
_RETRY_SECONDS = 0.25
# A commit costs as much as dozens of states, so under load it pays to let them gather.
_GATHER_SECONDS = 0.1
_SHARED_GATHER_SECONDS = 0.5
_GATHER_SECONDS_PER_MESSAGE = 0.005


class Writer:
    """Stores in batches, and hands `send` the acks for what is committed.

    `send` says whether the ack has gone out; if not, it gets a newer one later. One that
    `is_one_of_many` gets only some of each session's states, and sends only its share of the acks.
    """

    def __init__(
        self,
        engine: Engine,
        send: Callable[[Ack], bool] = lambda ack: True,
        *,
        is_one_of_many: bool = False,
    ) -> None:
        self.n_failures = 0
        self.n_dropped = 0
        self.n_written = 0
        self.n_acks = 0
        self.failing = False
        self._engine = engine
        self._send = send
        self._is_one_of_many = is_one_of_many
        self._gather = _SHARED_GATHER_SECONDS if is_one_of_many else _GATHER_SECONDS
        self._waiting = Waiting()
        self._schedule = AckSchedule()
        self._noted: Noted = {}
        self._heard: set[Key] = set()
        self._changed = threading.Condition()
        self._began_at = math.inf
        self._closing = False
        self._give_up_at = math.inf
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closing = True
            self._give_up_at = time.monotonic() + CLOSING_PATIENCE_SECONDS
            self._changed.notify()
        self._thread.join()

    @property
    def n_waiting(self) -> int:
        return self._waiting.n_records

    @property
    def write_seconds(self) -> float:
        """For how long the transaction under way has lasted."""
        return max(time.monotonic() - self._began_at, 0.0)

    def queue_seconds(self) -> float:
        """For how long the oldest record has been in the queue."""
        with self._changed:
            oldest = self._waiting.oldest()
        return 0.0 if oldest is None else time.monotonic() - oldest

    def put(self, message: State | Status | Backlog, n_bytes: int = 0) -> None:
        records: Sequence[Record]
        if isinstance(message, Backlog):
            losses = (Loss(message.device, d.session, d.first, d.last) for d in message.dropped)
            records = (*message.statuses, *message.states, *losses)
        else:
            records = (message,)
        if not records:
            return
        n_bytes = n_bytes or len(msgspec.json.encode(message))
        is_backlog = isinstance(message, Backlog)
        parcel = Parcel(message.device, records, n_bytes, is_backlog, time.monotonic())
        with self._changed:
            if self._waiting.add(parcel):
                self._changed.notify()
            else:
                self._drop(len(records), "too many others are waiting for the database")

    def _run(self) -> None:
        batch: list[Parcel] | None = []
        n_bugs = 0
        try:
            while (batch := self._take()) is not None:
                pause = min(self._gather, _GATHER_SECONDS_PER_MESSAGE * (len(batch) + 1))
                try:
                    self._write(batch)
                    batch = []
                    self._acknowledge(time.monotonic())
                except OperationalError:
                    raise
                except Exception as error:  # What has no ack comes again.
                    self._drop(sum(len(parcel.records) for parcel in batch), repr(error))
                    n_bugs += 1
                    if n_bugs.bit_count() == 1:
                        log.exception("The writer failed (%d so far), and carries on.", n_bugs)
                    batch = []
                if self.n_waiting < _MAX_BATCH and not self._closing:
                    time.sleep(pause)
        except OperationalError as error:
            if n_lost := sum(len(parcel.records) for parcel in batch or ()) + self.n_waiting:
                log.error("Stopped with messages not stored (%d): %s.", n_lost, error.orig)

    def _take(self) -> list[Parcel] | None:
        """Empty if only acks are due, and None at the end."""
        due = self._schedule.next_due()
        # Acks that fall due one by one then go out together.
        patience = None if due is None else max(due - time.monotonic(), _GATHER_SECONDS)
        with self._changed:
            self._changed.wait_for(lambda: self.n_waiting or self._closing, patience)
            if self._closing and not self.n_waiting:
                return None
            return self._waiting.take(_MAX_BATCH)

    def _write(self, batch: Sequence[Parcel]) -> None:
        if batch:
            self._store([record for parcel in batch for record in parcel.records])
        for parcel in batch:
            for record in parcel.records:
                key = record.device, record.session
                if not isinstance(record, Status):
                    is_urgent = parcel.is_backlog or isinstance(record, Loss) or record.seq == 0
                    is_due = not self._is_one_of_many or (
                        isinstance(record, State) and is_on_the_beat(record)
                    )
                    if is_urgent or is_due:
                        self._heard.add(key)
                        self._schedule.note(key, urgent=is_urgent)
                elif parcel.is_backlog or record.link == "ended":
                    self._schedule.note(key, ended=True)

    def _store(self, records: Sequence[Record]) -> None:
        try:
            self._patiently(lambda: write(self._engine, records, self._noted))
            self.n_written += len(records)
        except OperationalError:
            raise
        except Exception as error:
            # Trying again would not help, and one record must not take the others with it.
            if is_damage(error):
                # The records are sound. With no ack, their agent keeps them until a repair.
                self.n_failures += 1
                for keys in halves({(each.device, each.session) for each in records}):
                    self._store([each for each in records if (each.device, each.session) in keys])
            elif len(records) == 1:
                self._drop(1, repr(error))
            else:
                self._store(records[: len(records) // 2])
                self._store(records[len(records) // 2 :])

    def _acknowledge(self, now: float) -> None:
        if not (due := self._schedule.take_due(now)):
            return
        heard = due & self._heard
        self._heard -= heard
        self._settle(due, heard)

    def _settle(self, due: set[Key], heard: set[Key]) -> None:
        try:
            acks = self._patiently(lambda: settle(self._engine, due, heard))
        except OperationalError:
            raise
        except Exception as error:
            if is_damage(error):
                for keys in halves(due):
                    self._settle(keys, keys & heard)
            else:
                log.error("Cannot tell how far sessions are stored: %r.", error)
            return
        for ack in acks:
            if self._send(ack):
                self.n_acks += 1
            else:
                self._schedule.owe((ack.device, ack.session))

    def _patiently(self, transaction: Callable[[], T]) -> T:
        while True:
            try:
                result = self._timed(transaction)
            except OperationalError as error:
                if not self.failing:
                    log.warning("Cannot write to the database (%s); retrying.", error.orig)
                self.failing = True
                self.n_failures += 1
                if time.monotonic() >= self._give_up_at:
                    raise
                time.sleep(_RETRY_SECONDS)
            else:
                if self.failing:
                    log.info("The database takes writes again.")
                self.failing = False
                return result

    def _timed(self, transaction: Callable[[], T]) -> T:
        self._began_at = time.monotonic()
        try:
            return transaction()
        finally:
            self._began_at = math.inf

    def _drop(self, n_records: int, reason: str) -> None:
        with self._changed:
            before, self.n_dropped = self.n_dropped, self.n_dropped + n_records
            if self.n_dropped.bit_length() > before.bit_length():
                log.error("A message was not stored (%d so far): %s.", self.n_dropped, reason)
