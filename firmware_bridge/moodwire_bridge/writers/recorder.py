"""Save a signal while it streams."""

import logging
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from moodwire_bridge.contact import from_grades, to_grades
from moodwire_bridge.stream import Chunk, Marker, Samples, StreamInfo
from moodwire_bridge.writers.target import Limits, Target, Writer

log = logging.getLogger(__name__)

# An OpenBCI Cyton's range at its usual gain, so that one step of a BDF is one of its counts.
USUAL_RANGE = 187_500.0
WIDE_RANGE = 4_500_000.0
# Sixteen bits hold this much either side of a channel's first level, in steps of 0.25 µV.
EDF_RANGE = 8192.0


class Recorder:
    """Passes the signal on as the file will give it back, so that a replay has the same states.

    The first second is held back to choose the file's range, which delays no window. If the disk
    fails, the recording ends and the signal flows on.
    """

    def __init__(self, target: Target, info: StreamInfo) -> None:
        self._target = target
        self._info = info
        self.warnings: tuple[str, ...] = ()
        """What has gone wrong, for the feed."""
        self._first: list[Chunk] = []
        self._writer: Writer | None = None
        self._limits: Limits | None = None
        self._has_contact = False
        self._position = 0
        self._marked: list[tuple[int, str]] = []
        try:
            self._file = target.reserve()
        except OSError as error:
            raise target.cannot_write(error) from None

    @property
    def has_ended(self) -> bool:
        return self._file.closed

    def push(self, chunk: Chunk) -> list[Chunk]:
        if self._file.closed or not chunk.n_times:
            return [chunk]
        if self._writer is not None:
            return self._write([chunk])
        self._first.append(chunk)
        enough = sum(each.n_times for each in self._first) >= self._info.sfreq
        return self._write(self._first) if enough else []

    def mark(self, position: int, label: str) -> None:
        """A marker from outside the source, at so many samples from the start, with lost ones."""
        if not self._file.closed:
            self._marked.append((position, label))

    def close(self) -> None:
        if self._writer is None and self._first and not self._file.closed:
            self._write(self._first)
        if self._file.closed:
            return
        try:
            if self._writer is not None:
                # Readers drop a marker that lies beyond the signal.
                rest = (Marker(min(at - self._position, -1), text) for at, text in self._marked)
                if markers := tuple(rest):
                    self._writer.write(replace(self._first[0].cut(0, 0), n_lost=0, markers=markers))
                self._writer.finish()
            self._file.close()
        except OSError as error:
            self._give_up(error)

    def _write(self, chunks: list[Chunk]) -> list[Chunk]:
        try:
            if self._writer is None:
                self._file = self._target.begin(self._file)
                limits = self._choose_limits(np.hstack([chunk.samples for chunk in chunks]))
                self._limits = None if self._target.format == "csv" else limits
                self._has_contact = any(chunk.contact is not None for chunk in chunks)
                self._writer = self._target.writer(
                    self._file, self._info, limits, datetime.now(), has_contact=self._has_contact
                )
            stored = [
                replace(chunk, samples=self._writer.write(self._with_marked(chunk)))
                for chunk in chunks
            ]
        except OSError as error:
            self._give_up(error)
            return chunks
        for chunk in chunks:
            self._warn_of_clipping(chunk.samples)
        return [self._with_stored_contact(chunk) for chunk in stored]

    def _with_marked(self, chunk: Chunk) -> Chunk:
        start = self._position + chunk.n_lost
        self._position = end = start + chunk.n_times
        if not (due := [Marker(at - start, label) for at, label in self._marked if at < end]):
            return chunk
        self._marked = [each for each in self._marked if each[0] >= end]
        markers = sorted([*chunk.markers, *due], key=lambda marker: marker.sample)
        return replace(chunk, markers=tuple(markers))

    def _with_stored_contact(self, chunk: Chunk) -> Chunk:
        if self._has_contact:
            return replace(chunk, contact=from_grades(to_grades(chunk)))
        if chunk.contact is not None:
            self._warn(
                f"{self._target.path.name} was begun before the headset offered contact values, "
                "and cannot hold them. Its replay may give other states."
            )
        return chunk

    def _choose_limits(self, samples: Samples) -> Limits:
        samples = np.nan_to_num(samples, nan=0, posinf=0, neginf=0)
        peak = np.abs(samples).max()
        # A signal that is in volts by mistake would round to nothing in the usual steps.
        shrink = 1e-5 if 0 < peak < 0.5 else 1.0
        if self._target.format == "edf":
            level = np.median(samples, axis=1).clip(-WIDE_RANGE, WIDE_RANGE)
            return level - EDF_RANGE * shrink, level + EDF_RANGE * shrink
        reach = WIDE_RANGE if peak > 1.01 * USUAL_RANGE else USUAL_RANGE * shrink
        return np.full(len(samples), -reach), np.full(len(samples), reach)

    def _warn_of_clipping(self, samples: Samples) -> None:
        if self._limits is None:
            return
        low, high = (np.c_[limit] for limit in self._limits)
        # A board at its own rail lies a count beyond ours.
        beyond = np.isfinite(samples) & ((samples < low - 1) | (samples > high + 1))
        if beyond.any():
            name = self._info.ch_names[int(np.argwhere(beyond)[0, 0])]
            self._warn(
                f"{name} has left the range of {self._target.path.name} and is clipped there. "
                "A .csv has no such limit."
            )
            self._limits = None

    def _give_up(self, error: OSError) -> None:
        name = self._target.path.name
        self._warn(
            f"The recording has ended: cannot write {name}: {error.strerror}.", logging.ERROR
        )
        with suppress(OSError):
            self._file.close()

    def _warn(self, text: str, level: int = logging.WARNING) -> None:
        if (text := " ".join(text.splitlines())) not in self.warnings:
            self.warnings += (text,)
            log.log(level, "%s", text)
