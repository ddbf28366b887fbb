"""States as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from operator import attrgetter

import msgspec

from moodwire_feed.messages import State, StateMarker

_FIELDS = State.__struct_fields__[: State.__struct_fields__.index("measures")]
_fields_of = attrgetter(*_FIELDS)
# In much of Europe, a spreadsheet starts a new cell at each semicolon.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')


def csv_header(measures: Sequence[str], *, of_session: Sequence[str] = ()) -> str:
    """A state's fields, then each measure: as `measures.NAME` if a column has its name already.

    The headings `of_session` come last, as `session.NAME` in that case.
    """
    headings = [*_FIELDS, "artifacts", "markers"]
    for prefix, names in (("measures", measures), ("session", of_session)):
        for heading in map(as_text, names):
            while heading in headings:
                heading = f"{prefix}.{heading}"
            headings.append(heading)
    return csv_lines([headings])


def csv_rows(
    states: Iterable[State], measures: Sequence[str], *, of_session: Sequence[str] = ()
) -> str:
    """Each row ends in the texts `of_session`."""
    last = [as_text(text) for text in of_session]
    return csv_lines((*_row(state, measures), *last) for state in states)


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def as_text(written: str) -> str:
    """What a person wrote, such that no spreadsheet runs any part of it."""
    return _FORMULA.sub(r"\1'", written)


def markers_cell(markers: Sequence[StateMarker]) -> str:
    # JSON's own escape keeps a label exact, where a leading quote would change it.
    return _cell(markers or None).replace(";", r"\u003b")


def _row(state: State, measures: Sequence[str]) -> Iterable[str]:
    artifacts = as_text("|".join(state.artifacts)) if state.artifacts else ""
    values = map(_cell, map(state.measures.get, measures))
    return *map(_cell, _fields_of(state)), artifacts, markers_cell(state.markers), *values


def _cell(value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return msgspec.json.encode(value).decode()
    # A spreadsheet would run it as a formula.
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
