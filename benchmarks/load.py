"""Many headsets against a real `moodwire serve`: lost states, delay, CPU and memory. Linux only."""

import argparse
import multiprocessing
import resource
import secrets
import socket
import sys
import tempfile
import threading
import time
import urllib.request
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
import psutil
from sqlalchemy import func, select

from benchmarks.headsets import Fleet
from moodwire_server.store.database import open_database
from moodwire_server.store.tables import sessions, states
from tests.support.brokers import Mosquitto
from tests.support.commands import Running
from tests.support.ports import free_port
from tests.support.postgres import Postgres
from tests.support.waiting import wait_for

TARGET_P99_MS = 250
MAX_SENDING_DELAY = 1.0
ACK_PATIENCE_SECONDS = 15
CEILING_STEP = 1.25
UPGRADE = (
    b"GET /api/v1/live%b HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: Upgrade\r\n"
    b"Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


def follow(port, query, pipe):
    """Read the live WebSocket until told to stop, and send back each state's delay in ms."""
    delays = []
    with socket.create_connection(("127.0.0.1", port)) as line, line.makefile("rb") as stream:
        line.sendall(UPGRADE % query.encode())
        while stream.readline().strip():
            pass
        pipe.send("following")
        threading.Thread(target=lambda: (pipe.recv(), line.shutdown(socket.SHUT_RDWR))).start()
        while len(header := stream.read(2)) == 2:
            length = header[1]
            if length > 125:
                length = int.from_bytes(stream.read(2 if length == 126 else 8))
            frame = stream.read(length)
            if header[0] == 0x89:
                line.sendall(bytes([0x8A, 0x80 | length, 0, 0, 0, 0]) + frame)
            elif frame.startswith(b'{"kind":"emotion"') and len(frame) == length:
                sent = frame.partition(b'"time":"')[2].partition(b'"')[0].decode()
                delays.append(1000 * (time.time() - datetime.fromisoformat(sent).timestamp()))
    pipe.send(delays)


class Following:
    """`follow`, in a process of its own."""

    def __init__(self, port, query=""):
        self._pipe, other_end = multiprocessing.Pipe()
        self._reader = multiprocessing.Process(target=follow, args=(port, query, other_end))

    def __enter__(self):
        self._reader.start()
        self.process = psutil.Process(self._reader.pid)
        self._pipe.recv()
        return self

    def __exit__(self, *_):
        self._reader.kill()
        self._reader.join()

    def delays(self):
        self._pipe.send("stop")
        return self._pipe.recv()


def allow_many_files():
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))


def cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def sample_memory(process, samples, stop):
    while not stop.wait(1):
        samples.append(process.memory_info().rss / 1e6)


def is_healthy(port):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://127.0.0.1:{port}/healthz") as answer:
            return b'"ok"' in answer.read()
    except OSError:
        return False


def n_stored(db, prefix):
    query = select(func.count()).select_from(states.join(sessions))
    with open_database(db) as engine, engine.connect() as connection:
        return connection.scalar(query.where(sessions.c.device.startswith(prefix)))


def start(stack, args):
    """The server's port, the broker's, the database, and the processes of each part."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    port, mqtt_port, db = free_port(), free_port(), args.db or str(folder / "moodwire.db")
    if args.db == "postgres":
        db = stack.enter_context(Postgres(fsync=True)).new_database()
    options = ["--mqtt-port", mqtt_port]
    if args.broker == "mosquitto":
        broker = stack.enter_context(Mosquitto(folder, "set_tcp_nodelay true\n"))
        mqtt_port, options = broker.port, ["--broker", broker.url]
    serve = Running("serve", "--port", port, "--db", db, "--data-dir", folder, *options)
    stack.enter_context(serve).wait_for_output("Dashboard")
    wait_for(lambda: is_healthy(port))
    family = psutil.Process().children(recursive=True)
    parts = {
        "server": [psutil.Process(serve.process.pid)],
        "broker": [each for each in family if each.name() in ("nats-server", "mosquitto")],
        "PostgreSQL": [each for each in family if each.name() == "postgres"],
    }
    return port, mqtt_port, db, {name: found for name, found in parts.items() if found}


def measure(args, n_headsets):
    """Print one run's figures, and return whether it met the targets."""
    prefix, n_sent = f"h{secrets.token_hex(2)}-", n_headsets * args.seconds
    with ExitStack() as stack:
        port, mqtt_port, db, parts = start(stack, args)
        follower = stack.enter_context(Following(port))
        devices = [f"{prefix}{n}" for n in range(n_headsets)]
        fleet = stack.enter_context(closing(Fleet(mqtt_port, devices)))
        parts["benchmark"] = [psutil.Process(), follower.process]

        memory, stop = [], threading.Event()
        stack.callback(stop.set)
        threading.Thread(target=sample_memory, args=(parts["server"][0], memory, stop)).start()
        before = {name: cpu_seconds(processes) for name, processes in parts.items()}
        late = fleet.stream(args.seconds, args.traffic)
        stop.set()
        n_acked = fleet.await_acks(args.seconds - 1, ACK_PATIENCE_SECONDS)
        cpu = {name: cpu_seconds(processes) - before[name] for name, processes in parts.items()}
        delays = follower.delays()
        n_lost = n_sent - n_stored(db, prefix)

    p50, p99, worst = np.percentile(delays or [np.inf], [50, 99, 100])
    checks = {
        "states were lost": n_lost > 0,
        "states were not shown": len(delays) < n_sent,
        "sessions were not acknowledged": n_acked < n_headsets,
        f"p99 is past {TARGET_P99_MS} ms": not p99 < TARGET_P99_MS,
        "the headsets fell behind": late > MAX_SENDING_DELAY,
    }
    faults = [fault for fault, is_true in checks.items() if is_true]
    costs = (
        f"{name} {used / args.seconds:.0%} ({1e6 * used / n_sent:.0f} µs a state)"
        for name, used in cpu.items()
    )
    sixths = (memory[round(n * (len(memory) - 1) / 6)] for n in range(1, 7))
    print(
        f"{n_headsets} headsets for {args.seconds} s: {'; '.join(faults) or 'within the targets'}",
        f"states    {n_sent} sent, {n_lost} not stored, {n_sent - len(delays)} not shown",
        f"acks      {n_acked} of {n_headsets} sessions to their end",
        f"delay     p50 {p50:.0f} ms, p99 {p99:.0f} ms, worst {worst:.0f} ms",
        f"sending   at worst {1000 * late:.0f} ms late",
        f"of a core {', '.join(costs)}",
        f"memory    {' '.join(f'{mb:.0f}' for mb in sixths)} MB in the server, at each sixth",
        sep="\n  ",
        flush=True,
    )
    return not faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--headsets", type=int, default=2000)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument(
        "--traffic",
        choices=["states", "full"],
        default="states",
        help="full adds what an agent does: a signal with each state, and a status every 10 s",
    )
    parser.add_argument("--broker", choices=["embedded", "mosquitto"], default="embedded")
    parser.add_argument("--db", help="a URL, or `postgres` to start one (default: a new SQLite)")
    parser.add_argument("--ceiling", action="store_true", help="add headsets until a run fails")
    args = parser.parse_args()
    if args.headsets < 1 or args.seconds < 2:
        parser.error("it takes at least one headset and two seconds")
    allow_many_files()

    sent = "state and signal a second, and status every 10 s" if args.traffic == "full" else ""
    print(f"Each headset has its own connection, and sends {sent or 'a state a second, no more'}.")
    if not args.ceiling:
        return 0 if measure(args, args.headsets) else 1
    passed, n_headsets = None, args.headsets
    while measure(args, n_headsets):
        passed, n_headsets = n_headsets, max(n_headsets + 1, round(n_headsets * CEILING_STEP))
    print(f"The ceiling is below {n_headsets}" + (f", and at least {passed}." if passed else "."))
    return 0


if __name__ == "__main__":
    sys.exit(main())
