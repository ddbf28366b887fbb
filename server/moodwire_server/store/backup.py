"""A copy of the SQLite database, taken while servers use it."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from moodwire_server.errors import ServerError
from moodwire_server.private_files import sync_folder
from moodwire_server.store.damage import refusal, refusing_damage
from moodwire_server.store.soundness import connect, is_sound, tables_of_ours


def back_up(path: Path, target: Path) -> tuple[int, int]:
    """Returns how many sessions and states it holds. `target` appears whole or not at all."""
    try:
        if os.path.lexists(target):
            raise FileExistsError
        descriptor, name = tempfile.mkstemp(".partial", f".{target.name}.", target.parent)
        os.close(descriptor)
        try:
            counts = _copy(path, Path(name))
            _publish(Path(name), target)
        finally:
            for ending in ("", "-journal"):
                Path(name + ending).unlink(missing_ok=True)
    except FileExistsError:
        raise ServerError(
            f"{target} exists, and a backup overwrites nothing.", "Name a new file."
        ) from None
    except (OSError, sqlite3.Error) as error:
        raise ServerError(
            f"Cannot copy {path} to {target}: {getattr(error, 'strerror', None) or error}.",
            "Name a file in a folder that you can write to, on a disk with room for the database.",
        ) from None
    return counts


def _copy(path: Path, draft: Path) -> tuple[int, int]:
    with refusing_damage(path), closing(connect(path)) as source:
        tables_of_ours(source, path)
        try:
            # One snapshot, of live rows only, so that no trace of a deleted session is copied.
            source.execute("VACUUM INTO ?", [str(draft.absolute())])
        except sqlite3.IntegrityError:
            raise refusal(path) from None
    if not is_sound(draft):
        raise refusal(path)
    with closing(connect(draft)) as copy:
        query = "SELECT (SELECT count(*) FROM sessions), (SELECT count(*) FROM states)"
        n_sessions, n_states = copy.execute(query).fetchone()
    return n_sessions, n_states


def _publish(draft: Path, target: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    try:
        os.link(draft, target)  # Unlike a rename, it fails if the name has been taken meanwhile.
    except OSError:  # A memory stick may have no links.
        if os.path.lexists(target):
            raise FileExistsError from None
        draft.rename(target)
    sync_folder(target.parent)
