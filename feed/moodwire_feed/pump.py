"""Moves one client's bytes, in place of paho's own loop."""

import selectors
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt import client as mqtt

# Outside Windows, select() refuses any file whose number is 1,024 or more.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)
_MESSAGES_PER_TURN = 200


class Pump:
    """Whoever publishes also writes, if the socket is free.

    A handover to the network's thread would have to wake it, and then wait for the interpreter.
    With `gather`, an empty socket is left alone for that many seconds, since waking for each
    message costs more than handling it.
    """

    def __init__(
        self, client: mqtt.Client, on_message: Callable[[mqtt.MQTTMessage], None], gather: float
    ) -> None:
        self.client = client
        self._on_message = on_message
        self._gather = gather
        self._has_message = False
        self._busy = threading.Lock()
        self._bell, self._rope = socket.socketpair()
        self._rope.setblocking(False)
        link: Any = client.socket()
        self._link = link
        self._selector = _Selector()
        self._selector.register(self._bell, selectors.EVENT_READ)
        self._key = self._selector.register(link.fileno(), selectors.EVENT_READ)
        client.on_message = self._received
        # With this set, paho only queues what it is given.
        client.on_socket_register_write = lambda *_: None

    def write(self) -> None:
        """For any thread, after it has queued a packet. It never waits."""
        if self._busy.acquire(blocking=False):
            try:
                self.client.loop_write()
            finally:
                self._busy.release()
        if self.client.want_write() or self.client.socket() is None:
            self.wake()

    def wake(self) -> None:
        with suppress(OSError):  # It is ringing already, or the link is over.
            self._rope.send(b"!")

    def turn(self, timeout: float) -> bool:
        """For the network's thread: wait for work and do it. False once the link is over."""
        client = self.client
        if client.socket() is None:
            return False
        try:
            is_readable = self._is_readable(0 if self._gather else timeout)
            if self._gather and not is_readable:
                time.sleep(self._gather)
                is_readable = self._is_readable(timeout)
        except (OSError, ValueError):  # A failed write has closed it.
            return False
        with self._busy:
            if is_readable and not self._read():
                return False
            return not ((client.want_write() and client.loop_write()) or client.loop_misc())

    def close(self) -> None:
        """Nobody writes after this."""
        self._busy.acquire()
        self._selector.close()
        self._bell.close()
        self._rope.close()

    def _is_readable(self, timeout: float) -> bool:
        # TLS and WebSockets can hold bytes that the socket no longer shows.
        if hasattr(self._link, "pending") and self._link.pending() > 0:
            return True
        wanted = selectors.EVENT_READ | selectors.EVENT_WRITE * self.client.want_write()
        if wanted != self._key.events:
            self._key = self._selector.modify(self._key.fd, wanted)
        ready = {key.fileobj: events for key, events in self._selector.select(timeout)}
        if self._bell in ready:
            self._bell.recv(4096)
        return bool(ready.get(self._key.fd, 0) & selectors.EVENT_READ)

    def _read(self) -> bool:
        for _ in range(_MESSAGES_PER_TURN):
            self._has_message = False
            if self.client.loop_read():
                return False
            if not self._has_message:
                break
        return True

    def _received(self, _client: mqtt.Client, _data: Any, message: mqtt.MQTTMessage) -> None:
        self._has_message = True
        self._on_message(message)
