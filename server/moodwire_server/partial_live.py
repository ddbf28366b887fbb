"""The live view of a server that hears only some of the feed, and asks the database the rest."""

from collections.abc import Iterable
from contextlib import suppress

from msgspec import structs
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from moodwire_server.devices import Device, Tracker
from moodwire_server.follower import Follower
from moodwire_server.live import Live
from moodwire_server.store import overview


class PartialLive(Live):
    """`views`, `device`, `page` and `watch` wait for the database."""

    hears_all = False

    def __init__(self, engine: Engine) -> None:
        super().__init__([])
        self._engine = engine

    def page(self, after: str, limit: int) -> list[Device]:
        ids = overview.device_ids(self._engine, after=after, limit=limit)
        views = self.views(ids)
        return [views[id] for id in ids if id in views]

    def watch(self, follower: Follower, ids: frozenset[str]) -> None:
        """The broker says nothing of a device that it has not heard since its own start."""
        stored = {}
        with suppress(DBAPIError):  # The feed goes on without the database.
            stored = overview.views(self._engine, ids)
        with self._lock:
            for id, view in stored.items():
                if id not in self._trackers and not self.is_forgotten(id, view.session or ""):
                    self._trackers[id] = Tracker(id, view.session, view.status)
            super().watch(follower, ids)

    def drop_unwatched(self, still_read: set[str]) -> None:
        """What was last heard of them would pass for the present."""
        with self._lock:
            for id in self._trackers.keys() - still_read - (self.watched() or set()):
                self._remove(id)

    def views(self, ids: Iterable[str]) -> dict[str, Device]:
        ids = set(ids)
        heard = super().views(ids)
        views = {id: view for id, view in heard.items() if view.state is not None}
        for id, view in overview.views(self._engine, ids - views.keys()).items():
            if id in heard and heard[id].availability:
                view = structs.replace(view, availability=heard[id].availability)
            views[id] = view
        return heard | views
