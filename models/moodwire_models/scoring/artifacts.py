"""Finding blinks, muscle and movement in a window."""

import math
import re
from collections import deque
from collections.abc import Sequence
from itertools import compress
from statistics import median
from typing import NamedTuple

import numpy as np

from moodwire_models.scoring.channel_watch import Mask
from moodwire_models.windowing.bands import waves_of
from moodwire_models.windowing.filtering import N_TIMES, SFREQ, Floats

N_USUAL, MIN_USUAL = 40, 3
"""What is usual comes from so many recent windows, a second apart."""

# Microvolts under 5 Hz near the eyes. A peak counts if it is this large and this many times the
# usual size, or if it is huge.
BLINK_PEAK, BLINK_RATIO, HUGE_BLINK = 15.0, 4.5, 70.0
SUSPECT_SHARE, SUSPECT_SECONDS = 0.7, 30.0
"""So soon after a blink, a peak of this share of one may be a small one."""
RINGING_SECONDS = 1.0
# Microvolts from 22 to 44 Hz at any one electrode, in the same way.
MUSCLE_RMS, MUSCLE_RATIO, HUGE_MUSCLE = 5.0, 2.0, 16.0
RELAXED_RATIO = 1.5
"""Once there, muscle counts until it is under this."""
LASTING_SECONDS = 300.0
"""Muscle that goes on for longer is how the electrodes are now."""
MOVEMENT_PEAK = 100.0
"""Microvolts under 5 Hz at most of the other electrodes."""

# A Muse has its reference on the forehead, so a blink shows behind the ears.
_NEAR_EYES = re.compile(r"Fp.|AF\w+|F[z\d]+|TP9|TP10")
# Half of what the others see is taken off, as that comes mostly from the shared reference.
_OTHERS_SHARE = 0.5
_FAST = np.arange(22, 44, SFREQ / N_TIMES)
_TAPER = np.minimum(1, 4 * np.hanning(N_TIMES + 1)[:-1]).astype(np.float32)
# From the median bin's amplitude, which no single rhythm moves, to the band's RMS.
_TO_RMS = np.sqrt(2 * len(_FAST) / (np.log(2) * N_TIMES * np.sum(_TAPER**2)))
_KERNEL = np.fft.irfft((1 + (np.fft.rfftfreq(2 * N_TIMES, 1 / SFREQ) / 5) ** 12) ** -0.5)
_SLOW = _KERNEL[np.arange(N_TIMES)[:, None] - np.arange(0, N_TIMES, 4)]
"""(256, 64): what is under 5 Hz, at a quarter of the rate."""
# One product gives that and the fast bins, and costs less than a call for an FFT alone.
_PROBES = np.hstack([_SLOW, waves_of(_TO_RMS * _TAPER, _FAST)]).astype(np.float32)
_N_SLOW = _SLOW.shape[1]


class Artifacts(NamedTuple):
    names: list[str]
    is_unusual: bool
    """It has a blink, or more muscle than this wearer usually has."""
    is_suspect: bool
    """It may have one, or the ringing of one."""


NO_ARTIFACTS = Artifacts([], is_unusual=False, is_suspect=False)


class Sizes(NamedTuple):
    """Of one window, in microvolts. They depend on no other window."""

    slow: Floats
    """(n_channels, 64) samples."""
    slow_peaks: list[float]
    fast_rms: list[float]


def sizes_of(signals: Floats) -> list[Sizes]:
    """For each of (n_windows, n_channels, 256) microvolts."""
    probed = signals @ _PROBES
    squares = probed * probed
    slow, powers = squares[..., :_N_SLOW], squares[..., _N_SLOW::2] + squares[..., _N_SLOW + 1 :: 2]
    slow.sort()
    powers.sort()
    peaks, fast = np.sqrt(slow[..., -1]), np.sqrt(powers[..., len(_FAST) // 2])
    return list(map(Sizes, probed[..., :_N_SLOW], peaks.tolist(), fast.tolist()))


class ArtifactDetector:
    def __init__(self, channels: Sequence[str]) -> None:
        self._near_eyes = np.array([bool(_NEAR_EYES.fullmatch(name)) for name in channels])
        self._slow_sizes: deque[float] = deque(maxlen=N_USUAL)
        self._fast_sizes = np.full((len(channels), N_USUAL), np.inf, np.float32)
        self._n_fast = 0
        self._blink_peak = HUGE_BLINK
        self._usual_fast = [math.inf] * len(channels)
        self._read: list[bool] = []
        self._is_tense = False
        self._due = self._relaxed_at = self._rings_until = self._blinking_until = 0.0

    def push(self, offset: float, sizes: Sizes, dropped: Mask, *, is_usable: bool) -> Artifacts:
        """In the channels that are not `dropped`, of the next window."""
        if (read := [not each for each in dropped.tolist()]) != self._read:
            self._choose(read)
        lids = sorted(map(abs, (self._weights @ sizes.slow).tolist()))
        has_blink = lids[-1] > self._blink_peak
        jolted = [peak > MOVEMENT_PEAK for peak in compress(sizes.slow_peaks, self._others)]

        ratio = RELAXED_RATIO if self._is_tense else MUSCLE_RATIO
        fast = list(compress(zip(sizes.fast_rms, self._usual_fast, strict=True), read))
        self._is_tense = any(now > MUSCLE_RMS and now > ratio * usual for now, usual in fast)

        found = {
            "blink": has_blink or (not all(read) and _is_shared_jolt(sizes.slow[self._near_eyes])),
            "muscle": self._is_tense or any(now > HUGE_MUSCLE for now, _ in fast),
            "movement": 2 * sum(jolted) > len(jolted),
        }
        if is_unusual := has_blink or self._is_tense:
            self._rings_until = offset + RINGING_SECONDS
        if has_blink:
            self._blinking_until = offset + SUSPECT_SECONDS
        is_suspect = offset <= self._rings_until or (
            offset <= self._blinking_until and lids[-1] > SUSPECT_SHARE * self._blink_peak
        )
        if is_usable and offset >= self._due - 1e-6:
            known = [f if r else math.inf for f, r in zip(sizes.fast_rms, read, strict=True)]
            self._learn(offset, lids[len(lids) // 2] / 0.675, known)
        names = [name for name, is_there in found.items() if is_there]
        return Artifacts(names, is_unusual, is_suspect)

    def _choose(self, read: list[bool]) -> None:
        near_eyes, others = self._near_eyes & read, ~self._near_eyes & read
        n_near, n_others = np.count_nonzero(near_eyes), np.count_nonzero(others)
        weights = near_eyes / (n_near or 1) - others * (_OTHERS_SHARE / (n_others or 1))
        self._weights = (weights * bool(n_near)).astype(np.float32)
        self._read, self._others = read, others.tolist()

    def _learn(self, offset: float, slow: float, fast: list[float]) -> None:
        self._due = offset + 1
        self._slow_sizes.append(slow)
        if len(self._slow_sizes) >= MIN_USUAL:
            usual = BLINK_RATIO * median(self._slow_sizes)
            self._blink_peak = min(max(BLINK_PEAK, usual), HUGE_BLINK)
        if not self._is_tense:
            self._relaxed_at = offset
        elif offset - self._relaxed_at < LASTING_SECONDS:
            return
        self._fast_sizes[:, self._n_fast % N_USUAL] = fast
        self._n_fast += 1
        if self._n_fast >= MIN_USUAL:
            middle = min(self._n_fast, N_USUAL) // 2
            self._usual_fast = np.sort(self._fast_sizes)[:, middle].tolist()


def _is_shared_jolt(slow: Floats) -> bool:
    """Hard blinks get the electrodes that see them best dropped. Loose ones jolt each by itself."""
    peaks = np.abs(slow).max(axis=1)
    two = np.argsort(peaks)[-2:]
    return bool(
        len(two) == 2 and peaks[two].min() > HUGE_BLINK and np.min(np.corrcoef(slow[two])) > 0.7
    )
