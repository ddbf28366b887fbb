"""The live WebSocket."""

import asyncio
from contextlib import suppress

import msgspec
from fastapi import APIRouter, WebSocket, WebSocketDisconnect, status

from moodwire_feed.messages import DeviceId
from moodwire_server.follower import Follower
from moodwire_server.live import Live

# Frames gather for this long, since waking for each costs more than sending it.
_GATHER_SECONDS = 0.01
_FRAMES_PER_TURN = 100
_BEAT_SECONDS = 1.0


class _Wish(msgspec.Struct):
    """What a client may say: whose previews it wants from now on."""

    traces: frozenset[DeviceId]


def routes(live: Live) -> APIRouter:
    router = APIRouter()

    @router.websocket("/live")
    async def follow(websocket: WebSocket, heartbeat: bool = False) -> None:
        # Follow first, or a client could miss a state that comes just after its handshake.
        with live.follow() as (first, follower):
            await websocket.accept()
            async with asyncio.TaskGroup() as tasks:
                running = [tasks.create_task(_send(websocket, first, follower))]
                if heartbeat:
                    running.append(tasks.create_task(_keep_beating(live, follower)))
                await _listen(websocket, follower)
                for task in running:
                    task.cancel()

    return router


async def _keep_beating(live: Live, follower: Follower) -> None:
    """A browser shows its page no pings, so this is how a page tells silence from a dead line."""
    while True:
        live.beat(follower)
        await asyncio.sleep(_BEAT_SECONDS)


async def _listen(websocket: WebSocket, follower: Follower) -> None:
    may_see_traces = websocket.scope.get("role", "operator") == "operator"
    while (event := await websocket.receive())["type"] != "websocket.disconnect":
        if not may_see_traces:
            continue
        # Anything else is ignored, since clients send all sorts of things to keep a line open.
        with suppress(msgspec.DecodeError, RecursionError):
            follower.traces = msgspec.json.decode(event.get("text") or "", type=_Wish).traces


async def _send(websocket: WebSocket, first: str, follower: Follower) -> None:
    # uvicorn raises RuntimeError if it has itself just closed the connection.
    with suppress(WebSocketDisconnect, RuntimeError):
        await websocket.send_text(first)
        while (texts := await follower.take()) is not None:
            for n, text in enumerate(texts, 1):
                await websocket.send_text(text)
                if n % _FRAMES_PER_TURN == 0:
                    await asyncio.sleep(0)  # Sending yields only when the socket is full.
            await asyncio.sleep(_GATHER_SECONDS)
        await websocket.close(status.WS_1013_TRY_AGAIN_LATER, "Too far behind the feed.")
