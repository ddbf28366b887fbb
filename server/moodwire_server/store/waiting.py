"""The write queue, in which devices take turns."""

from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

from moodwire_server.store.writes import Record

MAX_WAITING_BYTES = 32 * 2**20
MAX_DEVICE_BYTES = 4 * 2**20


class Parcel(NamedTuple):
    """The records of one message, which are stored together."""

    device: str
    records: Sequence[Record]
    n_bytes: int
    is_backlog: bool
    came_at: float = 0.0
    """By the monotonic clock."""


class Waiting:
    """Bounded by the size of the messages, in all and for each device. It takes no lock."""

    def __init__(self) -> None:
        self.n_records = 0
        self._n_bytes = 0
        self._lines: OrderedDict[str, list[Parcel]] = OrderedDict()
        self._device_bytes: dict[str, int] = {}

    def add(self, parcel: Parcel) -> bool:
        """False if there is no room for it."""
        device = parcel.device
        device_bytes = self._device_bytes.get(device, 0) + parcel.n_bytes
        if device_bytes > MAX_DEVICE_BYTES or self._n_bytes + parcel.n_bytes > MAX_WAITING_BYTES:
            return False
        self._lines.setdefault(device, []).append(parcel)
        self._device_bytes[device] = device_bytes
        self._n_bytes += parcel.n_bytes
        self.n_records += len(parcel.records)
        return True

    def oldest(self) -> float | None:
        """When the parcel came that has waited longest."""
        return min((line[0].came_at for line in self._lines.values()), default=None)

    def take(self, n_records: int) -> list[Parcel]:
        """One parcel from each device in turn, until they hold that many records."""
        taken = []
        while self._lines and n_records > 0:
            device, line = self._lines.popitem(last=False)
            parcel = line.pop(0)
            taken.append(parcel)
            if line:
                self._lines[device] = line
                self._device_bytes[device] -= parcel.n_bytes
            else:
                del self._device_bytes[device]
            self._n_bytes -= parcel.n_bytes
            self.n_records -= len(parcel.records)
            n_records -= len(parcel.records)
        return taken
