"""The records of an EDF or BDF file, and the numbers in them."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.edf_layout import Scale
from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.binary.edf.header import Header, SignalHeader, number
from moodwire_bridge.labels import microvolts_in
from moodwire_bridge.notices import warn
from moodwire_bridge.stream import Samples

log = logging.getLogger(__name__)

BLOCK_BYTES = 2**17
MAX_RECORD_BYTES = 2**26

Block = NDArray[np.uint8]
"""(n_records, bytes in a record)."""


class Records:
    def __init__(self, path: Path, header: Header) -> None:
        self._path = path
        self._header = header
        self.count = (path.stat().st_size - header.n_bytes) // header.record_bytes
        if not self.count:
            raise SourceError(
                f"{path.name} has a header but no samples.", "Record or export it again."
            )
        if header.record_bytes > MAX_RECORD_BYTES:
            raise SourceError(
                f"{path.name} has records of over 64 MiB.",
                "Export it with records of about a second.",
            )
        if header.n_records not in (-1, self.count):
            warn(
                log,
                "The header of %s declares %d records, but the file holds %d whole ones; "
                "it may be cut short. Reading those.",
                path.name,
                header.n_records,
                self.count,
                about="truncation" if self.count < header.n_records else None,
            )

    def blocks(self) -> Iterator[Block]:
        step = max(1, BLOCK_BYTES // self._header.record_bytes)
        for first in range(0, self.count, step):
            yield self.read(first, step)

    def read(self, first: int, count: int) -> Block:
        size = self._header.record_bytes
        n_bytes = min(count, self.count - first) * size
        with self._path.open("rb") as file:
            file.seek(self._header.n_bytes + first * size)
            if len(data := file.read(n_bytes)) < n_bytes:
                raise SourceError(
                    f"{self._path.name} was cut short while it was being read.",
                    "Read it again once nothing else is writing it.",
                )
        return np.frombuffer(data, np.uint8).reshape(-1, size)

    def integers(self, block: Block, signals: Sequence[SignalHeader]) -> NDArray[np.int32]:
        """(n_signals, n_times), for signals of one rate."""
        width = self._header.sample_bytes
        octets = np.stack([block[:, signal.place] for signal in signals])
        if width == 2:
            return octets.reshape(len(signals), -1).view("<i2").astype(np.int32)
        octets = octets.reshape(len(signals), -1, width)
        # In the top bytes of an int32, the shift back down extends the sign.
        words = np.zeros((*octets.shape[:2], 4), np.uint8)
        words[..., 4 - width :] = octets
        return np.asarray(words.view("<i4")[..., 0] >> 8 * (4 - width))

    def whole_numbers(self, block: Block, signal: SignalHeader) -> Samples:
        """(n_times,) codes or counts. Where their scale is of no use, they are as stored."""
        integers = self.integers(block, [signal])
        try:
            scale = scale_of([signal], in_microvolts=False)
        except ValueError:
            return np.asarray(integers[0], np.float64)
        values = scale.microvolts(integers)[0]
        # A range that was chosen for EEG has no step that falls on zero.
        return np.where(np.abs(values) < 0.75 * np.abs(scale.step[0]), 0, np.rint(values))


def scale_of(signals: Sequence[SignalHeader], *, in_microvolts: bool = True) -> Scale:
    """Raises ValueError with the damage."""
    low, high, digital_low, digital_high = ranges = np.array(
        [
            [[number(signal.fields[name])] for signal in signals]
            for name in ("physical_min", "physical_max", "digital_min", "digital_max")
        ]
    )
    if (np.abs(ranges) > 1e30).any():
        raise ValueError("a signal's range is boundless")
    if (np.abs(digital_high - digital_low) < 1).any():
        raise ValueError("a signal's digital range is empty")
    names = [signal.fields["unit"] if in_microvolts else "" for signal in signals]
    units = np.array([[microvolts_in(name) or 1.0] for name in names])
    return Scale(low * units, high * units, digital_low, digital_high)
