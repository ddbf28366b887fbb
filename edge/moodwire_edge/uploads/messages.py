"""What passes, pickled, between `up` and the process that plays an upload."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from moodwire_bridge.files.uploads import Uploads
from moodwire_bridge.playback import PlayOptions
from moodwire_bridge.stream import SourceOptions
from moodwire_edge.options import PipelineOptions
from moodwire_feed.messages import Assumed

Setting = Literal["channels", "rate"]
STOP = b"stop"
"""Ends the worker's input if the user has stopped it, and not the server's end."""


@dataclass(frozen=True)
class Job:
    """All that the worker is sent. The end of its input then asks it to stop."""

    files: Uploads
    reading: SourceOptions
    play: PlayOptions
    options: PipelineOptions
    broker: str
    accepted: Collection[Setting] | None = None
    """What may be assumed without a question; by default, anything."""


@dataclass(frozen=True)
class Logged:
    logger: str
    level: int
    text: str


@dataclass(frozen=True)
class Opened:
    session: str
    duration: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Ended:
    failure: str | None = None
    """For a page."""
    wanted: Setting | None = None
    """The setting that may mend it."""
    assumed: Assumed | None = None
    """What it would take for that setting, and for the other."""
    truncation: str | None = None
    """What was missing from a file that has played to its end."""
    last_seq: int | None = None


Report = Logged | Opened | Ended
