"""A journal's SQLite file: where it lies, its format, and its lock."""

import logging
import sqlite3
from contextlib import suppress
from pathlib import Path

from moodwire_edge.errors import DeviceInUse
from moodwire_feed.topics import check_device

log = logging.getLogger(__name__)

FORMAT = 1

# In exclusive mode the file is also the lock on the device id, which ends with its process.
_SETTINGS = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA synchronous = NORMAL;
PRAGMA secure_delete = ON;
PRAGMA cache_size = -256;
PRAGMA wal_autocheckpoint = 4000;
PRAGMA journal_size_limit = 4000000;
BEGIN EXCLUSIVE;
COMMIT;
"""
_TABLES = f"""
PRAGMA auto_vacuum = FULL;
VACUUM;
BEGIN;
CREATE TABLE sessions (number INTEGER PRIMARY KEY, ledger BLOB NOT NULL);
CREATE TABLE states (
    session INTEGER, seq INTEGER, payload BLOB NOT NULL, PRIMARY KEY (session, seq)
) WITHOUT ROWID;
PRAGMA user_version = {FORMAT};
COMMIT;
"""


def journal_path(data_dir: Path, device: str) -> Path:
    return data_dir / "journal" / f"{check_device(device)}.db"


def open_file(path: Path | None) -> sqlite3.Connection:
    """Raises only DeviceInUse. With no usable path, it is a nameless file that ends with us."""
    if path is not None:
        try:
            return _open_or_replace(path)
        except (OSError, sqlite3.Error) as error:
            _raise_if_locked(error, path)
            log.warning(
                "Cannot use the journal %s (%s), so states that no server has by the end of this "
                "run will be lost. Free some space, or name another folder with --data-dir.",
                path,
                getattr(error, "strerror", None) or error,
            )
    return _connect("")


def check_unlocked(path: Path) -> None:
    """Raises DeviceInUse. It changes nothing that the file holds."""
    try:
        connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", timeout=0, uri=True)
        try:
            connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK;")
        finally:
            connection.close()
    except sqlite3.Error as error:
        _raise_if_locked(error, path)


def files_of(path: Path) -> list[Path]:
    """The journal, SQLite's files beside it, and a damaged one that was set aside."""
    return sorted(path.parent.glob(f"{path.name}*"))


def is_damage(error: Exception) -> bool:
    return _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def set_aside(path: Path, error: Exception) -> None:
    """Only the latest damaged file is kept."""
    aside = path.with_name(f"{path.name}.damaged")
    log.warning(
        "The journal is damaged (%s), and the states in it are lost. It is set aside as %s.",
        error,
        aside,
    )
    with suppress(OSError):  # Opening it again will say why.
        path.replace(aside)
        path.with_name(f"{path.name}-wal").unlink(missing_ok=True)


def _open_or_replace(path: Path) -> sqlite3.Connection:
    for folder in (path.parent.parent, path.parent):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    was_empty = path.is_file() and not path.stat().st_size
    try:
        connection = _connect(_created(path))
    except sqlite3.Error as error:
        if not is_damage(error):
            raise
        set_aside(path, error)
        return _connect(_created(path))
    if was_empty:  # Only now: another agent that has just created it would hold the lock.
        log.warning("The journal %s was 0 bytes long, so any states that it held are lost.", path)
    return connection


def _created(path: Path) -> Path:
    # Closing any descriptor of a file drops the process's locks on it, so never open an old one.
    with suppress(FileExistsError):
        path.touch(mode=0o600, exist_ok=False)
    return path


def _connect(path: Path | str) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=0.25, isolation_level=None, check_same_thread=False)
    try:
        connection.executescript(_SETTINGS)
        [version] = connection.execute("PRAGMA user_version").fetchone()
        if version == 0:
            connection.executescript(_TABLES)
        elif version != FORMAT:
            raise sqlite3.NotSupportedError(f"its format, {version}, is another release's")
        connection.execute("PRAGMA journal_mode = WAL")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _raise_if_locked(error: Exception, path: Path) -> None:
    if _code(error) == sqlite3.SQLITE_BUSY:
        raise DeviceInUse(path.stem, "on this machine") from None


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
