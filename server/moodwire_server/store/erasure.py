"""Erasing a device from outside a server. One that runs notices the tombstones."""

from pathlib import Path

from sqlalchemy.exc import OperationalError

from moodwire_server.errors import ServerError
from moodwire_server.problems import Problems
from moodwire_server.store import deletion
from moodwire_server.store.database import is_missing_file, open_database
from moodwire_server.store.eraser import Eraser

DEFAULT_FILE = "moodwire.db"


def existing_database(db: str | None, data_dir: Path) -> str | None:
    """None if the data folder has none. Opening a mistyped path would create an empty one."""
    location = str(data_dir / DEFAULT_FILE) if db is None else db
    if not is_missing_file(location):
        return location
    if db is not None:
        raise ServerError(f"There is no database at {db}.", "Give --db what the server is given.")
    return None


def erase_device(location: str, device: str) -> tuple[int, bool]:
    """How many sessions it had, and whether their bytes are gone. If not, it logs why."""
    with open_database(location) as engine:
        try:
            n_sessions = len(deletion.delete_device(engine, device))
        except OperationalError as error:
            raise ServerError(
                f"The database refused ({error.orig}), so some of {device} may be left.",
                "Close any program that holds it, check that the disk has room, and try again.",
            ) from None
        with Eraser(engine, Problems()) as eraser:
            return n_sessions, eraser.erase(timeout=None) is None
