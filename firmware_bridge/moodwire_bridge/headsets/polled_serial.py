"""pyserial waits with select(), which fails in a program that has 1,024 files open."""

import errno
import os
import time
from contextlib import suppress

from serial import Serial

from moodwire_bridge.readiness import is_ready


class PolledSerial(Serial):  # type: ignore[misc]
    def read(self, size: int = 1) -> bytes:
        data = b""
        deadline = None if self.timeout is None else time.monotonic() + self.timeout
        while len(data) < size and is_ready(
            self.fileno(), deadline and deadline - time.monotonic()
        ):
            with suppress(BlockingIOError):
                if not (more := os.read(self.fileno(), size - len(data))):
                    raise OSError(errno.ENODEV, "the port has hung up")
                data += more
            if deadline and time.monotonic() >= deadline:
                break
        return data

    def write(self, data: bytes) -> int:
        n_written = 0
        while n_written < len(data):
            if not is_ready(self.fileno(), self.write_timeout, to_write=True):
                raise TimeoutError("the port takes nothing")
            n_written += os.write(self.fileno(), data[n_written:])
        return n_written
