"""How long a live source's samples have waited in buffers, judged by how they arrive."""

import math

PAUSE_SECONDS = 1.5
"""No read takes so long, and no reader stays away for so long, unless it was held up."""
STRETCH_SECONDS = 0.75
MOST_OF_ONE_WAIT = 0.5
GAIN_SECONDS = 0.2


class Lateness:
    """Of one connection. A sample was taken no sooner than one period after the one before it.

    Stamps cannot tell: most are given on reading, and the others by a clock that may be set.
    That count alone would fall behind for good, with a slow headset or a loss that nothing shows.
    But a backlog comes faster than real time. So once the reader has waited for its samples
    through two stretches, and gained nothing in the second, the promptest of them were on time.
    """

    def __init__(self, sfreq: float, opened: float) -> None:
        self.taken = opened
        """When the newest sample was taken, at the earliest."""
        self._sfreq = sfreq
        self._looked = opened
        self._has_samples = False
        self._was_paused = False
        self._wait = self._waited = 0.0
        """For samples: since the last ones, and in this stretch."""
        self._least = self._least_before = math.inf
        """The smallest delay in this stretch, and in the one before."""

    def push(self, began: float, now: float, n_times: int, n_lost: int) -> None:
        """Every read, the empty ones too: when it began and ended, and what it brought."""
        # A buffer that overflowed gives its oldest samples, stamped as if a loss lay before them.
        self._was_paused |= now - self._looked > PAUSE_SECONDS
        self._looked = now
        if now - began > PAUSE_SECONDS:
            self._least, self._least_before, self._waited = math.inf, math.inf, 0.0
        else:
            self._wait += now - began
        if not n_times:
            if not self._has_samples:
                self.taken = began
            return
        self._has_samples = True
        n_passed = n_times if self._was_paused else n_times + n_lost
        self.taken += n_passed / self._sfreq
        self._least = min(self._least, now - self.taken)
        self._waited += min(self._wait, MOST_OF_ONE_WAIT)
        self._wait = 0.0
        if self.taken > now:
            self._move(now - self.taken)
        if self._waited >= STRETCH_SECONDS:
            self._end_stretch(now)

    def _end_stretch(self, now: float) -> None:
        if self._least > self._least_before - GAIN_SECONDS:
            self._move(min(self._least, self._least_before))
            self._was_paused &= now - self.taken > GAIN_SECONDS
        self._least_before, self._least, self._waited = self._least, math.inf, 0.0

    def _move(self, seconds: float) -> None:
        self.taken += seconds
        self._least -= seconds
        self._least_before -= seconds
