"""What a session's readings have meant. Its last status cannot say, since profiles come and go."""

from bisect import bisect_right, insort
from collections.abc import Mapping
from operator import attrgetter
from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta, Struct

from moodwire_feed.measures import AXES
from moodwire_feed.messages import MOST_MEASURES, Measure, State, Status

MAX_MEASURES = 2 * MOST_MEASURES
MAX_CHANGES = 200


class Reads(Struct, frozen=True):
    """What the axes of calibrated states read in place of a feeling, until the next change."""

    first: Annotated[int, Meta(description="The first `seq` that it holds for.")]
    axes: Annotated[dict[str, str], Meta(description='Such as {"valence": "face"}.')]


class Worn(Struct, frozen=True):
    """Who wore the headset, until the next change."""

    first: Annotated[int, Meta(description="The first `seq` that it holds for.")]
    wearer: Annotated[str | None, Meta(description="Null while nobody was named.")]


_Change = TypeVar("_Change", Reads, Worn)


class Legend(Struct):
    measures: dict[str, Measure | None] = {}
    reads: list[Reads] = []
    wearers: list[Worn] = []
    source: str | None = None

    def note_state(self, state: State) -> bool:
        """True if that was news."""
        if state.measures.keys() <= self.measures.keys():
            return False
        return self._describe({name: self.measures.get(name) for name in state.measures})

    def note_status(self, status: Status, *, is_first: bool) -> bool:
        """True if that was news. The first to be heard also speaks for the states before it."""
        axes = {
            name: verdict.reads
            for name, verdict in status.verdicts.items()
            if name in AXES and verdict.reads and verdict.weight > 0
        }
        first = 0 if is_first or status.seq is None else status.seq + 1
        before = self.reads, self.wearers, self.source
        self.reads = _with(self.reads, Reads(first, axes), initial=Reads(0, {}))
        self.wearers = _with(self.wearers, Worn(first, status.wearer), initial=None)
        self.source = status.source
        return self._describe(status.measures) or before != (self.reads, self.wearers, self.source)

    def _describe(self, measures: Mapping[str, Measure | None]) -> bool:
        before = self.measures.copy()
        for name, measure in measures.items():
            if name in self.measures or len(self.measures) < MAX_MEASURES:
                self.measures[name] = measure
        return self.measures != before


def held_at(changes: list[_Change], seq: int) -> _Change | None:
    at = bisect_right(changes, seq, key=attrgetter("first"))
    return changes[at - 1] if at else None


def _with(changes: list[_Change], change: _Change, *, initial: _Change | None) -> list[_Change]:
    """Statuses can come late and twice, so each is compared with what held at its own seq."""
    held = held_at(changes, change.first) or initial
    if held is not None and msgspec.structs.replace(held, first=change.first) == change:
        return changes
    others = [each for each in changes if each.first != change.first]
    if len(others) >= MAX_CHANGES:
        return changes
    insort(others, change, key=attrgetter("first"))
    return others


_decode = msgspec.json.Decoder(Legend).decode


def legend_from(stored: str | None) -> Legend:
    return _decode(stored) if stored else Legend()
