"""What each device is doing now, pieced together from topics that arrive in any order."""

import time
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from moodwire_feed.commands import Preview
from moodwire_feed.messages import Availability, DeviceId, SessionId, Signal, State, Status


class Device(Struct, frozen=True, kw_only=True):
    """A device, with the latest messages of its current session."""

    id: DeviceId
    availability: Annotated[Availability | None, Meta(description="Null if the broker has none.")]
    session: SessionId | None
    status: Status | None
    signal: Signal | None
    state: State | None
    age: Annotated[float | None, Meta(description="Seconds since `state` reached the server.")]

    @property
    def is_offline(self) -> bool:
        """It has left the broker, or has not been heard since the server started."""
        return self.availability == "offline" or (self.availability is None and self.state is None)


class Heartbeat(Struct, frozen=True):
    broker: bool
    """Whether the server hears the feed."""


class Frame(NamedTuple):
    """A change, as the live WebSocket tells it."""

    kind: Literal["devices", "device", "emotion", "signal", "preview", "heartbeat"]
    data: list[Device] | Device | State | Signal | Preview | Heartbeat


@dataclass(slots=True)
class Tracker:
    id: str
    session: str | None = None
    status: Status | None = None
    availability: Availability | None = None
    signal: Signal | None = None
    state: State | None = None
    state_arrived: float = 0.0
    sizes: dict[type, int] = field(default_factory=dict)
    """Bytes that it may hold, by the type of message."""

    def view(self) -> Device:
        status, signal, state = self.status, self.signal, self.state
        state = state if state and state.session == self.session else None
        return Device(
            id=self.id,
            availability=self.availability,
            session=self.session,
            status=status if status and status.session == self.session else None,
            signal=signal if signal and signal.session == self.session else None,
            state=state,
            age=round(time.monotonic() - self.state_arrived, 3) if state else None,
        )

    def push(self, message: State | Signal | Status | Availability) -> list[Frame]:
        match message:
            case State():
                return self._push_state(message)
            case Signal():
                self.signal = message
                return [Frame("signal", message)] if message.session == self.session else []
            case Status():
                # The last word of an old session can arrive after the first state of a new one.
                if self.status is None or self.status.session != message.session:
                    self.session = message.session
                self.status = message
            case _:
                self.availability = message
        return [Frame("device", self.view())]

    def _push_state(self, state: State) -> list[Frame]:
        last = self.state
        if last and last.session == state.session and last.seq >= state.seq:
            return []
        frames = []
        if state.session != self.session:
            if self.session is not None and self.availability == "offline":
                self.availability = None  # That was said of the session before.
            self.session = state.session
            frames.append(Frame("device", self.view()))
        self.state, self.state_arrived = state, time.monotonic()
        return [*frames, Frame("emotion", state)]
