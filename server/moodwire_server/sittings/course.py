"""Where a sitting's rest and practice lie in its session. All times are offsets."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from moodwire_feed.messages import State, StateMarker

REST_SECONDS = 60.0
"""Of usable signal, which is what the agent learns its baseline from."""
MAX_REST_SECONDS = 300.0

Ending = Literal[
    "completed", "stopped", "lost", "no_rest", "wearer_changed", "rebased", "calibrated"
]


class Rest(NamedTuple):
    start: float | None
    """None until the state with the agent's marker is stored."""
    end: float | None
    usable: float


def rebases_in(markers: Iterable[StateMarker]) -> list[float]:
    return [marker.offset for marker in markers if marker.label == "rebase"]


def rest_in(states: Iterable[State], hop: float) -> Rest:
    """Another rebase before it is over starts it again, as it does the baseline."""
    start, n_usable = None, 0
    for state in states:
        if rebases := rebases_in(state.markers):
            start, n_usable = rebases[-1], 0
        if start is not None and state.status != "poor_signal":
            n_usable += 1
            if n_usable * hop >= REST_SECONDS:
                return Rest(start, state.offset, REST_SECONDS)
    return Rest(start, None, n_usable * hop)
