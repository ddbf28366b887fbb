"""Which agent is to run: one at a time, asked for from any thread."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from moodwire_cli.connect.choice import Choice
from moodwire_edge.agent import Agent


@dataclass
class Run:
    choice: Choice
    emotiv_app: tuple[str, str] | None = field(default=None, repr=False)
    recording_from_start: str | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    over: threading.Event = field(default_factory=threading.Event)
    agent: Agent | None = None
    """While its source is open."""
    failure: str | None = None

    @property
    def is_wanted(self) -> bool:
        return not (self.stop.is_set() or self.over.is_set())


class Switch:
    def __init__(self, first: Run) -> None:
        self.wanted = first
        self.running = first
        """It lags behind `wanted` for as long as it takes to end."""
        self.lock = threading.RLock()

    def change_to(self, run: Run) -> None:
        with self.lock:
            self.wanted.stop.set()
            self.wanted = run

    def later_runs(self, stop: threading.Event) -> Iterator[Run]:
        """For the thread that runs the agents, once the first is over."""
        while not stop.is_set():
            if (run := self.wanted) is self.running:
                time.sleep(0.05)  # Windows runs no signal handler during a wait on an event.
                continue
            self.running = run
            if run.is_wanted:
                yield run
