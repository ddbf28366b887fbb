"""What the server needs in order to control an agent beside it. Whoever starts it supplies that."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Protocol

from msgspec import Meta, Struct

from moodwire_feed.messages import Verdict, WearerName
from moodwire_server.devices import Device
from moodwire_server.player import ChannelName

HeadsetKind = Literal["openbci", "muse", "emotiv", "lsl", "mind_monitor", "simulator", "other"]
Credential = Annotated[str, Meta(min_length=1, max_length=512)]


class Refused(Exception):
    """The text names the cause and the fix, in a page's words."""


class Unknown(Refused):
    """The id is not one that the server has given out."""


class Board(Struct, frozen=True, kw_only=True):
    """One thing that a headset can be: a dongle does not say which board it talks to."""

    id: str
    name: str
    channels: Annotated[
        tuple[str, ...],
        Meta(description="The usual wiring, to be confirmed. Empty if the headset knows its own."),
    ] = ()


class Headset(Struct, frozen=True, kw_only=True):
    """One that can be connected."""

    id: str
    kind: HeadsetKind
    name: str
    detail: str
    is_found: Annotated[bool, Meta(description="Otherwise it is only a way to connect one.")]
    boards: Annotated[tuple[Board, ...], Meta(description="The likeliest comes first.")]


class InReach(Struct, kw_only=True):
    """What a search has found."""

    items: list[Headset]
    notes: Annotated[list[str], Meta(description="Where it could not look, and why.")]


class EmotivApp(Struct, frozen=True, forbid_unknown_fields=True):
    """Kept in memory until the server stops, and never sent back."""

    client_id: Credential
    secret: Credential

    def __repr__(self) -> str:
        return "EmotivApp(…)"


class Connecting(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Which headset to connect, and what it cannot say itself."""

    id: Annotated[str, Meta(max_length=64, description="From a search, or that of `last`.")]
    board: Annotated[str, Meta(max_length=64, description="By default, its first.")] | None = None
    channels: Annotated[tuple[ChannelName, ...], Meta(min_length=1, max_length=512)] | None = None
    wearer: WearerName | None = None
    emotiv: EmotivApp | None = None


class LastHeadset(Struct, frozen=True, kw_only=True):
    """The one that was connected last, in this run or an earlier one, with its wiring."""

    id: str
    kind: HeadsetKind
    name: str
    wearer: str | None


class Recording(Struct, frozen=True, kw_only=True):
    """A file of raw EEG in the data folder."""

    id: Annotated[str, Meta(description="Also its file's name.")]
    n_bytes: int
    modified: str
    is_running: bool


class HeadsetState(Struct, kw_only=True):
    """What the agent beside the server is doing. A viewer gets only the fields up to `wearer`."""

    offered: Annotated[bool, Meta(description="False where the server has no agent beside it.")]
    step: Literal["idle", "connecting", "connected", "failed"] = "idle"
    device: Annotated[str | None, Meta(description="Its id on the feed, while connected.")] = None
    session: str | None = None
    simulated: bool = False
    wearer: str | None = None
    kind: HeadsetKind | None = None
    name: str | None = None
    trouble: Annotated[str | None, Meta(description="Why it failed, or is silent.")] = None
    warnings: tuple[str, ...] = ()
    last: LastHeadset | None = None
    has_emotiv_app: Annotated[bool, Meta(description="It need not be given again.")] = False
    recording: Annotated[str | None, Meta(description="The id of the one that runs.")] = None
    recorded_seconds: float = 0.0
    recording_from_start: Annotated[str | None, Meta(description="The name in --record.")] = None
    view: Annotated[Device | None, Meta(description="As the feed has that session.")] = None


class Wearer(Struct, frozen=True, kw_only=True):
    """A profile in the data folder."""

    id: str
    name: Annotated[str | None, Meta(description="Null if the profile cannot be read.")]
    trouble: Annotated[str | None, Meta(description="Why it cannot.")] = None
    updated: str | None = None
    n_blocks: int = 0
    simulated: bool = False
    verdicts: dict[str, Verdict] = {}
    unfinished: Annotated[str | None, Meta(description="Blocks not yet learned from.")] = None


class Headsets(Protocol):
    def state(self) -> HeadsetState: ...

    def search(self) -> InReach:
        """It takes some seconds."""

    def connect(self, wanted: Connecting) -> None:
        """Ends what runs, and returns at once. The same again, while it works, changes nothing."""

    def disconnect(self) -> None: ...

    def forget_emotiv_app(self) -> None: ...


class Recordings(Protocol):
    def all(self) -> list[Recording]:
        """Newest first."""

    def start(self) -> None:
        """Unless one runs."""

    def stop(self) -> None: ...

    def path(self, id: str) -> Path:
        """Of one that has ended."""

    def delete(self, id: str) -> None: ...


class Wearers(Protocol):
    def all(self) -> list[Wearer]: ...

    def add(self, name: str) -> Wearer:
        """Or the one who has that name."""

    def export(self, id: str) -> bytes:
        """A zip file."""

    def delete(self, id: str) -> None: ...


class LocalAgent(NamedTuple):
    """Any method may be called from any thread, and may raise Refused."""

    headsets: Headsets
    recordings: Recordings
    wearers: Wearers
