"""A journal's newest states, a line each, until SQLite takes them all at once.

An append outlives `kill -9` as an insert does, and holds a state up for a fraction of the time.
"""

import io
from contextlib import suppress
from pathlib import Path

import msgspec

from moodwire_feed.messages import State


class Tail:
    """No disk makes it raise. Only whoever holds the journal's lock may open it."""

    def __init__(self, journal: Path | None) -> None:
        self.last = -1
        """The seq of the last state that this run has appended."""
        self._path = journal and journal.with_name(f"{journal.name}-tail")
        self._file: io.FileIO | None = None
        if self._path:
            with suppress(OSError):
                self._path.touch(mode=0o600)
                self._file = io.FileIO(self._path, "a+")

    def read(self) -> list[tuple[State, bytes]]:
        """What a run that was killed has left, without any line that was cut short."""
        lines, found = [], []
        if self._file:
            with suppress(OSError):
                self._file.seek(0)
                lines = self._file.readall().splitlines()
        for line in lines:
            with suppress(ValueError, msgspec.DecodeError):
                found.append((msgspec.json.decode(line, type=State), line))
        return found

    def append(self, seq: int, payload: bytes) -> bool:
        """Whether all of it was written."""
        try:
            # The line break comes first, so that a line which was cut short spoils no other.
            is_whole = self._file is not None and self._file.write(b"\n" + payload) > len(payload)
        except OSError:
            return False
        if is_whole:
            self.last = seq
        return is_whole

    def clear(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.truncate(0)

    def close(self) -> None:
        if self._file and self._path:
            with suppress(OSError):
                self._file.close()
                if not self._path.stat().st_size:
                    self._path.unlink()
            self._file = None
