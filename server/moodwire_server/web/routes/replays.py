"""Playing a recording that a browser sends."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from starlette.requests import ClientDisconnect

from moodwire_feed.text import one_line
from moodwire_server import replays as limits
from moodwire_server.player import Settings
from moodwire_server.replays import NoSuchReplay, Replay, ReplayError, Replays
from moodwire_server.uploads import UploadFolder
from moodwire_server.web.exchange.bodies import body, documented_body
from moodwire_server.web.exchange.lookup import NOT_FOUND
from moodwire_server.web.exchange.shapes import Problem, ReplayList, documented, respond

SILENCE_SECONDS = 60.0
_USE_UP = "This server replays no recordings. One that is started with “moodwire up” does."
_REFUSED = documented(Problem, 409) | documented(Problem, 501)
_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_settings = body(Settings, '{"channels": ["F3", "F4"], "rate": 128, "speed": 1}, or {}')

FileName = Annotated[
    str, Query(min_length=1, max_length=255, description="The file's own name, with its ending.")
]


def routes(offered: Replays | None) -> APIRouter:
    router = APIRouter(prefix="/replays", tags=["replays"])

    @contextmanager
    def explained() -> Iterator[Replays]:
        if offered is None:
            raise HTTPException(501, _USE_UP)
        try:
            yield offered
        except ReplayError as error:
            raise HTTPException(
                404 if isinstance(error, NoSuchReplay) else 409, str(error)
            ) from None
        except OSError as error:
            raise HTTPException(
                507,
                f"The recording cannot be kept on the server: {error.strerror}. "
                "Free some space on the server's disk, and try again.",
            ) from None

    @router.get("", responses=documented(ReplayList))
    def list_replays() -> Response:
        """Whether this server plays recordings, and those under way or lately over."""
        return respond(
            ReplayList(
                offered=offered is not None,
                detail=None if offered else _USE_UP,
                max_bytes=limits.MAX_BYTES,
                max_files=limits.MAX_FILES,
                items=offered.all() if offered else [],
            )
        )

    @router.post("", status_code=201, responses=documented(Replay, 201) | _REFUSED)
    def create_replay() -> Response:
        """Take a place. Then send the recording to `files`, and start it with `play`."""
        with explained() as replays:
            return respond(replays.create(), 201)

    @router.post(
        "/{id}/files",
        responses=documented(Replay) | documented(Problem, 413) | NOT_FOUND | _REFUSED,
        openapi_extra={"requestBody": {"required": True, "content": _BYTES}},
    )
    async def upload_file(id: str, name: FileName, request: Request) -> Response:
        """The body is the file itself. If it is refused or cut short, the replay is discarded."""
        with explained() as replays:
            with replays.filling(id) as folder:
                await _receive(request, folder, one_line(name), replays, id)
            return respond(replays.get(id))

    @router.post(
        "/{id}/play",
        responses=documented(Replay) | NOT_FOUND | _REFUSED,
        openapi_extra=documented_body(Settings),
    )
    def play_replay(id: str, settings: Annotated[Settings, Depends(_settings)]) -> Response:
        """If `step` is still `waiting`, ask again with the setting that is `wanted`."""
        with explained() as replays:
            return respond(replays.play(id, settings))

    @router.post("/{id}/stop", responses=documented(Replay) | NOT_FOUND | _REFUSED)
    def stop_replay(id: str) -> Response:
        """End it early, and remove its files. It stays in the list, and its session stays."""
        with explained() as replays:
            return respond(replays.stop(id))

    @router.delete("/{id}", status_code=204, responses=NOT_FOUND | _REFUSED)
    def remove_replay(id: str) -> None:
        """Stop it, and take it off the list. Its session stays."""
        with explained() as replays:
            replays.remove(id)

    return router


async def _receive(
    request: Request, folder: UploadFolder, name: str, replays: Replays, replay_id: str
) -> None:
    room = limits.MAX_BYTES - folder.n_bytes
    too_large = HTTPException(
        413,
        f"{name} takes the recording past the limit of {limits.MAX_BYTES / 1024**3:g} GiB. "
        "Export a part of it, or play it in a terminal with “moodwire run FILE”.",
    )
    if int(request.headers.get("content-length", 0)) > room:
        raise too_large
    parts = request.stream()
    try:
        with folder.receiving(name) as file:
            while part := await asyncio.wait_for(anext(parts, b""), SILENCE_SECONDS):
                replays.get(replay_id)  # It may have been called off meanwhile.
                if (room := room - len(part)) < 0:
                    raise too_large
                await asyncio.to_thread(file.write, part)
    except (ClientDisconnect, TimeoutError):
        raise HTTPException(400, f"The upload of {name} was cut short. Send it again.") from None
