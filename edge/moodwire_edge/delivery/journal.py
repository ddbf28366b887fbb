"""The states that no server has acknowledged yet, kept through outages and crashes."""

import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import msgspec
from msgspec import Struct, structs

from moodwire_edge.delivery import journal_file
from moodwire_edge.delivery.journal_tail import Tail
from moodwire_edge.errors import DeviceInUse
from moodwire_feed.errors import FeedError
from moodwire_feed.messages import Ack, Backlog, Dropped, State, Status

log = logging.getLogger(__name__)

MAX_SESSIONS = 1000
MAX_IN_MEMORY = 20_000
MAX_IN_TAIL = 256
BATCH_BYTES = 64 * 1024
SYNC_SECONDS = 30.0

_KILLED = "The agent did not end in good order."
_INSERT = "INSERT OR REPLACE INTO states VALUES (?, ?, ?)"


@dataclass(frozen=True)
class JournalOptions:
    data_dir: Path | None = None
    """With none, the journal lasts only as long as the run."""
    hours: float = 24.0
    """Of signal, as hops add up to it, over all sessions."""


class _Ledger(Struct):
    """One session. It holds `first` to `last`; what lies between `acked` and those was dropped."""

    number: int
    status: Status
    first: int = 0
    last: int = -1
    acked: int = -1
    """As the latest ack has it. That can go back, as when a server has lost its database."""
    n_dropped: int = 0

    @property
    def seconds(self) -> float:
        return (self.last + 1 - self.first) * self.status.hop


class Journal:
    """Of one device, while one session runs. Any thread may use it, and no disk makes it raise."""

    def __init__(self, options: JournalOptions, status: Status) -> None:
        """Raises DeviceInUse if another agent has the file."""
        self.n_dropped = 0
        """In this run, from any session."""
        self._device = status.device
        self._path = options.data_dir and journal_file.journal_path(options.data_dir, status.device)
        self._hours = options.hours
        self._db = journal_file.open_file(self._path)
        self._tail = Tail(self._path if self._has_name() else None)
        self._lock = threading.Lock()
        self._ledgers: dict[str, _Ledger] = {}
        """Oldest first."""
        self._unwritten: deque[tuple[int, int, bytes]] = deque(maxlen=MAX_IN_MEMORY)
        """Rows that SQLite has yet to take. Unless the disk fails, the tail has them too."""
        self._is_failing = False
        self._is_deleted = False
        self._sync_due = time.monotonic() + SYNC_SECONDS
        number = self._load()
        self._own = self._ledgers[status.session] = _Ledger(number, status)
        while len(self._ledgers) > MAX_SESSIONS:
            oldest = next(iter(self._ledgers.values()))
            self._drop(oldest, oldest.last + 1, f"it keeps {MAX_SESSIONS} sessions")
            self._forget(oldest)
        self.tidy()

    def close(self) -> None:
        with self._lock:
            if self._own.acked >= self._own.last:
                self._forget(self._own)
            self._write_unwritten()
            n_held = sum(each.last + 1 - each.first for each in self._ledgers.values())
            n_lost = sum(seq > self._tail.last for seq, _ in self._in_memory(self._own))
            n_lost = n_lost if self._has_name() else n_held
            if n_held > n_lost:
                log.info("%d states stay in the journal until a server has them.", n_held - n_lost)
            if n_lost:
                log.warning("%d states that no server has acknowledged are lost.", n_lost)
            if self.n_dropped:
                log.warning("In all, the journal dropped %d states.", self.n_dropped)
            self._tail.close()
            self._db.close()

    def add(self, state: State) -> None:
        """The session's next state. Once this returns, it outlives `kill -9`."""
        with self._lock:
            if self._is_deleted:
                return
            self._own.last = state.seq
            payload = msgspec.json.encode(state)
            self._unwritten.append((self._own.number, state.seq, payload))
            # The first state takes its session's ledger along.
            if not (self._is_failing or (state.seq and self._tail.append(state.seq, payload))):
                self._write_unwritten()

    def note(self, status: Status) -> Status:
        """Keep the session's latest status. Returns it with the count of dropped states."""
        with self._lock:
            self._own.status = status
            if self._own.last >= 0 and not self._is_deleted:
                with self._changing():
                    self._save(self._own)
            return structs.replace(status, dropped=self._own.n_dropped)

    def tidy(self) -> None:
        """The slow work, for just after a publish: keep to the bound, and sync the disk."""
        with self._lock:
            excess = sum(each.seconds for each in self._ledgers.values()) - self._hours * 3600
            for ledger in self._ledgers.values():
                if excess <= 1e-6:
                    break
                before = ledger.seconds
                n_over = -int((1e-6 - excess) // ledger.status.hop)
                why = f"it is full, with {self._hours:g} h (--journal-hours)"
                self._drop(ledger, min(ledger.first + n_over, ledger.last + 1), why)
                excess -= before - ledger.seconds
            if time.monotonic() >= self._sync_due:
                self._sync_due = time.monotonic() + SYNC_SECONDS
                if self._is_failing:
                    self._sync()  # That makes room in SQLite's log of changes.
                self._write_unwritten()
                self._sync()
            elif len(self._unwritten) >= MAX_IN_TAIL and not self._is_failing:
                self._write_unwritten()

    def acknowledge(self, ack: Ack) -> None:
        with self._lock:
            ledger = self._ledgers.get(ack.session)
            if ledger is None:
                return
            ledger.acked = ledger.last if ack.deleted else min(ack.seq, ledger.last)
            if ack.deleted or (ledger is not self._own and ledger.acked == ledger.last):
                self._is_deleted |= ledger is self._own
                self._forget(ledger)
                if ack.deleted:  # The tail and the log of changes still hold its states.
                    self._write_unwritten()
                    self._sync("TRUNCATE")
            elif ledger.acked >= ledger.first:
                self._release(ledger, ledger.acked + 1)

    def unacknowledged(self) -> dict[str, range]:
        """By session, oldest first, the seqs that a server has yet to account for."""
        with self._lock:
            return {
                session: range(ledger.acked + 1, ledger.last + 1)
                for session, ledger in self._ledgers.items()
                if ledger.acked < ledger.last
            }

    def backlog(self, session: str, n_most: int) -> Backlog:
        """A session's oldest states, and the range before them that is gone."""
        with self._lock:
            ledger = self._ledgers[session]
            states = self._read(ledger, n_most)
            gone = []
            if ledger.acked + 1 < ledger.first:
                gone = [Dropped(session=session, first=ledger.acked + 1, last=ledger.first - 1)]
            return Backlog(
                device=self._device,
                states=tuple(states),
                dropped=tuple(gone),
                statuses=() if ledger is self._own else (_final_status(ledger),),
            )

    def _load(self) -> int:
        """Read the earlier sessions' ledgers. Returns a free number."""
        highest, tail = 0, self._tail.read()
        with self._changing():
            rows = self._db.execute("SELECT * FROM sessions ORDER BY number").fetchall()
            highest = rows[-1][0] if rows else 0
            self._db.execute("DELETE FROM states WHERE session > ?", (highest,))
            for number, payload in rows:
                try:
                    ledger = msgspec.json.decode(payload, type=_Ledger)
                except (ValueError, TypeError, msgspec.DecodeError):
                    log.warning("A session in the journal is damaged, and its states are lost.")
                    self._delete(number)
                    continue
                query = "SELECT coalesce(max(seq), -1) FROM states WHERE session = ?"
                [newest] = self._db.execute(query, (number,)).fetchone()
                later = {
                    state.seq: (number, state.seq, line)
                    for state, line in tail
                    if state.session == ledger.status.session
                    and state.seq > max(newest, ledger.first - 1)
                }
                ledger.last = max(ledger.last, newest, *later)
                if ledger.acked < ledger.last:
                    self._ledgers[ledger.status.session] = ledger
                    self._unwritten += later.values()
                else:
                    self._delete(number)
        return highest + 1

    def _read(self, ledger: _Ledger, n_most: int) -> list[State]:
        """An unbroken run of states. Any that should come before it, and cannot, are dropped."""
        states: list[State] = []
        n_bytes = 0
        try:
            for seq, payload in self._rows(ledger):
                try:
                    state = msgspec.json.decode(payload, type=State)
                except (ValueError, TypeError, msgspec.DecodeError):
                    continue
                n_bytes += len(payload)
                if states and (seq != states[-1].seq + 1 or n_bytes > BATCH_BYTES):
                    break
                states.append(state)
                if len(states) == n_most:
                    break
        except sqlite3.Error as error:
            self._cope(error)
            return []
        self._drop(ledger, states[0].seq if states else ledger.last + 1, "the disk lost them")
        return states

    def _rows(self, ledger: _Ledger) -> Iterator[tuple[int, bytes]]:
        query = "SELECT seq, payload FROM states WHERE session = ? AND seq >= ? ORDER BY seq"
        stored = self._db.execute(query, (ledger.number, ledger.first))
        return chain(stored, self._in_memory(ledger))

    def _in_memory(self, ledger: _Ledger) -> Iterator[tuple[int, bytes]]:
        return (row[1:] for row in self._unwritten if row[0] == ledger.number)

    def _remove_from_memory(self, ledger: _Ledger, before: int) -> None:
        kept = [row for row in self._unwritten if row[0] != ledger.number or row[1] >= before]
        self._unwritten = deque(kept, MAX_IN_MEMORY)

    def _drop(self, ledger: _Ledger, first: int, why: str) -> None:
        if (n_gone := first - ledger.first) <= 0:
            return
        before = self.n_dropped
        self.n_dropped += n_gone
        ledger.n_dropped += n_gone
        if not before or len(str(self.n_dropped)) > len(str(before)):  # At 1, 10, 100, …
            log.warning(
                "The journal dropped states that no server has acknowledged (%d so far): %s.",
                self.n_dropped,
                why,
            )
        self._release(ledger, first)

    def _release(self, ledger: _Ledger, first: int) -> None:
        ledger.first = first
        self._remove_from_memory(ledger, first)
        with self._changing():
            query = "DELETE FROM states WHERE session = ? AND seq < ?"
            self._db.execute(query, (ledger.number, first))
            self._save(ledger)

    def _forget(self, ledger: _Ledger) -> None:
        self._ledgers.pop(ledger.status.session, None)
        self._remove_from_memory(ledger, ledger.last + 1)
        with self._changing():
            self._delete(ledger.number)

    def _write_unwritten(self) -> None:
        with self._changing():
            if self._own.status.session in self._ledgers:
                self._save(self._own)
            self._db.executemany(_INSERT, self._unwritten)
            self._db.execute("COMMIT")
            self._unwritten.clear()
            self._tail.clear()
            if self._is_failing:
                log.info("The journal can be written again.")
            self._is_failing = False

    def _save(self, ledger: _Ledger) -> None:
        row = (ledger.number, msgspec.json.encode(ledger))
        self._db.execute("INSERT OR REPLACE INTO sessions VALUES (?, ?)", row)

    def _delete(self, number: int) -> None:
        self._db.execute("DELETE FROM states WHERE session = ?", (number,))
        self._db.execute("DELETE FROM sessions WHERE number = ?", (number,))

    def _sync(self, mode: str = "PASSIVE") -> None:
        try:
            self._db.execute(f"PRAGMA wal_checkpoint({mode})")
        except sqlite3.Error as error:
            self._cope(error)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """A transaction that may fail: the ledgers in memory stay right either way."""
        try:
            with self._db:
                self._db.execute("BEGIN")
                yield
        except sqlite3.Error as error:
            self._cope(error)

    def _cope(self, error: sqlite3.Error) -> None:
        if self._path and journal_file.is_damage(error):
            self._db.close()
            journal_file.set_aside(self._path, error)
            self._db = journal_file.open_file(self._path)
            with suppress(sqlite3.Error):
                for ledger in self._ledgers.values():
                    self._save(ledger)
        elif not self._is_failing:
            self._is_failing = True
            log.warning(
                "Cannot write to the journal (%s). The feed carries on, with up to %d states held "
                "in memory only. Free some space in %s.",
                error,
                MAX_IN_MEMORY,
                self._path.parent if self._path else "the temporary folder",
            )

    def _has_name(self) -> bool:
        return bool(self._db.execute("PRAGMA database_list").fetchone()[2])


def _final_status(ledger: _Ledger) -> Status:
    status = ledger.status
    return structs.replace(
        status,
        link="ended",
        detail=status.detail if status.link == "ended" else _KILLED,
        calibration=None,
        dropped=ledger.n_dropped,
        seq=ledger.last,
    )


def erase_journal(data_dir: Path, device: str) -> bool:
    """False if the device had none. Raises FeedError while its agent runs, or if it cannot go."""
    path = journal_file.journal_path(data_dir, device)
    try:
        journal_file.check_unlocked(path)
        files = journal_file.files_of(path)
        for file in files:
            file.unlink()
    except DeviceInUse:
        raise FeedError(
            f"The agent of {device!r} is running, and has its journal open.",
            "Stop it, and try again.",
        ) from None
    except OSError as error:
        raise FeedError(
            f"Cannot remove the journal {path}: {error.strerror}.",
            "Run this as the user who runs the agent.",
        ) from None
    return bool(files)
