"""An upload that is played in a process of its own.

A thread would not do: a parser that holds the GIL, or crashes, would take the server and the live
agent with it.
"""

import logging
import os
import pickle
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from moodwire_bridge.files.confinement import python_command
from moodwire_bridge.setbacks import Setbacks
from moodwire_edge.uploads.messages import STOP, Ended, Job, Logged, Opened

STOP_SECONDS = 5.0


class Refusal(Exception):
    """The text is for a page. With `wanted`, that setting may mend it."""

    def __init__(self, ended: Ended) -> None:
        super().__init__(ended.failure or "It was stopped.")
        self.wanted, self.assumed = ended.wanted, ended.assumed


class UploadReplay:
    def __init__(
        self, job: Job, called_off: threading.Event, on_end: Callable[[Ended], None]
    ) -> None:
        """Returns once it plays, or raises Refusal. `on_end` is told how it went after that."""
        self.device = str(job.options.device)
        self.last_seq: int | None = None
        """Known once it has ended."""
        self._name = job.files.name
        self._called_off = called_off
        self._is_stopped = False
        self._is_open = False
        self._answered = threading.Event()
        self._process = subprocess.Popen(
            python_command("moodwire_edge.uploads.worker"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Whatever it unpacks then goes with the upload, however it ends.
            env=os.environ | {"TMPDIR": str(job.files.main.parent)},
            # Ctrl-C is for `up`, which stops its parts in order.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._thread = threading.Thread(
            target=self._follow, args=(job, on_end), name=self.device, daemon=True
        )
        self._thread.start()
        while not self._answered.wait(0.05):
            if called_off.is_set():
                self._is_stopped = True
                self._process.kill()
        if not self._is_open:
            raise Refusal(self._ended)

    def stop(self) -> None:
        self._is_stopped = True
        if self._called_off.is_set() and self._process.stdin:
            with suppress(OSError, ValueError):  # It may just have ended.
                self._process.stdin.write(STOP)
        self._close_input()
        self._thread.join(STOP_SECONDS)
        self._process.kill()
        self._thread.join()

    def _follow(self, job: Job, on_end: Callable[[Ended], None]) -> None:
        ended = None
        with (
            Setbacks("Following a replay").logged(),
            suppress(EOFError, OSError, pickle.UnpicklingError),
        ):
            ended = self._converse(job)
        self._process.kill()
        self._close_input()
        with self._process:  # Once it is gone, its files can be removed on any system.
            pass
        failure = (
            f"Reading {self._name} took too long or too much memory, or crashed.\n"
            "It may be damaged. Copy or export it again."
        )
        self._ended = ended or Ended(None if self._is_stopped else failure)
        self.last_seq = self._ended.last_seq
        self._answered.set()
        if self._is_open:
            on_end(self._ended)

    def _converse(self, job: Job) -> Ended:
        requests, reports = self._process.stdin, self._process.stdout
        assert requests is not None
        assert reports is not None
        requests.write(pickle.dumps(job))
        requests.flush()
        while True:
            match pickle.load(reports):
                case Logged(logger, level, text):
                    logging.getLogger(logger).log(level, "%s", text)
                case Opened(session, duration, warnings):
                    self.session: str = session
                    self.duration: float | None = duration
                    self.warnings: Sequence[str] = warnings
                    self._is_open = True
                    self._answered.set()
                case Ended() as ended:
                    return ended

    def _close_input(self) -> None:
        if self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()
