"""Deleting sessions for good."""

import logging

from sqlalchemy import ColumnElement, Connection, Engine, func, select
from sqlalchemy.exc import OperationalError

from moodwire_server.store.database import dialect_of, writing
from moodwire_server.store.keys import Key, deleted_among
from moodwire_server.store.reads import Session, number_of
from moodwire_server.store.tables import (
    dropped_ranges,
    labels,
    markers,
    progress,
    sessions,
    sittings,
    states,
    tombstones,
)

log = logging.getLogger(__name__)

STATES_PER_STEP = 5000
_STATES_PER_SESSION = 200
"""Removing a session's other rows takes about as long as that many states."""
_LAST_NUMBER = select(func.coalesce(func.max(tombstones.c.number), 0))


def delete_session(engine: Engine, session: Session) -> None:
    """Leave only a tombstone, which keeps its messages out. Follow it with `erase_traces`."""
    _delete_one(engine, sessions.c.number == number_of(session))


def delete_device(engine: Engine, device: str) -> list[str]:
    """Delete each of its sessions, and return their strings. Follow it with `erase_traces`."""
    query = select(sessions.c.session).where(sessions.c.device == device)
    with engine.connect() as connection:
        found = list(connection.scalars(query))
    for session in found:
        _delete_one(engine, (sessions.c.device == device) & (sessions.c.session == session))
    return found


def expired_sessions(engine: Engine, before_ms: int, *, past: int, limit: int) -> dict[int, Key]:
    """Those that have had no state since that time, by number, starting just beyond `past`."""
    query = select(sessions.c.number, sessions.c.device, sessions.c.session).join(progress)
    query = query.where(progress.c.heard_ms < before_ms, progress.c.session_number > past)
    with engine.connect() as connection:
        rows = connection.execute(query.order_by(progress.c.session_number).limit(limit))
        return {number: (device, session) for number, device, session in rows}


def expire_some(engine: Engine, numbers: list[int], before_ms: int) -> list[int]:
    """One short transaction's worth of deleting those sessions. Returns those that are left."""
    left, budget = list(numbers), STATES_PER_STEP
    with writing(engine) as connection:
        while left and budget > 0:
            number = left[-1]
            heard = select(progress.c.heard_ms).where(progress.c.session_number == number)
            if connection.scalar(heard.where(progress.c.heard_ms < before_ms)) is not None:
                own = states.c.session_number == number
                first = select(states.c.seq).where(own).order_by(states.c.seq).limit(budget)
                removal = states.delete().where(own, states.c.seq.in_(first.correlate(None)))
                if not (budget := budget - connection.execute(removal).rowcount):
                    break
                # Rewriting the files would stall every device, each time that a session expires.
                _bury(connection, sessions.c.number == number, erased=True)
            left.pop()
            budget -= _STATES_PER_SESSION
    return left


def erase_traces(engine: Engine) -> bool:
    """Clear deleted sessions out of the files. If that fails, the next call tries again."""
    pending = ~tombstones.c.erased
    with engine.connect() as connection:
        last = connection.scalar(select(func.max(tombstones.c.number)).where(pending))
    if last is None:
        return True
    try:
        if dialect_of(engine).compact(engine):
            with writing(engine) as connection:
                done = tombstones.update().where(pending, tombstones.c.number <= last)
                connection.execute(done.values(erased=True))
            return True
        cause = "another program is reading it"
    except OperationalError as error:
        cause = str(error.orig)
    log.warning(
        "Traces of a deleted session remain in the database's files (%s). "
        "They are erased at the next deletion or start.",
        cause,
    )
    return False


def deleted_since(engine: Engine, past: int, *, limit: int) -> tuple[int, list[Key]]:
    """The last sessions to be deleted, oldest first, and the `past` that asks for later ones."""
    column = tombstones.c
    query = select(column.number, column.device, column.session).where(column.number > past)
    with engine.connect() as connection:
        rows = connection.execute(query.order_by(column.number.desc()).limit(limit)).all()
    return rows[0].number if rows else past, [(row.device, row.session) for row in reversed(rows)]


def is_deleted(engine: Engine, device: str, session: str) -> bool:
    with engine.connect() as connection:
        return bool(deleted_among(connection, {(device, session)}))


def _delete_one(engine: Engine, which: ColumnElement[bool]) -> None:
    with writing(engine) as connection:
        _bury(connection, which, erased=False)


def _bury(connection: Connection, which: ColumnElement[bool], *, erased: bool) -> None:
    query = select(sessions.c.number, sessions.c.device, sessions.c.session).where(which)
    if (found := connection.execute(query).first()) is None:
        return
    for table in (sittings, labels, markers, states, dropped_ranges, progress):
        connection.execute(table.delete().where(table.c.session_number == found.number))
    connection.execute(sessions.delete().where(sessions.c.number == found.number))
    number = connection.execute(_LAST_NUMBER).scalar_one() + 1
    row = {"device": found.device, "session": found.session, "erased": erased, "number": number}
    connection.execute(tombstones.insert(), row)
