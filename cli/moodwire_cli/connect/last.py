"""The last headset and wearer, from one run to the next."""

import logging
import threading
from pathlib import Path

import msgspec
from msgspec import Struct, structs

from moodwire_bridge.sources import is_headset
from moodwire_cli.connect.choice import Choice
from moodwire_edge.errors import WearerError
from moodwire_edge.wearers.store import Profiles
from moodwire_server.private_files import write_private

log = logging.getLogger(__name__)

FORMAT = 1


class _File(Struct):
    format: int
    headset: Choice


class LastUsed:
    """It is a convenience, so a file that cannot be read or written stops nothing."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / "last-headset.json"
        self._profiles = Profiles.of(data_dir)
        self._lock = threading.RLock()
        self.choice = self._read()

    def keep(self, choice: Choice) -> None:
        """A simulator or a recording is no headset, and leaves the last one as it is."""
        with self._lock:
            if is_headset(choice.source) and choice != self.choice:
                self.choice = choice
                try:
                    write_private(self._path, msgspec.json.encode(_File(FORMAT, choice)))
                except OSError as error:
                    log.warning("Cannot remember the headset for next time: %s.", error.strerror)

    def drop_deleted_wearer(self) -> None:
        with self._lock:
            choice = self.choice
            if choice and choice.wearer and not self._profiles.stamp(choice.wearer):
                self.keep(structs.replace(choice, wearer=None))

    def _read(self) -> Choice | None:
        try:
            file = msgspec.json.decode(self._path.read_bytes(), type=_File)
            if file.headset.wearer is not None:
                self._profiles.id_of(file.headset.wearer)  # Raises for what can name nobody.
        except (OSError, UnicodeError, msgspec.DecodeError, WearerError):
            return None
        return file.headset if file.format == FORMAT and is_headset(file.headset.source) else None
