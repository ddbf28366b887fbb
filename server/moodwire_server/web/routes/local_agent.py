"""The agent beside the server: its headset, its recordings and its wearers' profiles."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Generic, TypeVar

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import FileResponse
from msgspec import Struct, structs

from moodwire_feed.messages import WearerName
from moodwire_server.live import Live
from moodwire_server.local_agent import (
    Connecting,
    HeadsetState,
    InReach,
    LocalAgent,
    Recording,
    Refused,
    Unknown,
    Wearer,
)
from moodwire_server.web.exchange.bodies import body, documented_body
from moodwire_server.web.exchange.lookup import NOT_FOUND
from moodwire_server.web.exchange.shapes import Problem, Responses, documented, respond

T = TypeVar("T")

_ELSEWHERE = "This server has no agent of its own. Do that on the computer with the headset."
_REFUSED = documented(Problem, 409) | documented(Problem, 501)
_STATE = documented(HeadsetState) | _REFUSED
_PRIVATE = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_BYTES = "application/octet-stream"
_ZIP = "application/zip"


class Kept(Struct, Generic[T]):
    """What the agent beside the server keeps, if there is one. It always fits one page."""

    offered: bool
    items: list[T]
    next: None = None


class NewWearer(Struct, forbid_unknown_fields=True):
    name: WearerName


_connecting = body(Connecting, '{"id": "…", "wearer": "Ada"}')
_new_wearer = body(NewWearer, '{"name": "Ada"}')


def routes(offered: LocalAgent | None, live: Live) -> APIRouter:
    router = APIRouter()

    @router.get("/headset", tags=["headset"], responses=documented(HeadsetState))
    def get_headset(request: Request) -> Response:
        """Whether headsets can be connected here, and which one is."""
        if offered is None:
            return respond(HeadsetState(offered=False))
        state = offered.headsets.state()
        if not _is_operator(request):
            public = ("offered", "step", "device", "session", "simulated", "wearer")
            return respond(HeadsetState(**{field: getattr(state, field) for field in public}))
        view = live.device(state.device) if state.device else None
        is_current = view and view.status and view.status.session == state.session
        return respond(structs.replace(state, view=view if is_current else None))

    for part in (_headset, _recordings, _wearers):
        router.include_router(part(offered), dependencies=[Depends(_require_operator)])
    return router


def _headset(offered: LocalAgent | None) -> APIRouter:
    router = APIRouter(prefix="/headset", tags=["headset"])

    @router.post("/search", responses=documented(InReach) | _REFUSED)
    def search_headsets() -> Response:
        """Look for headsets, which takes some seconds. Only what is listed can be connected."""
        with _explained(offered) as agent:
            return respond(agent.headsets.search())

    @router.put("", responses=_STATE | NOT_FOUND, openapi_extra=documented_body(Connecting))
    def connect_headset(wanted: Annotated[Connecting, Depends(_connecting)]) -> Response:
        """Ends the session that runs. Then ask until `step` is no longer `connecting`."""
        with _explained(offered) as agent:
            agent.headsets.connect(wanted)
            return respond(agent.headsets.state())

    @router.delete("", responses=_STATE)
    def disconnect_headset() -> Response:
        """Ends its session and its recording, or calls off a connection that is being made."""
        with _explained(offered) as agent:
            agent.headsets.disconnect()
            return respond(agent.headsets.state())

    @router.delete("/emotiv-app", responses=_STATE)
    def forget_emotiv_app() -> Response:
        """The client id and secret that were sent. A headset that is connected stays so."""
        with _explained(offered) as agent:
            agent.headsets.forget_emotiv_app()
            return respond(agent.headsets.state())

    @router.put("/recording", responses=_STATE)
    def start_recording() -> Response:
        """Save the raw signal from now on, in a file that the server names."""
        with _explained(offered) as agent:
            agent.recordings.start()
            return respond(agent.headsets.state())

    @router.delete("/recording", responses=_STATE)
    def stop_recording() -> Response:
        with _explained(offered) as agent:
            agent.recordings.stop()
            return respond(agent.headsets.state())

    return router


def _recordings(offered: LocalAgent | None) -> APIRouter:
    router = APIRouter(prefix="/recordings", tags=["recordings"])

    @router.get("", responses=documented(Kept[Recording]) | _REFUSED)
    def list_recordings() -> Response:
        """Newest first. For operators only."""
        if offered is None:
            return respond(Kept(False, []))
        with _explained(offered) as agent:
            return respond(Kept(True, agent.recordings.all()))

    @router.get("/{id}", response_class=FileResponse, responses=_download(_BYTES))
    def download_recording(id: str) -> Response:
        """Raw EEG, for operators only."""
        with _explained(offered) as agent:
            path = agent.recordings.path(id)
            return FileResponse(path, headers=_PRIVATE, media_type=_BYTES, filename=path.name)

    @router.delete("/{id}", status_code=204, responses=NOT_FOUND | _REFUSED)
    def delete_recording(id: str) -> None:
        """The file. Its session's states stay."""
        with _explained(offered) as agent:
            agent.recordings.delete(id)

    return router


def _wearers(offered: LocalAgent | None) -> APIRouter:
    router = APIRouter(prefix="/wearers", tags=["wearers"])

    @router.get("", responses=documented(Kept[Wearer]) | _REFUSED)
    def list_wearers() -> Response:
        """By name. For operators only."""
        if offered is None:
            return respond(Kept(False, []))
        with _explained(offered) as agent:
            return respond(Kept(True, agent.wearers.all()))

    @router.post(
        "", responses=documented(Wearer) | _REFUSED, openapi_extra=documented_body(NewWearer)
    )
    def add_wearer(new: Annotated[NewWearer, Depends(_new_wearer)]) -> Response:
        """An empty profile, or the one that has this name already."""
        with _explained(offered) as agent:
            return respond(agent.wearers.add(new.name))

    @router.get("/{id}/profile.zip", response_class=Response, responses=_download(_ZIP))
    def export_profile(id: str) -> Response:
        """It holds raw EEG, and is for operators only."""
        with _explained(offered) as agent:
            content = agent.wearers.export(id)
        saved_as = {"Content-Disposition": f'attachment; filename="{id}.zip"'}
        return Response(content, headers=_PRIVATE | saved_as, media_type=_ZIP)

    @router.delete("/{id}", status_code=204, responses=NOT_FOUND | _REFUSED)
    def delete_wearer(id: str) -> None:
        """The profile, with its blocks of raw EEG. Sessions and recordings stay."""
        with _explained(offered) as agent:
            agent.wearers.delete(id)

    return router


def _is_operator(request: Request) -> bool:
    return bool(request.scope["role"] == "operator")


def _require_operator(request: Request) -> None:
    """The gate lets a viewer read anything else."""
    if not _is_operator(request):
        raise HTTPException(403, "Only an operator may see profiles and raw EEG.")


def _download(media_type: str) -> Responses:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {200: {"content": content}, **NOT_FOUND, **_REFUSED}


@contextmanager
def _explained(offered: LocalAgent | None) -> Iterator[LocalAgent]:
    if offered is None:
        raise HTTPException(501, _ELSEWHERE)
    try:
        yield offered
    except Refused as error:
        raise HTTPException(404 if isinstance(error, Unknown) else 409, str(error)) from None
