"""A UDP port, emptied by a thread of its own.

The system's buffer may hold under a second of EEG, and only on Linux do we learn when each came.
"""

import errno
import queue
import socket
import struct
import sys
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from moodwire_bridge.errors import SourceError
from moodwire_bridge.setbacks import Setbacks

_LARGEST = 65_535
_BUFFER_BYTES = 4 << 20
# Nearly a minute of a Muse's packets, and a bound on what a flood can take.
_MOST_WAITING_BYTES = 8 << 20
_OVERHEAD_BYTES = 400
_POLL_SECONDS = 0.1
_SO_TIMESTAMP = 29
_TIMEVAL = struct.Struct("@ll")


class Datagram(NamedTuple):
    data: bytes
    host: str
    port: int
    arrival: float


class UdpInbox:
    def __init__(self, host: str, port: int) -> None:
        self._socket = _bound(host, port)
        self._waiting: queue.SimpleQueue[Datagram] = queue.SimpleQueue()
        self._n_put = self._n_taken = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._receive, name="osc", daemon=True)
        self._thread.start()

    def take(self, timeout: float) -> list[Datagram]:
        """What has arrived, as soon as anything has."""
        try:
            taken = [self._waiting.get(timeout=max(timeout, 0))]
        except queue.Empty:
            return []
        taken += [self._waiting.get() for _ in range(self._waiting.qsize())]
        self._n_taken += sum(len(each.data) + _OVERHEAD_BYTES for each in taken)
        return taken

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._socket.close()

    def _receive(self) -> None:
        # The watchdog meets the silence of a failed inbox with a new one.
        with Setbacks("Receiving OSC").logged():
            self._fill()

    def _fill(self) -> None:
        while not self._closing.is_set():
            with suppress(OSError):  # The timeout, or on Windows a packet that is too large.
                datagram = _next(self._socket)
                if self._n_put - self._n_taken < _MOST_WAITING_BYTES:
                    self._n_put += len(datagram.data) + _OVERHEAD_BYTES
                    self._waiting.put(datagram)


def _next(listener: socket.socket) -> Datagram:
    """After a pause, the time of reading would put the gap before the packets that waited."""
    waited = 0.0
    if sys.platform == "linux":
        data, notes, _, address = listener.recvmsg(_LARGEST, socket.CMSG_SPACE(_TIMEVAL.size))
        if notes and len(stamp := notes[0][2]) == _TIMEVAL.size:
            seconds, micro = _TIMEVAL.unpack(stamp)
            waited = max(0.0, time.clock_gettime(time.CLOCK_REALTIME) - seconds - micro / 1e6)
    else:
        data, address = listener.recvfrom(_LARGEST)
    return Datagram(data, address[0], address[1], time.monotonic() - waited)


def _bound(host: str, port: int) -> socket.socket:
    listener = None
    try:
        listener = socket.socket(
            socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
        )
        listener.bind((host, port))
    except OSError as error:
        if listener:
            listener.close()
        raise SourceError(
            f"Cannot listen on port {port} of {host}: {error.strerror}.",
            "Close the program that listens there, or choose another port, here and in the app."
            if error.errno in (errno.EADDRINUSE, errno.EACCES)
            else "Give one of this computer's own addresses, not the phone's, or 0.0.0.0 for all.",
        ) from None
    with suppress(OSError):
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        if sys.platform == "linux":
            listener.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    listener.settimeout(_POLL_SECONDS)
    return listener
