"""The two set-ups: their processes, their disks, and those who watch them."""

import re
import secrets
import time
from dataclasses import dataclass, field

from tests.reliability.proxy import Proxy
from tests.reliability.rig import descendants, is_nats, stepped
from tests.support.brokers import Mosquitto
from tests.support.ports import free_port, is_listening
from tests.support.postgres import Postgres
from tests.support.senders import in_background
from tests.support.waiting import wait_for

from .checks import Span
from .headset import CUES, SIGNAL
from .isolation import small_disk
from .stores import PostgresStore, SqliteStore
from .witnesses import Feed, Monitor, Osc

RETENTION = ("--retention-days", 30)
START_SECONDS = 90


class Program:
    """A moodwire command that can be started again. It keeps the log of each run."""

    def __init__(self, setup, name):
        self.name = name
        self.runs = []
        self._setup = setup

    @property
    def process(self):
        return self.runs[-1].process

    def launch(self, *args):
        self.runs.append(self._setup.stack.enter_context(stepped(*args)))

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _await(self, condition):
        wait_for(lambda: self.process.poll() is not None or condition(), START_SECONDS)
        assert self.process.poll() is None, f"{self.name} ended as it started"


class Server(Program):
    def __init__(self, setup, name, *options):
        super().__init__(setup, name)
        self.stores = "--show-only" not in options
        port = self._port = free_port()
        self.api = f"http://127.0.0.1:{port}/api/v1"
        self.monitor = Monitor(port)
        self._options = ("--port", port, "--no-browser", *options)
        setup.stack.enter_context(in_background(self.monitor.poll))

    def start(self):
        began = time.monotonic()
        self.launch("serve", *self._options)
        answers = self.monitor.answers
        self._await(lambda: is_listening(self._port) and answers and answers[-1].asked > began)


@dataclass
class Session:
    """One run of an agent."""

    prefix: str
    id: str | None = None
    n_made: int | None = None
    overflows: list[Span] = field(default_factory=list)


class Agent(Program):
    def __init__(self, setup, name):
        super().__init__(setup, name)
        self.disk = setup.disk(name)
        self.link = setup.stack.enter_context(Proxy(setup.mqtt_port))
        self.sessions = []
        self.journal_back_at = 0.0

    def start(self):
        self.sessions.append(Session(f"{self.name}-{len(self.sessions)}"))
        self.launch(
            *("run", f"lsl:{SIGNAL}", "--markers", f"lsl:{CUES}", "--device", self.name),
            *("--broker", self.link.url, "--data-dir", self.disk),
            *("--osc", self._setup.osc.address, "--osc-prefix", f"/{self.sessions[-1].prefix}"),
        )
        self._await(lambda: f"moodwire/{self.name}/emotion" in self.runs[-1].output)

    def stop(self):
        status = self.runs[-1].interrupt()
        assert status == 0, f"{self.name} ended with status {status} at Ctrl-C"
        self.sessions[-1].n_made = int(re.search(r"after (\d+) states", self.runs[-1].output)[1])

    def is_heard_since(self, moment, sent):
        """With signal and a cue that were sent after it. This is also how its session is known."""
        earlier = {session.id for session in self.sessions[:-1]}
        kinds = set()
        for _, labels, state in self._setup.feed.heard[-20:]:
            if state["device"] == self.name and state["session"] not in earlier:
                self.sessions[-1].id = state["session"]
                kinds |= {label.isdecimal() for label in labels if sent.get(label, 0) > moment}
        return len(kinds) == 2


class Setup:
    """Its parts end with `stack`. The last of `servers` has the API."""

    def __init__(self, folder, stack):
        self.stack = stack
        self.folder = folder
        self.mosquitto = self.postgres = None
        self._build()
        self.osc = Osc()
        stack.enter_context(in_background(self.osc.listen))
        self.agents = [Agent(self, name) for name in ("left", "right")]
        self.others = []
        """Commands that ran once."""

    @property
    def programs(self):
        return [*self.servers, *self.agents, *self.others]

    def start(self):
        for server in self.servers:
            server.start()
        self.feed = self.stack.enter_context(Feed(self.mqtt_port))
        for agent in self.agents:
            agent.start()

    def disk(self, name):
        return self.stack.enter_context(small_disk(self.folder / name))

    def add_session(self, n_states):
        """One that has ended, of a third device. Returns its id, and a text that only it has."""
        session, text = secrets.token_hex(8), f"model-{secrets.token_hex(8)}"
        names = {"device": "other", "session": session}
        model = self.feed.heard[-1].state | names | {"model": text, "markers": []}
        for first in range(0, n_states, 50):
            states = [model | {"seq": n, "offset": n + 2.0} for n in range(first, first + 50)]
            # As an agent does: a broker may lose a batch, and a server may shed it.
            for _ in range(10):
                self.feed.publish("moodwire/other/backlog", names | {"schema": 1, "states": states})
                if self._has_stored(session, first + 50):
                    break
            else:
                raise AssertionError("a backlog of a third device is not stored")
        return session, text

    def _has_stored(self, session, n_states):
        for _ in range(20):
            time.sleep(0.2)
            if len(self.store.session(session).states) >= n_states:
                return True
        return False


class OneServer(Setup):
    def _build(self):
        self.mqtt_port = free_port()
        self.server_disk = self.disk("server")
        self.store = SqliteStore(self.server_disk / "moodwire.db")
        options = ("--mqtt-port", self.mqtt_port, "--data-dir", self.server_disk, *RETENTION)
        self.servers = [Server(self, "server", *options)]

    def broker_pids(self):
        return [pid for pid in descendants(self.servers[0].process.pid) if is_nats(pid)]


class ScaledOut(Setup):
    def _build(self):
        self.server_disk = self.disk("database")
        self.postgres = self.stack.enter_context(Postgres(parent=self.server_disk, detached=True))
        self.mosquitto = self.stack.enter_context(Mosquitto(self.folder, detached=True))
        self.mqtt_port = self.mosquitto.port
        url = self.postgres.new_database()
        self.store = PostgresStore(url)
        shared = ("--broker", self.mosquitto.url, "--db", url, "--data-dir", self.folder / "data")
        storing = (*shared, "--share", "soak", "--store-only", *RETENTION)
        self.servers = [
            Server(self, "store-1", *storing),
            Server(self, "store-2", *storing),
            Server(self, "show", *shared, "--show-only"),
        ]

    def broker_pids(self):
        return [self.mosquitto.pid]


SETUPS = {"sqlite": OneServer, "postgres": ScaledOut}
