"""Sittings' rows, and the states that belong to one."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy import Engine, func, select

from moodwire_feed.messages import StateMarker
from moodwire_server.store.database import writing
from moodwire_server.store.reads import Session, number_of
from moodwire_server.store.tables import progress, sessions, sittings, states


class Record(NamedTuple):
    """A row of the table, with what it needs of its session's."""

    id: int
    running_on: str | None
    started_ms: int
    wearer: str | None
    plan: dict[str, Any]
    first_seq: int
    start: float | None
    rest_end: float | None
    end: float | None
    ending: str | None
    summary: dict[str, Any] | None
    session_id: str
    device: str
    heard_ms: int


_RECORDS = (
    select(
        *(sittings.c[name] for name in Record._fields[:-3]),
        sessions.c.id.label("session_id"),
        sessions.c.device,
        progress.c.heard_ms,
    )
    .join_from(sittings, sessions)
    .join(progress)
    .order_by(sittings.c.id.desc())
)


def add(engine: Engine, session: Session, **fields: Any) -> int | None:
    """Its id, or None if the device has one under way or the session has been deleted."""
    other = select(sittings.c.id).where(sittings.c.running_on == session.device)
    with writing(engine) as connection:
        number = connection.scalar(select(number_of(session)))
        if number is None or connection.scalar(other) is not None:
            return None
        row = fields | {"session_number": number, "running_on": session.device}
        id: int = connection.execute(sittings.insert().returning(sittings.c.id), row).scalar_one()
    return id


def find(engine: Engine, id: int) -> Record | None:
    with engine.connect() as connection:
        row = connection.execute(_RECORDS.where(sittings.c.id == id)).first()
    return None if row is None else Record._make(row)


def listed(
    engine: Engine,
    *,
    wearer: str | None = None,
    running: bool = False,
    before: int | None = None,
    limit: int,
) -> list[Record]:
    """Newest first. The wearer "" is those with no name."""
    query = _RECORDS.limit(limit)
    if wearer is not None:
        query = query.where(sittings.c.wearer == (wearer or None))
    if running:
        query = query.where(sittings.c.running_on.is_not(None))
    if before is not None:
        query = query.where(sittings.c.id < before)
    with engine.connect() as connection:
        return [Record._make(row) for row in connection.execute(query)]


def running_on(engine: Engine, device: str) -> Record | None:
    with engine.connect() as connection:
        row = connection.execute(_RECORDS.where(sittings.c.running_on == device)).first()
    return None if row is None else Record._make(row)


def wearers(engine: Engine) -> list[str]:
    """Of all sittings, the latest first, with "" for no name."""
    query = select(sittings.c.wearer).group_by(sittings.c.wearer)
    with engine.connect() as connection:
        found = connection.scalars(query.order_by(func.max(sittings.c.id).desc()))
        return [wearer or "" for wearer in found]


def change(engine: Engine, id: int, fields: Mapping[str, object]) -> None:
    with writing(engine, alone=False) as connection:
        connection.execute(sittings.update().where(sittings.c.id == id).values(**fields))


def close(engine: Engine, id: int, end: float, ending: str) -> None:
    """Of two requests to end it, the first holds."""
    update = sittings.update().where(sittings.c.id == id, sittings.c.running_on.is_not(None))
    with writing(engine, alone=False) as connection:
        connection.execute(update.values(running_on=None, end=end, ending=ending))


def remove(engine: Engine, id: int) -> bool:
    """Whether it was there."""
    with writing(engine) as connection:
        return connection.execute(sittings.delete().where(sittings.c.id == id)).rowcount > 0


def markers_in(engine: Engine, session: Session, first: int, last: int) -> list[StateMarker]:
    """Those of the states from one seq to another, which nobody can remove."""
    query = select(states.c.markers).where(
        states.c.session_number == number_of(session),
        states.c.seq.between(first, last),
        states.c.markers.is_not(None),
    )
    with engine.connect() as connection:
        return [StateMarker(**each) for found in connection.scalars(query) for each in found]
