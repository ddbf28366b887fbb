"""What an operator does to a device: hand its agent a command, or erase it."""

import asyncio
import secrets
from typing import Annotated

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Path, Request, Response

from moodwire_feed.commands import Command, Reply
from moodwire_server.commands import Commands
from moodwire_server.ingest import Ingest
from moodwire_server.web.exchange.bodies import body, documented_body
from moodwire_server.web.exchange.shapes import Problem, Responses, documented, respond

_NewCommand = msgspec.defstruct(
    "NewCommand",
    [
        (field.name, field.type, field.default)
        for field in msgspec.structs.fields(Command)
        if field.name not in ("device", "id")
    ],
    kw_only=True,
    forbid_unknown_fields=True,
)
_new_command = body(_NewCommand, '{"action": "feel", "valence": 7, "arousal": 3}')

_REFUSALS = {
    404: "No such device.",
    409: "The device is offline.",
    413: "The body is too large.",
    422: "The body is no command.",
    503: "The server has lost the broker.",
    504: "The agent did not answer.",
}


def routes(ingest: Ingest) -> APIRouter:
    router = APIRouter(tags=["devices"])

    @router.post(
        "/devices/{id}/commands", responses=_responses(), openapi_extra=documented_body(_NewCommand)
    )
    async def send_command(
        id: Annotated[str, Path(description="A device's `id`.")],
        new: Annotated[msgspec.Struct, Depends(_new_command)],
        request: Request,
    ) -> Response:
        """Waits for the agent's reply. A command that it declines is a 200 with `ok` false."""
        device = await asyncio.to_thread(ingest.live.device, id)
        if device is None:
            raise HTTPException(404, f"There is no device {id!r}. /api/v1/devices lists them.")
        if device.is_offline:
            raise HTTPException(409, f"The device {id!r} is offline. Connect it again.")
        command = Command(device=id, id=secrets.token_hex(8), **msgspec.structs.asdict(new))
        return respond(await reply_to(command, ingest.commands, request))

    return router


async def reply_to(command: Command, commands: Commands, request: Request) -> Reply:
    """Gives up when the client does, so that a silent agent cannot hold up a shutdown."""
    asking = asyncio.ensure_future(commands.ask(command))
    hanging_up = asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([asking, hanging_up], return_when=asyncio.FIRST_COMPLETED)
        if not asking.done():
            raise TimeoutError
        return asking.result()
    except ConnectionError:
        detail = "The server has lost the broker, so nothing was sent. Try again when it is back."
        raise HTTPException(503, detail) from None
    except TimeoutError:
        detail = f"The device {command.device!r} did not answer. Check that it is still connected."
        raise HTTPException(504, detail) from None
    finally:
        asking.cancel()
        hanging_up.cancel()


def _responses() -> Responses:
    reply = msgspec.json.schema(Reply)["$defs"]["Reply"]
    responses: Responses = {200: {"content": {"application/json": {"schema": reply}}}}
    for code, meaning in _REFUSALS.items():
        responses[code] = documented(Problem, code)[code] | {"description": meaning}
    return responses
