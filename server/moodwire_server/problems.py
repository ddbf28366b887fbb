"""What is wrong with the server at the moment, in sentences that anyone may read."""

import threading


class Problems:
    """For any thread. `/healthz` is public, so no sentence holds a path, a host or a secret."""

    def __init__(self) -> None:
        self._sentences: dict[str, str] = {}
        self._lock = threading.Lock()

    def report(self, kind: str, sentence: str) -> None:
        """It stands until it is cleared or replaced. `kind` is one word, and labels a metric."""
        with self._lock:
            self._sentences[kind] = sentence

    def clear(self, kind: str) -> None:
        with self._lock:
            self._sentences.pop(kind, None)

    def current(self) -> dict[str, str]:
        with self._lock:
            return dict(self._sentences)
