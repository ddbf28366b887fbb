"""Keeps a model that is slower than the hop from falling behind a live signal."""

from collections import deque

MOST_OF_THE_TIME = 0.9


class Pace:
    def __init__(self, hop: float) -> None:
        self._allowance = MOST_OF_THE_TIME * hop
        self._debt = 0.0
        self._costs: deque[float] = deque([0.0], maxlen=2)

    @property
    def usual_seconds(self) -> float:
        """What the model takes for a window, hiccups aside."""
        return min(self._costs)

    def skips(self) -> bool:
        """Whether the next window must go without the model."""
        self._debt = max(0.0, self._debt - self._allowance)
        # One slow window is a hiccup of the machine, which a quick model makes up for by itself.
        return self._debt > 0 and self.usual_seconds > self._allowance

    def charge(self, seconds: float) -> None:
        """What the model took for a window."""
        self._costs.append(seconds)
        self._debt += seconds
