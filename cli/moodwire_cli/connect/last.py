"""The last headset and wearer, from one run to the next."""

import logging
import threading
from pathlib import Path

import msgspec
from msgspec import Struct, structs

from moodwire_bridge.sources import is_headset
from moodwire_cli.connect.choice import Choice
from moodwire_edge.errors import WearerError
from moodwire_edge.wearers.names import check_name
from moodwire_edge.wearers.store import Profiles
from moodwire_server.private_files import write_private

log = logging.getLogger(__name__)

FORMAT = 1


class _File(Struct):
    format: int
    headset: Choice | None


class LastUsed:
    """It is a convenience, so a file that cannot be read or written stops nothing."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / "last-headset.json"
        self._profiles = Profiles.of(data_dir)
        self._lock = threading.RLock()
        self.choice = self._read()

    def keep(self, choice: Choice) -> None:
        """The simulator counts only for its wearer's sake, and never displaces a headset."""
        with self._lock:
            has_headset = self.choice is not None and is_headset(self.choice.source)
            is_worn_simulator = choice.source == "sim" and choice.wearer is not None
            if is_headset(choice.source) or (is_worn_simulator and not has_headset):
                self._write(choice)

    def drop_deleted_wearer(self) -> None:
        with self._lock:
            choice = self.choice
            if choice and choice.wearer and not self._profiles.stamp(choice.wearer):
                unworn = structs.replace(choice, wearer=None)
                self._write(unworn if is_headset(choice.source) else None)

    def _write(self, choice: Choice | None) -> None:
        if choice != self.choice:
            self.choice = choice
            try:
                write_private(self._path, msgspec.json.encode(_File(FORMAT, choice)))
            except OSError as error:
                log.warning("Cannot remember the headset for next time: %s.", error.strerror)

    def _read(self) -> Choice | None:
        try:
            file = msgspec.json.decode(self._path.read_bytes(), type=_File)
            if file.headset and file.headset.wearer is not None:
                check_name(file.headset.wearer)
        except (OSError, UnicodeError, msgspec.DecodeError, WearerError):
            return None
        return file.headset if file.format == FORMAT else None
