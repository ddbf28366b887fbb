"""A recording, or the simulator, played in real time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from moodwire_bridge import boot_clock
from moodwire_bridge.errors import SourceError
from moodwire_bridge.headsets.driver import Health
from moodwire_bridge.lateness import PAUSE_SECONDS
from moodwire_bridge.link import Link
from moodwire_bridge.pacing import Pacer
from moodwire_bridge.stream import Chunk, Source

CATCH_UP_SECONDS = 300.0
"""To make up for a night's sleep would keep the fresh states waiting for minutes."""


@dataclass(frozen=True, kw_only=True)
class PlayOptions:
    speed: float = 1.0
    start: float = 0.0
    """Seconds to skip, counting gaps."""
    loop: bool = False


class Excerpt:
    """A source from `start` seconds on, and then again and again if it is to `loop`."""

    def __init__(self, source: Source, *, start: float = 0.0, loop: bool = False) -> None:
        self._source = source
        self._start = start
        self._loop = loop
        self._n_skipped = round(start * source.info.sfreq)
        expected = source.info.expected_n_times
        if expected is not None:
            expected = None if loop else max(0, expected - self._n_skipped)
        self.info = replace(source.info, expected_n_times=expected)
        if start:
            next(self.chunks())  # Refuses a start past the end before anything is set going.

    def chunks(self) -> Iterator[Chunk]:
        n_lost = 0
        while True:
            rest = _skip(self._source.chunks(), self._n_skipped)
            first = next(rest, None)
            if first is None:
                raise SourceError(
                    f"{self.info.name} has no samples after {self._start:g} s.",
                    "Choose an earlier --start; `moodwire inspect` shows a recording's length.",
                )
            yield replace(first, n_lost=n_lost)
            yield from rest
            if not self._loop:
                return
            n_lost = 1  # The end does not run smoothly into the start.


class Playback:
    """At speed 1 it keeps to the clock, as a headset does. At any other, it waits out a pause."""

    is_live = False
    n_wanted = 0
    link = Link("streaming")
    health = Health()

    def __init__(self, source: Source, options: PlayOptions) -> None:
        self._source = Excerpt(source, start=options.start, loop=options.loop)
        self.speed = options.speed
        self.info = self._source.info
        self._keeps_time = options.speed == 1
        self._pacer = Pacer(
            self.info.sfreq,
            self.speed,
            most_behind=CATCH_UP_SECONDS if self._keeps_time else PAUSE_SECONDS,
            loses_time=self._keeps_time and self.info.format == "sim",
        )

    @property
    def age(self) -> float:
        return boot_clock.now() - self._pacer.due if self._keeps_time else 0.0

    def chunks(self) -> Iterator[Chunk]:
        return self._pacer.play(self._source.chunks())

    def close(self) -> None:
        """A recording is open only while it is read."""


def _skip(chunks: Iterable[Chunk], n_skipped: int) -> Iterator[Chunk]:
    position = 0
    for chunk in chunks:
        first = position + chunk.n_lost
        position = first + chunk.n_times
        if chunk.n_times and position > n_skipped:
            yield chunk.cut(max(0, n_skipped - first), chunk.n_times)
