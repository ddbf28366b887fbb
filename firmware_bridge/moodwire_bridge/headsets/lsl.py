"""`lsl` and `lsl:NAME`: EEG from any program that offers it over Lab Streaming Layer."""

from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from moodwire_bridge import liblsl
from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.binary.markers import Trigger
from moodwire_bridge.headsets.driver import Connection, Found, Health
from moodwire_bridge.headsets.lsl_contact import open_contact
from moodwire_bridge.headsets.lsl_layout import are_named, makers_labels, read_columns, read_layout
from moodwire_bridge.headsets.lsl_search import Stream, find, glimpse, search, tell_of_others
from moodwire_bridge.headsets.stamp_unit import StampUnit
from moodwire_bridge.headsets.stamps import EmotivLosses, StampLosses, timed_chunks
from moodwire_bridge.labels import eeg_columns
from moodwire_bridge.stream import Chunk, Origin, Samples, SourceOptions, StreamInfo
from moodwire_bridge.unicorn import RunningCounter

OPEN_SECONDS = 5.0
CLOCK_SECONDS = 2.0
BUFFER_SECONDS = 60
DECLARED_ORIGINS: dict[str, Origin] = {"replay": "replay", "simulated": "simulated"}


def connect(spec: str, options: SourceOptions) -> Connection:
    name, early = spec.partition(":")[2], None
    with ExitStack() as unless_chosen:
        # A whole search takes a while. Meanwhile the likely stream is open, and keeps its samples.
        if likely := glimpse(name, options):
            with suppress(SourceError):
                early = unless_chosen.enter_context(closing(LslConnection(likely, options)))
        stream = find(name, options)
        if early and likely and likely.uid == stream.uid:
            unless_chosen.pop_all()
            return early
    return LslConnection(stream, options)


def discover(options: SourceOptions) -> list[Found]:
    streams = search(options)
    eeg = [stream for stream in streams if not stream.flaw(options)]
    tell_of_others(streams, eeg, options)
    return [Found(stream.source_among(eeg), f"LSL, {stream}") for stream in eeg]


def assumed_channels(stream: Stream, options: SourceOptions) -> tuple[str, ...]:
    """The names that its EEG columns get for want of its own; none if it has those."""
    pylsl = liblsl.load(lan=options.lsl_lan)
    try:
        details = pylsl.StreamInlet(stream.address, recover=False).info(CLOCK_SECONDS)
    except RuntimeError:  # Connecting will say why.
        return ()
    if are_named(read_columns(details.desc(), stream.n_channels)):
        return ()
    labels, _ = makers_labels(stream)
    return tuple(labels[i] for i in eeg_columns(labels))


class LslConnection:
    def __init__(self, stream: Stream, options: SourceOptions) -> None:
        self.health = Health()
        pylsl = liblsl.load(lan=options.lsl_lan)
        self._title = f"the LSL stream {stream.name!r}"
        try:
            # liblsl's own recovery would hide a loss, and may pick another outlet of the same id.
            self._inlet: Any = pylsl.StreamInlet(stream.address, BUFFER_SECONDS, recover=False)
            details = self._inlet.info(OPEN_SECONDS)  # Owns the memory of its description.
            self._layout = read_layout(self._title, stream, details.desc(), options)
            origin = details.desc().child("moodwire").child_value("origin")
            self.info = StreamInfo(
                name=f"lsl:{stream.name}",
                format="lsl",
                sfreq=options.sfreq or stream.sfreq,
                ch_names=self._layout.ch_names,
                origin=DECLARED_ORIGINS.get(origin, "live"),
            )
            self._inlet.open_stream(OPEN_SECONDS)
            is_emotiv = self._layout.interpolated is not None
            self._contact = (
                open_contact(stream, self._layout.labels, self.info, options) if is_emotiv else None
            )
        except RuntimeError:  # The base of all of pylsl's errors.
            self.close()
            raise SourceError(
                f"{self._title} was found on {stream.host}, but does not answer.",
                "Check that it still runs, and that no firewall blocks ports 16571 to 16604.",
            ) from None
        except BaseException:
            self.close()
            raise
        self._by_stamps = StampLosses(self.info.sfreq)
        self._by_counter = (
            EmotivLosses(self.info.sfreq).push
            if is_emotiv
            else RunningCounter(self.info.sfreq).losses
        )
        self._unit = StampUnit(self.info.sfreq)
        self._triggers = {i: Trigger(self._title, n) for i, n in self._layout.triggers.items()}
        self._wants_clock = options.lsl_clock
        self._clock_offset(CLOCK_SECONDS)  # Only the first takes time.

    def read(self, timeout: float, n_wanted: int = 0) -> list[Chunk]:
        try:
            if n_wanted:  # liblsl then waits by itself, and wakes us once.
                pulls = [self._inlet.pull_chunk(timeout, n_wanted, as_numpy=True)]
            else:
                pulls = [self._inlet.pull_chunk(timeout, min_samples=1, as_numpy=True)]
        except RuntimeError:
            raise SourceError(
                f"{self._title} has ended.", "Start it again in the headset's software."
            ) from None
        if not (stamps := pulls[0][1]).size:
            return []
        unit = self._unit.seconds

        def more(seconds: float) -> Samples | None:
            with suppress(RuntimeError):  # The next read reports it.
                rows, later = self._inlet.pull_chunk(seconds, min_samples=1, as_numpy=True)
                if later.size:
                    pulls.append((rows, later))
                    return np.asarray(later * (unit or 1))
            return None

        self._by_stamps.with_backlog(stamps * (unit or 1), more)
        rows, stamps = map(np.concatenate, zip(*pulls, strict=True)) if pulls[1:] else pulls[0]
        self._unit.push(stamps)
        if self._unit.seconds != unit or not unit:
            self._by_stamps = StampLosses(self.info.sfreq)
        if self._unit.seconds:
            chunks = self._chunks(rows.T, stamps * self._unit.seconds)
            if (offset := self._clock_offset(0.0)) is None:
                return chunks
            return [replace(each, lsl_time=(each.time or 0) + offset) for each in chunks]
        evenly = np.arange(stamps.size) / self.info.sfreq
        return [replace(chunk, time=None) for chunk in self._chunks(rows.T, evenly)]

    def close(self) -> None:
        # pylsl closes an inlet's sockets and threads only when its last reference goes.
        self._inlet = self._contact = None

    def _clock_offset(self, timeout: float) -> float | None:
        """What to add to the sender's stamps, by liblsl's latest measurement."""
        if self._wants_clock:
            with suppress(RuntimeError):
                return float(self._inlet.time_correction(timeout))
        return None

    def _chunks(self, columns: Samples, times: Samples) -> list[Chunk]:
        layout = self._layout
        samples = columns.astype(np.float64).take(layout.eeg, axis=0) * layout.microvolts
        if layout.interpolated is not None:
            samples[:, columns[layout.interpolated] != 0] = np.nan
        if layout.counter is None:
            losses = self._by_stamps.push(times)
        else:
            losses = self._by_counter(columns[layout.counter].astype(np.float64), times)
        if layout.battery is not None and 0 <= (percent := columns[layout.battery, -1]) <= 100:
            self.health = Health(battery=float(percent) / 100)
        markers = sorted(
            marker for i, each in self._triggers.items() for marker in each.markers_in(columns[i])
        )
        contact = self._contact.at(times) if self._contact else None
        return timed_chunks(samples, times, losses, markers, contact)
