"""The devices as the database knows them, for a server that does not hear them all."""

import time
from collections.abc import Collection
from datetime import datetime

from sqlalchemy import Engine, and_, func, select

from moodwire_server.devices import Device
from moodwire_server.store import reads
from moodwire_server.store.tables import STATE_COLUMNS, progress, sessions, states

HEARD_SECONDS = 15.0
"""A device counts as online for this long after a state. The store notes one every few seconds."""


def device_ids(engine: Engine, *, after: str, limit: int) -> list[str]:
    query = select(sessions.c.device).distinct().where(sessions.c.device > after)
    with engine.connect() as connection:
        return list(connection.scalars(query.order_by(sessions.c.device).limit(limit)))


def views(engine: Engine, ids: Collection[str]) -> dict[str, Device]:
    """Of those that have a session. Only one that is online has a state."""
    if not ids:
        return {}
    other = states.alias()
    last = select(func.max(other.c.seq)).where(other.c.session_number == sessions.c.number)
    is_last = and_(
        states.c.session_number == sessions.c.number,
        states.c.seq == last.correlate(sessions).scalar_subquery(),
    )
    now = time.time()
    query = (
        select(sessions.c.device, sessions.c.session, *STATE_COLUMNS)
        .select_from(sessions.join(progress).join(states, is_last))
        .where(sessions.c.number.in_(reads.newest_numbers(ids)))
        .where(progress.c.heard_ms > round(1000 * (now - HEARD_SECONDS)))
    )
    with engine.connect() as connection:
        latest = {
            row[0]: reads.state_of(row[0], row[1], row[2:]) for row in connection.execute(query)
        }
    found = {}
    for session in reads.newest_session_of_each_device(engine, limit=len(ids), among=ids):
        has_ended = session.status is not None and session.status.link == "ended"
        state = None if has_ended else latest.get(session.device)
        made = datetime.fromisoformat(state.time).timestamp() if state else now
        found[session.device] = Device(
            id=session.device,
            availability="online" if state else None,
            session=session.session,
            status=session.status,
            signal=None,
            state=state,
            age=round(min(max(now - made, 0.0), HEARD_SECONDS), 3) if state else None,
        )
    return found
