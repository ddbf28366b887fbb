"""What a source has to assume or leave out: logged, and gathered for whoever is opening it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Topic = Literal["channels", "rate", "truncation"]
"""The names were assumed, the rate was assumed, or part of the file is missing."""


class Notices(list[str]):
    def __init__(self) -> None:
        self.about: dict[Topic, str] = {}
        """The first of each topic."""


_gathered: ContextVar[Notices | None] = ContextVar("gathered", default=None)
_is_logged = ContextVar("is_logged", default=True)


def warn(
    log: logging.Logger,
    message: str,
    *args: object,
    level: int = logging.WARNING,
    about: Topic | None = None,
) -> None:
    """As `log.warning`. The text may go on the feed, so name a file without its folder."""
    text = " ".join((message % args if args else message).splitlines()).strip()
    if _is_logged.get():
        log.log(level, "%s", text, stacklevel=2)
    if (gathered := _gathered.get()) is not None and text not in gathered:
        gathered.append(text)
        if about:
            gathered.about.setdefault(about, text)


@contextmanager
def gathering() -> Iterator[Notices]:
    """The warnings of this thread, each once, however logging is set up."""
    gathered = Notices()
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)


@contextmanager
def unlogged() -> Iterator[None]:
    """For a caller that opens a file again and again, and passes on its warnings itself."""
    token = _is_logged.set(False)
    try:
        yield
    finally:
        _is_logged.reset(token)
