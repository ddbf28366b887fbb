"""A text file as lines of heading and rows of numbers, read in blocks of bounded size."""

import functools
import itertools
import logging
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.tables.syntax import detect_syntax
from moodwire_bridge.files.tables.text import Text
from moodwire_bridge.labels import electrode, microvolts_in
from moodwire_bridge.notices import Topic, warn
from moodwire_bridge.stream import Samples

log = logging.getLogger(__name__)

BLOCK_LINES = 2048
BLOCK_CHARACTERS = 2**21
MOST_COLUMNS = 4096
FIRST_ROWS = 50
# A spreadsheet saves a blank row as separators only, and pandas saves a missing sample just so.
MOST_BLANK_ROWS = 8

_FILLER = ' \t\n,;|"\0\x1a\ufeff'
_COMMENT = re.compile(r' *"?(?:%|#(?![A-Z/0]+[!?]|N/A))')  # But #N/A and #DIV/0! are cells.
_LETTER = re.compile(r"[^\W\d_]")
_CUT = "The last line of %s is cut short and was left out."
_TRUTH = {"false": 0.0, "true": 1.0}

Row = tuple[int, str]
"""A line's number and its text."""


class Table:
    def __init__(self, text: Text) -> None:
        self._text = text
        self.path = path = text.path
        self._warnings: set[str] = set()
        head = next(_in_blocks(enumerate(text.lines(), 1)), [])
        head = [(number, line) for number, line in head if line.strip(_FILLER)]
        self.syntax = detect_syntax(path.name, [line for _, line in head])
        data = list(itertools.islice((row for row in head if self._is_data(row[1])), FIRST_ROWS))
        if not data:
            raise SourceError(
                f"{path.name} does not look like an EEG recording: it has no rows of numbers.",
                "A plain recording has electrode names in its first row, then a row of "
                "microvolts for each sample.",
            )
        # A title can be a number too, but it is narrower than the rows below it.
        width = float(np.median([len(self.cells(line)) for _, line in data]))
        self._first_number = next(
            number
            for (number, line), after in itertools.zip_longest(data, data[1:])
            if 2 * len(self.cells(line)) > width or (after and after[0] == number + 1)
        )
        self.heading = [line.strip("\n") for number, line in head if number < self._first_number]
        """The lines above the data, without the blank ones."""
        self._first = [row for row in data if row[0] >= self._first_number]
        self.first_rows = [self.cells(line) for _, line in self._first]
        """Enough of the data to tell whose it is."""
        self.labels = self._labels()
        """One for each column, with its unit if a row of units follows; none without a header."""
        if (n_columns := max(map(len, [self.labels, *self.first_rows]))) > MOST_COLUMNS:
            raise SourceError(
                f"{path.name} has {n_columns} columns, past the limit of {MOST_COLUMNS}.",
                "Save it with one row for each sample and one column for each channel.",
            )
        n_characters = sum(len(line) for _, line in head)
        self.n_rows = text.n_characters * (len(head) - len(self.heading)) // n_characters
        """An estimate."""
        self._check_end()

    @property
    def first_row(self) -> list[str]:
        return self.first_rows[0]

    def skip_first_row(self) -> None:
        """For a header that is made of numbers. Another row must follow it."""
        del self._first[0], self.first_rows[0]
        self._first_number = self._first[0][0]

    def warn_once(self, message: str, *, about: Topic | None = None) -> None:
        """However often the table is read. %s stands for the file's name."""
        if message not in self._warnings:
            warn(log, message, self.path.name, about=about)
        self._warnings.add(message)

    def cells(self, line: str) -> list[str]:
        """A line's cells, up to the last that is filled."""
        cells = self.syntax.split(line)
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def row_blocks(self, width: int) -> Iterator[list[Row]]:
        return _in_blocks(self._rows(width))

    def numbers(
        self,
        rows: list[Row],
        columns: Sequence[int],
        *,
        width: int,
        clocks: Collection[int] = (),
        optional: Sequence[int] = (),
    ) -> Samples:
        """(n_columns, n_rows) numbers. The columns in `clocks` may hold dates or times of day.

        The `optional` columns follow the others, and whatever is no number there is NaN.
        """
        lines = [line for _, line in rows]
        with suppress(ValueError):
            return self._parse_at_once(lines, [*columns, *optional], width, clocks).T
        if not optional:
            return np.array([self._parse_row(row, columns, width, clocks) for row in rows]).T
        rest = [self.numbers(rows, columns, width=width, clocks=clocks)] if columns else []
        return np.vstack([*rest, self._parse_leniently(lines, optional).T])

    def _labels(self) -> list[str]:
        rows = [self.cells(line.lstrip("#% "))[: 2 * MOST_COLUMNS] for line in self.heading]
        rows = [r for r in rows if 2 * len(r) > len(self.first_row) or any(map(electrode, r))]
        if not rows:
            return []
        units = rows.pop() if len(rows) > 1 and any(map(microvolts_in, rows[-1])) else []
        labels = max(reversed(rows), key=_likeness_to_a_header)
        with_units = [f"{a} ({b.strip('()[]')})" for a, b in zip(labels, units, strict=False)]
        return with_units + labels[len(with_units) :]

    def _is_data(self, line: str) -> bool:
        return not _COMMENT.match(line) and self.syntax.is_data(line)

    def _rows(self, width: int) -> Iterator[Row]:
        lines = itertools.islice(enumerate(self._text.lines(), 1), self._first_number - 1, None)
        missing = self.syntax.separator.join(["nan"] * width)
        n_empty = 0
        previous = ""
        for number, line in lines:
            if _COMMENT.match(line):
                continue
            if not line.lstrip(_FILLER):
                n_empty += line.strip(" ").count(self.syntax.separator) >= max(1, width // 2)
                continue
            if n_empty > MOST_BLANK_ROWS:
                yield from itertools.repeat((number, missing), n_empty)
            n_empty = 0
            if previous and not line.endswith("\n") and self._is_cut_short(line, previous):
                self.warn_once(_CUT, about="truncation")
                return
            yield number, line
            previous = line

    def _check_end(self) -> None:
        """So that a cut is known as the file is opened, and not only once it has been read."""
        lines = self._text.last_lines()
        if not lines or lines[-1].endswith("\n"):
            return
        rows = [line for line in lines if line.lstrip(_FILLER) and not _COMMENT.match(line)]
        is_last_of_rows = len(rows) > 1 and rows[-1] == lines[-1] and self._is_data(rows[-2])
        if is_last_of_rows and self._is_cut_short(rows[-1], rows[-2]):
            self.warn_once(_CUT, about="truncation")

    def _is_cut_short(self, line: str, previous: str) -> bool:
        cells, before = self.syntax.split(line), self.syntax.split(previous)
        if len(cells) != len(before):
            return len(cells) < len(before)
        if ":" in before[-1]:
            return len(cells[-1]) < len(before[-1])
        if self.syntax.is_number(before[-1]) and not self.syntax.is_number(cells[-1]):
            return True
        # A number that has lost digits before its decimal mark has lost its size.
        mark = self.syntax.decimal
        whole, was_whole = cells[-1].lstrip("-"), before[-1].lstrip("-").split(mark)[0]
        return mark not in whole and len(whole) < len(was_whole)

    def _parse_at_once(
        self, lines: list[str], columns: Sequence[int], width: int, clocks: Collection[int]
    ) -> Samples:
        """Ten times as fast as row by row; raises ValueError at anything out of the ordinary."""
        separator = self.syntax.separator
        counts = {line.count(separator) for line in lines}
        if len(separator) > 1 or len(counts) > 1 or len(self.cells(lines[0])) > width:
            raise ValueError("uneven rows")
        if self.syntax.decimal == ",":
            if separator == "," or any("." in line for line in lines):
                raise ValueError("marks of two kinds")
            lines = [line.replace(",", ".") for line in lines]
        as_text = [clock for clock in clocks if ":" in self.syntax.cell(lines[0], clock)]
        values = np.loadtxt(
            lines,
            delimiter=separator,
            usecols=columns,
            comments=None,
            quotechar='"',
            ndmin=2,
            converters=dict.fromkeys(as_text, self.syntax.seconds),
        )
        if len(values) < len(lines):
            raise ValueError("a stray quote joins rows")
        return values

    def _parse_leniently(self, lines: list[str], columns: Sequence[int]) -> Samples:
        @functools.cache
        def number(cell: str) -> float:
            if self.syntax.is_number(cell):
                return self.syntax.number(cell)
            return _TRUTH.get(cell.lower(), np.nan)

        return np.array(
            [
                [number(cells[i]) if i < len(cells) else np.nan for i in columns]
                for cells in map(self.syntax.split, lines)
            ]
        )

    def _parse_row(
        self, row: Row, columns: Sequence[int], width: int, clocks: Collection[int]
    ) -> list[float]:
        number, line = row
        cells = self.syntax.split(line)
        if len(cells) <= max(columns) or any(cells[width:]):
            hint = " If commas also mark decimals, save it with semicolons between the columns."
            raise SourceError(
                f"line {number} of {self.path.name} has {len(self.cells(line))} values, where "
                f"{width} were expected.",
                "Mend or remove that line."
                + (hint if self.syntax.separator == "," and len(cells) > width else ""),
            )
        values = []
        for column in columns:
            read = self.syntax.seconds if column in clocks else self.syntax.number
            try:
                values.append(read(cells[column]))
            except ValueError:
                raise SourceError(
                    f"line {number} of {self.path.name} has {cells[column][:40]!r} in column "
                    f"{column + 1}, where a {'time' if column in clocks else 'number'} belongs.",
                    "Mend that line. Write nan for a value that is missing.",
                ) from None
        return values


def _likeness_to_a_header(row: Sequence[str]) -> tuple[int, bool]:
    """By its electrodes, or else by its words, unlike a row of dashes or one with a single note."""
    worded = [cell for cell in row if _LETTER.search(cell)]
    return sum(bool(electrode(cell)) for cell in worded), 2 * len(worded) > len(row)


def _in_blocks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    block: list[Row] = []
    size = 0
    for row in rows:
        block.append(row)
        size += len(row[1])
        if len(block) == BLOCK_LINES or size > BLOCK_CHARACTERS:
            yield block
            block, size = [], 0
    if block:
        yield block
