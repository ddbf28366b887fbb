"""Ports that stay free until a test's server takes them, and while it restarts.

The system may give a port that it chose to the next program that asks for any. So these lie
below its range and below LSL's, and each process has a block to itself.
"""

import atexit
import socket
from contextlib import suppress
from itertools import cycle

BLOCK = 250
BLOCK_STARTS = range(10_250, 16_500, BLOCK)  # Browsers refuse the port 10080.


def free_port():
    with _first_free(next(_OWN_PORTS) for _ in range(BLOCK)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _own_ports():
    claim = _first_free(BLOCK_STARTS)
    atexit.register(claim.close)
    start = claim.getsockname()[1]
    yield from cycle(range(start + 1, start + BLOCK))


def _first_free(ports):
    for port in ports:
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", port))
    raise AssertionError(f"no port is free in {BLOCK_STARTS}")


_OWN_PORTS = _own_ports()
