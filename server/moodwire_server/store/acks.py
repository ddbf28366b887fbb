"""When each session is acknowledged."""

import zlib
from collections import OrderedDict
from dataclasses import dataclass

from moodwire_feed.messages import State
from moodwire_server.store.keys import Key

ACK_SECONDS = 4.0
_MAX_AT_ONCE = 4000
_MAX_OWED = 200_000


def is_on_the_beat(state: State) -> bool:
    """True for about one state in every ACK_SECONDS, and the same one for every server.

    Servers that divide a session's states would otherwise each acknowledge it that often.
    """
    n_states = round(ACK_SECONDS * state.seq / max(state.offset, ACK_SECONDS))
    return (state.seq + zlib.crc32(state.device.encode())) % max(n_states, 1) == 0


@dataclass(slots=True)
class _Pause:
    until: float
    owed: bool = False
    ended: bool = False


class AckSchedule:
    """A session is acknowledged at once, and then pauses, so that one ack covers many states.

    It holds only the sessions of the last few seconds. Times are in seconds, on any one clock.
    """

    def __init__(self) -> None:
        self._pauses: OrderedDict[Key, _Pause] = OrderedDict()
        self._urgent: dict[Key, bool] = {}
        """Whether each has ended."""

    def note(self, key: Key, *, urgent: bool = False, ended: bool = False) -> None:
        """Something of this session has been committed."""
        pause = self._pauses.get(key)
        # The last states can arrive after the status that says `ended`, and the agent is waiting.
        if pause is None or pause.ended or urgent or ended:
            self._urgent[key] = ended or self._urgent.get(key, pause is not None and pause.ended)
        else:
            pause.owed = True

    def owe(self, key: Key) -> None:
        """Its ack could not be sent, so it is due again after its pause."""
        if key in self._pauses and len(self._pauses) < _MAX_OWED:
            self._pauses[key].owed = True

    def next_due(self) -> float | None:
        if self._urgent:
            return 0.0
        return next((pause.until for pause in self._pauses.values()), None)

    def take_due(self, now: float) -> set[Key]:
        due, self._urgent = self._urgent, {}
        while self._pauses and len(due) < _MAX_AT_ONCE:
            if next(iter(self._pauses.values())).until > now:
                break
            key, pause = self._pauses.popitem(last=False)
            if pause.owed:
                due.setdefault(key, pause.ended)
        for key, ended in due.items():
            self._pauses.pop(key, None)
            self._pauses[key] = _Pause(now + ACK_SECONDS, ended=ended)
        return set(due)
