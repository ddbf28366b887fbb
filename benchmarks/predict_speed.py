"""How many times real time `predict` runs on one core, beside bare onnxruntime and MNE.

The signal is an hour of EDF from the simulated headset. The three take turns, with the same network
on the same windows. Start-up is not counted.
"""

import itertools
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
from timing import keep_to_one_core, with_spread

from moodwire_bridge.sim import SimulatedHeadset
from moodwire_bridge.sources import open_file
from moodwire_bridge.stream import SourceOptions
from moodwire_models.bundles.bundle import STARTER, load_bundle
from moodwire_models.bundles.graph import Graph
from moodwire_models.bundles.model import BATCH
from moodwire_models.windowing.filtering import BAND
from moodwire_models.windowing.spans import WINDOW_SECONDS
from moodwire_models.windowing.windows import Windower

TARGET = 0.5
"""Of bare onnxruntime's speed."""
RUNS = 5
MOODWIRE = [sys.executable, "-u", "-m", "moodwire_cli"]


def simulated_hour(folder):
    headset = SimulatedHeadset(SourceOptions(), seed=0)
    samples = np.hstack([chunk.samples for chunk in itertools.islice(headset.chunks(), 3600)])
    text, edf = Path(folder, "hour.csv"), Path(folder, "hour.edf")
    np.savetxt(text, samples.T, "%.4f", ",", header=",".join(headset.info.ch_names), comments="")
    subprocess.run(
        [*MOODWIRE, "convert", text, edf, "--rate", "128"], check=True, capture_output=True
    )
    return str(edf)


def predicting(path):
    """From the first line of output to the last."""
    with subprocess.Popen([*MOODWIRE, "predict", path], stdout=subprocess.PIPE) as process:
        lines = [(time.perf_counter(), line) for line in process.stdout]
    if process.returncode:
        sys.exit(process.returncode)
    # States come in batches, and the first batch's work was done before the clock started.
    start, end = lines[0][0], lines[-1][0]
    first = next(line for came, line in reversed(lines) if came < start + 0.02)
    return (json.loads(lines[-1][1])["offset"] - json.loads(first)["offset"]) / (end - start)


def bare(path):
    """The starter's encoder and dense layer, in batches, and nothing else."""
    source = open_file(path, SourceOptions())
    model = load_bundle().model_for(source.info)
    windower = Windower(source.info, model.montage.channels, 1)
    windows = np.array([each.signal for chunk in source.chunks() for each in windower.push(chunk)])
    features = np.zeros((len(windows), len(model.montage.baseline.spread)), np.float32)
    model.score(features[0])
    start = time.perf_counter()
    n_windows = sum(1 for _ in model.encode(windows))
    model.score(features)
    return n_windows / (time.perf_counter() - start)


def with_mne(path):
    """What a user would write in the place of `predict`, as far as the encoder's output."""
    channels = load_bundle().model_for(open_file(path, SourceOptions()).info).montage.channels
    encoder = Graph((STARTER / "scalp.encoder.onnx").read_bytes())
    start = time.perf_counter()
    raw = mne.io.read_raw_edf(path, include=channels, preload=True)
    raw.reorder_channels(channels).filter(*BAND)
    epochs = mne.make_fixed_length_epochs(raw, WINDOW_SECONDS, overlap=WINDOW_SECONDS - 1)
    windows = epochs.get_data(units="uV").astype(np.float32)
    for first in range(0, len(windows), BATCH):
        encoder.run(windows[first : first + BATCH])
    return len(windows) / (time.perf_counter() - start)


def main():
    keep_to_one_core()
    mne.set_log_level("ERROR")
    with tempfile.TemporaryDirectory() as folder:
        path = simulated_hour(folder)
        with_mne(path)  # MNE imports its parts when they are first used.
        runs = [[each(path) for each in (predicting, bare, with_mne)] for _ in range(RUNS)]
    speed, limit, peer = np.transpose(runs)
    print(f"The median of {RUNS} turns (lowest to highest)")
    for name, own in {"predict": speed, "bare onnxruntime": limit, "MNE": peer}.items():
        print(f"  {name}: {with_spread(own, ',.0f')} times real time")
    print(f"  predict has {with_spread(speed / limit, '.2f')} of the bare speed (target {TARGET})")
    print(f"  predict has {with_spread(speed / peer, '.2f')} of MNE's speed")
    return int(np.median(speed / limit) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
