"""The process that reads one upload and is its agent. `replay.py` starts it."""

import logging
import os
import pickle
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import BinaryIO

from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.confinement import limit_memory, seconds_to_read, time_limit
from moodwire_bridge.playback import Playback
from moodwire_bridge.stream import Chunk
from moodwire_edge.agent import Agent
from moodwire_edge.ending import Ending, duration_of
from moodwire_edge.uploads import questions
from moodwire_edge.uploads.messages import STOP, Ended, Job, Logged, Opened, Report
from moodwire_feed.errors import FeedError
from moodwire_models.errors import ModelError

log = logging.getLogger("moodwire_edge.uploads.worker")


class _Parent(logging.Handler):
    """The pipes to `up`, taken off the standard streams so that no library can touch them."""

    def __init__(self) -> None:
        super().__init__()
        self._input: BinaryIO = os.fdopen(os.dup(0), "rb")
        self._output: BinaryIO = os.fdopen(os.dup(1), "wb")
        for standard in (0, 1):
            os.dup2(os.open(os.devnull, os.O_RDWR), standard)
        self._sending = threading.Lock()
        self.job: Job = pickle.load(self._input)

    def send(self, report: Report) -> None:
        with self._sending, suppress(OSError):  # It may have been killed.
            self._output.write(pickle.dumps(report))
            self._output.flush()

    def emit(self, record: logging.LogRecord) -> None:
        text = self.job.files.with_their_names(self.format(record))
        self.send(Logged(record.name, record.levelno, text))

    def request_to_stop(self, ending: Ending) -> threading.Event:
        stop = threading.Event()

        def watch() -> None:
            try:
                if self._input.read() != STOP:
                    ending.why_stopped = "The server was shut down before the recording's end."
            finally:
                stop.set()

        threading.Thread(target=watch, daemon=True).start()
        return stop


class _TimedRecording:
    """Opening it, and reading each chunk, has a time limit."""

    def __init__(self, job: Job) -> None:
        self._seconds = seconds_to_read(job.files.n_bytes)
        with time_limit(self._seconds):
            self._source, self.info = job.files.open(job.reading)

    def chunks(self) -> Iterator[Chunk]:
        chunks = self._source.chunks()
        while True:
            with time_limit(self._seconds):
                chunk = next(chunks, None)
            if chunk is None:
                return
            yield chunk


def _play(job: Job, parent: _Parent) -> Ended:
    files = job.files
    try:
        stream = Playback(_TimedRecording(job), job.play)
        # A recording may be anyone's, so it is played with no wearer's profile.
        agent = Agent(stream, replace(job.options, wearer=None))
    except SourceError as error:
        return questions.about_error(error, files)
    except ModelError as error:
        log.info("%s", error)
        return questions.about_model(error, stream.info)
    info, session = stream.info, agent.session
    if question := questions.about_assumptions(info, job.accepted):
        return question
    agent.ending.reword = files.for_the_page
    parent.send(Opened(session.id, duration_of(info), info.warnings))
    log.info("Replay     %s, as %s", files.name, session.device)
    try:
        with closing(stream):
            agent.run(job.broker, parent.request_to_stop(agent.ending), expects_server=True)
    except (SourceError, ModelError, FeedError) as error:
        log.warning("%s", error)
    ending, detail = agent.ending.outcome
    return Ended(
        detail if ending == "failed" else None,
        truncation=detail if ending == "truncated" else None,
        last_seq=session.last_seq,
    )


def main() -> None:
    parent = _Parent()
    logging.basicConfig(level=logging.INFO, handlers=[parent], format="%(message)s")
    limit_memory()
    try:
        parent.send(_play(parent.job, parent))
    except MemoryError:
        pass  # To end without a word is to say that the file was too much.
    except Exception:
        log.exception("The replay of %s failed.", parent.job.files.name)
        failure = "Moodwire itself has failed.\nThe server's terminal has the details."
        parent.send(Ended(failure))
    sys.stderr.flush()
    os._exit(0)  # A thread still waits for the input.


if __name__ == "__main__":
    main()
