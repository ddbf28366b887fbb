"""Recognise a recording by its content."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.archives import archive_of
from moodwire_bridge.files.band_table import BandTable, open_bands
from moodwire_bridge.files.binary import brainvision, eeglab
from moodwire_bridge.files.binary.edf import reader as edf
from moodwire_bridge.files.binary.xdf import reader as xdf
from moodwire_bridge.files.binary.xdf.choice import split_choice
from moodwire_bridge.files.contents import Contents
from moodwire_bridge.files.dialects import (
    brainflow_csv,
    emokit,
    emotiv_csv,
    mind_monitor,
    muse_direct,
    muselsl,
    openbci_gui,
    openbci_sd,
    openvibe,
    plain_csv,
    unicorn,
)
from moodwire_bridge.files.recording import Recording
from moodwire_bridge.files.tables.table import Table
from moodwire_bridge.files.tables.text import Text, not_text
from moodwire_bridge.notices import gathering
from moodwire_bridge.stream import Source, SourceOptions

T = TypeVar("T")
Readers = Sequence[Callable[[T], Contents | None]]
"""Each gives None for a file that is not its own."""

# The binary formats come first, since the others refuse what is not text.
FORMATS: Readers[Path] = (
    xdf.read,
    eeglab.read,
    brainvision.read,
)
DIALECTS: Readers[Table] = (
    openbci_gui.read,
    emotiv_csv.read,
    mind_monitor.read,
    muselsl.read,
    muse_direct.read,
    emokit.read,
    openvibe.read,
    unicorn.read,
    brainflow_csv.read,
)
# Bare samples have no content to be known by, so these go by the header beside them.
_HEADERS = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def open_recording(path: Path, options: SourceOptions) -> Source:
    try:
        path, stream = split_choice(path)
        _check_file(path := _header_of(path) if path.is_file() else path)
        with gathering() as warnings:
            source = _open(path, stream, options)
    except OSError as error:
        raise SourceError(
            f"cannot read {error.filename or path}: {error.strerror}.",
            "Check the path and its permissions.",
        ) from None
    source.info = replace(source.info, warnings=tuple(warnings), about=warnings.about)
    return source


def _open(path: Path, stream: str, options: SourceOptions) -> edf.EdfFile | Recording | BandTable:
    if edf.recognises(_start(path)):
        return edf.EdfFile(path, options)
    archive = archive_of(path)
    if not archive:
        contents = xdf.read(path, stream) if stream else _first_to_read(FORMATS, path)
        if contents:
            return Recording(path.name, contents, options)
    text = Text(path, archive)
    if edf.recognises(text.start):
        raise not_text(path.name, is_packed=True)
    if (contents := openbci_sd.read(text)) is None:
        table = Table(text)
        if band_table := open_bands(path.name, table, options):
            return band_table
        contents = _first_to_read(DIALECTS, table) or plain_csv.read(table, options)
    return Recording(path.name, contents, options)


def _first_to_read(readers: Readers[T], file: T) -> Contents | None:
    return next(filter(None, (read(file) for read in readers)), None)


def _check_file(path: Path) -> None:
    if not path.exists():
        raise SourceError(
            f"there is no file {path}.",
            "Check the path, and put it in quotes if it has spaces. For a simulated headset: sim",
        )
    if not path.is_file():
        raise SourceError(f"{path} is not a file.", "Name one recording, not a folder or pipe.")
    if not _start(path):
        raise SourceError(f"{path} is empty.", "Record or export it again.")


def _header_of(path: Path) -> Path:
    """The header that has a file's stem or mentions its name, or else the file itself."""
    if (suffix := _HEADERS.get(path.suffix.lower())) is None:
        return path
    headers = [
        p for p in sorted(path.parent.iterdir()) if p.suffix.lower() == suffix and p.is_file()
    ]
    mention = b"=" + path.name.encode(errors="replace")
    namesakes = [header for header in headers if header.stem == path.stem]
    return next((h for h in namesakes or headers if namesakes or mention in _start(h)), path)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)
