"""Keeps a thread's loop alive through errors that nobody foresaw."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


class Setbacks:
    def __init__(self, what: str) -> None:
        """`what` begins a sentence, as in "Sending the backlog"."""
        self.count = 0
        self._what = what

    @contextmanager
    def logged(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            self.count += 1
            if self.count.bit_count() == 1:  # The 1st, 2nd, 4th, …: a lasting fault stays readable.
                log.exception("%s failed (%d so far). Moodwire carries on.", self._what, self.count)
