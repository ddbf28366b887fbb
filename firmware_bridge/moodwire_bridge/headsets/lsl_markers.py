"""`--markers lsl` and `lsl:NAME`: marker streams, whenever they appear and however often."""

import logging
import math
import socket
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from typing import Any, NamedTuple

from moodwire_bridge import liblsl
from moodwire_bridge.headsets.lsl_search import Stream, marker_label, search
from moodwire_bridge.setbacks import Setbacks
from moodwire_bridge.stream import SourceOptions

log = logging.getLogger(__name__)

OPEN_SECONDS = 5.0
TICK_SECONDS = 0.1
RETRY_SECONDS = 1.0
CLOCK_SECONDS = 3.0
"""How long a new stream's markers wait for its clock's offset, which takes about 0.7 s."""
MOST_STREAMS = 64
MOST_HELD = 10_000
MOST_AT_ONCE = 1024


class Heard(NamedTuple):
    """Both times are by this machine's LSL clock."""

    label: str
    stamp: float
    arrived: float
    stream: str


class LslMarkers:
    """One thread searches, and one reads each stream. Others may call any member."""

    def __init__(self, spec: str, options: SourceOptions) -> None:
        self._pylsl = liblsl.load(lan=options.lsl_lan)
        self.now: Callable[[], float] = self._pylsl.local_clock
        self._name = spec.partition(":")[2]
        self._options = options
        self._heard: deque[Heard] = deque()
        self._readers: dict[str, threading.Thread] = {}
        self._has_found = False
        self._setbacks = Setbacks("Reading LSL markers")
        self._absence: str | None = None
        self._troubles: dict[str, str] = {}
        self._closed = threading.Event()
        self._searcher = threading.Thread(target=self._search, name="markers", daemon=True)
        self._searcher.start()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(filter(None, (self._absence, *self._troubles.values())))

    def take(self) -> list[Heard]:
        return [self._heard.popleft() for _ in range(len(self._heard))]

    def stop(self) -> None:
        """All that was heard can then be taken."""
        self._closed.set()
        for reader in list(self._readers.values()):
            reader.join(10 * TICK_SECONDS)

    def close(self) -> None:
        self._closed.set()
        self._searcher.join()  # liblsl must not be in use while the process ends.
        self.stop()

    def _search(self) -> None:
        setbacks = Setbacks("The search for LSL markers")
        while not self._closed.is_set():
            with setbacks.logged():
                self._search_once()
                continue
            self._closed.wait(RETRY_SECONDS)

    def _search_once(self) -> None:
        # Before the search, which may still list an outlet that ends meanwhile.
        self._readers = {uid: each for uid, each in self._readers.items() if each.is_alive()}
        streams = search(self._options)
        for stream in filter(self._is_wanted, streams):
            if stream.uid not in self._readers and len(self._readers) < MOST_STREAMS:
                reader = threading.Thread(
                    target=self._read, args=(stream,), name="markers", daemon=True
                )
                reader.start()
                self._readers = self._readers | {stream.uid: reader}
                self._has_found = True
        absence = None if self._has_found else self._why_none(streams)
        if absence and absence != self._absence:
            log.warning("%s", absence)
        self._absence = absence

    def _is_wanted(self, stream: Stream) -> bool:
        if not self._name:
            is_ours = stream.name.startswith("Moodwire-") and stream.name.endswith(".labels")
            return stream.holds_markers and not is_ours
        is_signal = stream.is_typed_eeg and stream.n_channels > 1 and not stream.is_text
        return self._name in stream.aliases and not is_signal

    def _why_none(self, streams: list[Stream]) -> str:
        wanted = f"named {self._name!r} " * bool(self._name)
        others = [repr(each.name[:64]) for each in streams if not each.name.startswith("Moodwire-")]
        return (
            f"No LSL marker stream {wanted}is there yet. It is taken when it appears."
            + f" Other streams: {', '.join(others[:8])}." * bool(others)
            + " For another machine's, add --lsl-lan." * (not self._options.lsl_lan)
        )

    def _read(self, stream: Stream) -> None:
        try:
            # liblsl's own recovery would follow a restarted outlet, which the search finds too.
            inlet = self._pylsl.StreamInlet(
                stream.address, MOST_HELD // 100, recover=False, as_numpy=True
            )
            inlet.open_stream(OPEN_SECONDS)
        except RuntimeError:  # The base of all of pylsl's errors.
            log.warning(
                "The LSL marker stream %r on %r does not answer. Trying again.",
                *(stream.name, stream.host),
            )
            return
        log.info("Taking markers from the LSL stream %r on %r.", stream.name, stream.host)
        held: list[Heard] = []
        offset, deadline = None, self.now() + CLOCK_SECONDS
        with self._setbacks.logged():  # The search then starts another reader.
            try:
                for heard in self._listen(inlet, stream):
                    held += heard
                    with suppress(RuntimeError):
                        offset = inlet.time_correction(0.0)
                    if offset is not None or self.now() > deadline:
                        self._hand_over(held, offset, stream)
            except RuntimeError:
                log.info("The LSL marker stream %r has ended. Watching for another.", stream.name)
        self._hand_over(held, offset, stream)

    def _listen(self, inlet: Any, stream: Stream) -> Iterator[list[Heard]]:
        """It waits inside liblsl: an inlet drops what it still holds when its outlet closes."""
        is_held = stream.sfreq > 0 and not stream.is_text
        last = None
        while not self._closed.is_set():
            values, stamp = inlet.pull_sample(TICK_SECONDS)
            pulled = [] if values is None else [(values, stamp)]
            if pulled and inlet.samples_available():
                with suppress(RuntimeError):  # The next pull reports it.
                    pulled += zip(*inlet.pull_chunk(0.0, MOST_AT_ONCE), strict=True)
            heard, arrived = [], self.now()
            for row, stamp in pulled:
                values = [_text(each) for each in row] if stream.is_text else row.tolist()
                if is_held:  # At a regular rate, a code lasts, and zeros are sent in between.
                    values = [each if math.isfinite(each) else 0 for each in values]
                    is_onset, last = values != last and any(values), values
                    if not is_onset:
                        continue
                if label := marker_label(values, stream.sfreq):
                    heard.append(Heard(label, float(stamp), arrived, stream.name))
            yield heard
            if len(pulled) > MOST_AT_ONCE:
                self._closed.wait(TICK_SECONDS)  # A flood must leave the pipeline its time.

    def _hand_over(self, held: list[Heard], offset: float | None, stream: Stream) -> None:
        if offset is None and stream.host == socket.gethostname():
            offset = 0.0
        for each in held:
            if len(self._heard) >= MOST_HELD:
                self._tell("flood", "LSL markers came too fast, and some were left out.")
                break
            stamp = each.arrived if offset is None else each.stamp + offset
            self._heard.append(each._replace(stamp=stamp))
        if held and offset is None:
            self._tell(
                "clock",
                f"The LSL stream {stream.name[:64]!r} did not tell its clock, so its markers "
                "are placed as they arrive. Keep it open for longer, and let UDP pass.",
            )
        held.clear()

    def _tell(self, kind: str, text: str) -> None:
        if kind not in self._troubles:
            self._troubles = self._troubles | {kind: text}
            log.warning("%s", text)


def _text(raw: bytes) -> str:
    """LSL asks for UTF-8, but programs on Windows also send their own code page."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def listening(
    spec: str | None, options: SourceOptions
) -> AbstractContextManager[LslMarkers | None]:
    """Enter it before the source is opened: LSL keeps no marker for one who connects later."""
    return nullcontext() if spec is None else closing(LslMarkers(spec, options))
