"""Recordings that were sent from a browser: each one's way from its upload to its end."""

import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Literal, Self

from msgspec import Meta, Struct

from moodwire_feed.messages import Assumed
from moodwire_server.live import Live
from moodwire_server.player import Player, Playing, Settings, Unplayable, Wanted
from moodwire_server.uploads import UploadFolder

MAX_BYTES = 2 * 1024**3
MAX_FILES = 3
MAX_OPEN = 3
IDLE_SECONDS = 900.0
_MAX_FINISHED = 10
_SWEEP_SECONDS = 1.0

Step = Literal["waiting", "playing", "ended", "failed"]
Ending = Literal["whole", "truncated", "stopped", "failed"]


class Replay(Struct, frozen=True, kw_only=True):
    """A recording that was sent to be played."""

    id: str
    step: Annotated[Step, Meta(description="`waiting` for files, or for settings that work.")]
    files: Annotated[list[str], Meta(description="The names of those that have arrived.")]
    settings: Annotated[Settings, Meta(description="The last that were tried.")]
    wanted: Annotated[Wanted | None, Meta(description="The setting to give or correct.")]
    assumed: Annotated[Assumed | None, Meta(description="With `wanted`: what it would assume.")]
    busy: Annotated[bool, Meta(description="A file is arriving, or is being opened.")]
    ending: Annotated[Ending | None, Meta(description="As in the device's `status`.")]
    detail: Annotated[str | None, Meta(description="Why it waits, failed or is truncated.")]
    warnings: list[str]
    device: str | None
    session: str | None
    duration: Annotated[float | None, Meta(description="The recording's seconds, if known.")]


class ReplayError(Exception):
    """The text names the cause and the fix."""


class NoSuchReplay(ReplayError):
    """It was never made, or has been cleared away."""


@dataclass
class _Entry:
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    folder: UploadFolder = field(default_factory=UploadFolder)
    touched: float = field(default_factory=time.monotonic)
    step: Step = "waiting"
    is_busy: bool = False
    settings: Settings = field(default_factory=Settings)
    wanted: Wanted | None = None
    assumed: Assumed | None = None
    ending: Ending | None = None
    detail: str | None = None
    playing: Playing | None = None
    opening: threading.Lock = field(default_factory=threading.Lock)
    called_off: threading.Event = field(default_factory=threading.Event)

    @property
    def is_open(self) -> bool:
        return self.step in ("waiting", "playing")

    def view(self) -> Replay:
        playing = self.playing
        return Replay(
            id=self.id,
            step=self.step,
            files=[upload.name for upload in self.folder.uploads],
            settings=self.settings,
            wanted=self.wanted,
            assumed=self.assumed,
            busy=self.is_busy,
            ending=self.ending,
            detail=self.detail,
            warnings=list(playing.warnings) if playing else [],
            device=playing.device if playing else None,
            session=playing.session if playing else None,
            duration=playing.duration if playing else None,
        )


class Replays:
    """Safe to use from any thread. Leaving it stops every replay and removes every upload."""

    def __init__(
        self, player: Player, broker: str, live: Live, await_stored: Callable[[Playing], None]
    ) -> None:
        self._player = player
        self._broker = broker
        self._live = live
        self._await_stored = await_stored
        self._entries: dict[str, _Entry] = {}
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self._sweeper = threading.Thread(target=self._sweep, name="uploads", daemon=True)

    def __enter__(self) -> Self:
        self._sweeper.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closing.set()
        self._sweeper.join()
        entries = list(self._entries.values())
        for entry in entries:
            if entry.playing:
                entry.playing.stop()  # Before it is called off, which is what a user does.
            self._stop(entry)
            self._discard(entry)
        for entry in entries:
            if entry.playing:
                self._await_stored(entry.playing)

    def all(self) -> list[Replay]:
        """Newest first."""
        with self._lock:
            entries = reversed(self._entries.values())
            return [entry.view() for entry in entries if not self._is_deleted(entry)]

    def get(self, replay_id: str) -> Replay:
        return self._find(replay_id).view()

    def create(self) -> Replay:
        with self._lock:
            finished = [entry for entry in self._entries.values() if not entry.is_open]
            if self._closing.is_set():
                raise ReplayError("The server is stopping. Try again once it is back.")
            if len(self._entries) - len(finished) >= MAX_OPEN:
                raise ReplayError(
                    f"{MAX_OPEN} replays are under way, which is the most at a time. "
                    "Stop one, or wait until it ends."
                )
            for old in finished[:-_MAX_FINISHED]:
                del self._entries[old.id]
            entry = _Entry()
            self._entries[entry.id] = entry
            return entry.view()

    @contextmanager
    def filling(self, replay_id: str) -> Iterator[UploadFolder]:
        """The folder of a waiting replay, for one more file. Any failure discards the replay."""
        with self._claimed(replay_id) as entry:
            try:
                if len(entry.folder.uploads) >= MAX_FILES:
                    raise ReplayError(
                        f"No recording has more than {MAX_FILES} files. Choose one recording."
                    )
                yield entry.folder
            except BaseException:
                self._discard(entry)
                raise

    def play(self, replay_id: str, settings: Settings) -> Replay:
        """It then plays, has failed, or waits on with its files for what is `wanted`."""
        with self._claimed(replay_id) as entry, entry.opening:
            if not entry.folder.uploads:
                raise ReplayError("This replay has no file yet. Upload the recording first.")
            if not entry.called_off.is_set():
                self._open(entry, settings)
            if entry.called_off.is_set() and not entry.playing:
                raise _gone()
        return entry.view()

    def stop(self, replay_id: str) -> Replay:
        """End one that plays, and remove its files. It stays in the list, to say so."""
        entry = self._find(replay_id)
        if entry.step == "waiting":
            raise ReplayError("This replay has not been started. Cancel it instead.")
        self._stop(entry)
        return entry.view()

    def remove(self, replay_id: str) -> None:
        """Stop it and remove its files. The states that it has published stay."""
        entry = self._find(replay_id)
        self._stop(entry)
        self._discard(entry)

    def _open(self, entry: _Entry, settings: Settings) -> None:
        entry.settings = settings
        try:
            playing = self._player.play(
                entry.folder.uploads,
                settings,
                broker=self._broker,
                taken=self._devices_in_use(),
                called_off=entry.called_off,
                on_end=partial(self._finish, entry),
            )
        except Unplayable as error:
            entry.wanted, entry.assumed, entry.detail = error.wanted, error.assumed, str(error)
            if error.wanted is None and not entry.called_off.is_set():
                self._finish(entry, str(error))
            return
        except BaseException:
            self._discard(entry)
            raise
        with self._lock:
            entry.playing = playing
            if entry.step == "waiting":  # A short one may have ended already.
                entry.step, entry.wanted, entry.assumed, entry.detail = "playing", None, None, None

    def _stop(self, entry: _Entry) -> None:
        entry.called_off.set()
        with entry.opening:
            playing = entry.playing
        if playing:
            playing.stop()

    def _is_deleted(self, entry: _Entry) -> bool:
        playing = entry.playing
        return playing is not None and self._live.is_forgotten(playing.device, playing.session)

    def _find(self, replay_id: str) -> _Entry:
        if entry := self._entries.get(replay_id):
            return entry
        raise _gone()

    @contextmanager
    def _claimed(self, replay_id: str) -> Iterator[_Entry]:
        with self._lock:
            entry = self._find(replay_id)
            if entry.step != "waiting":
                raise ReplayError("This replay has been started already.")
            if entry.is_busy:
                raise ReplayError("This replay is busy with another request. Wait for its answer.")
            entry.is_busy = True
        try:
            yield entry
        finally:
            entry.touched, entry.is_busy = time.monotonic(), False

    def _devices_in_use(self) -> set[str]:
        """Only the id of a replay that is over may be used again."""
        return {
            device.id
            for device in self._live.devices()
            if not device.is_offline or (device.status and device.status.origin != "replay")
        }

    def _finish(self, entry: _Entry, failure: str | None, truncation: str | None = None) -> None:
        entry.folder.remove()
        with self._lock:
            entry.step = "ended" if failure is None else "failed"
            entry.wanted, entry.assumed, entry.detail = None, None, failure or truncation
            if failure or truncation:
                entry.ending = "failed" if failure else "truncated"
            else:
                entry.ending = "stopped" if entry.called_off.is_set() else "whole"

    def _discard(self, entry: _Entry) -> None:
        entry.folder.remove()
        with self._lock:
            self._entries.pop(entry.id, None)

    def _sweep(self) -> None:
        stopped: set[str] = set()
        while not self._closing.wait(_SWEEP_SECONDS):
            self._discard_idle()
            # Its last word, that it is offline, has brought back a device with nothing to show.
            for device in filter(None, map(self._live.device, stopped)):
                if device.session is None and device.is_offline:
                    self._live.forget_device(device.id)
            stopped = self._stop_deleted()

    def _discard_idle(self) -> None:
        """Raw EEG is not left lying about because a page was closed on a question."""
        with self._lock:
            for entry in list(self._entries.values()):
                is_idle = time.monotonic() - entry.touched > IDLE_SECONDS
                if entry.step == "waiting" and is_idle and not entry.is_busy:
                    self._discard(entry)

    def _stop_deleted(self) -> set[str]:
        """Nobody would see or store the rest of a deleted session. Gives their devices."""
        with self._lock:
            deleted = list(filter(self._is_deleted, self._entries.values()))
        for entry in deleted:
            self._stop(entry)
            self._discard(entry)
        return {entry.playing.device for entry in deleted if entry.playing}


def _gone() -> NoSuchReplay:
    return NoSuchReplay("The server no longer has this recording. Choose it again.")
