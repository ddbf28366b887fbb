"""The web application, put together."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version

import msgspec
from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from sqlalchemy import Engine
from sqlalchemy.exc import DatabaseError, OperationalError

from moodwire_server.health import Monitor
from moodwire_server.ingest import Ingest
from moodwire_server.local_agent import LocalAgent
from moodwire_server.logins.roster import Roster
from moodwire_server.replays import Replays
from moodwire_server.store import compaction, damage
from moodwire_server.store.eraser import Eraser
from moodwire_server.web.access import login
from moodwire_server.web.access.gate import LoginGate
from moodwire_server.web.access.guard import ForeignSiteGuard
from moodwire_server.web.access.visitors import Visitors
from moodwire_server.web.exchange import refusals, shapes
from moodwire_server.web.routes import (
    api,
    commands,
    dashboard,
    erasure,
    local_agent,
    markers,
    monitoring,
    replays,
    sessions,
    sittings,
    stream,
)

_API = "/api/v1"
_undocumented = partial(FastAPI, openapi_url=None)


def create_app(
    engine: Engine,
    ingest: Ingest,
    *,
    eraser: Eraser,
    monitor: Monitor,
    local_only: bool,
    offered: Replays | None,
    roster: Roster,
    agent: LocalAgent | None = None,
) -> FastAPI:
    make: Callable[..., FastAPI] = FastAPIOffline if ingest.job.shows else _undocumented
    app = make(
        title="Moodwire",
        version=version("moodwire"),
        description=f"Stored and current emotion states. `{_API}/live` is a WebSocket of changes.",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        # Otherwise the environment could make FastAPI export requests to a collector.
        telemetry={"auto_configure": False, "tracing": False, "metrics": False, "logs": False},
    )
    visitors = Visitors(roster)
    app.add_middleware(LoginGate, visitors=visitors)
    app.add_middleware(ForeignSiteGuard, local_only=local_only)  # The last one added runs first.
    app.include_router(monitoring.routes(ingest, monitor))
    if not ingest.job.shows:
        return app
    app.include_router(api.routes(engine, ingest.live), prefix=_API)
    app.include_router(sessions.routes(engine, ingest.live, eraser), prefix=_API)
    app.include_router(markers.routes(engine), prefix=_API)
    app.include_router(sittings.routes(engine, ingest), prefix=_API)
    app.include_router(replays.routes(offered), prefix=_API)
    app.include_router(local_agent.routes(agent, ingest.live), prefix=_API)
    app.include_router(commands.routes(ingest), prefix=_API)
    app.include_router(erasure.routes(ingest, eraser), prefix=_API)
    app.include_router(stream.routes(ingest.live), prefix=_API)
    app.include_router(login.routes(visitors), prefix=_API)
    app.exception_handler(OperationalError)(_database_refused)
    for kind in (DatabaseError, msgspec.DecodeError):
        app.exception_handler(kind)(partial(_database_damaged, engine))
    app.exception_handler(405)(refusals.wrong_method)
    dashboard.add_to(app)
    shapes.add_to_openapi(app)
    refusals.add_to_openapi(app)
    return app


def _database_refused(_request: Request, error: OperationalError) -> Response:
    detail = (
        f"The database refused ({error.orig}), so nothing was changed. Close any program that has "
        "it open, check that the disk has room, and try again."
    )
    if str(error.orig) == compaction.LOCKED:
        detail = f"The database refused ({error.orig}), so nothing was changed. Try again shortly."
    return shapes.respond(shapes.Problem(detail), 503)


def _database_damaged(engine: Engine, _request: Request, error: Exception) -> Response:
    if engine.name != "sqlite" or not damage.is_damage(error):
        raise error
    damage.note(engine)
    return shapes.respond(shapes.Problem(damage.REFUSAL), 503)
