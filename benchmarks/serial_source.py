"""The agent's delay and CPU on an emulated Cyton, under BrainFlow's reader and under ours.

The emulator sends a real recording a packet at a time, which is the most that a dongle could wake
its host. The rest is as in agents.py.
"""

import argparse
import json
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from agents import HOP, WARM_UP_SECONDS, Mosquitto, cpu_seconds, running, subscriber
from timing import with_spread

from moodwire_bridge.emulation.cyton import CytonEmulator
from moodwire_bridge.sources import open_file
from moodwire_bridge.stream import SourceOptions

SFREQ = 250
READERS = ("brainflow", "serial")


class Trickle(CytonEmulator):
    def __init__(self, info):
        super().__init__(info, daisy=False)
        self.sent = []

    def transmit(self, packets):
        for packet in packets:
            if self.sent:
                time.sleep(max(0, self.sent[0] + len(self.sent) / SFREQ - time.monotonic()))
            self.sent.append(time.monotonic())
            super().transmit([packet])


def measure(source, reader, broker, folder, seconds):
    stop, device = threading.Event(), f"turn-{time.monotonic_ns()}"
    with Trickle(source.info) as board, subscriber(broker.port, device, time.monotonic) as received:
        player = threading.Thread(target=board.play, args=(source.chunks(), stop))
        player.start()
        agent = ["-m", "moodwire_cli", "run", f"{board.source}?reader={reader}", "--hop", HOP]
        try:
            with running(
                [*agent, "--device", device, "--broker", broker.url, "--data-dir", folder]
            ) as process:
                while len(board.sent) < WARM_UP_SECONDS * SFREQ and process.poll() is None:
                    time.sleep(0.1)
                before, n_warm = cpu_seconds(process), len(received)
                time.sleep(seconds)
                cpu, memory = (cpu_seconds(process) - before) / seconds, process.memory_info().rss
        finally:
            stop.set()
            player.join()
    states = [(came, json.loads(payload)) for came, payload in received[n_warm:]]
    delays = [came - board.sent[round(state["offset"] * SFREQ) - 1] for came, state in states]
    return *np.percentile(delays, [50, 99]) * 1000, 100 * cpu, memory / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", help="of an Emotiv EPOC at 128 Hz, such as one of GAMEEMO's")
    parser.add_argument("--seconds", type=int, default=20, help="measured in each turn")
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    source = open_file(args.recording, SourceOptions(sfreq=128))
    print(
        "| reader | median delay, ms | p99, ms | CPU, % | memory, MB |",
        "| --- " * 5 + "|",
        sep="\n",
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder), "set_tcp_nodelay true\n") as broker,
    ):
        runs = [
            [measure(source, reader, broker, folder, args.seconds) for reader in READERS]
            for _ in range(args.rounds)
        ]
    for reader, figures in zip(READERS, np.moveaxis(runs, 0, -1), strict=True):
        print(f"| {reader} | {' | '.join(with_spread(each, '.3g') for each in figures)} |")


if __name__ == "__main__":
    sys.exit(main())
