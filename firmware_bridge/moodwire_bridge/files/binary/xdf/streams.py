"""The streams of an XDF file, and their samples.

pyxdf trusts every length and count, and its fit of the clocks takes 9 s on a file of 48 kB with
many resets. Here each size is checked against the bytes that are there, in one pass.
"""

import logging
import mmap
import struct
from array import array
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from moodwire_bridge.headsets import lsl_search
from moodwire_bridge.headsets.lsl_layout import Column
from moodwire_bridge.notices import warn
from moodwire_bridge.stream import Samples

log = logging.getLogger(__name__)

MAGIC = b"XDF:"

_HEADER, _SAMPLES, _CLOCK_OFFSET = 2, 3, 4
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
"""A recorder writes this every few seconds, so that reading can go on after damage."""
_TYPES = {
    "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8", "float32": "<f4",
    "double64": "<f8",
}  # fmt: skip


class ClockOffset(NamedTuple):
    place: int
    """In the file."""
    time: float
    """When it was measured, by the stream's clock."""
    offset: float
    """What to add for the recorder's clock."""


@dataclass(eq=False)
class Stream:
    header: ElementTree.Element
    n_channels: int
    sfreq: float
    """Zero for a stream with no regular rate."""
    n_times: int = 0
    chunks: list[tuple[int, int, int]] = field(default_factory=list)
    """Where each one's samples start and stop in the file, and how many they are."""
    offsets: list[ClockOffset] = field(default_factory=list)

    @property
    def is_text(self) -> bool:
        return self.fact("channel_format") == "string"

    def fact(self, name: str) -> str:
        return self.header.findtext(name, "").strip()

    @cached_property
    def outlet(self) -> lsl_search.Stream:
        """As it was offered live, so that the same rules name it and its channels."""
        return lsl_search.Stream(
            name=self.fact("name"),
            type=self.fact("type"),
            n_channels=self.n_channels,
            sfreq=self.sfreq,
            is_text=self.is_text,
            source_id=self.fact("source_id"),
            host=self.fact("hostname"),
            uid=self.fact("uid"),
            address=None,
        )

    @cached_property
    def columns(self) -> list[Column]:
        """One for each channel, or none if the channels are not all described."""
        columns = []
        for channel in self.header.findall("desc/channels/channel"):
            label, kind, unit = (channel.findtext(fact, "").strip() for fact in Column._fields)
            columns.append(Column(label or channel.findtext("name", "").strip(), kind, unit))
        return columns if len(columns) == self.n_channels else []


class Series(NamedTuple):
    values: NDArray[Any]
    """(n_channels, n_times) numbers or strings."""
    times: Samples
    """(n_times,) by the stream's own clock."""
    places: NDArray[np.int64]
    """(n_times,) in the file."""


class XdfFile:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        with path.open("rb") as file:
            self._data = data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self._streams: dict[bytes, Stream] = {}
        place, first_damage = len(MAGIC), None
        while place < len(data):
            try:
                place = self._note_chunk(place)
            except (ElementTree.ParseError, IndexError, ValueError):
                first_damage = first_damage or place
                boundary = data.find(_BOUNDARY, place)
                place = boundary + len(_BOUNDARY) if boundary >= 0 else len(data)
        if first_damage:
            text = "%s is damaged or cut short at byte %d. Reading the parts that are whole."
            warn(log, text, self.name, first_damage, about="truncation")
        self.streams = list(self._streams.values())

    def series(self, stream: Stream) -> Series:
        """Of a stream with samples. A chunk whose samples do not fill it is left out."""
        dtype = np.dtype(object if stream.is_text else _TYPES[stream.fact("channel_format")])
        width = stream.n_channels * dtype.itemsize
        starts, texts = array("q"), list[str]()
        for start, stop, n_times in stream.chunks:
            n_before = len(starts)
            try:
                if stream.is_text:
                    end = self._walk_texts(start, stop, n_times, stream.n_channels, starts, texts)
                else:
                    end = self._walk_numbers(start, n_times, width, starts)
            except (IndexError, ValueError):
                end = -1
            if end != stop:
                del starts[n_before:], texts[n_before * stream.n_channels :]
        if n_lost := stream.n_times - len(starts):
            text = "Left out of %s: %d damaged samples of the stream %r."
            warn(log, text, self.name, n_lost, stream.fact("name")[:64], about="truncation")

        octets, places = np.frombuffer(self._data, np.uint8), np.frombuffer(starts, np.int64)
        is_stamped = octets[places] != 0
        if stream.is_text or not starts:
            values = np.array(texts, dtype).reshape(-1, stream.n_channels)
        else:
            values = sliding_window_view(octets, width)[places + 1 + 8 * is_stamped].view(dtype)
        stamps = sliding_window_view(octets, 8)[places[is_stamped] + 1].view("<f8")[:, 0]
        return Series(values.T, _times(stamps, is_stamped, stream.sfreq), places)

    def _walk_numbers(self, place: int, n_times: int, width: int, starts: "array[int]") -> int:
        data = self._data
        for _ in range(n_times):
            starts.append(place)
            place += width + (9 if data[place] else 1)
        return place

    def _walk_texts(
        self, place: int, stop: int, n_times: int, n: int, starts: "array[int]", texts: list[str]
    ) -> int:
        for _ in range(n_times):
            starts.append(place)
            place += 9 if self._data[place] else 1
            for _ in range(n):
                length, start = self._count(place)
                if (place := start + length) > stop:
                    raise ValueError("a text does not fit its chunk")
                texts.append(self._data[start:place].decode(errors="replace"))
        return place

    def _note_chunk(self, place: int) -> int:
        """Returns where the next one starts."""
        data = self._data
        length, start = self._count(place)
        if length < 2 or (stop := start + length) > len(data):
            raise ValueError("a chunk does not fit the file")
        tag, key = int.from_bytes(data[start : start + 2], "little"), data[start + 2 : start + 6]
        stream = self._streams.get(key)
        if tag == _HEADER and not stream:
            self._streams[key] = _described(data, start + 6, stop)
        elif tag == _SAMPLES and stream:
            n_times, first = self._count(start + 6)
            if n_times * (1 + stream.n_channels) > stop - first:
                raise ValueError("the samples do not fit their chunk")
            stream.n_times += n_times
            stream.chunks.append((first, stop, n_times))
        elif tag == _CLOCK_OFFSET and stream and length == 22:
            stream.offsets.append(ClockOffset(start, *struct.unpack_from("<2d", data, start + 6)))
        elif tag in (_HEADER, _SAMPLES, _CLOCK_OFFSET):
            raise ValueError("a chunk is not what its tag says")
        return stop

    def _count(self, place: int) -> tuple[int, int]:
        """A number of varying width, and the place after it."""
        if (width := self._data[place]) not in (1, 4, 8):
            raise ValueError("a count has no valid width")
        stop = place + 1 + width
        return int.from_bytes(self._data[place + 1 : stop], "little"), stop


def _described(data: mmap.mmap, start: int, stop: int) -> Stream:
    # A header that runs over a boundary would be parsed again from there, and so on.
    if data.find(_BOUNDARY, start, stop) >= 0:
        raise ValueError("a header runs into the next chunks")
    text = data[start:stop].decode(errors="replace")
    if "<!ENTITY" in text:
        raise ValueError("entities can swell without bound")
    header = ElementTree.fromstring(text)
    n_channels = int(header.findtext("channel_count", ""))
    stream = Stream(header, n_channels, float(header.findtext("nominal_srate", "")))
    if n_channels < 1 or not (stream.is_text or stream.fact("channel_format") in _TYPES):
        raise ValueError("its samples have no layout")
    return stream


def _times(stamps: Samples, is_stamped: NDArray[np.bool_], sfreq: float) -> Samples:
    """A sample without a stamp comes one period after the one before it."""
    index, latest = np.arange(is_stamped.size), np.cumsum(is_stamped)
    since = index - np.append(-1, index[is_stamped])[latest]
    with np.errstate(all="ignore"):  # Damaged bytes are any float at all.
        stamps = np.where(np.abs(stamps) < 1e15, stamps, np.nan)
        if np.mean(stamps > 1e11) > 0.5 if stamps.size else False:  # Unix milliseconds.
            stamps = stamps / 1000
        return np.asarray(np.append(0.0, stamps)[latest] + (since / sfreq if sfreq > 1e-6 else 0))
