"""The LSL outlets that every agent reads, and when each of their markers was sent."""

import itertools
import time

import numpy as np

from moodwire_bridge import liblsl
from tests.support.lsl import Outlet
from tests.support.signals import EPOC, simulate

SFREQ = 128
PACKET = 16
SIGNAL, CUES = "soak-eeg", "soak-cues"


class Headset:
    """A trigger column counts the seconds, so that each state tells which samples it is from.

    These ticks are the labels `1`, `2`, ... A marker stream beside it sends `cue 1`, `cue 2`, ...
    """

    def __init__(self):
        self.sent = {}
        """By label, on the monotonic clock."""
        self._lsl = lsl = liblsl.load(lan=False)
        self._eeg = simulate(60, sfreq=SFREQ)
        self._signal = Outlet(SIGNAL, [*EPOC, "Trigger"], SFREQ, source_id=SIGNAL)
        self._cues = lsl.StreamOutlet(lsl.StreamInfo(CUES, "Markers", 1, 0, "string", CUES))

    def play(self, stop):
        began = self._lsl.local_clock()
        for first in itertools.count(0, PACKET):
            index = np.arange(first, first + PACKET)
            stamps = began + index / SFREQ
            if stop.wait(max(0, stamps[-1] - self._lsl.local_clock())):
                return
            second, within = divmod(first, SFREQ)
            trigger = np.zeros(PACKET)
            if within == 0:
                trigger[1] = second + 1
                self.sent[str(second + 1)] = time.monotonic()
            elif within == SFREQ // 2:
                self.sent[f"cue {second + 1}"] = time.monotonic()
                self._cues.push_sample([f"cue {second + 1}"], stamps[0])
            eeg = self._eeg.take(index, axis=1, mode="wrap")
            self._signal.push(np.vstack([eeg, trigger]), stamps)
