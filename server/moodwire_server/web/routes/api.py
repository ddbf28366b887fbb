"""Devices, sessions and states."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse
from msgspec import Meta
from pydantic import AwareDatetime
from sqlalchemy import Engine

from moodwire_feed.messages import State
from moodwire_feed.topics import DEVICE_PATTERN
from moodwire_server.devices import Device
from moodwire_server.live import Live
from moodwire_server.store import damage, reads
from moodwire_server.store.reads import Place, Session, SessionFilters
from moodwire_server.web.exchange.lookup import (
    NEXT,
    NOT_FOUND,
    PAGE,
    Limit,
    Offset,
    Within,
    all_as_of_now,
    as_of_now,
    session_finder,
)
from moodwire_server.web.exchange.shapes import Page, documented, page_of, respond
from moodwire_server.web.routes import export

_NUMBER = "[0-9]{1,16}"

DeviceFilter = Annotated[str | None, Query(pattern=f"^{DEVICE_PATTERN}$")]
WearerFilter = Annotated[
    str | None, Query(max_length=64, description="Someone who wore it, for any part of it.")
]
Words = Annotated[
    str,
    Query(
        max_length=200,
        description="Each word is part of its name, source, device or a wearer's name, "
        "whatever the case and the accents.",
    ),
]
Since = Annotated[AwareDatetime | None, Query(description="It started then or later.")]
Until = Annotated[AwareDatetime | None, Query(description="It started before then.")]
DeviceCursor = Annotated[str | None, Query(pattern=f"^{DEVICE_PATTERN}$", description=NEXT)]
SessionCursor = Annotated[str | None, Query(pattern=f"^{_NUMBER}-{_NUMBER}$", description=NEXT)]
StateCursor = Annotated[str | None, Query(pattern=f"^{_NUMBER}$", description=NEXT)]


class SessionPage(Page[Session], omit_defaults=True):
    """Part of the list of sessions."""

    damage: Annotated[
        str | None, Meta(description="Only on a damaged database, where some may be left out.")
    ] = None


def routes(engine: Engine, live: Live) -> APIRouter:
    router = APIRouter(tags=["feed"])
    named_session = session_finder(engine)

    @router.get("/devices", responses=documented(Page[Device]))
    def list_devices(limit: Limit = PAGE, cursor: DeviceCursor = None) -> Response:
        """Every device that has been heard, by id."""
        found = live.page(cursor or "", limit + 1)
        return respond(page_of(found, limit, lambda device: device.id))

    @router.get("/sessions", responses=documented(SessionPage))
    def list_sessions(
        q: Words = "",
        wearer: WearerFilter = None,
        device: DeviceFilter = None,
        since: Since = None,
        until: Until = None,
        limit: Limit = PAGE,
        cursor: SessionCursor = None,
    ) -> Response:
        """Newest first, by the agent's clock."""
        before = Place(*map(int, cursor.split("-"))) if cursor else None
        found = reads.list_sessions(
            engine,
            words=q,
            wearer=wearer or None,
            device=device,
            since=since,
            until=until,
            before=before,
            limit=limit + 1,
        )
        page = page_of(found, limit, lambda placed: "-".join(map(str, placed[0])))
        items = all_as_of_now([session for _, session in page.items], live)
        problem = damage.PROBLEM if damage.is_damaged(engine) else None
        return respond(SessionPage(items, page.next, problem))

    @router.get("/session-filters", responses=documented(SessionFilters))
    def list_session_filters() -> Response:
        """The wearers and the devices that have a stored session: the first 1,000 of each."""
        found = damage.unless_damaged(engine, lambda: reads.session_filters(engine, limit=PAGE))
        return respond(found or SessionFilters([], []))

    @router.get("/sessions/{id}", responses=documented(Session) | NOT_FOUND)
    def get_session(session: Annotated[Session, Depends(named_session)]) -> Response:
        return respond(as_of_now(session, live))

    @router.get("/sessions/{id}/states", responses=documented(Page[State]) | NOT_FOUND)
    def list_states(
        session: Annotated[Session, Depends(named_session)],
        order: Literal["asc", "desc"] = "asc",
        start: Offset = None,
        end: Offset = None,
        limit: Limit = PAGE,
        cursor: StateCursor = None,
    ) -> Response:
        """By `seq`, as they were published. `start` and `end` bound their offsets."""
        past = int(cursor) if cursor else None
        found = reads.list_states(
            engine,
            session,
            past=past,
            limit=limit + 1,
            descending=order == "desc",
            start=start,
            end=end,
        )
        return respond(page_of(found, limit, lambda state: str(state.seq)))

    @router.get(
        "/sessions/{id}/states.csv",
        response_class=StreamingResponse,
        responses=export.DOCUMENTED | NOT_FOUND,
    )
    def export_states(
        session: Annotated[Session, Depends(named_session)], within: Within, bom: export.Bom = False
    ) -> Response:
        """Those in a range (by default all), with a column for each field and each measure."""
        return export.states_csv(engine, session, within, bom=bom)

    return router
