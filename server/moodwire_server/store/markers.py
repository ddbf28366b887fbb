"""Notes on moments of a session."""

import logging
from collections.abc import Iterable
from typing import Annotated

from msgspec import Meta, Struct
from sqlalchemy import BigInteger, Connection, Engine, func, literal, select, tuple_

from moodwire_feed.messages import State
from moodwire_feed.text import one_line
from moodwire_server.store.database import writing
from moodwire_server.store.reads import Session, number_of
from moodwire_server.store.tables import markers, states

log = logging.getLogger(__name__)

MAX_OFFSET = 1e9
MAX_MARKERS = 10_000
"""A session with this many takes no more from its states."""


class Marker(Struct, frozen=True):
    """A moment of a session, with a note."""

    id: int
    offset: Annotated[float, Meta(description="Seconds from the start of the signal.")]
    note: str


def add_marker(engine: Engine, session: Session, offset: float, note: str) -> Marker | None:
    """None if the session has been deleted since it was found."""
    with writing(engine) as connection:
        number = connection.scalar(select(number_of(session)))
        if number is None:
            return None
        row = {"session_number": number, "offset": offset, "note": note}
        marker_id = connection.execute(markers.insert().returning(markers.c.id), row).scalar_one()
    return Marker(marker_id, offset, note)


def copy_from_new(connection: Connection, number: int, arriving: Iterable[State]) -> None:
    """Call it alone, before storing the states: one that is stored has given its markers."""
    marked = {state.seq: state.markers for state in arriving if state.markers}
    stored = select(states.c.seq).where(states.c.session_number == number, states.c.seq.in_(marked))
    new = sorted(marked.keys() - set(connection.scalars(stored)))
    count = select(func.count()).where(markers.c.session_number == number)
    room = max(0, MAX_MARKERS - connection.execute(count).scalar_one())
    wanted = [each for seq in new for each in marked[seq] if each.offset <= MAX_OFFSET]
    if 0 < room <= len(wanted):
        log.warning(
            "A session has reached %d markers. Later ones are kept only in its states.", MAX_MARKERS
        )
    # JSON has a negative zero, which a page's cursor cannot spell.
    rows = [
        {"session_number": number, "offset": abs(each.offset), "note": one_line(each.label)}
        for each in wanted[:room]
    ]
    if rows:
        connection.execute(markers.insert().returning(markers.c.id), rows)


def list_markers(
    engine: Engine,
    session: Session,
    *,
    past: tuple[float, int] | None,
    limit: int,
    start: float | None = None,
    end: float | None = None,
) -> list[Marker]:
    """By offset, starting just beyond the (offset, id) `past`, from `start` to `end`."""
    order = (markers.c.offset, markers.c.id)
    query = select(markers.c.id, markers.c.offset, markers.c.note).order_by(*order).limit(limit)
    query = query.where(markers.c.session_number == number_of(session))
    if past is not None:
        query = query.where(tuple_(*order) > tuple_(literal(past[0]), literal(past[1], BigInteger)))
    if start is not None:
        query = query.where(markers.c.offset >= start)
    if end is not None:
        query = query.where(markers.c.offset <= end)
    with engine.connect() as connection:
        return [Marker(*row) for row in connection.execute(query)]


def remove_marker(engine: Engine, session: Session, marker_id: int) -> bool:
    """Whether the session had it."""
    removal = markers.delete().where(
        markers.c.id == marker_id, markers.c.session_number == number_of(session)
    )
    with writing(engine) as connection:
        return connection.execute(removal).rowcount > 0
