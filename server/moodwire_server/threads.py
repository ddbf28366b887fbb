"""Which of the server's threads have died."""

import threading
import weakref
from collections.abc import Callable

_dead: weakref.WeakSet[threading.Thread] = weakref.WeakSet()
_lock = threading.Lock()


class Threads:
    """Those that were started between its making and `adopt`. One may end, but not by an error."""

    def __init__(self) -> None:
        if not isinstance(threading.excepthook, _Hook):
            threading.excepthook = _Hook(threading.excepthook)
        self._others = _all()
        self._ours: set[threading.Thread] = set()

    def adopt(self) -> None:
        self._ours, self._others = _all() - self._others, set()

    def dead(self) -> list[str]:
        with _lock:
            return sorted({thread.name for thread in self._ours if thread in _dead})


class _Hook:
    def __init__(self, tell: Callable[[threading.ExceptHookArgs], object]) -> None:
        self._tell = tell

    def __call__(self, death: threading.ExceptHookArgs) -> None:
        if death.thread is not None:
            with _lock:
                _dead.add(death.thread)
        self._tell(death)


def _all() -> set[threading.Thread]:
    with _lock:
        return {*threading.enumerate(), *_dead}
