"""Wait for a serial port or a pseudo-terminal, however many files are open."""

import selectors
import sys

# select() refuses a file whose number is 1,024 or more, but poll() on macOS refuses devices.
if sys.platform == "linux":
    _Selector = selectors.PollSelector
else:
    _Selector = selectors.SelectSelector


def is_ready(descriptor: int, timeout: float | None, *, to_write: bool = False) -> bool:
    """One that has failed is ready too, so that using it tells why."""
    with _Selector() as selector:
        selector.register(descriptor, selectors.EVENT_WRITE if to_write else selectors.EVENT_READ)
        return bool(selector.select(timeout))
