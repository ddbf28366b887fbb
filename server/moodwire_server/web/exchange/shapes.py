"""The API's answers, and their place in OpenAPI.

They are msgspec types, like the feed's messages inside them, so FastAPI has to be told of them.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any, Generic, Literal, TypeVar

import msgspec
from fastapi import FastAPI, Response
from msgspec import Meta, Struct

from moodwire_server.logins.rights import Role
from moodwire_server.replays import Replay

T = TypeVar("T")
_REFERENCE = "#/components/schemas/{name}"
Responses = dict[int | str, dict[str, Any]]


class Page(Struct, Generic[T]):
    """Part of a list."""

    items: Sequence[T]
    next: Annotated[str | None, Meta(description="The next page's `cursor`; null on the last.")]


class ReplayList(Struct, kw_only=True):
    """Whether recordings can be sent, and those that were. They always fit one page."""

    offered: bool
    detail: Annotated[str | None, Meta(description="What to do if they are not offered.")]
    max_bytes: Annotated[int, Meta(description="For all the files of one recording.")]
    max_files: int
    items: list[Replay]
    next: None = None


class Health(Struct):
    """`degraded` while there are problems."""

    status: Literal["ok", "degraded"]
    broker: bool
    database: bool
    problems: Annotated[list[str], Meta(description="Sentences for people, not for matching.")]


class Identity(Struct):
    """Who is asking."""

    name: Annotated[str | None, Meta(description="Null on a server that needs no login.")]
    role: Role


class Problem(Struct):
    """Why a request failed."""

    detail: str


_documented: dict[object, None] = {Problem: None}
"""In the order in which routes named them."""


def page_of(found: Sequence[T], limit: int, cursor_after: Callable[[T], str]) -> Page[T]:
    """`found` holds more than `limit` items if there is a next page."""
    return Page(found[:limit], cursor_after(found[limit - 1]) if len(found) > limit else None)


def respond(answer: Struct, status: int = 200) -> Response:
    return Response(msgspec.json.encode(answer), status, media_type="application/json")


def documented(shape: object, status: int = 200) -> Responses:
    """For a route's `responses`."""
    _documented[shape] = None
    return {status: {"content": {"application/json": {"schema": _reference_to(shape)}}}}


@cache
def _reference_to(shape: object) -> dict[str, Any]:
    return msgspec.json.schema_components([shape], ref_template=_REFERENCE)[0][0]


def add_to_openapi(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        _, components = msgspec.json.schema_components(_documented, ref_template=_REFERENCE)
        document["components"]["schemas"] |= components
        return document

    app.openapi = openapi  # type: ignore[method-assign]
