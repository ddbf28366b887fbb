"""Keeps what the server reads, and what agents send, in step with what its clients watch."""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from moodwire_feed.commands import SIGNAL_SECONDS, Command
from moodwire_feed.connection import Connection
from moodwire_feed.topics import topic
from moodwire_server.live import Live
from moodwire_server.partial_live import PartialLive

_WATCHED_KINDS = ("availability", "status", "emotion", "signal", "preview")
_ROUND_SECONDS = 0.5
_RENEW_SECONDS = SIGNAL_SECONDS / 3


@contextmanager
def following_the_audience(live: Live, connection: Connection) -> Iterator[None]:
    stop = threading.Event()

    def keep_up() -> None:
        asked: dict[tuple[str, str | None], float] = {}
        while not stop.is_set():
            live.audience_changed.clear()
            watched = live.watched()
            if isinstance(live, PartialLive):
                live.drop_unwatched(watched or set())
                connection.read_also(topic(id, k) for id in watched or () for k in _WATCHED_KINDS)
            now = time.monotonic()
            asked = {key: at for key, at in asked.items() if now - at < _RENEW_SECONDS}
            for device, session in live.holding_back_signal(watched):
                if (device, session) not in asked and _ask_for_signal(connection, device):
                    asked[device, session] = now
            live.audience_changed.wait(_ROUND_SECONDS)

    thread = threading.Thread(target=keep_up, name="audience", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        live.audience_changed.set()
        thread.join()


def _ask_for_signal(connection: Connection, device: str) -> bool:
    command = Command(device=device, id=secrets.token_hex(8), action="signal")
    return connection.publish(device, "command", command)
