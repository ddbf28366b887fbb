"""An OpenBCI Cyton, with or without its Daisy, on a pseudo-terminal."""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Self

import numpy as np

from moodwire_bridge.emulation.resampling import Resampler
from moodwire_bridge.emulation.wiring import wire
from moodwire_bridge.errors import SourceError
from moodwire_bridge.openbci import (
    CYTON,
    CYTON_COUNTING,
    DAISY,
    DAISY_COUNTING,
    MICROVOLTS_PER_COUNT,
)
from moodwire_bridge.pacing import TICK_SECONDS
from moodwire_bridge.readiness import is_ready
from moodwire_bridge.stream import Chunk, Samples, StreamInfo

_RAIL = 2**23 - 1
_LINGER_SECONDS = 1.0


class CytonEmulator:
    def __init__(self, info: StreamInfo, *, daisy: bool) -> None:
        if sys.platform == "win32":
            raise SourceError(
                "A Cyton cannot be emulated on Windows, which has no pseudo-terminals.",
                "Use --as lsl, or run both the emulator and its reader in WSL.",
            )
        self._info = info
        self._daisy = daisy
        self._montage = DAISY if daisy else CYTON
        self._counting = DAISY_COUNTING if daisy else CYTON_COUNTING
        self._wiring = wire(info.ch_names, self._montage)
        self._streaming = False
        self._counter = 0
        self._clock = 0.0
        """When the last sample was due."""

    def __enter__(self) -> Self:
        import tty  # Not on Windows.

        # The host's end stays open here too, so that hosts can come and go.
        self._board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._board_end, False)
        self.port = os.ttyname(self._host_end)
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._board_end)
        os.close(self._host_end)

    @property
    def source(self) -> str:
        """What to type as SOURCE."""
        return f"{'daisy' if self._daisy else 'cyton'}:{self.port}"

    def play(self, chunks: Iterable[Chunk], stop: threading.Event) -> None:
        """Send in real time while a host wants the stream, and hold the place while none does."""
        sfreq, cycle, step = self._counting
        self._clock = time.monotonic()
        for chunk in self._ticks(chunks):
            # Lost packets take their time and their numbers, as they do on the air.
            self._counter = (self._counter + chunk.n_lost * int(step)) % cycle
            self._clock += (chunk.n_lost + chunk.n_times) / sfreq
            while not (stop.is_set() or (self._streaming and time.monotonic() >= self._clock)):
                self._serve()
            if stop.is_set():
                return
            self.transmit(list(self._packets(chunk.samples)))
        self._clock = time.monotonic() + _LINGER_SECONDS
        while self._streaming and time.monotonic() < self._clock and not stop.is_set():
            self._serve()

    def transmit(self, packets: list[bytes]) -> None:
        """The radio link. Override it to lose or damage packets."""
        self._write(b"".join(packets))

    def _ticks(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Short chunks at the board's rate, with a row for each of its inputs."""
        pins = [self._montage.index(pin) for pin in self._wiring]
        rows = [self._info.ch_names.index(name) for name in self._wiring.values()]
        resampler = Resampler(self._info.sfreq, self._counting.sfreq)
        size = round(self._info.sfreq * TICK_SECONDS)
        for chunk in chunks:
            for start in range(0, chunk.n_times, size):
                piece = chunk.cut(start, start + size)
                inputs = np.zeros((len(self._montage), piece.n_times))
                inputs[pins] = piece.samples[rows]
                yield resampler.push(Chunk(inputs, piece.n_lost))

    def _packets(self, samples: Samples) -> Iterator[bytes]:
        # A packet cannot say that a value is missing; a loose electrode drifts to the rail.
        counts = np.nan_to_num(samples / MICROVOLTS_PER_COUNT, nan=_RAIL).clip(-_RAIL, _RAIL)
        for sample in np.rint(counts).astype(int).T.tolist():
            for half in (sample[8:], sample[:8]) if self._daisy else (sample,):
                values = b"".join(count.to_bytes(3, "big", signed=True) for count in half)
                yield b"\xa0%c%b%b\xc0" % (self._counter, values, bytes(6))
                self._counter = (self._counter + 1) % self._counting.cycle

    def _serve(self) -> None:
        """Obey the host until the next samples are due, or for one tick."""
        wait = self._clock - time.monotonic() if self._streaming else TICK_SECONDS
        if is_ready(self._board_end, min(max(wait, 0), TICK_SECONDS)):
            for command in os.read(self._board_end, 256).decode("latin-1"):
                self._obey(command)

    def _obey(self, command: str) -> None:
        match command:
            case "b":
                self._streaming, self._counter, self._clock = True, 0, time.monotonic()
            case "s":
                self._streaming = False
            case "v":
                self._streaming = False
                daisy = b"On Daisy ADS1299 Device ID: 0x3E\n" if self._daisy else b""
                self._write(
                    b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n%b"
                    b"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$" % daisy
                )
            case "d" if not self._streaming:
                self._write(b"updating channel settings to default$$$")

    def _write(self, data: bytes) -> None:
        # As with a dongle, what a host leaves unread is lost once the buffer is full.
        with suppress(BlockingIOError):
            os.write(self._board_end, data)
