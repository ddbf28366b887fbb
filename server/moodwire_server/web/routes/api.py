"""Devices, sessions and states."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Engine

from moodwire_feed.messages import State
from moodwire_feed.topics import DEVICE_PATTERN
from moodwire_server.devices import Device
from moodwire_server.live import Live
from moodwire_server.store import reads
from moodwire_server.store.reads import Place, Session
from moodwire_server.web.exchange.lookup import NEXT, NOT_FOUND, PAGE, Limit, Offset, session_finder
from moodwire_server.web.exchange.shapes import Page, documented, page_of, respond
from moodwire_server.web.routes import export

_NUMBER = "[0-9]{1,16}"

DeviceFilter = Annotated[str | None, Query(pattern=f"^{DEVICE_PATTERN}$")]
DeviceCursor = Annotated[str | None, Query(pattern=f"^{DEVICE_PATTERN}$", description=NEXT)]
SessionCursor = Annotated[str | None, Query(pattern=f"^{_NUMBER}-{_NUMBER}$", description=NEXT)]
StateCursor = Annotated[str | None, Query(pattern=f"^{_NUMBER}$", description=NEXT)]


def routes(engine: Engine, live: Live) -> APIRouter:
    router = APIRouter(tags=["feed"])
    named_session = session_finder(engine)

    @router.get("/devices", responses=documented(Page[Device]))
    def list_devices(limit: Limit = PAGE, cursor: DeviceCursor = None) -> Response:
        """Every device that has been heard, by id."""
        found = [device for device in live.devices() if device.id > (cursor or "")]
        return respond(page_of(found, limit, lambda device: device.id))

    @router.get("/sessions", responses=documented(Page[Session]))
    def list_sessions(
        device: DeviceFilter = None, limit: Limit = PAGE, cursor: SessionCursor = None
    ) -> Response:
        """Newest first, by the agent's clock."""
        before = Place(*map(int, cursor.split("-"))) if cursor else None
        found = reads.list_sessions(engine, device=device, before=before, limit=limit + 1)
        page = page_of(found, limit, lambda placed: "-".join(map(str, placed[0])))
        return respond(Page([session for _, session in page.items], page.next))

    @router.get("/sessions/{id}", responses=documented(Session) | NOT_FOUND)
    def get_session(session: Annotated[Session, Depends(named_session)]) -> Response:
        return respond(session)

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
        session: Annotated[Session, Depends(named_session)], bom: export.Bom = False
    ) -> Response:
        """All of a session's states, with a column for each field and each measure."""
        return export.states_csv(engine, session, bom=bom)

    return router
