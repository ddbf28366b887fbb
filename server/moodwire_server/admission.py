"""Each device's share of the server. What is shed is not acknowledged, so it comes again."""

import logging
import re
import time
from collections import OrderedDict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from moodwire_feed.topics import DEVICE_PATTERN

log = logging.getLogger(__name__)

_KIB, _MIB = 2**10, 2**20


class Allowance(NamedTuple):
    """In bytes. A message counts as at least `floor`, since even a small one takes time."""

    per_second: float
    burst: float
    floor: float


ALLOWANCES = {
    "emotion": Allowance(768 * _KIB, 4 * _MIB, 512),
    "backlog": Allowance(2 * _MIB, 16 * _MIB, 16 * _KIB),
    "signal": Allowance(_MIB, 16 * _MIB, 4 * _KIB),
    "preview": Allowance(_MIB, 16 * _MIB, 4 * _KIB),
    "status": Allowance(128 * _KIB, 4 * _MIB, 4 * _KIB),
    "availability": Allowance(128 * _KIB, 4 * _MIB, 16 * _KIB),
    "reply": Allowance(128 * _KIB, 4 * _MIB, 4 * _KIB),
}
NEW_DEVICES = Allowance(per_second=200, burst=3000, floor=1)
"""In device ids, for all of them together."""
MAX_DEVICES = 20_000
SURCHARGE = 32 * _KIB
"""What a malformed message counts as, and each change of session."""

_is_device = re.compile(DEVICE_PATTERN).fullmatch


@dataclass(slots=True)
class _Bucket:
    allowance: Allowance
    balance: float
    filled: float
    session: str | None = None

    def take(self, amount: float, now: float) -> bool:
        """It may go into debt, since a message's real cost is known only afterwards."""
        per_second, burst, _ = self.allowance
        self.balance = min(burst, self.balance + per_second * (now - self.filled))
        self.filled = now
        if self.balance <= 0:
            return False
        self.balance -= amount
        return True


class Admission:
    """A token bucket for each topic, for the thread of one connection.

    It takes `fleet` times as many devices, and as many new ones.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic, *, fleet: int = 1) -> None:
        self.n_shed = 0
        self._clock = clock
        self._devices: OrderedDict[str, dict[str, _Bucket]] = OrderedDict()
        self._fleet = fleet
        self._newcomers = _Bucket(NEW_DEVICES, NEW_DEVICES.burst, clock())

    def admit(self, topic: str) -> bool:
        """Whether to decode the message. It counts as malformed until `charge` says otherwise."""
        now = self._clock()
        _, device, kind = topic.split("/", 2)
        if device not in self._devices and not _is_device(device):
            device = ""
        if (buckets := self._devices.get(device)) is not None:
            self._devices.move_to_end(device)
        elif self._newcomers.take(1 / self._fleet, now):
            buckets = self._devices[device] = {}
            if len(self._devices) > MAX_DEVICES * self._fleet:
                self._devices.popitem(last=False)
        else:
            return self._shed(topic, "too many new devices are appearing")
        if (bucket := buckets.get(kind)) is None:
            bucket = buckets[kind] = _Bucket(ALLOWANCES[kind], ALLOWANCES[kind].burst, now)
        return bucket.take(SURCHARGE, now) or self._shed(topic, "the device is past its share")

    def charge(self, device: str, kind: str, n_bytes: int, sessions: Collection[str]) -> None:
        """The message that was just admitted is valid, and names these distinct sessions."""
        bucket = self._devices[device][kind]
        n_changes = len(sessions) - (bucket.session in sessions)
        bucket.balance += SURCHARGE * (1 - n_changes) - max(n_bytes, bucket.allowance.floor)
        if n_changes:
            bucket.session = max(sessions)

    def _shed(self, topic: str, reason: str) -> bool:
        self.n_shed += 1
        if self.n_shed.bit_count() == 1:
            log.warning("Shed a message on %r (%d so far): %s.", topic[:100], self.n_shed, reason)
        return False
