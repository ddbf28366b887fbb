"""A recording that is started and stopped while the agent runs."""

import threading
from pathlib import Path

from moodwire_bridge.errors import SourceError
from moodwire_bridge.stream import Chunk, StreamInfo
from moodwire_bridge.writers.recorder import Recorder
from moodwire_bridge.writers.target import Target


class RecordingOnRequest:
    """For any thread. It only listens, so the states are as they would be without it."""

    def __init__(self, info: StreamInfo) -> None:
        self.suffix = ".csv" if info.bands else ".bdf"
        self._info = info
        self._running: tuple[Recorder, Path] | None = None
        self._position = self._start = 0
        """In samples from the start of the signal, with lost ones."""
        self._is_closed = False
        self._lock = threading.RLock()

    @property
    def path(self) -> Path | None:
        """While it runs. A full disk ends it."""
        running = self._running
        return running[1] if running and not running[0].has_ended else None

    @property
    def seconds(self) -> float:
        return (self._position - self._start) / self._info.sfreq if self.path else 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        running = self._running
        return running[0].warnings if running else ()

    def start(self, path: Path) -> None:
        with self._lock:
            if self._is_closed:
                raise SourceError("The signal has ended.", "Connect the headset again.")
            self.stop()
            self._running, self._start = (Recorder(Target(path), self._info), path), self._position

    def stop(self) -> None:
        """One that got no signal leaves no file."""
        with self._lock:
            if self._running:
                (recorder, path), self._running = self._running, None
                recorder.close()
                if self._position == self._start:
                    path.unlink(missing_ok=True)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self.stop()

    def push(self, chunk: Chunk) -> None:
        with self._lock:
            if chunk.n_times:
                self._position += chunk.n_lost + chunk.n_times
                if self._running:
                    self._running[0].push(chunk)

    def mark(self, position: int, label: str) -> None:
        with self._lock:
            if self._running:
                self._running[0].mark(max(position - self._start, 0), label)
