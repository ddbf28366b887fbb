"""A session as CSV. Each chunk is a query of its own, so a slow download holds no connection."""

from collections import deque
from collections.abc import Iterator
from datetime import datetime
from itertools import chain, groupby
from typing import Annotated

from fastapi import Query
from fastapi.responses import StreamingResponse
from sqlalchemy import Engine

from moodwire_feed.messages import State, format_time
from moodwire_feed.spreadsheet import as_text, csv_header, csv_lines, csv_rows
from moodwire_server.store.legend import held_at
from moodwire_server.store.markers import list_markers
from moodwire_server.store.reads import Session, list_states
from moodwire_server.web.exchange.lookup import Range
from moodwire_server.web.exchange.shapes import Responses

DOCUMENTED: Responses = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}

Bom = Annotated[bool, Query(description="Begin with the byte order mark that Excel needs.")]

_ROWS_PER_CHUNK = 1000


def states_csv(engine: Engine, session: Session, within: Range, *, bom: bool) -> StreamingResponse:
    _read_through(_states_in_chunks(engine, session, within), engine)
    return _download(_states(engine, session, within), _stem(session, within), bom)


def markers_csv(engine: Engine, session: Session, within: Range, *, bom: bool) -> StreamingResponse:
    _read_through(_markers(engine, session, within), engine)
    return _download(_markers(engine, session, within), f"{_stem(session, within)}-markers", bom)


def _read_through(chunks: Iterator[object], engine: Engine) -> None:
    """Damage has to be met before the first byte, while the answer can still be an error."""
    if engine.name == "sqlite":
        deque(chunks, maxlen=0)


def _stem(session: Session, within: Range) -> str:
    """A part must not pass for the whole in a folder of downloads."""
    stem = f"{session.device}-{session.session}"
    if within == (None, None):
        return stem
    end = session.duration if within.end is None else within.end
    return f"{stem}-{within.start or 0:.0f}s-{end:.0f}s"


def _download(chunks: Iterator[str], stem: str, bom: bool) -> StreamingResponse:
    disposition = f'attachment; filename="moodwire-{stem}.csv"'
    return StreamingResponse(
        chain(["\N{BYTE ORDER MARK}"] if bom else [], chunks),
        media_type="text/csv",
        headers={"Content-Disposition": disposition},
    )


def _states(engine: Engine, session: Session, within: Range) -> Iterator[str]:
    measures = list(session.measures)
    is_named = any(worn.wearer for worn in session.wearers)

    def wearer_of(state: State) -> list[str]:
        worn = held_at(session.wearers, state.seq)
        return [(worn.wearer if worn else None) or ""] if is_named else []

    yield csv_header(measures, of_session=["wearer"] if is_named else [])
    for states in _states_in_chunks(engine, session, within):
        for wearer, own in groupby(states, wearer_of):
            yield csv_rows(own, measures, of_session=wearer)


def _states_in_chunks(engine: Engine, session: Session, within: Range) -> Iterator[list[State]]:
    past = None
    while states := list_states(
        engine, session, past=past, limit=_ROWS_PER_CHUNK, start=within.start, end=within.end
    ):
        yield states
        past = states[-1].seq


def _markers(engine: Engine, session: Session, within: Range) -> Iterator[str]:
    yield "device,session,name,time,offset,note\r\n"
    started = datetime.fromisoformat(session.started).timestamp()
    shared = (session.device, as_text(session.session), as_text(session.name or ""))
    past = None
    while markers := list_markers(
        engine, session, past=past, limit=_ROWS_PER_CHUNK, start=within.start, end=within.end
    ):
        yield csv_lines(
            (*shared, format_time(started + marker.offset), marker.offset, as_text(marker.note))
            for marker in markers
        )
        past = markers[-1].offset, markers[-1].id
