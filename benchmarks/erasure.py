"""Deleting a session from a large SQLite file while headsets stream, and the start after a kill."""

import argparse
import mmap
import re
import sqlite3
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import httpx
from websockets.sync.client import connect

from benchmarks.large_store import STATES_PER_SESSION, fill
from moodwire_server.store.database import open_database
from tests.server.harness import nth
from tests.support.brokers import Listener
from tests.support.commands import Running
from tests.support.waiting import wait_for

SECRET = "very-private"
STATES_PER_SECOND = 10


@contextmanager
def serving(path):
    began = time.monotonic()
    options = ["--port", 0, "--mqtt-port", 0, "--db", path, "--data-dir", path.parent / "data"]
    with Running("serve", *options) as server:
        server.wait_for_output("Broker ")
        print(f"started in {time.monotonic() - began:.1f} s", flush=True)
        server.url = re.search(r"Dashboard +(\S+)", server.output)[1].rstrip("/")
        server.mqtt_port = int(re.search(r"Broker +\S+:(\d+)", server.output)[1])
        with httpx.Client(base_url=server.url, trust_env=False, timeout=300) as server.http:
            wait_for(lambda: server.http.get("/healthz").json()["status"] == "ok", timeout=600)
            yield server
        print(server.output)


def query(path, statement):
    with closing(sqlite3.connect(path, timeout=60)) as connection, connection:
        return connection.execute(statement).fetchall()


def plant_secret(path, number):
    query(path, f"UPDATE states SET emotion = '{SECRET}' WHERE session_number = {number}")


def wal_mb(path):
    return Path(f"{path}-wal").stat().st_size / 1e6


def has_secret(path):
    for file in path.parent.glob(f"{path.name}*"):
        if file.stat().st_size:
            with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, prot=1) as content:
                if content.find(SECRET.encode()) >= 0:
                    return True
    return False


def delete_while_streaming(path, server):
    """The publisher has no journal, so a state that the server drops stays lost."""
    done, sent, frames = threading.Event(), [], []
    with ExitStack() as stack:
        mqtt = stack.enter_context(Listener(server.mqtt_port))
        live = stack.enter_context(connect(f"ws{server.url[4:]}/api/v1/live", proxy=None))

        def stream():
            while not done.wait(1 / STATES_PER_SECOND):
                mqtt.publish("moodwire/desk/emotion", nth(len(sent), session="streaming"))
                sent.append(None)
                live.recv(60)
                frames.append(time.monotonic())

        streamer = threading.Thread(target=stream)
        streamer.start()
        time.sleep(2)
        began = time.monotonic()
        answer = server.http.delete("/api/v1/sessions/s1")
        print(f"{answer.status_code} in {time.monotonic() - began:.1f} s {answer.text}")
        time.sleep(2)
        done.set()
        streamer.join()
    time.sleep(2)
    stored = server.http.get("/api/v1/sessions/streaming/states?limit=10000").json()["items"]
    silence = max(later - earlier for earlier, later in pairwise(frames))
    is_left = has_secret(path)
    print(f"bytes left: {is_left}; WAL {wal_mb(path):.1f} MB; {len(stored)} of {len(sent)} stored")
    print(f"longest silence of the live WebSocket: {silence:.2f} s", flush=True)
    return not is_left and len(stored) == len(sent)


def kill_half_way(path):
    plant_secret(path, 2)
    with serving(path) as server:
        try:
            server.http.delete("/api/v1/sessions/s2", timeout=1)
        except httpx.TimeoutException:
            wait_for(lambda: wal_mb(path) > path.stat().st_size / 2e6, timeout=600)
    print(f"killed with a WAL of {wal_mb(path):.0f} MB")
    with serving(path):
        began = time.monotonic()
        wait_for(lambda: not query(path, "SELECT 1 FROM tombstones WHERE NOT erased"), timeout=600)
        seconds, is_left = time.monotonic() - began, has_secret(path)
        print(f"erased {seconds:.0f} s later; bytes left: {is_left}; WAL {wal_mb(path):.1f} MB")
    return not is_left


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=float, default=12, help="of stored states")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.db")
        with open_database(str(path)) as engine:
            fill(engine, round(1e6 * args.millions / STATES_PER_SESSION))
        print(f"{path.stat().st_size / 1e9:.2f} GB")
        plant_secret(path, 1)
        with serving(path) as server:
            is_whole = delete_while_streaming(path, server)
        return 0 if is_whole and kill_half_way(path) else 1


if __name__ == "__main__":
    sys.exit(main())
