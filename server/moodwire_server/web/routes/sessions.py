"""Looking back on a session, naming it and deleting it."""

from typing import Annotated

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Query, Response
from sqlalchemy import Engine

from moodwire_server.live import Live
from moodwire_server.store import damage, deletion
from moodwire_server.store.eraser import Eraser
from moodwire_server.store.reads import Session
from moodwire_server.store.stretches import Stretch, stretches_of
from moodwire_server.store.timeline import Timeline, timeline_of
from moodwire_server.store.writes import rename
from moodwire_server.web.exchange.bodies import Naming, body, documented_body
from moodwire_server.web.exchange.lookup import (
    NOT_FOUND,
    Within,
    as_of_now,
    no_session,
    session_finder,
)
from moodwire_server.web.exchange.shapes import Page, Problem, documented, respond
from moodwire_server.web.routes.erasure import once_erased

_naming = body(Naming, '{"name": "Morning practice"}')


def routes(engine: Engine, live: Live, eraser: Eraser) -> APIRouter:
    router = APIRouter(tags=["sessions"])
    named_session = session_finder(engine)

    @router.get("/sessions/{id}/timeline", responses=documented(Timeline) | NOT_FOUND)
    def get_timeline(
        session: Annotated[Session, Depends(named_session)],
        within: Within,
        bins: Annotated[int, Query(ge=1, le=4000, description="The most bins.")] = 500,
    ) -> Response:
        """A range of offsets (by default all), thinned, with the time in each emotion."""
        start, end = within
        return respond(
            timeline_of(engine, _whole(session), start=start or 0.0, end=end, n_bins=bins)
        )

    @router.get("/sessions/{id}/stretches", responses=documented(Page[Stretch]) | NOT_FOUND)
    def list_stretches(session: Annotated[Session, Depends(named_session)]) -> Response:
        """The session cut at each marker and each change of wearer, baseline or model. One page."""
        return respond(Page(stretches_of(engine, _whole(session)), None))

    @router.patch(
        "/sessions/{id}",
        responses=documented(Session) | NOT_FOUND,
        openapi_extra=documented_body(Naming),
    )
    def name_session(
        session: Annotated[Session, Depends(named_session)],
        naming: Annotated[Naming, Depends(_naming)],
    ) -> Response:
        if not rename(engine, session, naming.name):
            raise no_session(session.id)
        return respond(as_of_now(msgspec.structs.replace(session, name=naming.name), live))

    @router.delete(
        "/sessions/{id}", status_code=204, responses=documented(Problem, 202) | NOT_FOUND
    )
    def delete_session(session: Annotated[Session, Depends(named_session)]) -> Response:
        """For good: its later messages are ignored. 202 if the files could not yet be cleared."""
        with eraser.between_rewrites():
            deletion.delete_session(engine, session)
        live.forget([(session.device, session.session)])
        return once_erased(eraser, "The session is deleted")

    return router


def _whole(session: Session) -> Session:
    """One whose length is unknown would pass for empty."""
    if session.damaged:
        raise HTTPException(503, damage.REFUSAL)
    return session
