"""Watches what the model does not read: the source's other electrodes, and mains hum."""

import math
from collections.abc import Sequence

import numpy as np

from moodwire_bridge.stream import Chunk, Samples, StreamInfo
from moodwire_models.windowing.band_windows import windower_for
from moodwire_models.windowing.quality import Quality
from moodwire_models.windowing.spans import WINDOW_SECONDS, SpanCutter
from moodwire_models.windowing.windows import Window

STRONG_HUM, MENDED_HUM = 100.0, 70.0
"""Microvolts. The filter removes it, but it tells of poor contact with the skin."""
HUM_ADVICE = "strong mains hum: part the hair and wet the electrode, and move away from cables"
HUM_LOOK_SECONDS = 5.0
LOOK_SECONDS = 1.0
"""The other electrodes are only shown, so a shorter hop does not judge them more often."""


class HumMeter:
    def __init__(self, sfreq: float) -> None:
        seconds = np.arange(int(WINDOW_SECONDS * sfreq)) / sfreq
        taper = np.hanning(seconds.size)
        mains = [hertz for hertz in (50, 60) if hertz <= sfreq / 2]
        self._mains = (np.exp(2j * np.pi * np.outer(mains, seconds)) * 2 * taper / taper.sum()).T

    def measure(self, span: Samples) -> Samples:
        """Each channel's amplitude at 50 or 60 Hz, in microvolts."""
        raw = np.nan_to_num(span[:, -len(self._mains) :]).clip(-1e12, 1e12)
        return np.asarray(np.abs((raw - raw.mean(axis=1, keepdims=True)) @ self._mains).max(axis=1))


class ElectrodeWatch:
    def __init__(self, info: StreamInfo, in_use: Sequence[str], hop: float) -> None:
        self.unused = [name for name in info.ch_names if name not in in_use]
        self._names = np.array(info.ch_names)
        step = hop * max(1, math.floor(LOOK_SECONDS / hop))
        self._windower = (
            windower_for(info, self.unused, step, judges_head=False) if self.unused else None
        )
        self._windows: list[Window] = []
        self._cutter, self._meter = SpanCutter(info.sfreq, HUM_LOOK_SECONDS), HumMeter(info.sfreq)
        self._is_raw = info.bands is None
        self._hums = np.zeros(len(info.ch_names), np.bool_)
        self.warnings: tuple[str, ...] = ()

    def push(self, chunk: Chunk) -> None:
        for span in self._cutter.push(chunk) if self._is_raw else ():
            limits = np.where(self._hums, MENDED_HUM, STRONG_HUM)
            self._hums = self._meter.measure(span.samples) > limits
            names = ", ".join(self._names[self._hums][:32])
            self.warnings = (f"{names}: {HUM_ADVICE}.",) if names else ()
        if self._windower:
            self._windows = self._windows[-1:] + self._windower.push(chunk)

    def quality_at(self, offset: float) -> Quality | None:
        """Of the unused electrodes, for a window that the last chunk has completed."""
        return next((each.quality for each in self._windows[::-1] if each.offset <= offset), None)
