"""Putting what agents send into the database, in any order and any number of times."""

import time
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection, Engine, select

from moodwire_feed.messages import State, Status
from moodwire_server.store import batches, dropped, markers
from moodwire_server.store.database import dialect_of, writing
from moodwire_server.store.keys import Key, Known, deleted_among, known_among
from moodwire_server.store.labels import set_labels
from moodwire_server.store.legend import Legend, legend_from
from moodwire_server.store.reads import Session, number_of
from moodwire_server.store.tables import STATE_COLUMNS, UNKNOWN_ORIGIN, progress, sessions


class Loss(NamedTuple):
    """A range of states that the agent has dropped."""

    device: str
    session: str
    first: int
    last: int


Record = State | Status | Loss

Noted = dict[Key, tuple[str, ...]]
"""Measures that a stored legend is known to have. It never loses one, so it need not be read."""

_MAX_NOTED = 200_000
_YEAR_3000 = 32_503_680_000
_NUMBERS = select(sessions.c.number).where(batches.among(sessions.c.id))
_LEGENDS = select(sessions.c.number, sessions.c.legend).where(batches.among(sessions.c.number))
_fields_of = attrgetter(*(column.name for column in STATE_COLUMNS[:-3]))


def write(engine: Engine, records: Sequence[Record], noted: Noted | None = None) -> None:
    """Store all or none. Of a repeated state the first stays, and of a status the last."""
    noted = {} if noted is None else noted
    keys = {(record.device, record.session) for record in records}
    marked = {
        (record.device, record.session)
        for record in records
        if isinstance(record, State) and record.markers
    }
    alone = bool(marked) or any(isinstance(record, Loss) for record in records)
    telling = [
        each
        for each in records
        if isinstance(each, Status)
        or (
            isinstance(each, State)
            and each.measures
            and tuple(each.measures) != noted.get(_key(each))
        )
    ]
    while True:
        with writing(engine, alone=alone) as connection:
            known = known_among(connection, keys)
            new = keys - known.keys()
            new -= deleted_among(connection, new)
            if alone:
                known |= _create_sessions(connection, records, new)
            legends = _changed_legends(connection, telling, known)
            if alone or not (new or legends):
                if legends:
                    _set_legends(connection, legends)
                if marked:
                    _copy_markers(connection, records, {k: known[k] for k in marked & known.keys()})
                _store(connection, records, known)
                break
        alone = True
    if len(noted) > _MAX_NOTED:
        noted.clear()
    noted |= {_key(e): tuple(e.measures) for e in telling if isinstance(e, State) and e.measures}


def rename(engine: Engine, session: Session, name: str | None) -> bool:
    """False if the session has been deleted since it was found."""
    change = sessions.update().where(sessions.c.number == number_of(session)).values(name=name)
    with writing(engine) as connection:
        if (number := connection.scalar(change.returning(sessions.c.number))) is not None:
            set_labels(connection, "name", {number: [name]})
    return number is not None


def _create_sessions(
    connection: Connection, records: Sequence[Record], new: set[Key]
) -> dict[Key, Known]:
    """A session is created by whichever of its records comes first."""
    if not new:
        return {}
    query = select(sessions.c.id).where(batches.among(sessions.c.id))
    taken = set(connection.scalars(query, batches.those({session for _, session in new})))
    rows: dict[Key, dict[str, Any]] = {}
    for record in records:
        device, session = key = record.device, record.session
        if key in new and key not in rows:
            id = f"{session}.{device}" if session in taken else session
            rows[key] = {"id": id, "device": device, "session": session} | _beginning(record)
            taken.add(session)
    batches.insert(connection, sessions, [*rows.values()])
    numbers = batches.fetch(connection, _NUMBERS, batches.those(row["id"] for row in rows.values()))
    start = {"settled": -1, "n_dropped": 0, "last_dropped": -1, "heard_ms": _now_ms()}
    batches.insert(connection, progress, [start | {"session_number": n} for (n,) in numbers])
    known = known_among(connection, new)
    set_labels(connection, "device", {each.number: [device] for (device, _), each in known.items()})
    return known


def _changed_legends(
    connection: Connection, records: Sequence[State | Status], known: dict[Key, Known]
) -> dict[int, Legend]:
    if not (numbers := {known[key].number for key in map(_key, records) if key in known}):
        return {}
    rows = batches.fetch(connection, _LEGENDS, batches.those(numbers))
    legends = {number: legend_from(text) for number, text in rows}
    told, changed = set(), set()
    for record in records:
        if (session := known.get((record.device, record.session))) is None:
            continue
        number = session.number
        if isinstance(record, State):
            is_news = legends[number].note_state(record)
        else:
            is_first = not (session.has_status or number in told)
            is_news = legends[number].note_status(record, is_first=is_first)
            told.add(number)
        if is_news:
            changed.add(number)
    return {number: legends[number] for number in changed}


def _set_legends(connection: Connection, legends: dict[int, Legend]) -> None:
    changes = {n: {"legend": msgspec.json.encode(each).decode()} for n, each in legends.items()}
    batches.change_sessions(connection, changes)
    # One from an older format has neither until its next status, and keeps its labels.
    if told := {number: each for number, each in legends.items() if each.wearers}:
        set_labels(connection, "source", {n: [each.source] for n, each in told.items()})
        wearers = {n: [worn.wearer for worn in each.wearers] for n, each in told.items()}
        set_labels(connection, "wearer", wearers)


def _copy_markers(
    connection: Connection, records: Sequence[Record], known: dict[Key, Known]
) -> None:
    firsts: dict[int, dict[int, State]] = defaultdict(dict)
    for record in records:
        if isinstance(record, State) and (session := known.get((record.device, record.session))):
            firsts[session.number].setdefault(record.seq, record)
    for number, by_seq in firsts.items():
        markers.copy_from_new(connection, number, by_seq.values())


def _store(connection: Connection, records: Sequence[Record], known: dict[Key, Known]) -> None:
    beginnings: dict[int, dict[str, Any]] = {}
    statuses: dict[int, Status] = {}
    rows: list[tuple[Any, ...]] = []
    late: dict[int, list[tuple[Any, ...]]] = defaultdict(list)
    losses = []
    for record in records:
        if (session := known.get((record.device, record.session))) is None:
            continue
        number = session.number
        if isinstance(record, Loss):
            losses.append((number, record.first, record.last))
            continue
        # A status from before the first sample can only guess when the signal will start.
        is_first = isinstance(record, State) and record.seq == 0
        if is_first or (session.origin == UNKNOWN_ORIGIN and number not in beginnings):
            beginnings[number] = _beginning(record)
        if isinstance(record, Status):
            statuses[number] = record
        else:
            extras = record.measures or None, record.artifacts or None, record.markers or None
            row = (number, *_fields_of(record), *extras)
            (rows if record.seq > session.last_dropped else late[number]).append(row)
    if beginnings:
        batches.change_sessions(connection, beginnings)
    if statuses:
        dialect_of(connection.engine).set_statuses(connection, statuses)
    _insert(connection, rows)
    for number in sorted(late):
        _insert_late(connection, number, late[number])
    for loss in losses:
        dropped.add_range(connection, *loss)


def _insert(connection: Connection, rows: list[tuple[Any, ...]]) -> int:
    rows.sort(key=itemgetter(0, 1))
    return dialect_of(connection.engine).insert_states(connection, rows) if rows else 0


def _insert_late(connection: Connection, number: int, rows: list[tuple[Any, ...]]) -> None:
    """A state can still be on its way when its agent gives it up."""
    seqs = [row[1] for row in rows]
    ranges = dropped.ranges_within(connection, number, min(seqs), max(seqs))
    given_up = {seq for seq in seqs if any(seq in each for each in ranges)}
    _insert(connection, [row for row in rows if row[1] not in given_up])
    if n_new := _insert(connection, [row for row in rows if row[1] in given_up]):
        dropped.count_recovered(connection, number, n_new)


def _beginning(record: Record) -> dict[str, Any]:
    if isinstance(record, Loss):
        return {"started_ms": _now_ms(), "origin": UNKNOWN_ORIGIN}
    if isinstance(record, State):
        started = datetime.fromisoformat(record.time).timestamp() - record.offset
    else:
        started = datetime.fromisoformat(record.started).timestamp()
    # The feed admits times that not every platform can turn back into a date.
    return {"started_ms": round(1000 * min(max(started, 0), _YEAR_3000)), "origin": record.origin}


def _key(record: Record) -> Key:
    return record.device, record.session


def _now_ms() -> int:
    return round(1000 * time.time())
