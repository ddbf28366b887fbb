"""Erasing a device."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Response

from moodwire_feed.topics import DEVICE_PATTERN
from moodwire_server.ingest import Ingest
from moodwire_server.store import deletion
from moodwire_server.store.eraser import Eraser
from moodwire_server.web.exchange.lookup import NOT_FOUND
from moodwire_server.web.exchange.shapes import Problem, documented, respond

# Proxies commonly give up on an answer after a minute.
PATIENCE_SECONDS = 45.0


def once_erased(eraser: Eraser, done: str) -> Response:
    """The answer to a deletion."""
    if (obstacle := eraser.erase(PATIENCE_SECONDS)) is None:
        return Response(status_code=204)
    detail = f"{done}, but traces of it remain in the database. {obstacle}"
    return respond(Problem(f"{detail} The server keeps at it until they are gone."), 202)


def routes(ingest: Ingest, eraser: Eraser) -> APIRouter:
    router = APIRouter(tags=["devices"])

    @router.delete("/devices/{id}", status_code=204, responses=documented(Problem, 202) | NOT_FOUND)
    def erase_device(
        id: Annotated[str, Path(pattern=f"^{DEVICE_PATTERN}$", description="A device's `id`.")],
    ) -> Response:
        """All its sessions, for good. 202 if the files could not yet be cleared."""
        view = ingest.live.device(id)
        with eraser.between_rewrites():
            sessions = deletion.delete_device(ingest.engine, id)
        if view is None and not sessions:
            raise HTTPException(404, f"There is no device {id!r}. /api/v1/devices lists them.")
        ingest.live.forget((id, session) for session in sessions)
        ingest.live.forget_device(id)
        ingest.clear_retained(id, "status")
        if view is None or view.availability != "online":
            ingest.clear_retained(id, "availability")
        return once_erased(eraser, "The device is erased")

    return router
