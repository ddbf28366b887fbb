"""The signal path up to the model: pick channels, cut, filter, and judge."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct, structs

from moodwire_bridge.stream import Chunk, StreamInfo
from moodwire_models.windowing.contact import ContactJudge, HeadsetContact, Reported
from moodwire_models.windowing.filtering import Conditioner, Floats
from moodwire_models.windowing.quality import Quality, assess_all
from moodwire_models.windowing.spans import Span, SpanCutter, span_length

SIGNAL_PATH = 1
"""Names this processing on a model's card. A change that models would notice needs a new one."""

_BATCH_SAMPLES = 30_000
"""With more, the allocator asks the system for fresh pages at each batch."""


class Window(Struct, frozen=True):
    offset: float
    """Seconds from the start of the signal to the window's end."""
    signal: Floats
    """(n_channels, 256) filtered microvolts at 128 Hz.

    From a source of band powers, (n_channels, n_bands) square microvolts.
    """
    quality: Quality


class Windower:
    def __init__(
        self, info: StreamInfo, channels: Sequence[str], hop: float, *, judges_head: bool = True
    ) -> None:
        """A channel that the source lacks is `missing` in every window."""
        self._judge = ContactJudge() if judges_head else None
        self._reports = HeadsetContact(info.sfreq, hop)
        names = info.ch_names
        self._rows = np.array([names.index(name) if name in names else 0 for name in channels])
        self._absent = [i for i, name in enumerate(channels) if name not in names]
        self._sfreq = info.sfreq
        self.cutter = SpanCutter(info.sfreq, hop)
        self._conditioner = Conditioner(info.sfreq)
        self._n_at_once = _BATCH_SAMPLES // (len(channels) * span_length(info.sfreq)) + 1

    def push(self, chunk: Chunk) -> list[Window]:
        """The windows that these samples complete."""
        picked = chunk.samples.take(self._rows, axis=0)
        if self._absent:
            picked[self._absent] = math.nan
        reports = self._reports.push(chunk, self._rows)
        spans = self.cutter.push(Chunk(picked, chunk.n_lost))
        starts = range(0, len(spans), self._n_at_once)
        return [
            self._with_contact(window, reports.get(window.offset))
            for start in starts
            for window in self._windows(spans[start : start + self._n_at_once])
        ]

    def _windows(self, spans: Sequence[Span]) -> Iterator[Window]:
        raw, offsets = np.array([span.samples for span in spans]), [span.offset for span in spans]
        signals = self._conditioner.windows(raw, offsets)
        return map(Window, offsets, signals, assess_all(raw, signals, self._sfreq))

    def _with_contact(self, window: Window, report: Reported | None) -> Window:
        """The headset's own word is believed. Where it has none for most, the signal is judged."""
        quality = window.quality
        if report is not None:
            quality = structs.replace(quality, contact=report.newest)
            quality = quality.without_contact(report.lacking)
        if self._judge and (report is None or report.is_mostly_unknown):
            good = [fault is None for fault in quality.faults]
            is_worn = self._judge.push(window.offset, window.signal, quality.rms, good)
            if not is_worn and any(good):
                quality = quality.without_contact([True] * len(good))
        return (
            window if quality is window.quality else Window(window.offset, window.signal, quality)
        )
