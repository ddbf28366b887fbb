"""Commands from the feed, obeyed between two chunks of signal, and answered when they are done."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future

from moodwire_edge.errors import WearerError, require_raw
from moodwire_edge.pipeline import Pipeline
from moodwire_edge.wearers.wearer import Answer, Wearer, rebase
from moodwire_feed.codec import Envelope
from moodwire_feed.commands import PREVIEW_SECONDS, SIGNAL_SECONDS, Command, Reply

MAX_WAITING = 64

_Obeyed = tuple[Command, Future[Answer]]


class Requests:
    def __init__(self, pipeline: Pipeline, wearer: Wearer | None) -> None:
        self._pipeline = pipeline
        self._wearer = wearer
        self._waiting: deque[Command] = deque(maxlen=MAX_WAITING)
        self._known: deque[_Obeyed] = deque(maxlen=MAX_WAITING)
        self._unanswered: deque[_Obeyed] = deque(maxlen=MAX_WAITING)
        self._preview_until = self._signal_until = 0.0

    @property
    def wants_preview(self) -> bool:
        return time.monotonic() < self._preview_until

    @property
    def wants_signal(self) -> bool:
        return time.monotonic() < self._signal_until

    def receive(self, envelope: Envelope) -> None:
        """For the network's thread."""
        if isinstance(envelope.message, Command):
            self._waiting.append(envelope.message)

    def replies(self) -> Iterator[Reply]:
        for _ in range(len(self._waiting)):
            command = self._waiting.popleft()
            # MQTT may deliver a command twice, and a second `skip` would cost a block.
            answer = next((answer for known, answer in self._known if known == command), None)
            if answer is None:
                answer = self._obey(command)
                self._known.append((command, answer))
            self._unanswered.append((command, answer))
        for _ in range(len(self._unanswered)):
            command, answer = self._unanswered.popleft()
            if answer.done():
                yield _reply(command, answer)
            else:
                self._unanswered.append((command, answer))

    def _obey(self, command: Command) -> Future[Answer]:
        answer: Future[Answer] = Future()
        if command.action == "preview":
            self._start_preview(answer)
        elif command.action == "signal":
            self._signal_until = time.monotonic() + SIGNAL_SECONDS
            answer.set_result(None)
        elif command.action == "rebase" and self._wearer is None:
            answer.set_result(rebase(self._pipeline))
        elif self._wearer is None:
            fix = "Calibrate with a headset."
            answer.set_exception(WearerError("this replay has no profiles.", fix))
        else:
            answer = self._wearer.obey(command)
        return answer

    def _start_preview(self, answer: Future[Answer]) -> None:
        try:
            require_raw(self._pipeline.info, "a trace")
        except WearerError as error:
            answer.set_exception(error)
        else:
            self._preview_until = time.monotonic() + PREVIEW_SECONDS
            answer.set_result(None)


def _reply(command: Command, answer: Future[Answer]) -> Reply:
    try:
        ok, message = True, answer.result()
    except WearerError as error:
        ok, message = False, error.sentence
    return Reply(device=command.device, id=command.id, ok=ok, message=message)
