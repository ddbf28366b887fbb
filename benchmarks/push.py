"""The processor time of `Pipeline.push`, beside BrainFlow's band powers and mindfulness metric.

Both get the simulated headset's signal a hop at a time, and read the same channels. They take
turns on one core. Set-up and the first minute, in which Moodwire learns its baseline, are not
counted.
"""

import itertools
import time
from importlib import resources

import numpy as np
from brainflow import (
    BrainFlowClassifiers,
    BrainFlowMetrics,
    BrainFlowModelParams,
    DataFilter,
    MLModel,
    data_filter,
    ml_model,
)
from timing import keep_to_one_core, with_spread

import moodwire
from moodwire_bridge.sim import SimulatedHeadset
from moodwire_bridge.stream import SourceOptions
from moodwire_models.bundles.bundle import load_bundle

RUNS = 5
HOPS = (1.0, 0.25)
UNCOUNTED_SECONDS = 60
SECONDS = 300
# It refuses fewer than 634 samples at 128 Hz, because its filters have to settle.
BRAINFLOW_WINDOW_SECONDS = 5


def with_brainflow(info, metric):
    """What a user would write in the place of `push`."""
    rows = [info.ch_names.index(name) for name in load_bundle().model_for(info).montage.channels]
    sfreq, n_times = round(info.sfreq), round(BRAINFLOW_WINDOW_SECONDS * info.sfreq)
    window = np.empty((len(info.ch_names), 0))

    def push(samples):
        nonlocal window
        window = np.hstack([window, samples])[:, -n_times:].copy()
        if window.shape[1] < n_times:
            return []
        bands, _ = DataFilter.get_avg_band_powers(window, rows, sfreq, apply_filter=True)
        return metric.predict(bands)

    return push


def milliseconds_per_hop(push, chunks, hop):
    """A mean over all threads, so that work that is put off or handed on counts too."""
    n_uncounted = round(UNCOUNTED_SECONDS / hop)
    for chunk in chunks[:n_uncounted]:
        push(chunk)
    start = time.process_time()
    n_readings = sum(len(push(chunk)) for chunk in chunks[n_uncounted:])
    seconds = time.process_time() - start
    assert n_readings == len(chunks) - n_uncounted
    return 1000 * seconds / n_readings


def main():
    keep_to_one_core()
    # On Python 3.11 it would look for its libraries with pkg_resources, which is gone.
    data_filter.files = ml_model.files = lambda _module: resources.files("brainflow")
    headset = SimulatedHeadset(SourceOptions(), seed=0)
    info, seconds = headset.info, UNCOUNTED_SECONDS + SECONDS
    signal = np.hstack([chunk.samples for chunk in itertools.islice(headset.chunks(), seconds)])
    kind = BrainFlowMetrics.MINDFULNESS.value, BrainFlowClassifiers.DEFAULT_CLASSIFIER.value
    metric = MLModel(BrainFlowModelParams(*kind))
    metric.prepare()
    for hop in HOPS:
        chunks = [each.copy() for each in np.hsplit(signal, round(seconds / hop))]
        runs = []
        for _ in range(RUNS):
            pipeline = moodwire.Pipeline(info.ch_names, info.sfreq, hop=hop)
            contenders = pipeline.push, with_brainflow(info, metric)
            runs.append([milliseconds_per_hop(push, chunks, hop) for push in contenders])
        ours, theirs = np.transpose(runs)
        print(f"At a hop of {hop:g} s, the median of {RUNS} turns (lowest to highest)")
        print(f"  Pipeline.push: {with_spread(ours, '.2f')} ms")
        print(f"  BrainFlow: {with_spread(theirs, '.2f')} ms")
        print(f"  push takes {with_spread(ours / theirs, '.2f')} of BrainFlow's time")
    metric.release()


if __name__ == "__main__":
    main()
