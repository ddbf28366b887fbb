"""From the timestamps and counters that come with live samples to chunks and their losses."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import sub
from statistics import median

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.stream import Chunk, Marker, Samples
from moodwire_bridge.timeline import LONGEST_BURST, Timeline, steps_after

# Longer than a chunk, within which LSL spaces the stamps evenly whatever the sender's clock.
TRIAL_SECONDS = 2.0
# More than the rounding of Unix time in a double, and less than any scheduler's jitter.
EXACT_SECONDS = 2e-6
# After a step this long, samples that were held back may follow, within this time.
HELD_SECONDS = 0.1
CATCH_UP_SECONDS = 0.3


class StampLosses:
    """Finds losses from timestamps of unknown make.

    Most senders stamp a chunk as it leaves, so only a pause counts, until the stamps prove to be
    computed from a sample count. From then on one lost sample shows.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._timeline = Timeline(sfreq, even=False)
        self._trial: list[float] | None = []
        self._last = np.nan

    def with_backlog(
        self, times: Samples, more: Callable[[float], Samples | Sequence[float] | None]
    ) -> Samples:
        """The next stamps, to the end of the burst that they stop in: it tells what a pause was.

        `more` waits up to so many seconds for further samples, and gives their stamps or None.
        """
        deadline = time.monotonic() + CATCH_UP_SECONDS
        while self._is_catching_up(times):
            if (left := deadline - time.monotonic()) < -CATCH_UP_SECONDS:
                break
            if (later := more(max(left, 0))) is None:
                break
            times = np.append(times, later)
        return times

    def push(self, times: Samples) -> NDArray[np.int64]:
        """How many samples were lost before each of the next."""
        losses, self._last = self._by_steps(times), times.item(-1)
        for i in np.flatnonzero(losses > 1) if np.count_nonzero(losses) else ():
            if n_late := self._n_late(times[i:]):
                n_left = losses[i] - n_late
                losses[i] = n_left if n_left > LONGEST_BURST * self._sfreq else 0
        return losses

    def _is_catching_up(self, times: Samples) -> bool:
        if self._trial is None:
            return False
        steps = steps_after(self._last, times)
        if not (pauses := [at for at, step in enumerate(steps) if step > HELD_SECONDS]):
            return False
        since = times[pauses[-1] :]
        n_missing = steps[pauses[-1]] * self._sfreq - 1 - self._n_late(since)
        return bool(since[-1] - since[0] < CATCH_UP_SECONDS and n_missing > 0.02 * self._sfreq)

    def _n_late(self, times: Samples) -> int:
        """How many of the samples after a pause came too fast to have been taken after it."""
        elapsed = times - times[0]
        elapsed = elapsed[np.logical_and.accumulate(np.abs(elapsed) < CATCH_UP_SECONDS)]
        return round(float(np.max(np.arange(elapsed.size) - elapsed * self._sfreq, initial=0)))

    def _by_steps(self, times: Samples) -> NDArray[np.int64]:
        if self._trial is None:
            return self._timeline.losses(times)
        n_wanted = round(TRIAL_SECONDS * self._sfreq) + 1 - len(self._trial)
        head, rest = times[:n_wanted], times[n_wanted:]
        losses = self._timeline.losses(head)
        self._trial += head.tolist()
        if head.size == n_wanted:
            self._judge(self._trial)
        return np.append(losses, self._by_steps(rest)) if rest.size else losses

    def _judge(self, times: list[float]) -> None:
        steps = list(map(sub, times[1:], times))
        period = median(steps)
        self._trial = []
        # A short step rules out even stamps, without the arrays below.
        if abs(period * self._sfreq - 1) < 0.02 and period - min(steps) < EXACT_SECONDS:
            # Packets may be lost during the trial too, but not half of them: that is another rate.
            n_periods = np.rint(np.divide(steps, period)).clip(1)
            if np.ptp(steps / n_periods) < EXACT_SECONDS and n_periods.mean() < 1.6:
                self._timeline = Timeline(self._sfreq, even=True)
                self._timeline.losses(np.array(times[-1:]))
                self._trial = None


class EmotivLosses:
    """Finds losses from Emotiv's counter, and from the clock where that may have gone round."""

    def __init__(self, sfreq: float) -> None:
        self._timeline = Timeline(sfreq, even=False)
        self._last = np.nan
        self._highest = 127.0

    def push(self, counters: Samples, times: Samples) -> NDArray[np.int64]:
        """How many samples were lost before each of the next."""
        # The counter ends at 127, 128 or 255, and nothing says which.
        highest = np.fmax.accumulate(np.fmax(counters, self._highest))
        cycle = np.where(highest > 128, 256, highest + 1)
        moved = np.diff(counters, prepend=self._last) % cycle
        self._last, self._highest = counters[-1], highest[-1]
        paused = self._timeline.losses(times)
        return np.where(paused, paused, np.fmax(moved - 1, 0)).astype(np.int64)


def timed_chunks(
    samples: Samples,
    times: Samples,
    losses: NDArray[np.int64],
    markers: Sequence[Marker] = (),
    contact: Samples | None = None,
) -> list[Chunk]:
    """(n_channels, n_times) samples cut at their losses, each piece with its last timestamp."""
    whole = Chunk(samples, markers=tuple(markers), time=float(times[-1]), contact=contact)
    if not np.count_nonzero(losses):
        return [whole]
    starts = [0, *(np.flatnonzero(losses[1:]) + 1).tolist()]
    return [
        replace(whole.cut(start, stop), n_lost=int(losses[start]), time=float(times[stop - 1]))
        for start, stop in zip(starts, [*starts[1:], len(times)], strict=True)
    ]
