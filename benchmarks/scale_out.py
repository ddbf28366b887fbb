"""A fleet on servers that only store and one that only shows, over Mosquitto. Linux only."""

import argparse
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, closing, suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
import psutil

from benchmarks import load
from benchmarks.headsets import Fleet
from moodwire_server.store.acks import ACK_SECONDS
from tests.support.brokers import Mosquitto
from tests.support.commands import Running
from tests.support.ports import free_port
from tests.support.postgres import Postgres
from tests.support.waiting import wait_for

N_WATCHED = 100
TARGET_SHARE = 1.25
"""Each of N servers may spend this over N of what one server does."""
TARGET_GROWTH_MB = 5
# The limits of deploy/mosquitto.conf.
MOSQUITTO = "set_tcp_nodelay true\nmax_inflight_messages 200\nmax_queued_messages 20000\n"


def start(stack, args, n_servers):
    """The ports of the server that shows and of the broker, the database, and each part."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    db = str(folder / "moodwire.db")
    if args.db == "postgres":
        db = stack.enter_context(Postgres(fsync=True)).new_database()
    broker = stack.enter_context(Mosquitto(folder, MOSQUITTO))
    jobs = {f"store {n + 1}": ["--share", "fleet", "--store-only"] for n in range(n_servers)}
    parts, ports = {}, []
    for name, job in (jobs | {"show": ["--show-only"]}).items():
        ports.append(free_port())
        where = ["--port", ports[-1], "--db", db, "--data-dir", folder, "--broker", broker.url]
        parts[name] = [
            psutil.Process(stack.enter_context(Running("serve", *where, *job)).process.pid)
        ]
    wait_for(lambda: all(map(load.is_healthy, ports)), timeout=120)
    family = psutil.Process().children(recursive=True)
    parts["broker"] = [each for each in family if each.name() == "mosquitto"]
    return ports[-1], broker.port, db, parts


def usage(parts):
    """CPU seconds and resident MB, by part. PostgreSQL's processes come and go."""
    family = psutil.Process().children(recursive=True)
    found = {}
    with suppress(psutil.Error):
        parts = parts | {"PostgreSQL": [each for each in family if each.name() == "postgres"]}
    for name, processes in parts.items():
        with suppress(psutil.Error, IndexError):
            found[name] = load.cpu_seconds(processes), processes[0].memory_info().rss / 1e6
    return found


def at_each_sixth(seconds, parts, samples, halfway):
    began = time.monotonic()
    for sixth in range(1, 7):
        time.sleep(max(began + sixth * seconds / 6 - time.monotonic(), 0))
        samples.append(usage(parts))
        if sixth == 3:
            halfway()


def grows(sixths):
    """A queue comes and goes, so two samples are compared with two earlier ones."""
    return np.mean(sixths[4:]) - np.mean(sixths[2:4]) > TARGET_GROWTH_MB


def measure(args, n_servers, *, kills=False):
    """Print one run's figures. Returns its faults, and the busiest storing server's CPU."""
    devices = [f"h{n}" for n in range(args.headsets)]
    watched = devices[:: max(args.headsets // N_WATCHED, 1)][:N_WATCHED]
    n_sent, samples = args.headsets * args.seconds, []
    with ExitStack() as stack:
        port, mqtt_port, db, parts = start(stack, args, n_servers)
        follower = stack.enter_context(load.Following(port, f"?watch={','.join(watched)}"))
        fleet = stack.enter_context(closing(Fleet(mqtt_port, devices, resends=kills)))
        parts["benchmark"] = [psutil.Process(), follower.process]
        halfway = parts["store 1"][0].kill if kills else lambda: None
        sampler = threading.Thread(
            target=at_each_sixth, args=(args.seconds, parts, samples, halfway)
        )
        sampler.start()
        late = fleet.stream(args.seconds, args.traffic)
        sampler.join()
        # Nothing prompts an ack for the last few states, unless they are sent again.
        n_acked = fleet.await_acks(args.seconds - 1 - (0 if kills else 2 * ACK_SECONDS), 60)
        time.sleep(2)
        delays = follower.delays()
        n_lost = n_sent - load.n_stored(db, "h")

    lasting = [name for name in samples[-1] if not (kills and name == "store 1")]
    cpu = {n: (samples[-1][n][0] - samples[0][n][0]) / (args.seconds * 5 / 6) for n in lasting}
    memory = {
        n: [s[n][1] for s in samples] for n in lasting if n not in ("benchmark", "PostgreSQL")
    }
    p50, p99, worst = np.percentile(delays or [np.inf], [50, 99, 100])
    checks = {
        "states were lost": n_lost > 0,
        "states were not shown": len(delays) < len(watched) * args.seconds,
        "sessions were not acknowledged": n_acked < args.headsets,
        f"p99 is past {load.TARGET_P99_MS} ms": not p99 < load.TARGET_P99_MS,
        "the headsets fell behind": late > load.MAX_SENDING_DELAY,
        "memory grows": not kills and any(map(grows, memory.values())),
    }
    faults = [fault for fault, is_true in checks.items() if is_true]
    print(
        f"{n_servers} storing{', one killed halfway' * kills}: "
        f"{'; '.join(faults) or 'within the targets'}",
        f"states    {n_sent} sent, {fleet.n_resent} sent again, {n_lost} not stored",
        f"delay     p50 {p50:.0f} ms, p99 {p99:.0f} ms, worst {worst:.0f} ms, of {len(delays)}",
        f"sending   at worst {1000 * late:.0f} ms late",
        f"of a core {', '.join(f'{name} {share:.1%}' for name, share in cpu.items())}",
        *(f"memory    {' '.join(f'{mb:.0f}' for mb in m)} MB in {n}" for n, m in memory.items()),
        sep="\n  ",
        flush=True,
    )
    return faults, max(share for name, share in cpu.items() if name.startswith("store"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--headsets", type=int, default=5000)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--servers", type=int, nargs="*", default=[1, 2, 4])
    parser.add_argument("--rounds", type=int, default=3, help="of each number of servers")
    parser.add_argument("--traffic", choices=["states", "on-request", "full"], default="on-request")
    parser.add_argument("--db", choices=["postgres", "sqlite"], default="postgres")
    parser.add_argument("--no-kill", action="store_true", help="leave out the last run")
    args = parser.parse_args()
    if args.headsets < 1 or args.seconds < 12:
        parser.error("it takes at least one headset and twelve seconds")
    load.allow_many_files()

    faults, cpu = [], defaultdict(list)
    # In turns, since a machine's speed drifts.
    for n_servers in args.servers * args.rounds:
        found, busiest = measure(args, n_servers)
        faults += found
        cpu[n_servers].append(busiest)
    if not args.no_kill:
        faults += measure(args, 2, kills=True)[0]
    for n in (n for n in cpu if n > 1 and 1 in cpu):
        low, share, high = np.percentile(n * np.divide(cpu[n], cpu[1]), [0, 50, 100])
        print(f"The busiest of {n} spends {share:.2f}/{n} of one's CPU ({low:.2f} to {high:.2f}).")
        faults += ["CPU"] * bool(share > TARGET_SHARE)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
