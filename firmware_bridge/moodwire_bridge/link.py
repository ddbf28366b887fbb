"""A source as the agent sees it: samples in real time, and the state of the link."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, Protocol

from moodwire_bridge.headsets.driver import Health
from moodwire_bridge.stream import Chunk, StreamInfo


class Link(NamedTuple):
    state: Literal["connecting", "streaming", "stalled"]
    detail: str | None = None


class Stream(Protocol):
    n_wanted: int
    """The reader may set it to how many more samples it needs, to be woken less often."""

    @property
    def info(self) -> StreamInfo: ...

    @property
    def is_live(self) -> bool:
        """Its samples come whether or not anyone is ready for them."""

    @property
    def speed(self) -> float:
        """Seconds of signal in each second."""

    @property
    def age(self) -> float:
        """Seconds since the newest sample that `chunks` has given was taken."""

    @property
    def link(self) -> Link: ...

    @property
    def health(self) -> Health: ...

    def chunks(self) -> Iterator[Chunk]:
        """In real time. While nothing arrives, an empty chunk several times a second."""

    def close(self) -> None: ...
