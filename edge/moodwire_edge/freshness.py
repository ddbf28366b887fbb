"""Whether a state is still news: that goes by the age of its signal."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

from moodwire_bridge.link import Stream
from moodwire_bridge.stream import Chunk
from moodwire_edge.pipeline import Pipeline
from moodwire_edge.session import Reading
from moodwire_feed.messages import State

log = logging.getLogger(__name__)

FRESH_SECONDS = 2.0
"""Beyond the time that the model needs for a window."""


class Freshness:
    def __init__(self, stream: Stream, pipeline: Pipeline) -> None:
        self._stream = stream
        self._pipeline = pipeline
        self._sfreq = stream.info.sfreq
        self._speed = max(1.0, stream.speed)
        """Slow motion does not age a signal."""
        self._position = 0
        self._has_left_out = False
        self._n_old = self._n_runs = 0
        self._last_old = -1

    def push(self, chunk: Chunk) -> None:
        """Every chunk, as the stream gives it."""
        self._position += chunk.n_lost + chunk.n_times

    def is_fresh(self, state: State) -> bool:
        """At this very moment, so ask just before each use: a pause can fall anywhere."""
        if self._seconds_left(state.offset) >= 0:
            return True
        if state.seq > self._last_old:
            self._n_old, self._last_old = self._n_old + 1, state.seq
        return False

    def fresh_among(self, readings: Sequence[Reading]) -> list[Reading]:
        return [each for each in readings if self.is_fresh(each.state)]

    def fresh_part(self, chunk: Chunk) -> Chunk:
        """Of each chunk that the pipeline has just read. A break stands for what is left out."""
        if not chunk.n_times:
            return chunk
        first = self._pipeline.position - chunk.n_times + 1
        late = -self._seconds_left(first / self._sfreq)
        n_old = min(max(0, math.ceil(late * self._sfreq * self._speed)), chunk.n_times)
        if not (n_old or self._has_left_out):
            return chunk
        self._has_left_out = n_old == chunk.n_times
        return replace(chunk.cut(n_old, chunk.n_times), n_lost=int(not self._has_left_out))

    def report(self, newest: State, fate: str) -> None:
        """Logs a run of old states once it is over."""
        if self._n_old and newest.seq > self._last_old:
            self._n_runs += 1
            if self._n_runs < 10 or self._n_runs.bit_count() == 1:
                log.warning(
                    "After a pause, states were too old to give out as fresh (%d). %s",
                    self._n_old,
                    fate,
                )
            self._n_old = 0

    def _seconds_left(self, offset: float) -> float:
        before_newest = (self._position / self._sfreq - offset) / self._speed
        return FRESH_SECONDS + self._pipeline.model_seconds - self._stream.age - before_newest
