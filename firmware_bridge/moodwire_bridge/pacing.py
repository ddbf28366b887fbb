"""Play a signal at the speed that it was recorded at."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from moodwire_bridge import boot_clock
from moodwire_bridge.stream import Chunk

TICK_SECONDS = 1 / 16


class Pacer:
    def __init__(
        self, sfreq: float, speed: float, *, most_behind: float = math.inf, loses_time: bool = False
    ) -> None:
        """Up to `most_behind` seconds are made up for. More is a gap if it `loses_time`."""
        self.due = boot_clock.now()
        """When the newest sample was."""
        self._per_second = sfreq * speed
        self._most_behind = most_behind
        self._loses_time = loses_time

    def play(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Each sample no sooner than it is due, in small chunks. Gaps are not waited out."""
        size = max(1, round(self._per_second * TICK_SECONDS))
        self.due = boot_clock.now()
        for chunk in chunks:
            for start in range(0, chunk.n_times, size):
                piece = chunk.cut(start, start + size)
                self.due += piece.n_times / self._per_second
                time.sleep(max(0.0, self.due - boot_clock.now()))
                if (behind := boot_clock.now() - self.due) > self._most_behind:
                    self.due += behind
                    if self._loses_time:
                        n_missed = round(behind * self._per_second)
                        piece = replace(piece, n_lost=piece.n_lost + n_missed)
                yield piece


def paced(chunks: Iterable[Chunk], sfreq: float, speed: float) -> Iterator[Chunk]:
    return Pacer(sfreq, speed).play(chunks)
