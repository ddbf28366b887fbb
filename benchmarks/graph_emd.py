"""Processor time for the graph-EMD of one window of 10 channels and 256 samples, on one core."""

import itertools
import statistics
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits
from timing import with_spread

from moodwire_bridge.sim import SimulatedHeadset
from moodwire_bridge.stream import SourceOptions
from moodwire_models.training.steps.graph_emd import WindowGraph
from moodwire_models.windowing.montages import TEN_CHANNELS
from moodwire_models.windowing.windows import Windower

TARGET = 30.0
N_WINDOWS = 100


def simulated_windows():
    headset = SimulatedHeadset(SourceOptions(), seed=0)
    windower = Windower(headset.info, TEN_CHANNELS, 2.0)
    signals = (window.signal for chunk in headset.chunks() for window in windower.push(chunk))
    return np.array(list(itertools.islice(signals, 1, N_WINDOWS + 1)))


def milliseconds(graph, window):
    start = time.process_time()
    graph.decompose(window)
    return 1000 * (time.process_time() - start)


def main():
    with threadpool_limits(1):
        windows = simulated_windows()
        graph = WindowGraph(TEN_CHANNELS, windows.shape[-1])
        times = [milliseconds(graph, window) for window in windows]
    print(
        f"graph-EMD: {with_spread(times, '.1f')} ms for a 10 × 256 window "
        f"(the median of {N_WINDOWS}, lowest to highest; target {TARGET:g} ms)"
    )
    return int(statistics.median(times) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
