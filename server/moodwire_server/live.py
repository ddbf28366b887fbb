"""The present: every device's tracker, and the clients that follow their changes."""

import heapq
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import msgspec

from moodwire_feed.commands import Preview
from moodwire_feed.messages import Availability, Signal, State, Status
from moodwire_server.devices import Device, Frame, Heartbeat, Tracker
from moodwire_server.follower import Follower

MAX_DEVICES = 20_000
MAX_HELD_BYTES = 64 * 2**20
MAX_FORGOTTEN = 50_000
_NO_DEVICE = ""
_ATTEND_SECONDS = 30.0


class Live:
    """Safe to use from any thread. When it is full, the device that was heard longest ago goes."""

    hears_all = True

    def __init__(self, trackers: Iterable[Tracker]) -> None:
        self._trackers = OrderedDict((tracker.id, tracker) for tracker in trackers)
        self._n_bytes = 0
        self._followers: set[Follower] = set()
        self._forgotten: OrderedDict[tuple[str, str], None] = OrderedDict()
        self._attended: dict[str, float] = {}
        self._lock = threading.RLock()
        self.audience_changed = threading.Event()
        self.subscribed = threading.Event()
        """Set while the broker feeds it. Otherwise a device's silence says nothing about it."""

    @property
    def n_followers(self) -> int:
        return len(self._followers)

    @property
    def n_devices(self) -> int:
        return len(self._trackers)

    def devices(self) -> list[Device]:
        """By id."""
        with self._lock:
            return [self._trackers[device].view() for device in sorted(self._trackers)]

    def page(self, after: str, limit: int) -> list[Device]:
        with self._lock:
            ids = heapq.nsmallest(limit, (id for id in self._trackers if id > after))
            return [self._trackers[id].view() for id in ids]

    def device(self, id: str) -> Device | None:
        return self.views([id]).get(id)

    def views(self, ids: Iterable[str]) -> dict[str, Device]:
        """Of those that are known."""
        with self._lock:
            return {id: self._trackers[id].view() for id in ids if id in self._trackers}

    def push(
        self, device: str, message: State | Signal | Status | Availability, n_bytes: int = 0
    ) -> None:
        with self._lock:
            if not isinstance(message, str) and (device, message.session) in self._forgotten:
                return
            if (tracker := self._trackers.get(device)) is None:
                tracker = self._trackers[device] = Tracker(device)
            self._trackers.move_to_end(device)
            self._tell(device, tracker.push(message))
            # The largest of each type, since the tracker does not keep every message.
            if n_bytes > (before := tracker.sizes.get(type(message), 0)):
                tracker.sizes[type(message)] = n_bytes
                self._n_bytes += n_bytes - before
            while len(self._trackers) > MAX_DEVICES or self._n_bytes > MAX_HELD_BYTES:
                self._remove(next(iter(self._trackers)))

    def relay(self, preview: Preview) -> None:
        """Raw EEG goes to those who asked for it, and is not kept."""
        with self._lock:
            if asking := [each for each in self._followers if preview.device in each.traces]:
                text = _encode(Frame("preview", preview))
                for follower in asking:
                    follower.put(preview.device, text)

    def forget(self, sessions: Iterable[tuple[str, str]]) -> None:
        """Drop each deleted (device, session), and ignore its messages from now on."""
        with self._lock:
            n_before = len(self._trackers)
            for device, session in sessions:
                self._forgotten[device, session] = None
                self._forgotten.move_to_end((device, session))
                if len(self._forgotten) > MAX_FORGOTTEN:
                    self._forgotten.popitem(last=False)
                if device in self._trackers and self._trackers[device].session == session:
                    self._remove(device)
            if len(self._trackers) < n_before:
                self._tell_list(self._followers)

    def is_forgotten(self, device: str, session: str) -> bool:
        with self._lock:
            return (device, session) in self._forgotten

    def forget_device(self, device: str) -> None:
        """Until it is heard again."""
        with self._lock:
            if device in self._trackers:
                self._remove(device)
                self._tell_list(self._followers)

    def doubt_availability(self) -> None:
        """After a gap in the feed, a device is online only once the broker says so again."""
        with self._lock:
            for tracker in self._trackers.values():
                if tracker.availability == "online":
                    tracker.availability = None
                    self._tell(tracker.id, [Frame("device", tracker.view())])

    @contextmanager
    def follow(self, *, everything: bool = True) -> Iterator[Follower]:
        """It gets a list of the devices and then each change; or nothing, until `watch`."""
        follower = Follower(None if everything else frozenset())
        with self._lock:
            self._followers.add(follower)
            if everything:
                self._tell_list([follower])
        self.audience_changed.set()
        try:
            yield follower
        finally:
            with self._lock:
                self._followers.remove(follower)

    def watch(self, follower: Follower, ids: frozenset[str]) -> None:
        with self._lock:
            follower.watched = ids
            self._tell_list([follower])
        self.audience_changed.set()

    def attend(self, id: str) -> None:
        """It counts as watched for a while, on behalf of a page that only makes requests."""
        with self._lock:
            if id not in self._attended:
                self.audience_changed.set()
            self._attended[id] = time.monotonic() + _ATTEND_SECONDS

    def watched(self) -> set[str] | None:
        """None if someone watches everything."""
        with self._lock:
            now = time.monotonic()
            self._attended = {id: until for id, until in self._attended.items() if until > now}
            if any(each.watched is None for each in self._followers):
                return None
            return set(self._attended).union(*(each.watched or () for each in self._followers))

    def holding_back_signal(self, among: set[str] | None) -> list[tuple[str, str | None]]:
        """Each device, with its session, that sends `signal` only on request."""
        with self._lock:
            ids = self._trackers.keys() if among is None else among & self._trackers.keys()
            return [
                (each.id, each.session)
                for each in map(self._trackers.__getitem__, ids)
                if each.status and each.status.signal_on_request and each.availability == "online"
            ]

    def beat(self, follower: Follower) -> None:
        follower.put(_NO_DEVICE, _encode(Frame("heartbeat", Heartbeat(self.subscribed.is_set()))))

    def _remove(self, device: str) -> None:
        self._n_bytes -= sum(self._trackers.pop(device).sizes.values())

    def _tell(self, device: str, frames: list[Frame]) -> None:
        if watching := [f for f in self._followers if f.watched is None or device in f.watched]:
            for frame in frames:
                text = _encode(frame)
                for follower in watching:
                    follower.put(device, text, is_view=frame.kind == "device")

    def _tell_list(self, followers: Iterable[Follower]) -> None:
        texts: dict[frozenset[str] | None, str] = {}
        for follower in followers:
            if (watched := follower.watched) not in texts:
                ids = self._trackers.keys() if watched is None else watched & self._trackers.keys()
                views = [self._trackers[id].view() for id in sorted(ids)]
                texts[watched] = _encode(Frame("devices", views))
            follower.put_list(texts[watched])


def _encode(frame: Frame) -> str:
    return msgspec.json.encode({"kind": frame.kind, "data": frame.data}).decode()
