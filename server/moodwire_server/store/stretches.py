"""A session cut at its markers, and wherever its values come to mean something else."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct
from sqlalchemy import Connection, Engine, select

from moodwire_server.store.markers import MAX_MARKERS, list_markers
from moodwire_server.store.reads import Session, number_of
from moodwire_server.store.tables import states
from moodwire_server.store.timeline import (
    Artifacts,
    Piece,
    Spread,
    Totals,
    Unread,
    bin_of,
    hop_of,
    pieces_of,
    turns_of,
)

Change = Literal["wearer", "baseline", "model"]


class Stretch(Struct, frozen=True, kw_only=True):
    """From a marker or a change to the next."""

    start: float
    end: float
    notes: Annotated[list[str], Meta(description="Of the markers at its start.")]
    changes: Annotated[
        list[Change],
        Meta(description="At its start. Values cannot be compared across one of these."),
    ]
    wearer: str | None
    valence: Spread | None
    arousal: Spread | None
    measures: dict[str, Spread]
    emotions: Annotated[dict[str, float], Meta(description="Seconds in each, longest first.")]
    unread: Unread
    artifacts: Artifacts


class _Cut(NamedTuple):
    notes: list[str]
    changes: list[Change]


def stretches_of(engine: Engine, session: Session) -> list[Stretch]:
    """In order. Together they are the whole session."""
    if not (end := session.duration):
        return []
    cuts = {0.0: _Cut([], [])}
    for marker in list_markers(engine, session, past=None, limit=MAX_MARKERS):
        cuts.setdefault(marker.offset, _Cut([], [])).notes.append(marker.note)
    with engine.connect() as connection:
        turns = turns_of(connection, session)
        switches: list[tuple[float, Change]] = [(turn.start, "wearer") for turn in turns[1:]]
        for offset, change in (*switches, *_changes(connection, session)):
            cuts.setdefault(offset, _Cut([], [])).changes.append(change)
        edges = [*sorted(offset for offset in cuts if offset < end), end]
        totals = [Totals() for _ in edges[1:]]
        pieces = pieces_of(connection, session, hop_of(connection, session), 0, end, 1)
        bins = {
            at: bin_of(group, session.measures, totals[at])
            for at, group in groupby(_split(pieces, edges), itemgetter(0))
        }
    stretches = []
    for at, own in enumerate(totals):
        start, until, found = edges[at], edges[at + 1], bins.get(at)
        n_turns = bisect_right(turns, start, key=attrgetter("start"))
        emotions, unread, artifacts = own.over(until - start)
        stretches.append(
            Stretch(
                start=start,
                end=until,
                notes=cuts[start].notes,
                changes=list(dict.fromkeys(cuts[start].changes)),
                wearer=turns[n_turns - 1].wearer if n_turns else None,
                valence=found.valence if found else None,
                arousal=found.arousal if found else None,
                measures=found.measures if found else {},
                emotions=emotions,
                unread=unread,
                artifacts=artifacts,
            )
        )
    return stretches


def _changes(connection: Connection, session: Session) -> Iterator[tuple[float, Change]]:
    """From the states, which still list a `rebase` that was removed from the session's markers."""
    column = states.c
    query = select(column.offset, column.status, column.model, column.calibrated, column.markers)
    query = query.where(column.session_number == number_of(session)).order_by(column.seq)
    reader, previous, n_changes = None, 0.0, 0
    for offset, status, model, calibrated, markers in connection.execute(query).all():
        for marker in markers or ():
            if marker["label"] == "rebase":
                n_changes += 1
                yield abs(marker["offset"]), "baseline"
        if status == "ok":
            if reader not in (None, (model, calibrated)):
                n_changes += 1
                yield previous, "model"
            reader = model, calibrated
        if n_changes >= MAX_MARKERS:
            return
        previous = offset


def _split(pieces: Iterable[Piece], edges: list[float]) -> Iterator[Piece]:
    """Each part has the index of its stretch."""
    for _, since, until, reading in pieces:
        at = bisect_right(edges, since) - 1
        while edges[at + 1] < until:
            yield at, since, edges[at + 1], reading
            at, since = at + 1, edges[at + 1]
        yield at, since, until, reading
