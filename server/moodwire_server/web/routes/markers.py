"""A session's markers."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Engine

from moodwire_server.store import markers
from moodwire_server.store.markers import Marker
from moodwire_server.store.reads import Session
from moodwire_server.web.exchange.bodies import NewMarker, body, documented_body
from moodwire_server.web.exchange.lookup import (
    NEXT,
    NOT_FOUND,
    PAGE,
    Limit,
    Within,
    no_session,
    session_finder,
)
from moodwire_server.web.exchange.shapes import Page, documented, page_of, respond
from moodwire_server.web.routes import export

_FLOAT = r"[0-9]{1,16}(\.[0-9]{1,24})?(e-[0-9]{1,3})?"
_new_marker = body(NewMarker, '{"offset": 12.5, "note": "The music starts"}')

MarkerCursor = Annotated[str | None, Query(pattern=f"^{_FLOAT}_[0-9]{{1,16}}$", description=NEXT)]


def routes(engine: Engine) -> APIRouter:
    router = APIRouter(tags=["markers"])
    named_session = session_finder(engine)

    @router.post(
        "/sessions/{id}/markers",
        status_code=201,
        responses=documented(Marker, 201) | NOT_FOUND,
        openapi_extra=documented_body(NewMarker),
    )
    def add_marker(
        session: Annotated[Session, Depends(named_session)],
        new: Annotated[NewMarker, Depends(_new_marker)],
    ) -> Response:
        """It may lie past the last stored state, since states can still be on their way."""
        if marker := markers.add_marker(engine, session, new.offset, new.note):
            return respond(marker, 201)
        raise no_session(session.id)

    @router.get("/sessions/{id}/markers", responses=documented(Page[Marker]) | NOT_FOUND)
    def list_markers(
        session: Annotated[Session, Depends(named_session)],
        limit: Limit = PAGE,
        cursor: MarkerCursor = None,
    ) -> Response:
        """By `offset`."""
        offset, _, marker_id = (cursor or "").partition("_")
        past = (float(offset), int(marker_id)) if cursor else None
        found = markers.list_markers(engine, session, past=past, limit=limit + 1)
        return respond(page_of(found, limit, lambda marker: f"{marker.offset!r}_{marker.id}"))

    @router.get(
        "/sessions/{id}/markers.csv",
        response_class=StreamingResponse,
        responses=export.DOCUMENTED | NOT_FOUND,
    )
    def export_markers(
        session: Annotated[Session, Depends(named_session)], within: Within, bom: export.Bom = False
    ) -> Response:
        """Those in a range (by default all), each with the session's name and its time of day."""
        return export.markers_csv(engine, session, within, bom=bom)

    @router.delete("/sessions/{id}/markers/{marker}", status_code=204, responses=NOT_FOUND)
    def remove_marker(
        session: Annotated[Session, Depends(named_session)],
        marker: Annotated[int, Path(ge=0, lt=2**31, description="The marker's `id`.")],
    ) -> None:
        if not markers.remove_marker(engine, session, marker):
            raise HTTPException(
                404,
                f"The session has no marker {marker}. "
                f"/api/v1/sessions/{session.id}/markers lists them.",
            )

    return router
