"""A range of a session, thinned to what a screen can show, and the time in each emotion.

A state stands for the hop that ends at its offset. Time that no state stands for is a gap.
"""

import statistics
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct
from msgspec.json import decode
from sqlalchemy import Connection, Engine, Text, cast, select

from moodwire_server.store.reads import Session, number_of
from moodwire_server.store.tables import states

WINDOW_SECONDS = 2.0
# An agent rounds its hop to whole samples.
_SLACK = 1.1
_STATES_FOR_HOP = 200
# Many rows at once set off the garbage collector, but each fetch from a server is a round trip.
_ROWS_PER_FETCH = {"sqlite": 200, "postgresql": 2000}

Unread = Annotated[
    dict[str, float],
    Meta(
        description="Seconds without an emotion: warming_up, poor_signal, skipped, gap, "
        "or measures_only for states that are ok and carry nothing else."
    ),
]
Artifacts = Annotated[
    dict[str, float],
    Meta(description="Seconds of the states that list each, whatever their status."),
]
_Reading = tuple[float, str, str | None, float | None, float | None, str | None, str | None]
"""A state's offset, status, emotion, valence, arousal, measures (JSON) and artifacts (JSON)."""
Piece = tuple[int, float, float, _Reading]
"""The time that one state stands for: the index of its bin, its start and end, and its reading."""
_FILLING: _Reading = (0.0, "warming_up", None, None, None, None, None)


class Spread(Struct, frozen=True):
    """The values of one axis or measure in a bin."""

    low: float
    mean: float
    high: float


class Bin(Struct, frozen=True, kw_only=True):
    """Neighbouring states. Between one bin's `end` and a later `start` of the next is a gap."""

    start: float
    end: float
    emotion: Annotated[str | None, Meta(description="The one that lasted longest.")]
    valence: Spread | None
    arousal: Spread | None
    measures: Annotated[dict[str, Spread], Meta(description="Those that have a value in it.")]
    unread: Unread
    artifacts: Artifacts


class Turn(Struct, frozen=True):
    """One wearer's part of a session."""

    start: float
    end: float
    wearer: Annotated[str | None, Meta(description="Null while nobody was named.")]


class Timeline(Struct, frozen=True, kw_only=True):
    """The seconds of a session from `start` to `end`."""

    start: float
    end: float
    hop: Annotated[float, Meta(description="Seconds from one state to the next.")]
    bins: list[Bin]
    emotions: Annotated[dict[str, float], Meta(description="Seconds in each, longest first.")]
    unread: Unread
    artifacts: Artifacts
    wearers: Annotated[list[Turn], Meta(description="Those that reach into the range, uncut.")]


class _Range(NamedTuple):
    start: float
    end: float
    n_bins: int


class Totals:
    """Seconds in each emotion, unread, and with each artifact."""

    def __init__(self) -> None:
        self._seconds: list[dict[str, float]] = [defaultdict(float) for _ in range(3)]

    def add(self, *parts: dict[str, float]) -> None:
        for total, part in zip(self._seconds, parts, strict=True):
            for name, seconds in part.items():
                total[name] += seconds

    def over(self, length: float) -> tuple[dict[str, float], Unread, Artifacts]:
        """Whatever is left of `length` is a gap."""
        emotions, unread, artifacts = self._seconds
        gap = length - sum(emotions.values()) - sum(unread.values())
        return _tidy(emotions), _tidy(unread | {"gap": gap}), _tidy(artifacts)


def timeline_of(
    engine: Engine, session: Session, *, start: float, end: float | None, n_bins: int
) -> Timeline:
    """The range is cut to the session's length."""
    end = session.duration if end is None else min(end, session.duration)
    start = min(start, end)
    totals = Totals()
    with engine.connect() as connection:
        hop, turns = hop_of(connection, session), turns_of(connection, session)
        groups = groupby(pieces_of(connection, session, hop, start, end, n_bins), itemgetter(0))
        bins = [bin_of(group, session.measures, totals) for _, group in groups]
    emotions, unread, artifacts = totals.over(end - start)
    return Timeline(
        start=start,
        end=end,
        hop=hop,
        bins=bins,
        emotions=emotions,
        unread=unread,
        artifacts=artifacts,
        wearers=[turn for turn in turns if turn.start < end and turn.end > start],
    )


def pieces_of(
    connection: Connection, session: Session, hop: float, start: float, end: float, n_bins: int
) -> Iterator[Piece]:
    readings = _readings(connection, session, start - 2 * hop, end + 2 * hop)
    return _pieces(readings, hop, _Range(start, end, n_bins))


def turns_of(connection: Connection, session: Session) -> list[Turn]:
    """Each begins where the last stored state before it ends."""
    own = select(states.c.offset).where(states.c.session_number == number_of(session))
    last = own.order_by(states.c.seq.desc()).limit(1)
    turns: list[Turn] = []
    end = session.duration
    for worn in reversed(session.wearers):
        before = connection.scalar(last.where(states.c.seq < worn.first)) if worn.first else None
        if (start := before or 0.0) < end:
            is_same = bool(turns) and turns[-1].wearer == worn.wearer
            turns.append(Turn(start, turns.pop().end if is_same else end, worn.wearer))
            end = start
    return turns[::-1]


def hop_of(connection: Connection, session: Session) -> float:
    """For a device that has sent no status, the usual step between its states."""
    if session.status:
        return session.status.hop
    query = select(states.c.seq, states.c.offset).order_by(states.c.seq).limit(_STATES_FOR_HOP)
    rows = connection.execute(query.where(states.c.session_number == number_of(session)))
    steps = [(b.offset - a.offset) / (b.seq - a.seq) for a, b in pairwise(rows)]
    return float(statistics.median_low([step for step in steps if step > 0] or [1.0]))


def _readings(
    connection: Connection, session: Session, start: float, end: float
) -> Iterable[_Reading]:
    column = states.c
    # As text, since SQLAlchemy would spend a call on each cell, even an empty one.
    texts = cast(column.measures, Text), cast(column.artifacts, Text)
    query = (
        select(column.offset, column.status, column.emotion, column.valence, column.arousal, *texts)
        .where(column.session_number == number_of(session), column.offset.between(start, end))
        .order_by(column.seq)
    )
    query = query.execution_options(yield_per=_ROWS_PER_FETCH[connection.dialect.name])
    return chain.from_iterable(connection.execute(query).partitions())


def _pieces(readings: Iterable[_Reading], hop: float, within: _Range) -> Iterator[Piece]:
    """The time that each state stands for, cut to the range. They never overlap."""
    start, end, n_bins = within
    if end <= start:
        return
    span, longest_step, last_bin = end - start, _SLACK * hop, n_bins - 1
    previous = 0.0
    for reading in readings:
        if (offset := reading[0]) <= previous:
            continue
        since = previous if offset - previous <= longest_step else offset - hop
        if previous == 0 and offset <= WINDOW_SECONDS and start < min(since, end):
            # The first window had to fill, and no signal was lost meanwhile.
            yield 0, start, min(since, end), _FILLING
        previous = offset
        if since < start:
            since = start
        until = offset if offset < end else end
        if since < until:
            index = int((since - start) / span * n_bins + 1e-9)
            yield index if index < n_bins else last_bin, since, until, reading


def bin_of(pieces: Iterable[Piece], names: Collection[str], totals: Totals) -> Bin:
    """Its seconds are also added to the totals."""
    emotions: dict[str, float] = defaultdict(float)
    unread: dict[str, float] = defaultdict(float)
    artifacts: dict[str, float] = defaultdict(float)
    valences, arousals = [], []
    measured: list[str] = []
    start = end = -1.0
    for _, since, end, (_, status, emotion, valence, arousal, measures, listed) in pieces:
        if start < 0:
            start = since
        if listed:
            for name in _names_in(listed):
                artifacts[name] += end - since
        if status != "ok":
            unread[status] += end - since
            continue
        if measures:
            measured.append(measures)
            if emotion is None and valence is None and arousal is None:
                unread["measures_only"] += end - since
                continue
        emotions[emotion or "unnamed"] += end - since
        if valence is not None:
            valences.append(valence)
        if arousal is not None:
            arousals.append(arousal)
    totals.add(emotions, unread, artifacts)
    unread["gap"] = end - start - sum(emotions.values()) - sum(unread.values())
    return Bin(
        start=round(start, 4),
        end=round(end, 4),
        emotion=max(emotions, key=emotions.__getitem__, default=None),
        valence=_spread(valences) if valences else None,
        arousal=_spread(arousals) if arousals else None,
        measures=_spreads(measured, names),
        unread=_tidy(unread),
        artifacts=_tidy(artifacts),
    )


@lru_cache(maxsize=256)
def _names_in(listed: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(decode(listed)))


def _spreads(measured: list[str], names: Collection[str]) -> dict[str, Spread]:
    decoded = decode(f"[{','.join(measured)}]")
    values = {name: [each[name] for each in decoded if name in each] for name in names}
    return {name: _spread(own) for name, own in values.items() if own}


def _spread(values: list[float]) -> Spread:
    return Spread(min(values), round(sum(values) / len(values), 4), max(values))


def _tidy(seconds: dict[str, float]) -> dict[str, float]:
    longest_first = sorted(seconds.items(), key=itemgetter(1), reverse=True)
    return {name: round(value, 4) for name, value in longest_first if value >= 1e-4}
