"""Asks a broker for a sign of life, to notice a frozen one long before the keep-alive does."""

import math
import time
from typing import Any

from paho.mqtt import client as mqtt

_NOBODYS_TOPIC = "moodwire/echo"


class Echo:
    """It unsubscribes from nothing. That needs no right, and every broker has to answer it.

    The answer queues behind the feed, so it is also late when we are.
    """

    def __init__(self, every: float) -> None:
        self._every = every
        self.reset()

    @property
    def open_seconds(self) -> float:
        """For any thread: how long the answer has been awaited."""
        return max(time.monotonic() - self._asked_at, 0.0)

    def reset(self) -> None:
        self._request: int | None = None
        self._asked_at = math.inf
        self._due_at = time.monotonic() + self._every

    def keep_up(self, client: mqtt.Client) -> None:
        if self._request is None and (now := time.monotonic()) >= self._due_at:
            client.on_unsubscribe = self._answered
            _, self._request = client.unsubscribe(_NOBODYS_TOPIC)
            self._asked_at = now

    def _answered(self, _client: object, _data: object, request: int, *_: Any) -> None:
        if request == self._request:
            self.reset()
