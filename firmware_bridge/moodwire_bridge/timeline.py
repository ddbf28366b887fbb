"""What timestamps tell: the sampling rate, and where samples were lost."""

from math import isnan
from operator import sub

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.stream import Chunk, Samples

COMMON_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
# Radios and drivers deliver up to half a second at once, stamped on arrival.
LONGEST_BURST = 0.75
# A longer jump is a clock that was set, not time that passed.
LONGEST_GAP = 3600.0
# Up to so many stamps, as in a live chunk, Python is quicker than a dozen calls of numpy.
_FEW = 128


def rate_from_times(times: Samples) -> float | None:
    """Samples a second, not counting pauses; None if the times do not advance."""
    steps = np.diff(times[np.isfinite(times)])
    if not steps.size:
        return None
    typical = float(np.median(steps))
    even = typical > 0 and np.mean(np.abs(steps - typical) <= typical / 2) > 0.95
    steps = steps[steps_between_pauses(steps, 1.5 * typical if even else None)]
    if steps.sum() <= 0:
        return None
    period = np.polyfit(np.arange(steps.size + 1), np.append(0, steps.cumsum()), 1)[0]
    return tidy_rate(float(1 / period)) if period > 0 else None


def steps_between_pauses(steps: Samples, longest: float | None = None) -> NDArray[np.bool_]:
    """Which steps in time tell the rate: no pause, nor the burst whose wait was part of one."""
    if longest is None:
        longest = max(LONGEST_BURST, 2 * float(np.nanmedian(steps)))
    short = np.abs(steps) <= longest
    advances = short & (steps >= steps[short].sum() / max(1, short.sum()) / 2)
    index = np.arange(steps.size)
    last_pause = np.maximum.accumulate(np.where(short, -1, index))
    return np.asarray(np.maximum.accumulate(np.where(advances, index, -1)) > last_pause)


def tidy_rate(rate: float) -> float:
    """A measured rate as the common one within 1% of it, or else to four digits."""
    common = min(COMMON_RATES, key=lambda candidate: abs(candidate - rate))
    return float(common) if abs(rate / common - 1) < 0.01 else float(f"{rate:.4g}")


class Timeline:
    """Finds losses from each sample's timestamp. Samples keep their order of arrival."""

    def __init__(self, sfreq: float, *, even: bool) -> None:
        """`even` timestamps come from the sampling clock, so that one lost sample shows."""
        self._sfreq = sfreq
        self._even = even
        self._last: float = np.nan

    def losses(self, times: Samples) -> NDArray[np.int64]:
        """How many samples were lost before each of the next."""
        before, self._last = self._last, float(times[-1])
        if times.size <= _FEW and self._are_regular(steps_after(before, times)):
            return np.zeros(times.size, np.int64)
        steps = np.diff(times, prepend=before)
        periods = steps * self._sfreq
        # One step that is too short shows that long ones are jitter or rounding as well.
        even = self._even & ~np.logical_or.accumulate((periods < 0.5) & (steps > -LONGEST_BURST))
        self._even = bool(even[-1])
        gap = np.where(even, periods > 1.5, steps > LONGEST_BURST)
        reset = (steps < -LONGEST_BURST) | (steps > LONGEST_GAP)
        return np.where(reset, 1, np.where(gap, np.rint(periods) - 1, 0)).astype(np.int64)

    def _are_regular(self, steps: list[float]) -> bool:
        usual, play = (1 / self._sfreq, 0.5 / self._sfreq) if self._even else (0, LONGEST_BURST)
        return usual - play < min(steps) and max(steps) < usual + play and not isnan(sum(steps))


def steps_after(before: float, times: Samples) -> list[float]:
    """To each of a few times from the one before it."""
    listed = times.tolist()
    return list(map(sub, listed, [before, *listed]))


def is_even(times: Samples, sfreq: float) -> bool:
    """Whether the steps are one period long, or a whole number of them at a loss."""
    periods = np.diff(times) * sfreq
    single = np.abs(periods - 1) < 0.5
    whole = (periods > 1.5) & (np.abs(periods - np.rint(periods)) < 0.15)
    if not periods.size or single.mean() <= 0.6 or np.mean(single | whole) <= 0.99:
        return False
    # A sender that sleeps between samples is regular too, but slow, and now and then late.
    return bool(abs(periods[single].mean() - 1) < 0.03)


def split_at_losses(samples: Samples, losses: NDArray[np.int64]) -> list[Chunk]:
    starts = [0, *(np.flatnonzero(losses[1:]) + 1).tolist()]
    stops = [*starts[1:], len(losses)]
    return [Chunk(samples[:, a:b], int(losses[a])) for a, b in zip(starts, stops, strict=True)]
