"""Putting a sound database in the place of a damaged one, which is kept beside it.

At every moment the database's name stands for a whole file: the old one, or the new.
"""

import os
import shutil
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from sqlalchemy.exc import DBAPIError

from moodwire_server.errors import ServerError
from moodwire_server.private_files import sync_folder
from moodwire_server.store.database import open_database
from moodwire_server.store.pages import Pages, fold_in_wal
from moodwire_server.store.salvage import Salvaged, salvage
from moodwire_server.store.soundness import connect, is_sound, not_ours

# SQLite's own locks lie here. Asking SQLite for them would need a readable header.
_LOCK_START, _LOCK_BYTES = 0x40000000, 512
_ROOM = "Nothing was lost. Check that you can write there and that the disk has room for a copy."


def repair(path: Path) -> tuple[Salvaged, Path] | None:
    """What was saved, and where the damaged file is now. None if it is sound."""
    path = path.resolve()
    draft = _beside(path, ".repairing")
    try:
        with _alone(path):
            if not path.stat().st_size:
                raise not_ours(path)
        if is_sound(path):
            return None
        with _alone(path) as file:
            try:
                fold_in_wal(file, _beside(path, "-wal"))
                salvaged = _rebuild(file, path, draft)
                kept = _keep(path)
                _beside(path, "-shm").unlink(missing_ok=True)
                if sys.platform == "win32":
                    file.close()
                draft.replace(path)
            finally:
                _remove(draft)
            sync_folder(path.parent)
    except (OSError, sqlite3.Error, DBAPIError) as error:
        cause = getattr(error, "strerror", None) or getattr(error, "orig", error)
        raise ServerError(f"Cannot repair {path}: {cause}.", _ROOM) from None
    return salvaged, kept


@contextmanager
def _alone(path: Path) -> Iterator[BinaryIO]:
    """Meanwhile the file must not be opened again: closing it would give up the lock."""
    with path.open("r+b", buffering=0) as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                file.seek(_LOCK_START)
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, _LOCK_BYTES)
            else:
                import fcntl

                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, _LOCK_BYTES, _LOCK_START)
        except (BlockingIOError, PermissionError):
            raise ServerError(
                f"A server or another program has {path} open.", "Stop it, and try again."
            ) from None
        yield file


def _rebuild(file: BinaryIO, path: Path, draft: Path) -> Salvaged:
    _remove(draft)
    draft.touch(mode=0o600)
    with closing(connect(draft)) as connection:
        connection.execute("VACUUM")  # It writes the first page.
    pages = Pages(file)
    try:
        with open_database(str(draft)) as engine:
            salvaged = salvage(pages, engine, path)
    except ServerError as error:
        if str(draft) not in str(error):
            raise
        raise ServerError(str(error).splitlines()[0], _ROOM) from None
    if not is_sound(draft):
        raise ServerError(f"The new copy of {path} does not read back.", "Check the disk.")
    with draft.open("r+b") as written:
        os.fsync(written.fileno())
    if sys.platform != "win32":
        with suppress(OSError):  # After `sudo`, the server must still be able to open it.
            os.chown(draft, path.stat().st_uid, path.stat().st_gid)
            shutil.copymode(path, draft)
    return salvaged


def _keep(path: Path) -> Path:
    names = (_beside(path, ".damaged" if n == 1 else f".damaged-{n}") for n in count(1))
    kept = next(name for name in names if not name.exists() or name.samefile(path))
    if not kept.exists():
        try:
            os.link(path, kept)
        except OSError:  # A file system without links.
            path.rename(kept)
    return kept


def _remove(draft: Path) -> None:
    for ending in ("-wal", "-shm", "-journal", ""):
        _beside(draft, ending).unlink(missing_ok=True)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)
