"""Seconds for `moodwire --help`, and from launching `up` to its first page with a new database."""

import http.client
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

from timing import with_spread

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.ports import free_port

TARGET = 5.0
HELP_TARGET = 0.2
RUNS = 5


def serves_page(port):
    with suppress(OSError), closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", "/")
        return connection.getresponse().status == 200
    return False


def seconds_to_page():
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        options = ["--no-browser", "--port", str(port), "--mqtt-port", "0", "--data-dir", folder]
        start = time.perf_counter()
        command = [sys.executable, "-m", "moodwire_cli", "up", *options]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while not serves_page(port):
                if process.poll() is not None:
                    sys.exit(process.stderr.read())
                time.sleep(0.01)
            seconds = time.perf_counter() - start
            process.terminate()
            process.communicate()
    return seconds


def seconds_to_help():
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "moodwire_cli", "--help"], capture_output=True, check=True
    )
    return time.perf_counter() - start


def main():
    print(f"The median of {RUNS} turns (lowest to highest)")
    to_help = [seconds_to_help() for _ in range(RUNS)]
    print(f"  --help: {with_spread(to_help, '.3f')} s (target {HELP_TARGET} s)")
    to_page = [seconds_to_page() for _ in range(RUNS)]
    print(f"  up: serves its page after {with_spread(to_page, '.2f')} s (target {TARGET:g} s)")
    return int(statistics.median(to_page) > TARGET or statistics.median(to_help) > HELP_TARGET)


if __name__ == "__main__":
    sys.exit(main())
