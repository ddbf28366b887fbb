"""From the names that the feed gives a session to the number that the tables give it."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, select

from moodwire_server.store.batches import among, fetch, those
from moodwire_server.store.tables import progress, sessions, tombstones

Key = tuple[str, str]
"""A device and one of its sessions."""


class Known(NamedTuple):
    number: int
    origin: str
    last_dropped: int
    has_status: bool


_KNOWN = (
    select(
        sessions.c.device,
        sessions.c.session,
        sessions.c.number,
        sessions.c.origin,
        progress.c.last_dropped,
        sessions.c.status.is_not(None),
    )
    .join_from(sessions, progress)
    .where(among(sessions.c.session))
)
_DELETED = select(tombstones.c.device, tombstones.c.session).where(among(tombstones.c.session))


def known_among(connection: Connection, keys: Collection[Key]) -> dict[Key, Known]:
    rows = fetch(connection, _KNOWN, those({session for _, session in keys}))
    return {key: Known(*row[2:]) for row in rows if (key := (row[0], row[1])) in keys}


def deleted_among(connection: Connection, keys: set[Key]) -> set[Key]:
    if not keys:
        return set()
    rows = connection.execute(_DELETED, those({session for _, session in keys}))
    return keys & {(device, session) for device, session in rows}
