"""What a status says of a recording: its length, what was assumed, and how it ended."""

import re
import threading
from collections.abc import Callable, Iterator

from msgspec import structs

from moodwire_bridge.errors import SourceError
from moodwire_bridge.notices import gathering
from moodwire_bridge.stream import Chunk, StreamInfo
from moodwire_edge.session import Session
from moodwire_feed.messages import Assumed, Status
from moodwire_feed.text import one_line


def duration_of(info: StreamInfo) -> float | None:
    return None if info.expected_n_times is None else round(info.expected_n_times / info.sfreq, 3)


def assumed_for(info: StreamInfo) -> Assumed | None:
    channels = info.ch_names if "channels" in info.about else ()
    rate = info.sfreq if "rate" in info.about else None
    return Assumed(channels=channels, rate=rate) if channels or rate else None


def _as_a_sentence(text: str) -> str:
    """Errors are written to follow "error:". Those that begin with a file's name keep its case."""
    return text.replace("line", "Line", 1) if re.match(r"line \d+ of ", text) else text


class Ending:
    def __init__(self, info: StreamInfo, session: Session) -> None:
        self.reword: Callable[[str], str] = _as_a_sentence
        """For what the reader says while it reads."""
        self.why_stopped = "It was stopped before its end."
        self._info = info
        self._session = session
        self._stop = threading.Event()
        self._truncation = info.about.get("truncation")
        self._failure: str | None = None
        self._is_read = False

    def follow(self, chunks: Iterator[Chunk], stop: threading.Event) -> Iterator[Chunk]:
        self._stop = stop
        return chunks if self._info.expected_n_times is None else self._watched(chunks)

    @property
    def outcome(self) -> tuple[str, str]:
        """The `ending` and the `detail`, once no more is read."""
        if self._failure:
            return "failed", self.reword(self._failure)
        if not self._is_read:
            if self._stop.is_set():
                return "stopped", self.why_stopped
            return "failed", "Moodwire itself failed while it played. Its terminal has the details."
        if not self._session.has_window:
            return "failed", (
                f"{self._info.name} has no unbroken 2 s of signal, which one reading needs.\n"
                "Choose a longer recording."
            )
        if self._truncation:
            return "truncated", self.reword(self._truncation)
        return "whole", "The recording has ended."

    def describe(self, status: Status) -> Status:
        duration = duration_of(self._info)
        status = structs.replace(status, duration=duration, assumed=assumed_for(self._info))
        if duration is None or status.link != "ended":
            return status
        ending, detail = self.outcome
        return structs.replace(status, ending=ending, detail=one_line(detail))

    def _watched(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        while True:
            try:
                with gathering() as notices:  # Some damage shows only when it is reached.
                    chunk = next(chunks, None)
            except SourceError as error:
                self._failure = str(error)
                raise
            self._truncation = self._truncation or notices.about.get("truncation")
            if chunk is None:
                self._is_read = True
                return
            yield chunk
