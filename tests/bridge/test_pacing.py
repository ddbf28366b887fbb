import numpy as np
import pytest

from moodwire_bridge import boot_clock, pacing
from moodwire_bridge.stream import Chunk


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + 0.003  # A real sleep overruns too.


@pytest.mark.parametrize("speed", [0.5, 1, 10])
def test_samples_come_when_they_are_due_and_gaps_are_not_waited_out(monkeypatch, speed):
    clock = Clock()
    monkeypatch.setattr(pacing, "time", clock)
    monkeypatch.setattr(boot_clock, "now", clock.monotonic)
    chunks = [Chunk(np.ones((2, 1000))), Chunk(np.ones((2, 280)), n_lost=10**6)]
    n_times = n_lost = 0
    for chunk in pacing.paced(chunks, 128, speed):
        n_times += chunk.samples.shape[1]
        n_lost += chunk.n_lost
        assert clock.now == pytest.approx(n_times / 128 / speed + 0.003)
    assert (n_times, n_lost) == (1280, 10**6)
