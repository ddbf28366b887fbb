"""How far each session is stored without a hole. Only committed rows can move that on."""

import time
from collections.abc import Collection

from sqlalchemy import ColumnElement, Connection, Engine, bindparam, case, exists, select

from moodwire_feed.messages import Ack
from moodwire_server.store.batches import among, fetch, those
from moodwire_server.store.database import writing
from moodwire_server.store.keys import Key, deleted_among, known_among
from moodwire_server.store.tables import dropped_ranges, progress, states

_number, _settled = progress.c.session_number, progress.c.settled
_CHOSEN = among(_number)


def _past_stored() -> ColumnElement[int]:
    """The end of the run of states that follows `settled`."""
    state = states.alias()

    def is_stored(seq: ColumnElement[int]) -> ColumnElement[bool]:
        other = states.alias()
        found = select(other.c.seq).where(other.c.session_number == _number, other.c.seq == seq)
        # NOT EXISTS would let PostgreSQL choose a join that reads the whole session.
        return found.correlate(progress, state).scalar_subquery().is_not(None)

    end = (
        select(state.c.seq)
        .where(state.c.session_number == _number, state.c.seq > _settled)
        .where(~is_stored(state.c.seq + 1))
        .order_by(state.c.seq)
        .limit(1)
        .correlate(progress)
    )
    return case((is_stored(_settled + 1), end.scalar_subquery()), else_=_settled)


_ADJOINING = (
    dropped_ranges.c.session_number == _number,
    dropped_ranges.c.last > _settled,
    dropped_ranges.c.first <= _settled + 1,
)
_LOCK = select(_number).where(_CHOSEN).order_by(_number).with_for_update()
_TOUCH = progress.update().where(_CHOSEN).values(heard_ms=bindparam("now_ms"))
_PASS_STORED = (
    progress.update().where(_CHOSEN).values(settled=_past_stored()).returning(_number, _settled)
)
_PASS_DROPPED = (
    progress.update()
    .where(_CHOSEN, exists().where(*_ADJOINING))
    .values(settled=select(dropped_ranges.c.last).where(*_ADJOINING).scalar_subquery())
    .returning(_number)
)


def settle(engine: Engine, keys: set[Key], heard: Collection[Key] = ()) -> list[Ack]:
    """An ack for each session that is stored or deleted. Those `heard` have just had states."""
    with writing(engine, alone=False) as connection:
        known = known_among(connection, keys)
        deleted = deleted_among(connection, keys - known.keys())
        numbers = [session.number for session in known.values()]
        fetch(connection, _LOCK, those(numbers))
        if fresh := [known[key].number for key in heard if key in known]:
            connection.execute(_TOUCH, {**those(fresh), "now_ms": round(1000 * time.time())})
        settled = _advance(connection, {each.number: each.last_dropped for each in known.values()})
    acks = [Ack(device=d, session=s, seq=settled[each.number]) for (d, s), each in known.items()]
    return acks + [Ack(device=d, session=s, seq=-1, deleted=True) for d, s in deleted]


def _advance(connection: Connection, last_dropped: dict[int, int]) -> dict[int, int]:
    settled: dict[int, int] = {}
    numbers = list(last_dropped)
    while numbers:
        for number, seq in connection.execute(_PASS_STORED, those(numbers)).all():
            settled[number] = seq
        if numbers := [number for number in numbers if settled[number] < last_dropped[number]]:
            numbers = list(connection.scalars(_PASS_DROPPED, those(numbers)))
    return settled
