"""The files that a header names: its samples and its markers."""

import logging
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PureWindowsPath

from moodwire_bridge.notices import warn

log = logging.getLogger(__name__)

_renamed: ContextVar[tuple[Mapping[str, str], set[str]] | None] = ContextVar(
    "renamed", default=None
)


@contextmanager
def known_as(names: Mapping[str, str]) -> Iterator[set[str]]:
    """For files that were renamed: what the user calls each. Gives those that were looked up."""
    found: set[str] = set()
    token = _renamed.set((names, found))
    try:
        yield found
    finally:
        _renamed.reset(token)


def users_name(path: Path) -> str:
    renamed = _renamed.get()
    return renamed[0].get(path.name, path.name) if renamed else path.name


def companion(header: Path, name: str, ending: str | None = None) -> Path | None:
    """People rename the files and leave the old names inside, so the header's namesake will do.

    `ending` is that namesake's, by default the same as in `name`.
    """
    named = PureWindowsPath(name)
    namesake = header.stem + (ending or named.suffix)
    file = _in_any_case(header.parent, named.name) or _in_any_case(header.parent, namesake)
    if file is None:
        return None
    if renamed := _renamed.get():
        renamed[1].add(file.name)
    if _key(users_name(file)) != _key(named.name):
        text = "%s names %s, but %s is read in its place. Check that the two belong together."
        warn(log, text, header.name, named.name, file.name)
    return file


def _in_any_case(folder: Path, name: str) -> Path | None:
    """Recordings are made on Windows, where the case of a name does not matter."""
    if (folder / name).is_file():
        return folder / name
    with suppress(PermissionError):
        alike = (path for path in sorted(folder.iterdir()) if _key(path.name) == _key(name))
        return next(filter(Path.is_file, alike), None)
    return None


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
