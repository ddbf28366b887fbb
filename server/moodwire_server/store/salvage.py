"""Filling a new database from the rows and index entries that are left of a damaged one."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec
from sqlalchemy import Connection, Engine, Row, Table, func, select

from moodwire_feed.text import one_line
from moodwire_server.store import dropped
from moodwire_server.store.database import check_format
from moodwire_server.store.labels import Kind, set_labels
from moodwire_server.store.legend import Legend, legend_from
from moodwire_server.store.pages import Cell, Pages
from moodwire_server.store.soundness import Shape, not_ours
from moodwire_server.store.tables import (
    UNKNOWN_ORIGIN,
    labels,
    markers,
    metadata,
    progress,
    sessions,
    sittings,
    states,
    tombstones,
)

_ROWS_PER_STATEMENT = 1000
_OF_A_SESSION = [table for table in metadata.sorted_tables if "session_number" in table.c]


@dataclass
class Harm:
    """What one session lacks."""

    id: str
    device: str
    name: str | None
    lost: list[range] = field(default_factory=list)
    """Seqs that were stored. They count as dropped now."""
    awaited: list[range] = field(default_factory=list)
    """Missing seqs that were never acknowledged, so an agent may still bring them."""
    n_markers: int = 0
    lost_status: bool = False


@dataclass
class Salvaged:
    counts: dict[str, int]
    """Of the rows that were saved, by table."""
    harms: list[Harm]
    n_lost_sittings: int
    is_cut_short: bool


@dataclass
class _Indexed:
    """What the indexes say there was. An entry is told by its types, and ends with a rowid."""

    pairs: set[tuple[str, str, int]] = field(default_factory=set)
    """The session and device of a session, or of a tombstone."""
    ids: dict[int, set[str]] = field(default_factory=lambda: defaultdict(set))
    starts: dict[int, tuple[str, int]] = field(default_factory=dict)
    markers: dict[int, tuple[int, float]] = field(default_factory=dict)
    sittings: set[int] = field(default_factory=set)

    def add(self, values: list[Any]) -> None:
        match values:
            case [str(session), str(device), int(rowid)]:
                self.pairs.add((session, device, rowid))
            case [str(id), int(number)]:
                self.ids[number].add(id)
            case [str(device), int(started_ms), int(number), int()]:
                self.starts[number] = device, started_ms
            case [int(number), int() | float() as offset, int(marker), int()]:
                self.markers[marker] = number, offset
            case [str() | None, int(sitting), int()]:
                self.sittings.add(sitting)


def salvage(pages: Pages, engine: Engine, path: Path) -> Salvaged:
    """`engine` is the new database, and `path` the damaged one."""
    with engine.begin() as connection:
        # Rows come in the order of their pages. A draft needs no second copy in a WAL.
        for setting in ("foreign_keys = OFF", "journal_mode = MEMORY"):
            connection.exec_driver_sql(f"PRAGMA {setting}")
        indexed = _copy(connection, pages.cells(), path)
        rebuilt = _rebuild_sessions(connection, indexed)
        has_sitting = set(connection.scalars(select(sittings.c.id)))
        n_markers = _rebuild_markers(connection, indexed)
        _remove_deleted(connection)
        harms = []
        for number in connection.scalars(select(sessions.c.number)).all():
            row = connection.execute(select(sessions).where(sessions.c.number == number)).one()
            _label(connection, row)
            lost, awaited = _account(connection, row)
            if lost or awaited or n_markers[number] or number in rebuilt:
                lacks = (lost, awaited, n_markers[number], number in rebuilt)
                harms.append(Harm(row.id, row.device, row.name, *lacks))
        counts = {
            name: connection.execute(select(func.count()).select_from(table)).scalar_one()
            for name, table in metadata.tables.items()
        }
    return Salvaged(counts, harms, len(indexed.sittings - has_sitting), pages.is_cut_short)


def _copy(connection: Connection, cells: Iterable[Cell], path: Path) -> _Indexed:
    """No two tables have rows of one shape, so the schema's page is not needed."""
    shapes: dict[bool, list[tuple[Shape, bool]]] = {True: [], False: []}
    for table in sorted(metadata.sorted_tables, key=lambda table: table is not states):
        has_rowid = table.dialect_options["sqlite"]["with_rowid"]
        shapes[has_rowid].append((Shape(table), _is_keyed_by_rowid(table)))
    indexed, counters, is_ours = _Indexed(), {}, False
    waiting: dict[Table, list[tuple[Any, ...]]] = defaultdict(list)
    for rowid, values in cells:
        for shape, is_keyed in shapes[rowid is not None]:
            whole = [rowid, *values[1:]] if is_keyed and values[:1] == [None] else values
            if (not is_keyed or whole is not values) and (row := shape.row_of(whole)):
                waiting[shape.table].append(tuple(row))
                if len(waiting[shape.table]) >= _ROWS_PER_STATEMENT:
                    _insert(connection, shape.table, waiting.pop(shape.table))
                is_ours = is_ours or shape.table in (states, sessions)
                break
        else:
            match rowid, values:
                case None, _:
                    indexed.add(values)
                case _, [str(version)] if version.isdecimal():
                    check_format(str(path), {version})
                case _, ["table", "states", *_]:
                    is_ours = True
                case _, [markers.name | sittings.name as name, int(last)]:
                    counters[name] = last
    if not is_ours:
        raise not_ours(path)
    for table, rows in waiting.items():
        _insert(connection, table, rows)
    for name, last in counters.items():  # So that no id is used again.
        connection.exec_driver_sql("DELETE FROM sqlite_sequence WHERE name = ?", (name,))
        connection.exec_driver_sql("INSERT INTO sqlite_sequence VALUES (?, ?)", (name, last))
    return indexed


def _is_keyed_by_rowid(table: Table) -> bool:
    first, *others = table.primary_key
    return not others and str(first.type) == "INTEGER"


def _insert(connection: Connection, table: Table, rows: list[tuple[Any, ...]]) -> None:
    blanks = ", ".join("?" * len(table.c))
    connection.exec_driver_sql(f"INSERT OR IGNORE INTO {table.name} VALUES ({blanks})", rows)


def _rebuild_sessions(connection: Connection, indexed: _Indexed) -> set[int]:
    """Sessions and tombstones whose own rows are lost. Returns the numbers of the sessions."""
    numbers = set(indexed.starts)
    for table in (states, progress):
        numbers.update(connection.scalars(select(table.c.session_number).distinct()))
    numbers -= set(connection.scalars(select(sessions.c.number)))
    known = {
        (session, device)
        for table in (sessions, tombstones)
        for session, device in connection.execute(select(table.c.session, table.c.device))
    }
    keys: dict[int, tuple[str, str, str]] = {}
    buried = []
    for session, device, number in sorted(indexed.pairs):
        ids = indexed.ids[number] & {session, f"{session}.{device}"}
        if number in numbers and (
            ids or not (indexed.ids[number] or (session, device) in known or number in keys)
        ):
            keys[number] = min(ids, default=f"{session}.{device}"), device, session
        elif (session, device) not in known:
            buried.append({"session": session, "device": device, "erased": True})
    if buried:
        connection.execute(tombstones.insert().prefix_with("OR IGNORE"), buried)
    return {n for n in numbers if _rebuild_session(connection, n, keys.get(n), indexed)}


def _rebuild_session(
    connection: Connection, number: int, key: tuple[str, str, str] | None, indexed: _Indexed
) -> bool:
    own = states.c.session_number == number
    first = connection.execute(select(states).where(own).order_by(states.c.seq).limit(1)).first()
    if key is None and first is None:
        return False
    query = select(labels.c.kind, labels.c.text).where(labels.c.session_number == number)
    texts = {label.kind: label.text for label in connection.execute(query)}
    device, started_ms = indexed.starts.get(number) or (texts.get("device", "unknown"), _at(first))
    id, device, session = key or (f"recovered-{number}", device, f"recovered-{number}")
    legend = Legend(source=texts.get("source"))
    for measures in connection.scalars(select(states.c.measures).where(own)):
        legend.measures |= dict.fromkeys(measures or ())
    row = {"number": number, "id": id, "device": device, "session": session}
    row |= {"started_ms": started_ms, "origin": first.origin if first else UNKNOWN_ORIGIN}
    row |= {"name": texts.get("name"), "legend": msgspec.json.encode(legend).decode()}
    connection.execute(sessions.insert().prefix_with("OR IGNORE"), row)
    return True


def _at(state: Row[Any] | None) -> int:
    """When its session started."""
    try:
        started = datetime.fromisoformat(state.time).timestamp() - state.offset if state else 0
        return max(0, round(1000 * started))
    except (ValueError, OverflowError):
        return 0


def _rebuild_markers(connection: Connection, indexed: _Indexed) -> Counter[int]:
    """An agent's markers are in its states too. Returns how many stay lost, by session."""
    missing: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for marker in sorted(indexed.markers.keys() - set(connection.scalars(select(markers.c.id)))):
        number, offset = indexed.markers[marker]
        missing[number].append((marker, offset))
    n_lost: Counter[int] = Counter()
    for number, wanted in missing.items():
        notes: dict[float, list[str]] = defaultdict(list)
        query = select(states.c.markers).where(states.c.session_number == number)
        for listed in connection.scalars(query.order_by(states.c.seq)):
            for each in listed or ():
                notes[each["offset"]].append(one_line(each["label"]))
        kept = select(markers.c.offset, markers.c.note).where(markers.c.session_number == number)
        for offset, note in connection.execute(kept):
            if note in notes[offset]:
                notes[offset].remove(note)
        for marker, offset in wanted:
            if notes[offset]:
                _insert(connection, markers, [(marker, number, offset, notes[offset].pop(0))])
            else:
                n_lost[number] += 1
    return n_lost


def _remove_deleted(connection: Connection) -> None:
    """A deletion may have been under way."""
    is_buried = select(tombstones).where(
        tombstones.c.session == sessions.c.session, tombstones.c.device == sessions.c.device
    )
    connection.execute(sessions.delete().where(is_buried.exists()))
    for table in _OF_A_SESSION:
        is_stray = table.c.session_number.not_in(select(sessions.c.number))
        connection.execute(table.delete().where(is_stray))


def _label(connection: Connection, session: Row[Any]) -> None:
    legend, status = legend_from(session.legend), session.status or {}
    wanted: dict[Kind, list[str | None]] = {
        "name": [session.name],
        "device": [session.device],
        "source": [legend.source or status.get("source")],
        "wearer": [worn.wearer for worn in legend.wearers] or [status.get("wearer")],
    }
    for kind, texts in wanted.items():
        if any(texts):
            set_labels(connection, kind, {session.number: texts})


def _account(connection: Connection, session: Row[Any]) -> tuple[list[range], list[range]]:
    """Count what was acknowledged and is gone as dropped, since no agent will send it again."""
    number = session.number
    own = progress.c.session_number == number
    query = select(states.c.seq, states.c.offset).where(states.c.session_number == number)
    last, length = connection.execute(query.order_by(states.c.seq.desc())).first() or (-1, 0)
    old = connection.execute(select(progress).where(own)).first()
    settled = old.settled if old else last
    heard_ms = old.heard_ms if old else session.started_ms + round(1000 * min(length, 1e9))
    connection.execute(progress.delete().where(own))
    row = {"settled": settled, "n_dropped": 0, "last_dropped": -1, "heard_ms": heard_ms}
    connection.execute(progress.insert(), row | {"session_number": number})

    given_up = dropped.take_ranges(connection, number)
    holes = list(_holes(connection, number, given_up, max(last, settled)))
    lost = [part for hole in holes if (part := range(hole.start, min(hole.stop, settled + 1)))]
    awaited = [part for hole in holes if (part := range(max(hole.start, settled + 1), hole.stop))]
    for each in (*given_up, *lost):
        dropped.add_range(connection, number, each.start, each.stop - 1)
    return lost, awaited


def _holes(
    connection: Connection, number: int, given_up: list[range], last: int
) -> Iterator[range]:
    """The seqs up to `last` that are neither stored nor given up."""
    runs = connection.exec_driver_sql(
        "SELECT min(seq), max(seq) + 1 FROM (SELECT seq, seq - row_number() OVER (ORDER BY seq) "
        "AS run FROM states WHERE session_number = ?) GROUP BY run",
        (number,),
    )
    covered = [*map(tuple, runs), *((each.start, each.stop) for each in given_up)]
    reached = 0
    for start, stop in sorted([*covered, (last + 1, last + 1)]):
        if reached < start <= last + 1:
            yield range(reached, start)
        reached = max(reached, stop)
