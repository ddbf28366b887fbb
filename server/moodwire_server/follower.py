"""The frames that one client of the live WebSocket has yet to be sent."""

import asyncio
import threading

MAX_BEHIND_CHARACTERS = 8_000_000
MAX_DEVICE_CHARACTERS = 512_000


class Follower:
    """Frames are put from any thread, and taken in the event loop that made it."""

    def __init__(self, watched: frozenset[str] | None = None) -> None:
        self.watched = watched
        """The devices that it is told of. None is all of them."""
        self.traces: frozenset[str] = frozenset()
        """The devices whose previews it has asked for."""
        self._loop = asyncio.get_running_loop()
        self._wake = asyncio.Event()
        self._lock = threading.Lock()
        self._lost = False
        self._has_list = False
        self._list_at: int | None = None
        self._empty()

    def put(self, device: str, text: str, *, is_view: bool = False) -> None:
        """A device that outruns the client loses its own frames, but for the latest view of it."""
        with self._lock:
            waiting = self._by_device.get(device, 0)
            if waiting > MAX_DEVICE_CHARACTERS:
                if is_view:
                    self._late_views[device] = text
                return
            self._by_device[device] = waiting + len(text)
            self._n_characters += len(text)
            self._append(text)
            if self._n_characters > MAX_BEHIND_CHARACTERS:
                self._lost = True
                self._empty()

    def put_list(self, text: str) -> None:
        """A list of devices can be past any limit, so only the first and the latest wait."""
        with self._lock:
            if self._list_at is not None:
                self._texts[self._list_at] = ""
            self._list_at = len(self._texts) if self._has_list else None
            self._has_list = True
            self._late_views.clear()
            self._append(text)

    async def take(self) -> list[str] | None:
        """All waiting frames, or None once the client has fallen too far behind."""
        while True:
            with self._lock:
                if self._lost:
                    return None
                if self._texts:
                    texts = [*filter(None, self._texts), *self._late_views.values()]
                    self._empty()
                    return texts
                self._wake.clear()
            await self._wake.wait()

    def _append(self, text: str) -> None:
        if not self._lost:
            if not self._texts:
                self._loop.call_soon_threadsafe(self._wake.set)
            self._texts.append(text)

    def _empty(self) -> None:
        self._texts: list[str] = []
        self._list_at = None
        self._late_views: dict[str, str] = {}
        self._by_device: dict[str, int] = {}
        self._n_characters = 0
