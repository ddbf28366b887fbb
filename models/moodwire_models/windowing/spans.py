"""Cut a stream into spans of raw signal: a window, and the lead-in that its filter needs."""

import math

import numpy as np
from msgspec import Struct

from moodwire_bridge.stream import Chunk, Samples

WINDOW_SECONDS = 2.0
LEAD_IN_SECONDS = 1.0
SPAN_SECONDS = LEAD_IN_SECONDS + WINDOW_SECONDS


def span_length(sfreq: float) -> int:
    return math.ceil(SPAN_SECONDS * sfreq)


class Span(Struct, frozen=True):
    offset: float
    """Seconds from the start of the signal to the span's end."""
    samples: Samples
    """(n_channels, span_length) microvolts. Before the signal's start, its first value."""


class SpanCutter:
    """Cuts by sample count alone, so that chunk sizes cannot matter."""

    def __init__(self, sfreq: float, hop: float) -> None:
        self._sfreq = sfreq
        self._hop = hop
        self._length = span_length(sfreq)
        self._held: list[Samples] = []
        self._position = 0
        """Samples since the start, lost ones included."""
        self._aim_at(0)

    @property
    def seconds(self) -> float:
        """Of signal so far, counting gaps."""
        return self._position / self._sfreq

    @property
    def n_wanted(self) -> int:
        """How many more samples complete the next span."""
        return self._end - self._position

    def push(self, chunk: Chunk) -> list[Span]:
        """The spans that these samples complete."""
        samples = chunk.samples
        if not samples.shape[1]:
            return []
        if not self._held:
            self._held = [np.repeat(samples[:, :1], self._length, axis=1)]
        if chunk.n_lost:
            self._skip(chunk.n_lost, len(samples))
        self._held.append(samples)
        self._position += samples.shape[1]
        if self._position < self._end:
            return []

        signal = np.concatenate(self._held, axis=1)
        spans = []
        while self._end <= self._position:
            stop = signal.shape[1] - (self._position - self._end)
            spans.append(Span(self._offset, signal[:, stop - self._length : stop]))
            self._aim_at(self._index + 1)
        self._held = [signal[:, -self._length :]]
        return spans

    def _skip(self, n_lost: int, n_channels: int) -> None:
        self._held.append(np.full((n_channels, min(n_lost, self._length)), np.nan))
        self._position += n_lost
        if n_lost >= WINDOW_SECONDS * self._sfreq:
            # No states for the time inside a long gap: the offset jumps.
            self._aim_at(int((self._position / self._sfreq - WINDOW_SECONDS) / self._hop))
            while self._end <= self._position:
                self._aim_at(self._index + 1)

    def _aim_at(self, index: int) -> None:
        self._index = index
        self._offset = round(WINDOW_SECONDS + index * self._hop, 6)
        self._end = round(self._offset * self._sfreq)
