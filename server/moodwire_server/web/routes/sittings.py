"""A wearer's sittings."""

from fastapi import APIRouter
from sqlalchemy import Engine

from moodwire_server.ingest import Ingest


def routes(engine: Engine, ingest: Ingest) -> APIRouter:
    return APIRouter(tags=["sittings"])
