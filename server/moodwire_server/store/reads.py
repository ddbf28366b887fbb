"""Questions to the database, each answered from an index."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import islice
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta, Struct
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Engine,
    Row,
    ScalarSelect,
    Select,
    func,
    literal,
    null,
    select,
    tuple_,
)

from moodwire_feed.messages import (
    DeviceId,
    Measure,
    Origin,
    SessionId,
    State,
    StateMarker,
    Status,
    Time,
    format_time,
)
from moodwire_server.store import labels
from moodwire_server.store.damage import unless_damaged
from moodwire_server.store.legend import Reads, Worn, legend_from
from moodwire_server.store.tables import (
    STATE_COLUMNS,
    UNKNOWN_ORIGIN,
    markers,
    progress,
    sessions,
    states,
)


class Session(Struct, frozen=True, kw_only=True):
    """One run of an agent."""

    id: Annotated[str, Meta(description="Names it in URLs.")]
    device: DeviceId
    session: SessionId
    name: Annotated[str | None, Meta(description="What its owner calls it.")]
    started: Time
    duration: Annotated[float, Meta(description="Seconds: the offset of its last stored state.")]
    origin: Annotated[Origin | None, Meta(description="Null if all of it was dropped.")]
    last_seq: Annotated[int | None, Meta(description="The highest that is stored.")]
    dropped: Annotated[int, Meta(description="States that are not stored and never will be.")]
    status: Annotated[Status | None, Meta(description="The last that the agent sent.")]
    measures: Annotated[
        dict[str, Measure | None],
        Meta(description="All that it ever had, as last described; null if no status did."),
    ]
    reads: Annotated[list[Reads], Meta(description="Each change in what its axes read, by `seq`.")]
    wearers: Annotated[list[Worn], Meta(description="Each change of wearer, by `seq`.")]
    revision: Annotated[str, Meta(description="Changes when its states or markers do.")]
    running: Annotated[bool, Meta(description="Its agent is online, and has not ended it.")] = False
    damaged: Annotated[
        bool, Meta(description="Damage hides its duration, `last_seq` and `dropped`.")
    ] = False


class SessionFilters(Struct, frozen=True):
    """What the list of sessions can be narrowed to, in alphabetical order."""

    wearers: list[str]
    devices: list[str]


class Place(NamedTuple):
    """Where a session stands in the order of time."""

    started_ms: int
    number: int


_PLACE = (sessions.c.started_ms, sessions.c.number)
_LAST_SEQ = select(func.max(states.c.seq)).where(states.c.session_number == sessions.c.number)
_LAST_OFFSET = (
    select(states.c.offset)
    .where(states.c.session_number == sessions.c.number)
    .order_by(states.c.seq.desc())
    .limit(1)
)
_OWN_PROGRESS = progress.c.session_number == sessions.c.number
_OWN_MARKERS = markers.c.session_number == sessions.c.number
_SESSIONS = select(
    sessions,
    select(progress.c.n_dropped).where(_OWN_PROGRESS).scalar_subquery().label("dropped"),
    select(progress.c.heard_ms).where(_OWN_PROGRESS).scalar_subquery().label("heard_ms"),
    select(func.count(markers.c.id)).where(_OWN_MARKERS).scalar_subquery().label("n_markers"),
    select(func.max(markers.c.id)).where(_OWN_MARKERS).scalar_subquery().label("last_marker"),
    _LAST_SEQ.scalar_subquery().label("last_seq"),
    _LAST_OFFSET.scalar_subquery().label("duration"),
)
_SUMS = [column.name for column in _SESSIONS.selected_columns][len(sessions.c) :]
_BARE_SESSIONS = select(sessions, *(null().label(name) for name in _SUMS))
_STATE_NAMES = [str(column.name) for column in STATE_COLUMNS]


def list_sessions(
    engine: Engine,
    *,
    limit: int,
    before: Place | None = None,
    device: str | None = None,
    wearer: str | None = None,
    words: str = "",
    since: datetime | None = None,
    until: datetime | None = None,
) -> list[tuple[Place, Session]]:
    """Newest first. They started at `since` or later, and before `until`."""
    order = [column.desc() for column in _PLACE]
    # Chosen first, so that only the page's large rows are read and summed up.
    chosen = select(sessions.c.number).where(*labels.has_words(words)).order_by(*order).limit(limit)
    if device is not None:
        chosen = chosen.where(sessions.c.device == device)
    if since is not None:
        chosen = chosen.where(sessions.c.started_ms >= round(1000 * since.timestamp()))
    if until is not None:
        chosen = chosen.where(sessions.c.started_ms < round(1000 * until.timestamp()))
    if before is not None:
        chosen = chosen.where(tuple_(*_PLACE) < tuple_(*(literal(n, BigInteger) for n in before)))
    if wearer is not None:
        with engine.connect() as connection:
            chosen = chosen.where(labels.has_wearer(connection, wearer))
    query = _SESSIONS.where(sessions.c.number.in_(chosen.correlate(None))).order_by(*order)
    found = unless_damaged(engine, partial(_placed, engine, query))
    return list(islice(_around_damage(engine, chosen), limit)) if found is None else found


def _around_damage(engine: Engine, chosen: Select[int]) -> Iterator[tuple[Place, Session]]:
    """One by one, without those whose own row cannot be read."""
    chosen = chosen.limit(None)
    with engine.connect() as connection:
        numbers = unless_damaged(engine, lambda: connection.scalars(chosen).all())
        if numbers is None:
            # NOT INDEXED, which SQLAlchemy cannot say for SQLite.
            sql = chosen.compile(connection, compile_kwargs={"literal_binds": True})
            plain = str(sql).replace("FROM sessions", "FROM sessions NOT INDEXED", 1)
            numbers = connection.exec_driver_sql(plain).scalars().all()
    for number in numbers:
        yield from unless_damaged(engine, partial(_one, engine, sessions.c.number == number)) or ()


def _one(engine: Engine, which: ColumnElement[bool]) -> list[tuple[Place, Session]]:
    found = unless_damaged(engine, partial(_placed, engine, _SESSIONS.where(which)))
    return _placed(engine, _BARE_SESSIONS.where(which)) if found is None else found


def _placed(engine: Engine, query: Select[*tuple[Any, ...]]) -> list[tuple[Place, Session]]:
    with engine.connect() as connection:
        rows = connection.execute(query).all()
    return [(Place(row.started_ms, row.number), _session(row)) for row in rows]


def session_filters(engine: Engine, *, limit: int) -> SessionFilters:
    with engine.connect() as connection:
        wearers = labels.texts_of(connection, "wearer", limit=limit)
        return SessionFilters(wearers, labels.texts_of(connection, "device", limit=limit))


def newest_session_of_each_device(
    engine: Engine, *, limit: int, among: Collection[str] | None = None
) -> list[Session]:
    """Of the `limit` devices that started one last, oldest first."""
    query = _SESSIONS.where(sessions.c.number.in_(newest_numbers(among)))
    query = query.order_by(sessions.c.started_ms.desc()).limit(limit)
    with engine.connect() as connection:
        return [_session(row) for row in connection.execute(query)][::-1]


def newest_numbers(among: Collection[str] | None) -> Select[int]:
    """The number of each device's newest session."""
    named = [] if among is None else [sessions.c.device.in_(list(among))]
    devices = select(sessions.c.device).where(*named).distinct().subquery()
    newest = (
        select(sessions.c.number)
        .where(sessions.c.device == devices.c.device, sessions.c.origin != UNKNOWN_ORIGIN)
        .order_by(*(column.desc() for column in _PLACE))
        .limit(1)
        .correlate(devices)
    )
    return select(newest.scalar_subquery()).select_from(devices)


def find_session(engine: Engine, session_id: str) -> Session | None:
    """By its id, or by ``<session>.<device>``, which anyone who holds one of its states knows."""
    session, dot, device = session_id.partition(".")
    found = _one(engine, _is(device, session) if dot else sessions.c.id == session_id)
    return found[0][1] if found else None


def list_states(
    engine: Engine,
    session: Session,
    *,
    past: int | None,
    limit: int,
    descending: bool = False,
    start: float | None = None,
    end: float | None = None,
) -> list[State]:
    """By seq, starting just beyond the seq `past`, with offsets from `start` to `end`."""
    seq = states.c.seq
    query = select(*STATE_COLUMNS).where(states.c.session_number == number_of(session))
    query = query.order_by(seq.desc() if descending else seq).limit(limit)
    if past is not None:
        query = query.where(seq < past if descending else seq > past)
    if start is not None:
        query = query.where(states.c.offset >= start)
    if end is not None:
        query = query.where(states.c.offset <= end)
    with engine.connect() as connection:
        rows = connection.execute(query).all()
    return [state_of(session.device, session.session, row) for row in rows]


def has_state(engine: Engine, device: str, session: str, seq: int) -> bool:
    query = select(states.c.seq).join_from(sessions, states)
    query = query.where(_is(device, session), states.c.seq == seq)
    with engine.connect() as connection:
        return connection.execute(query).first() is not None


def number_of(session: Session) -> ScalarSelect[int]:
    """Its key in other tables, asked anew: a deleted session's number can be used again."""
    query = select(sessions.c.number).where(_is(session.device, session.session))
    return query.correlate(None).scalar_subquery()


def _is(device: str, session: str) -> ColumnElement[bool]:
    return (sessions.c.device == device) & (sessions.c.session == session)


def state_of(device: str, session: str, row: Sequence[Any]) -> State:
    """From the STATE_COLUMNS."""
    fields = dict(zip(_STATE_NAMES, row, strict=True))
    return State(
        device=device,
        session=session,
        measures=fields.pop("measures") or {},
        artifacts=fields.pop("artifacts") or [],
        markers=[StateMarker(**each) for each in fields.pop("markers") or ()],
        **fields,
    )


def _session(row: Row[Any]) -> Session:
    legend = legend_from(row.legend)
    return Session(
        id=row.id,
        device=row.device,
        session=row.session,
        name=row.name,
        started=format_time(row.started_ms / 1000),
        duration=row.duration or 0.0,
        origin=None if row.origin == UNKNOWN_ORIGIN else row.origin,
        last_seq=row.last_seq,
        dropped=row.dropped or 0,
        status=None if row.status is None else msgspec.convert(row.status, Status),
        measures=legend.measures,
        reads=legend.reads,
        wearers=legend.wearers,
        revision=f"{row.heard_ms}-{row.last_seq or 0}-{row.n_markers}-{row.last_marker or 0}",
        damaged=row.n_markers is None,
    )
