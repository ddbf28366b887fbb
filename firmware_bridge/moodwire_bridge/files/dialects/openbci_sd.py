"""What a Cyton writes to its SD card: a counter and 24-bit counts in hexadecimal.

A ``%`` line and a hexadecimal number below it note each start and stop, and a footer of the same
form ends the recording. The rate and the gain are not in the rows.
"""

import itertools
import logging
import re
from collections.abc import Iterator, Sequence

import numpy as np

from moodwire_bridge.files.contents import Block, Contents
from moodwire_bridge.files.tables.table import BLOCK_LINES
from moodwire_bridge.files.tables.text import Text
from moodwire_bridge.notices import warn
from moodwire_bridge.openbci import CYTON, DAISY, MICROVOLTS_PER_COUNT

log = logging.getLogger(__name__)

_ROW = re.compile(r"([0-9A-F]{2})((?:(?: [0-9A-F]{6}){8}){1,2})(?: [0-9A-F]{4}){0,3}")
_NOTE = re.compile(r"%.*|[0-9A-F]{8}|")
_FILLER = re.compile(r'[\s,;|"\0\x1a\ufeff]+')
_HEAD_LINES = 64


def read(text: Text) -> Contents | None:
    head = map(_ROW.fullmatch, itertools.islice(_tidy_lines(text), _HEAD_LINES))
    counts = [row[2] for row in head if row]
    # Six-digit decimal numbers fit a row too, but have neither letters nor leading zeros.
    if not re.search(r"[A-F]| 0", "".join(counts)):
        return None
    n_channels = len(counts[0].split())
    return Contents(
        format="openbci-sd",
        blocks=_Card(text, n_channels).blocks,
        n_times=text.n_characters // (7 * n_channels + 3),
        labels=[""] * n_channels,
        eeg=range(n_channels),
        montage=CYTON if n_channels == len(CYTON) else DAISY,
        # The radio halves a Daisy's rate; the card gets every sample.
        device_rates=(250.0,),
    )


class _Card:
    def __init__(self, text: Text, n_channels: int) -> None:
        self._text = text
        self._n_channels = n_channels
        self._warned = False

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        rows = self._rows()
        while batch := list(itertools.islice(rows, BLOCK_LINES)):
            numbers = np.array([[int(cell, 16) for cell in cells] for cells, _ in batch]).T
            counts = (numbers[1:] ^ 2**23) - 2**23
            yield Block(
                counts[list(channels)] * MICROVOLTS_PER_COUNT,
                counters=numbers[0].astype(np.float64),
                breaks=[i for i, (_, resumed) in enumerate(batch) if resumed],
            )

    def _rows(self) -> Iterator[tuple[list[str], bool]]:
        """Each sample's counter and counts, and whether the stream had been stopped before it."""
        started = stopped = False
        for number, line in enumerate(_tidy_lines(self._text), 1):
            row = _ROW.fullmatch(line)
            if row and len(counts := row[2].split()) == self._n_channels:
                yield [row[1], *counts], started and stopped
                started, stopped = True, False
            elif line.startswith("%TOTAL TIME"):
                return
            elif line.startswith(("%STOP", "%START")):
                stopped = True
            elif started and not self._warned and not _NOTE.fullmatch(line):
                self._warned = True
                warn(
                    log,
                    "Line %d of %s is damaged or cut short. Such lines are left out.",
                    number,
                    self._text.path.name,
                    about="truncation",
                )


def _tidy_lines(text: Text) -> Iterator[str]:
    """In upper case and with single spaces, however the file was saved."""
    return (_FILLER.sub(" ", line).strip().upper() for line in text.lines())
