"""The agent's memory over 24 hours of simulated signal at full speed, with Mosquitto.

No server acknowledges, so the journal fills as it would in a day-long outage.
"""

import json
import logging
import sys
import tempfile
from pathlib import Path

import psutil
from paho.mqtt import subscribe

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.brokers import Mosquitto
from tests.support.commands import Running

HOURS = 24
TARGET = 1.05


def main():
    logging.disable(logging.ERROR)  # paho takes our own disconnection for one.
    megabytes = []

    def note(client, agent, message):
        if json.loads(message.payload)["offset"] >= 3600 * (len(megabytes) + 1):
            megabytes.append(agent.memory_info().rss / 1e6)
            if len(megabytes) == HOURS:
                client.disconnect()

    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        options = ["--speed", 10_000, "--broker", broker.url, "--data-dir", folder]
        with Running("run", "sim", *options) as running:
            agent = psutil.Process(running.process.pid)
            subscribe.callback(note, "moodwire/sim/emotion", 0, agent, "127.0.0.1", broker.port)
    growth = max(megabytes) / megabytes[0]
    print("MB after each hour:", *(f"{each:.1f}" for each in megabytes))
    print(f"at most {growth:.3f} times the first hour's (target {TARGET})")
    return int(growth > TARGET)


if __name__ == "__main__":
    sys.exit(main())
