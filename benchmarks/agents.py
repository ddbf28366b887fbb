"""Moodwire beside its peers: one real recording over LSL, through Mosquitto, to a subscriber.

In a run, each contender has a turn alone, and is measured from outside. It runs on Linux.
"""

import argparse
import bisect
import itertools
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
import torch
from paho.mqtt import client as mqtt
from timing import with_spread
from torch import nn

from moodwire_bridge import liblsl
from moodwire_bridge.sources import open_file
from moodwire_bridge.stream import SourceOptions
from moodwire_models.training.export import to_onnx

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.brokers import Mosquitto

SFREQ, N_CHUNK, HOP = 128, 32, 0.25
WARM_UP_SECONDS = 7
PEERS = Path(__file__).with_name("peers")
QUICK, THRIFTY = "MNE-LSL, 1 ms", "MNE-LSL, 25 ms"
FIGURES = {
    "median delay, ms": ".2f",
    "p99, ms": ".1f",
    "CPU, %": ".2f",
    "memory, MB": ".0f",
    "stream open, s": ".2f",
}
TARGETS = [
    ("median delay, ms", QUICK, 0.8),
    ("CPU, %", THRIFTY, 0.35),
    ("memory, MB", THRIFTY, 0.6),
    ("stream open, s", THRIFTY, 0.5),
    ("median delay, ms", "floor", None),
]


def papers_network(path):
    """Its four convolutions, with electrodes as channels. Weights do not change its speed."""
    layers = []
    for n_in, n_out, size in ((10, 64, 5), (64, 32, 5), (32, 32, 3), (32, 16, 1)):
        layers += [nn.Conv1d(n_in, n_out, size), nn.BatchNorm1d(n_out), nn.ReLU()]
    network = nn.Sequential(*layers, nn.AdaptiveAvgPool1d(1), nn.Flatten(), nn.Linear(16, 2))
    path.write_bytes(to_onnx(network, torch.randn(2, 10, 256).numpy(), "windows", "scores"))
    return path


def commands(name, port, folder):
    agent = ["-m", "moodwire_cli", "run", f"lsl:{name}", "--hop", HOP, "--device", name]
    peer = [PEERS / "with_mne_lsl.py", name, port, folder / "network.onnx"]
    return {
        "floor": [PEERS / "floor.py", name, port],
        "Moodwire": [*agent, "--broker", f"mqtt://127.0.0.1:{port}", "--data-dir", folder],
        QUICK: [*peer, 0.001],
        THRIFTY: [*peer, 0.025],
    }


def open_outlet(pylsl, name, ch_names):
    info = pylsl.StreamInfo(name, "EEG", len(ch_names), SFREQ, "float32", name)
    info.set_channel_labels(list(ch_names))
    info.set_channel_types("eeg")
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)


@contextmanager
def subscriber(port, name, clock):
    """Collects each state's payload, with the moment that it came."""
    received = []
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _client, _data, message: received.append((clock(), message.payload))
    client.connect("127.0.0.1", port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe(f"moodwire/{name}/emotion", qos=1)
    client.loop_start()
    try:
        yield received
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def running(arguments):
    """If the turn fails, what the contender printed is shown."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "ORT_DISABLE_TELEMETRY": "1"}
    command = [sys.executable, *map(str, arguments)]
    with (
        tempfile.TemporaryFile("w+") as log,
        psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=log) as process,
    ):
        try:
            yield process
        except (Exception, SystemExit):
            log.seek(0)
            print(log.read(), file=sys.stderr)
            raise
        finally:
            process.kill()


def cpu_seconds(process):
    """By the kernel's own clock for that process, which is finer than the ticks in /proc."""
    return time.clock_gettime(~process.pid << 3 | 2)


def take_turn(pylsl, arguments, name, port, recording, seconds):
    ch_names, rows = recording
    clock, outlet = pylsl.local_clock, open_outlet(pylsl, name, ch_names)
    with subscriber(port, name, clock) as received:
        launched = clock()
        with running(arguments) as process:
            if not outlet.wait_for_consumers(60):
                sys.exit(f"{arguments} did not open the stream")
            opened, pushed, n_warm = clock() - launched, [], int(WARM_UP_SECONDS / HOP)
            # Off the beat of any poll, so that each phase of it is met as often.
            jitter = np.random.default_rng(0).uniform(0, 0.025, n_warm + int(seconds / HOP))
            for index, due in enumerate(clock() + HOP * np.arange(1, jitter.size + 1) + jitter):
                time.sleep(max(0, due - clock()))
                if index == n_warm:
                    before = clock(), cpu_seconds(process)
                pushed.append(clock())
                outlet.push_chunk(rows[index * N_CHUNK :][:N_CHUNK], pushed[-1])
            time.sleep(HOP)
            cpu = (cpu_seconds(process) - before[1]) / (clock() - before[0])
            memory = process.memory_info().rss
    delays = {}
    for came, payload in received:
        state = json.loads(payload)
        by_stamp = bisect.bisect(pushed, state.get("stamp", 0) + 1e-6)
        if (index := (by_stamp or round(state["offset"] / HOP)) - 1) >= n_warm:
            delays[index] = 1000 * (came - pushed[index])
    if len(delays) < 0.95 * (len(pushed) - n_warm):
        sys.exit(f"{arguments} gave only {len(delays)} of {len(pushed) - n_warm} states")
    return *np.percentile(list(delays.values()), [50, 99]), 100 * cpu, memory / 1e6, opened


def report(turns, targets):
    """Whether a target is missed. Each ratio is of two turns in the same run."""
    print("The median of the runs (lowest to highest)\n")
    print(f"| | {' | '.join(FIGURES)} |", "| --- " * 6 + "|", sep="\n")
    results = {}
    for contender, own in turns.items():
        results[contender] = dict(zip(FIGURES, np.transpose(own), strict=True))
        cells = [with_spread(results[contender][name], form) for name, form in FIGURES.items()]
        print(f"| {contender} | {' | '.join(cells)} |")
    has_missed = False
    for figure, peer, target in targets:
        ratios = results["Moodwire"][figure] / results[peer][figure]
        has_missed |= np.median(ratios) > (target or np.inf)
        aim = f" (target {target})" if target else ""
        print(f"{figure}: {with_spread(ratios, '.3f')} of {peer}{aim}")
    return has_missed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", help="of an Emotiv EPOC at 128 Hz, such as one of GAMEEMO's")
    parser.add_argument("--seconds", type=int, default=20, help="measured in each turn")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", help="these contenders, with no ratios")
    args = parser.parse_args()
    if {QUICK, THRIFTY} & set(args.only or [QUICK]) and not find_spec("mne_lsl"):
        parser.error('MNE-LSL is not installed. Run: pip install -c constraints.txt ".[benchmark]"')
    source = open_file(args.recording, SourceOptions(sfreq=SFREQ))
    samples = np.hstack([chunk.samples for chunk in source.chunks()])
    recording = source.info.ch_names, np.ascontiguousarray(samples.T, np.float32)
    pylsl, turns, numbers = liblsl.load(lan=False), defaultdict(list), itertools.count()

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port = stack.enter_context(Mosquitto(folder, "set_tcp_nodelay true\n")).port
        papers_network(folder / "network.onnx")
        for contender in (args.only or list(commands("", port, folder))) * args.rounds:
            name = f"turn-{next(numbers)}"
            arguments = commands(name, port, folder)[contender]
            turns[contender].append(
                take_turn(pylsl, arguments, name, port, recording, args.seconds)
            )

    return int(report(turns, [] if args.only else TARGETS))


if __name__ == "__main__":
    sys.exit(main())
