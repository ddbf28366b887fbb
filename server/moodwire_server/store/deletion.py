"""Deleting sessions for good."""

import logging

from sqlalchemy import ColumnElement, Connection, Engine, case, func, select

from moodwire_server.store.database import writing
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
    """Leave only a tombstone, which keeps its messages out. An Eraser does the rest."""
    _delete_one(engine, sessions.c.number == number_of(session))


def delete_device(engine: Engine, device: str) -> list[str]:
    """Delete each of its sessions, and return their strings. An Eraser does the rest."""
    query = select(sessions.c.session).where(sessions.c.device == device)
    with engine.connect() as connection:
        found = list(connection.scalars(query))
    for session in found:
        _delete_one(engine, (sessions.c.device == device) & (sessions.c.session == session))
    return found


def expired_sessions(engine: Engine, before_ms: int, *, past: int, limit: int) -> dict[int, Key]:
    """Those quiet since before that count of the AgeClock, by number, from just beyond `past`."""
    query = select(sessions.c.number, sessions.c.device, sessions.c.session).join(progress)
    query = query.where(_is_quiet_since(before_ms), progress.c.session_number > past)
    with engine.connect() as connection:
        rows = connection.execute(query.order_by(progress.c.session_number).limit(limit))
        return {number: (device, session) for number, device, session in rows}


def expire_some(engine: Engine, numbers: list[int], before_ms: int) -> list[int]:
    """One short transaction's worth of deleting those sessions. Returns those that are left."""
    left, budget, gone = list(numbers), STATES_PER_STEP, []
    with writing(engine) as connection:
        while left and budget > 0:
            number = left[-1]
            heard = select(progress.c.heard_ms).where(progress.c.session_number == number)
            if connection.scalar(heard.where(_is_quiet_since(before_ms))) is not None:
                own = states.c.session_number == number
                first = select(states.c.seq).where(own).order_by(states.c.seq).limit(budget)
                removal = states.delete().where(own, states.c.seq.in_(first.correlate(None)))
                if not (budget := budget - connection.execute(removal).rowcount):
                    break
                # Rewriting the files would stall every device, each time that a session expires.
                gone.append(_bury(connection, sessions.c.number == number, erased=True))
            left.pop()
            budget -= _STATES_PER_SESSION
    for key in filter(None, gone):
        log.info("Deleted the session %s of %s: it is older than --retention-days.", *key[::-1])
    return left


def last_tombstones(engine: Engine, *, past: int) -> tuple[int, int | None]:
    """Beyond `past`: the last one's number, and that of the last whose bytes are in the files."""
    number = tombstones.c.number
    query = select(func.max(number), func.max(case((~tombstones.c.erased, number))))
    with engine.connect() as connection:
        last, last_unerased = connection.execute(query.where(number > past)).one()
    return past if last is None else last, last_unerased


def note_erased(engine: Engine, last: int) -> None:
    done = tombstones.update().where(~tombstones.c.erased, tombstones.c.number <= last)
    with writing(engine) as connection:
        connection.execute(done.values(erased=True))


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


def _is_quiet_since(count_ms: int) -> ColumnElement[bool]:
    column = progress.c
    return (column.quiet_heard_ms == column.heard_ms) & (column.quiet_since_ms < count_ms)


def _delete_one(engine: Engine, which: ColumnElement[bool]) -> None:
    with writing(engine) as connection:
        key = _bury(connection, which, erased=False)
    if key is not None:
        log.info("Deleted the session %s of %s, on request.", *key[::-1])


def _bury(connection: Connection, which: ColumnElement[bool], *, erased: bool) -> Key | None:
    query = select(sessions.c.number, sessions.c.device, sessions.c.session).where(which)
    if (found := connection.execute(query).first()) is None:
        return None
    for table in (sittings, labels, markers, states, dropped_ranges, progress):
        connection.execute(table.delete().where(table.c.session_number == found.number))
    connection.execute(sessions.delete().where(sessions.c.number == found.number))
    number = connection.execute(_LAST_NUMBER).scalar_one() + 1
    row = {"device": found.device, "session": found.session, "erased": erased, "number": number}
    connection.execute(tombstones.insert(), row)
    return found.device, found.session
