"""What the server needs in order to play a recording. Whoever starts the server supplies it."""

import threading
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Protocol

from msgspec import Meta, Struct

from moodwire_feed.messages import Assumed

Wanted = Literal["channels", "rate"]
ChannelName = Annotated[str, Meta(min_length=1, max_length=32, pattern=r"^[^\x00-\x1f]*$(?!\n)")]


class Upload(NamedTuple):
    name: str
    """As the browser gave it: text to show, never a path."""
    path: Path
    """In a private folder that holds only the files of this recording."""


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    """What the user knows and the recording may not say."""

    channels: (
        Annotated[
            tuple[ChannelName, ...],
            Meta(min_length=1, max_length=512, description="Names for its EEG columns, in order."),
        ]
        | None
    ) = None
    rate: Annotated[float, Meta(ge=100, le=16_000, description="In Hz.")] | None = None
    speed: Annotated[float, Meta(ge=0.01, le=10_000, description="1 is real time.")] = 1.0
    accept: (
        Annotated[
            tuple[Wanted, ...],
            Meta(max_length=2, description="What may be assumed unasked; by default, both."),
        ]
        | None
    ) = None


class Unplayable(Exception):
    """The text names the cause and the fix. With `wanted`, other settings may mend it."""

    def __init__(
        self, text: str, wanted: Wanted | None = None, assumed: Assumed | None = None
    ) -> None:
        super().__init__(text)
        self.wanted = wanted
        self.assumed = assumed


class OnEnd(Protocol):
    def __call__(self, failure: str | None, truncation: str | None = None, /) -> None:
        """With what went wrong, or else with what the file lacked, if anything."""


class Playing(Protocol):
    """A recording that is being published."""

    device: str
    session: str
    duration: float | None
    """Its length in seconds, if that is known."""
    warnings: Sequence[str]
    """What had to be assumed, such as a default montage."""

    @property
    def last_seq(self) -> int | None:
        """Of its last state, once it has ended."""

    def stop(self) -> None:
        """Returns once it has ended."""


class Player(Protocol):
    def play(
        self,
        uploads: Sequence[Upload],
        settings: Settings,
        *,
        broker: str,
        taken: Collection[str],
        called_off: threading.Event,
        on_end: OnEnd,
    ) -> Playing:
        """Start publishing under a device id that is not `taken`, or raise Unplayable.

        Several may be opened at once, and each gets an id of its own. Once `called_off` is set,
        this returns or raises at once, whatever the files hold.
        `on_end` is called from another thread once the files are no longer read.
        One that is stopped while `called_off` is not set has been ended by the server's exit.
        """
