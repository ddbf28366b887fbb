"""Files and folders that only their owner can read."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from moodwire_server.errors import ServerError


def created(data_dir: Path) -> Path:
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ServerError(
            f"Cannot create the data folder {data_dir}: {error.strerror}.",
            "Set MOODWIRE_DATA_DIR to a folder that you can write to.",
        ) from None
    return data_dir


def write_private(path: Path, content: bytes) -> None:
    """A reader finds the old content or the new, also after a power cut."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """So that a new name in it outlasts a power cut. Windows cannot be asked."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
