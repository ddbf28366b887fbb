"""Whether the electrodes are on a head: by the headset's own word, or by the signal.

Electrodes on a head share the brain's signal and their reference's, over a wide band, but never
wholly. So what is judged is how well their phases agree, frequency by frequency, which depends
neither on the spectrum's shape nor on one loud jolt.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.stream import Chunk, Samples
from moodwire_models.windowing.bands import spectra_of
from moodwire_models.windowing.filtering import Floats
from moodwire_models.windowing.spans import SPAN_SECONDS, WINDOW_SECONDS, SpanCutter

LOOK_SECONDS = 1.0
MEMORY_SECONDS = 7.0
MIN_LOOKS = 4
SUDDEN_LOOKS = 3
MIN_CHANNELS = 3
MOST_CHANNELS = 32

CHANCE = 0.107
"""The RMS agreement of independent noise in one window."""
CLEAR = 0.25
"""One window with this much is enough, and the next need not be looked at."""
COPIES = 0.93
"""More agreement than any two places on a head have."""
TONE = 0.9
"""The share of the power in one spectral line. The strongest alpha stays under 0.7."""
# An open input that picks up nothing has only the amplifier's noise, of which little is shared.
FAINT_RMS, FAINT_AGREEMENT = 2.5, 0.2

_LINE_BINS = 6
_UPPER = np.triu(np.ones((MOST_CHANNELS, MOST_CHANNELS), np.bool_), 1)


class Reported(NamedTuple):
    """What the headset said of each channel in one window."""

    newest: Samples
    lacking: list[bool]
    """It said for most of the window that there is no contact."""

    @property
    def is_mostly_unknown(self) -> bool:
        return bool(np.isnan(self.newest).mean() > 0.5)


class HeadsetContact:
    """It costs nothing until a source has some."""

    def __init__(self, sfreq: float, hop: float) -> None:
        self._cutter = SpanCutter(sfreq, hop)
        self._n_times = int(WINDOW_SECONDS * sfreq)
        self._n_unreported = 0

    def push(self, chunk: Chunk, rows: NDArray[np.intp]) -> dict[float, Reported]:
        """For those channels, by the offset of each window that is now complete."""
        if not chunk.n_times:
            return {}
        if chunk.contact is None:
            self._n_unreported += chunk.n_lost + chunk.n_times
            return {}
        n_lost, self._n_unreported = self._n_unreported + chunk.n_lost, 0
        spans = self._cutter.push(Chunk(chunk.contact.take(rows, axis=0), n_lost))
        return {
            span.offset: Reported(
                span.samples[:, -1],
                (np.mean(span.samples[:, -self._n_times :] == 0, axis=1) > 0.5).tolist(),
            )
            for span in spans
        }


class _Look(NamedTuple):
    offset: float
    agreement: Samples
    """(n_channels, n_channels) from -1 to 1; 0 for a pair that was left out."""
    pairs: NDArray[np.bool_]
    is_tone: bool
    rms: float

    @property
    def leaves_no_doubt(self) -> bool:
        squares = np.vdot(self.agreement, self.agreement) / (np.count_nonzero(self.pairs) or 1)
        return bool(CLEAR**2 < squares < COPIES**2) and not self.is_tone and self.rms > FAINT_RMS


class ContactJudge:
    def __init__(self) -> None:
        self._looks: deque[_Look] = deque()
        self._due = SPAN_SECONDS
        self._is_worn = True

    def push(
        self, offset: float, signal: Floats, rms: Floats, good: Sequence[bool] | NDArray[np.bool_]
    ) -> bool:
        """Whether the `good` channels of this (n_channels, 256) window are on a head."""
        if offset < self._due - 1e-6 or not any(good):
            return self._is_worn
        self._due = offset + LOOK_SECONDS
        looks, step = self._looks, len(signal) // (MOST_CHANNELS + 1) + 1
        if look := _look(offset, signal[::step], rms[::step], np.array(good[::step])):
            looks.append(look)
        while len(looks) > MIN_LOOKS and looks[0].offset <= offset - MEMORY_SECONDS:
            looks.popleft()
        if self._is_worn and look and look.leaves_no_doubt:
            self._due += LOOK_SECONDS
        else:
            self._is_worn = self._verdict() if looks else True
        return self._is_worn

    def _verdict(self) -> bool:
        looks = list(self._looks)
        newest = looks[-SUDDEN_LOOKS:]
        if all(look.is_tone for look in newest):
            return False
        lately, lately_by_chance = _agreement(newest)
        if lately > COPIES:
            return False
        if len(looks) < MIN_LOOKS:
            return self._is_worn
        agreement, by_chance = _agreement(looks)
        if lately < min(lately_by_chance, agreement / 2):
            self._looks = deque(newest)  # It has been taken off, and the rest is history.
            return False
        is_faint = sorted(look.rms for look in looks)[len(looks) // 2] < FAINT_RMS
        return not (agreement < by_chance or (is_faint and agreement < FAINT_AGREEMENT))


def _look(offset: float, signal: Floats, rms: Floats, good: NDArray[np.bool_]) -> _Look | None:
    if not (n_good := np.count_nonzero(good)):
        return None
    spectra = spectra_of(signal)
    sizes = np.abs(spectra) + 1e-9
    shares = sizes[good] ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    phases = spectra * (good[:, None] / sizes)
    # Hum is shared by open inputs too, so the strongest line has no say.
    phases[:, shares.sum(axis=0).argsort()[-_LINE_BINS:]] = 0
    shares.sort()
    lines = shares[:, -_LINE_BINS:].sum(axis=1)
    parts = phases.view(sizes.dtype)
    pairs = good[:, None] & good & _UPPER[: len(good), : len(good)] & (n_good >= MIN_CHANNELS)
    return _Look(
        offset,
        parts @ parts.T * pairs / (phases.shape[1] - _LINE_BINS),
        pairs,
        is_tone=bool(2 * np.count_nonzero(lines > TONE) > n_good),
        rms=sorted(rms[good].tolist())[n_good // 2],
    )


def _agreement(looks: Sequence[_Look]) -> tuple[float, float]:
    """Its RMS over pairs, and what noise seldom passes. NaN with too few channels to tell."""
    counts = np.sum([look.pairs for look in looks], axis=0)
    if not (n_pairs := np.count_nonzero(counts)):
        return math.nan, math.nan
    sums = np.sum([look.agreement for look in looks], axis=0)
    n_looks = counts.sum()
    agreement = math.sqrt((sums**2 / np.maximum(counts, 1)).sum() / n_looks)
    return agreement, CHANCE * math.sqrt(n_pairs / n_looks) * (1.3 + 1.2 / math.sqrt(n_pairs))
