"""A clock that nobody can set, and that goes on while the computer sleeps."""

import sys
import time


def now() -> float:
    """Seconds. `time.monotonic` stands still during a sleep on Linux and macOS."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()
