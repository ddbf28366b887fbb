"""A broker, a server and agents, each a real process that a test can kill."""

import os
import re
import resource
import signal
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx

from tests.support.brokers import Listener, Mosquitto
from tests.support.commands import Running
from tests.support.ports import free_port
from tests.support.waiting import wait_for

_STEPPED = [sys.executable, "-m", "tests.reliability.stepped_clock"]
_ROOT = Path(__file__).parents[2]


class Rig:
    """`broker` is `embedded`, `mosquitto` (which keeps nothing on disk), or a URL."""

    def __init__(self, folder, broker, mosquitto_config=""):
        self.database = folder / "server" / "moodwire.db"
        self._folder = folder
        self._stack = ExitStack()
        self._port = free_port()
        self.mosquitto = None
        if broker == "embedded":
            self.mqtt_port = free_port()
            self.url = f"mqtt://127.0.0.1:{self.mqtt_port}"
            self._options = ["--mqtt-port", self.mqtt_port]
            return
        if broker == "mosquitto":
            self.mosquitto = Mosquitto(folder, mosquitto_config)
            self.mqtt_port, broker = self.mosquitto.port, self.mosquitto.url
        self.url = broker
        self._options = ["--broker", broker]

    def __enter__(self):
        self.http = self._stack.enter_context(
            httpx.Client(base_url=f"http://127.0.0.1:{self._port}/api/v1", trust_env=False)
        )
        return self

    def __exit__(self, *failure):
        self._stack.__exit__(*failure)

    def start(self):
        if self.mosquitto:
            self._stack.enter_context(self.mosquitto)
        self.start_server()

    def start_server(self):
        folder = self.database.parent
        self.server = self._run("serve", "--port", self._port, "--data-dir", folder, *self._options)
        self.server.wait_for_output("Dashboard")

    def kill_server(self):
        """The embedded broker goes with it."""
        self.server.process.kill()
        self.server.process.wait()

    def kill_broker(self):
        """It comes back."""
        if self.mosquitto:
            self.mosquitto.kill()
            self.mosquitto.start()
        else:
            [nats] = [pid for pid in descendants(self.server.process.pid) if is_nats(pid)]
            os.kill(nats, signal.SIGKILL)

    def agent(self, *options, source="sim", url=None, machine="edge"):
        """Ten states a second, unless the options say otherwise."""
        place = ["--broker", url or self.url, "--data-dir", self._folder / machine]
        return self._run("run", source, "--speed", 10, *place, *options)

    def listener(self):
        return self._stack.enter_context(Listener(self.mqtt_port))

    def sessions(self):
        return self.http.get("sessions").raise_for_status().json()["items"]

    def seqs(self, session):
        """As stored, in the order in which the API gives them."""
        seqs, params = [], {}
        while True:
            response = self.http.get(f"sessions/{session}/states", params=params)
            if response.status_code == 404:
                return []
            page = response.raise_for_status().json()
            seqs += [state["seq"] for state in page["items"]]
            if page["next"] is None:
                return seqs
            params = {"cursor": page["next"]}

    def await_whole(self, session, n_states):
        """At least that many are stored, each once and with no hole."""

        def is_whole():
            seqs = self.seqs(session)
            return len(seqs) >= n_states and seqs == list(range(len(seqs)))

        wait_for(is_whole, timeout=60)

    def _run(self, *args):
        return self._stack.enter_context(stepped(*args))


def stepped(*args):
    """A moodwire command whose clock can be stepped."""
    return Running(*args, program=_STEPPED, cwd=_ROOT)


def next_state(feed):
    """The first to be heard from now on."""
    n_heard = len(feed.on("emotion"))
    wait_for(lambda: len(feed.on("emotion")) > n_heard, timeout=60)
    return feed.json("emotion")[n_heard]


def stop(agent):
    """Press Ctrl-C. Returns how many states the agent says that it made."""
    assert agent.interrupt() == 0
    return int(re.search(r"after (\d+) states", agent.output)[1])


@contextmanager
def full_disk(running):
    """No file of this process can be written past its first 16 KiB."""
    pid, limit = running.process.pid, resource.RLIMIT_FSIZE
    before = resource.prlimit(pid, limit)
    resource.prlimit(pid, limit, (16_384, before[1]))
    yield
    resource.prlimit(pid, limit, before)


def descendants(pid):
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in map(int, children.read_text().split()):
            yield child
            yield from descendants(child)


def is_nats(pid):
    return Path(f"/proc/{pid}/comm").read_text().strip() == "nats-server"
