"""What routes share: the session that a URL names, and the parameters of a list."""

from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import msgspec
from fastapi import Depends, HTTPException, Path, Query
from sqlalchemy import Engine

from moodwire_server.devices import Device
from moodwire_server.live import Live
from moodwire_server.store import reads
from moodwire_server.store.markers import MAX_OFFSET
from moodwire_server.store.reads import Session
from moodwire_server.web.exchange.shapes import Problem, documented

PAGE = 1000
NEXT = "The `next` of the page before."
NOT_FOUND = documented(Problem, 404)
_SILENCE_SECONDS = 30

Limit = Annotated[int, Query(ge=1, le=10_000, description="The most items on a page.")]
Offset = Annotated[
    float | None,
    Query(
        ge=0,
        le=MAX_OFFSET,
        allow_inf_nan=False,
        description="Seconds from the start of the signal.",
    ),
]


class Range(NamedTuple):
    start: float | None
    end: float | None


def _range(start: Offset = None, end: Offset = None) -> Range:
    if end is not None and end <= (start or 0):
        raise HTTPException(422, f"`end` is {end:g}. Make it later than `start`, {start or 0:g}.")
    return Range(start, end)


Within = Annotated[Range, Depends(_range)]


def as_of_now(session: Session, live: Live) -> Session:
    """With `running`, which the store cannot know."""
    return all_as_of_now([session], live)[0]


def all_as_of_now(sessions: Sequence[Session], live: Live) -> list[Session]:
    devices = live.views({session.device for session in sessions})
    return [_as_heard(session, devices.get(session.device)) for session in sessions]


def _as_heard(session: Session, device: Device | None) -> Session:
    if device is None or device.session != session.session:
        return session
    if device.status and device.status.link == "ended":
        return session
    # A publisher need not say that it is online, or that it has left.
    is_fresh = device.age is not None and device.age < _SILENCE_SECONDS
    is_there = device.availability == "online" if device.availability else is_fresh
    return msgspec.structs.replace(session, running=is_there)


def session_finder(engine: Engine) -> Callable[[str], Session]:
    """A dependency for routes with an `{id}`."""

    def named_session(
        id: Annotated[str, Path(description="A session's `id`, or `<session>.<device>`.")],
    ) -> Session:
        if id.isprintable() and (session := reads.find_session(engine, id)):
            return session
        raise no_session(id)

    return named_session


def no_session(session_id: str) -> HTTPException:
    return HTTPException(404, f"There is no session {session_id!r}. /api/v1/sessions lists them.")
