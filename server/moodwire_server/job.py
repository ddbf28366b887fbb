"""What a server is there for."""

import re
from dataclasses import dataclass

from moodwire_server.errors import ServerError


@dataclass(frozen=True)
class Job:
    stores: bool = True
    shows: bool = True
    group: str | None = None
    """Its servers divide the storing among them."""

    @property
    def reads_all(self) -> bool:
        return self.stores and self.shows

    def check(self, broker: str | None, retention_days: float | None) -> None:
        """`broker` is None for the embedded one."""
        if not (self.stores or self.shows):
            raise ServerError(
                "--store-only and --show-only leave nothing to do.",
                "Give one of them, or neither for a server that does both.",
            )
        if self.group is not None and not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", self.group):
            raise ServerError(
                f"{self.group!r} cannot be the name of a group.",
                "Give --share up to 64 letters, digits, '-' and '_', such as moodwire.",
            )
        if not self.shows and self.group is None:
            raise ServerError(
                "--store-only needs a group whose servers divide the feed.",
                "Add --share moodwire, with the same name on each of them.",
            )
        if not self.stores and (self.group is not None or retention_days is not None):
            raise ServerError(
                "--share and --retention-days are for servers that store, and this one only shows.",
                "Give them to the servers that have --store-only.",
            )
        if broker is None and (self.group is not None or not self.stores):
            option = "--share" if self.stores else "--show-only"
            raise ServerError(
                f"{option} needs a broker with shared subscriptions, which the embedded one lacks.",
                "Name one that has them, such as Mosquitto, with --broker.",
            )
