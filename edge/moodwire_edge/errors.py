"""Faults of a profile, a calibration or a device id."""

from pathlib import Path

from moodwire_bridge.errors import SourceError
from moodwire_bridge.stream import StreamInfo
from moodwire_feed.errors import FeedError
from moodwire_feed.text import one_line


class WearerError(Exception):
    """A profile or a calibration cannot be used. The text names the cause and the fix."""

    def __init__(
        self, cause: str, fix: str, folder: Path | None = None, *, on_page: str | None = None
    ) -> None:
        """`on_page` stands in for a `fix` that only makes sense in a terminal."""
        super().__init__(f"{cause}\n{fix}" + (f" The folder is {folder}." if folder else ""))
        self.folder = folder
        self.sentence = one_line(f"{cause[0].upper()}{cause[1:]} {on_page or fix}")
        """For the feed, which every app reads, and so without the folder."""


def require_raw(info: StreamInfo, what: str) -> None:
    """The source's own refusal, as one that can answer a command."""
    try:
        info.require_raw(what)
    except SourceError as error:
        cause, _, fix = str(error).rpartition("\n")
        raise WearerError(cause, fix) from None


class DeviceInUse(FeedError):
    """Another agent has this device id."""

    def __init__(self, device: str, where: str) -> None:
        super().__init__(
            f"Another agent {where} is running as the device {device!r}.",
            f"Stop that one, or give this one an id of its own: --device {device[:62]}-2",
        )
