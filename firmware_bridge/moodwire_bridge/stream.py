"""What every source is: a description, and chunks of microvolts or of band powers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.band_sets import BandSet
from moodwire_bridge.errors import RateWanted, SourceError
from moodwire_bridge.notices import Topic

Samples = NDArray[np.float64]
Origin = Literal["live", "replay", "simulated"]

MAX_CHANNELS = 512
MIN_SFREQ = 100.0
MAX_SFREQ = 16_000.0


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """What the user knows and the source may not say."""

    sfreq: float | None = None
    ch_names: tuple[str, ...] | None = None
    lsl_lan: bool = False
    """Let LSL look beyond this machine."""
    lsl_clock: bool = False
    """An LSL source is to give its chunks an `lsl_time`."""
    emotiv_app: tuple[str, str] | None = field(default=None, repr=False)
    """A Cortex app's client id and secret, in place of the environment's."""


@dataclass(frozen=True, kw_only=True)
class StreamInfo:
    name: str
    format: str
    sfreq: float
    ch_names: tuple[str, ...]
    """EEG channels only, in the source's order; electrodes in their standard spelling."""
    origin: Origin
    expected_n_times: int | None = None
    """A recording's length, for a progress bar; an estimate will do."""
    bands: BandSet | None = None
    """Set if it has these band powers in place of raw signal. `sfreq` is then their rate."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """What had to be assumed to open it. They name no folder, since they go on the feed."""
    about: Mapping[Topic, str] = field(default_factory=dict, compare=False)
    """Those of a recording's warnings that have a topic."""

    def __post_init__(self) -> None:
        check_channel_count(self.name, len(self.ch_names))
        if self.bands is None and not MIN_SFREQ <= self.sfreq <= MAX_SFREQ:
            raise SourceError(
                f"{self.name} has a rate of {self.sfreq:g} Hz, outside 100 Hz to 16 kHz.",
                "Record or export the raw signal at a rate in that range, or correct --rate.",
            )

    def require_raw(self, what: str, instead: str = "") -> None:
        """`what` needs the signal itself; `instead` is what the user can do without it."""
        if self.bands:
            raise SourceError(
                f"{what} needs raw signal, and {self.name} has only band powers.",
                f"{instead} {self.bands.for_raw}".strip(),
            )


class Marker(NamedTuple):
    sample: int
    """The index of its sample within the chunk.

    A writer can also get a negative one, even in an empty chunk: a marker that reached the recorder
    late, or fell in a gap. It lies so many samples before the chunk's first, lost ones included.
    """
    label: str


@dataclass(frozen=True)
class Chunk:
    samples: Samples
    """(n_channels, n_times) microvolts; NaN where a value is missing.

    Band powers are (n_channels * n_bands, n_times) in their maker's own unit, channel by channel.
    """
    n_lost: int = 0
    """Samples lost just before these. A break of unknown length counts as one."""
    markers: tuple[Marker, ...] = ()
    time: float | None = None
    """When the last sample was taken, in seconds by a live source's own clock."""
    contact: Samples | None = None
    """(n_channels, n_times) by the headset itself, from 0, which is none, to 1; NaN if unknown.

    A source that has it gives it from its first samples on, so that a file can make room for it.
    """
    lsl_time: float | None = None
    """`time` by this machine's LSL clock, from an LSL source that was asked for it."""

    @property
    def n_times(self) -> int:
        return int(self.samples.shape[1])

    def cut(self, start: int, stop: int) -> "Chunk":
        """Some of the samples, with their markers."""
        return Chunk(
            self.samples[:, start:stop],
            self.n_lost if start == 0 else 0,
            tuple(Marker(i - start, label) for i, label in self.markers if start <= i < stop),
            contact=None if self.contact is None else self.contact[:, start:stop],
        )


class Source(Protocol):
    @property
    def info(self) -> StreamInfo: ...

    def chunks(self) -> Iterator[Chunk]:
        """The signal from its start, as fast as it can be had."""


def check_channel_count(name: str, n_channels: int) -> None:
    if n_channels > MAX_CHANNELS:
        raise SourceError(
            f"{name} has {n_channels} channels, past the limit of {MAX_CHANNELS}.",
            "Export only the channels that you need, with one column for each.",
        )


def agreed_rate(name: str, own: float | None, given: float | None) -> float:
    """The rate from the source itself, from --rate, or from both if they agree."""
    if given is None:
        if own is None:
            raise RateWanted(
                f"{name} does not say its sampling rate, and has no time column.",
                "Give the rate in Hz, such as --rate 128 for an Emotiv EPOC.",
            )
        return own
    if own is not None and abs(own / given - 1) > 0.015:
        raise RateWanted(
            f"{name} has a rate of {own:g} Hz, but --rate says {given:g} Hz.",
            "Leave --rate out, or correct it.",
        )
    return given
