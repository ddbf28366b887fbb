"""uvicorn in a thread, where it installs no signal handlers."""

import asyncio
import logging
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

_GRACE_SECONDS = 1
_MAX_CLIENT_FRAME_BYTES = 40_000  # The longest list of devices to watch.


@contextmanager
def serving(app: ASGIApp, listener: socket.socket, tls: ssl.SSLContext | None) -> Iterator[None]:
    config = uvicorn.Config(
        app,
        lifespan="off",
        log_config=None,
        log_level=logging.WARNING,
        access_log=False,
        ws="websockets-sansio",
        ws_max_size=_MAX_CLIENT_FRAME_BYTES,
        # Each client's copy of each frame would be compressed anew.
        ws_per_message_deflate=False,
    )
    config.load()
    config.ssl = tls
    server = _PromptServer(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
    thread.start()
    try:
        while not server.started:
            thread.join(0.01)
            if not thread.is_alive():
                raise RuntimeError("the HTTP server ended while starting")
        yield
    finally:
        server.should_exit = True
        thread.join()


class _PromptServer(uvicorn.Server):
    """uvicorn alone would wait for ever on a client that has stopped reading."""

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(_GRACE_SECONDS, self._hang_up)
        await super().shutdown(sockets)

    def _hang_up(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()
