"""The live WebSocket."""

import asyncio
from contextlib import suppress
from typing import Annotated

import msgspec
from fastapi import APIRouter, WebSocket, WebSocketDisconnect, status

from moodwire_feed.messages import DeviceId
from moodwire_server.follower import Follower
from moodwire_server.live import Live

# Frames gather for this long, since waking for each costs more than sending it.
_GATHER_SECONDS = 0.01
_FRAMES_PER_TURN = 100
_BEAT_SECONDS = 1.0
MOST_WATCHED = 500
_MUST_WATCH = 4400
_NOT_ALL = "This server shows only the devices that a client names. Add ?watch=ID,ID."
_BAD_WATCH = f"watch takes up to {MOST_WATCHED} device ids between commas."

_Watched = Annotated[frozenset[DeviceId], msgspec.Meta(max_length=MOST_WATCHED)]


class _Wish(msgspec.Struct):
    """What a client may say: whose previews it wants from now on, and which devices it watches."""

    traces: frozenset[DeviceId] | None = None
    watch: _Watched | None = None


def routes(live: Live) -> APIRouter:
    router = APIRouter()

    @router.websocket("/live")
    async def follow(
        websocket: WebSocket, heartbeat: bool = False, watch: str | None = None
    ) -> None:
        try:
            watched = None if watch is None else _ids_in(watch)
        except msgspec.ValidationError:
            await _refuse(websocket, _BAD_WATCH)
            return
        if watched is None and not live.hears_all:
            await _refuse(websocket, _NOT_ALL)
            return
        # Follow first, or a client could miss a state that comes just after its handshake.
        with live.follow(everything=watched is None) as follower:
            if watched is not None:
                await asyncio.to_thread(live.watch, follower, watched)
            await websocket.accept()
            async with asyncio.TaskGroup() as tasks:
                running = [tasks.create_task(_send(websocket, follower))]
                if heartbeat:
                    running.append(tasks.create_task(_keep_beating(live, follower)))
                await _listen(websocket, live, follower)
                for task in running:
                    task.cancel()

    return router


def _ids_in(text: str) -> frozenset[str]:
    ids: frozenset[str] = msgspec.convert([id for id in text.split(",") if id], _Watched)
    return ids


async def _refuse(websocket: WebSocket, reason: str) -> None:
    await websocket.accept()  # A browser is told no reason for a refused handshake.
    await websocket.close(_MUST_WATCH, reason)


async def _keep_beating(live: Live, follower: Follower) -> None:
    """A browser shows its page no pings, so this is how a page tells silence from a dead line."""
    while True:
        live.beat(follower)
        await asyncio.sleep(_BEAT_SECONDS)


async def _listen(websocket: WebSocket, live: Live, follower: Follower) -> None:
    may_see_traces = websocket.scope.get("role", "operator") == "operator"
    while (event := await websocket.receive())["type"] != "websocket.disconnect":
        # Anything else is ignored, since clients send all sorts of things to keep a line open.
        with suppress(msgspec.DecodeError, RecursionError):
            wish = msgspec.json.decode(event.get("text") or "", type=_Wish)
            if wish.traces is not None and may_see_traces:
                follower.traces = wish.traces
            if wish.watch is not None and follower.watched is not None:
                await asyncio.to_thread(live.watch, follower, wish.watch)


async def _send(websocket: WebSocket, follower: Follower) -> None:
    # uvicorn raises RuntimeError if it has itself just closed the connection.
    with suppress(WebSocketDisconnect, RuntimeError):
        while (texts := await follower.take()) is not None:
            for n, text in enumerate(texts, 1):
                await websocket.send_text(text)
                if n % _FRAMES_PER_TURN == 0:
                    await asyncio.sleep(0)  # Sending yields only when the socket is full.
            await asyncio.sleep(_GATHER_SECONDS)
        await websocket.close(status.WS_1013_TRY_AGAIN_LATER, "Too far behind the feed.")
