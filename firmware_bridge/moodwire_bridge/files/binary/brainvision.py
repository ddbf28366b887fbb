"""BrainVision: a text header that names a binary data file and a text file of markers."""

import logging
import math
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.binary.markers import tell_of_markers, trigger_markers, within
from moodwire_bridge.files.companions import companion, users_name
from moodwire_bridge.files.contents import Contents, array_blocks
from moodwire_bridge.files.tables.text import read_lines
from moodwire_bridge.labels import eeg_columns, microvolts_in
from moodwire_bridge.notices import warn
from moodwire_bridge.stream import Marker, check_channel_count

log = logging.getLogger(__name__)

_TITLE = re.compile(r"brain ?vision.*(header|marker) file", re.IGNORECASE)
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_ONLY = {"dataformat": "BINARY", "datatype": "TIMEDOMAIN", "dataoffset": "0"}
_SECTIONS = {"[common infos]", "[binary infos]", "[channel infos]"}
_MARKER = re.compile(r"mk\d+ *=(.*)", re.IGNORECASE)

Entries = Mapping[str, str]


def read(path: Path) -> Contents | None:
    if not (title := _TITLE.search(next(read_lines(path), "")[:200])):
        return None
    if title[1].lower() == "marker":
        raise SourceError(
            f"{path.name} holds only the markers of a BrainVision recording.",
            "Name its .vhdr file, and keep the three files in one folder.",
        )
    try:
        return _contents(path, _entries(path))
    except (KeyError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise SourceError(
            f"the BrainVision header {path.name} is damaged: {cause}.",
            "Copy or export the recording again.",
        ) from None


def _contents(path: Path, header: Entries) -> Contents:
    n_channels = int(header["numberofchannels"])
    check_channel_count(path.name, n_channels)
    if n_channels < 1:
        raise ValueError("it has no channels")
    channels = [_fields(header[f"ch{i + 1}"], 4) for i in range(n_channels)]
    units = [microvolts_in(unit or "uV") for *_, unit in channels]
    labels = [label for label, *_ in channels]
    scales = [_number(channels[i][2] or "1") * (units[i] or 1.0) for i in range(n_channels)]
    if (interval := _number(header["samplinginterval"])) <= 0:
        raise ValueError("its samples have no interval")
    values = _values(path, header, n_channels)
    # The interval is in rounded microseconds: 1953.13 means 512 Hz.
    sfreq = float(f"{1e6 / interval:.5g}")
    markers, breaks = _markers(path, header)
    markers += trigger_markers(path.name, labels, values)
    markers = within(path.name, markers, values.shape[1], sfreq)
    return Contents(
        format="brainvision",
        blocks=partial(array_blocks, values, scales, markers=markers, breaks=breaks),
        n_times=values.shape[1],
        labels=labels,
        eeg=[i for i in eeg_columns(labels) if units[i]],
        sfreq=sfreq,
    )


def _values(path: Path, header: Entries, n_channels: int) -> NDArray[Any]:
    """(n_channels, n_times) as stored."""
    kind = header.get("binaryformat", "INT_16").upper()
    unread = [header[key] for key, only in _ONLY.items() if header.get(key, only).upper() != only]
    if unread or kind not in _TYPES:
        raise SourceError(
            f"{path.name} describes data of a kind that cannot be read ({(unread or [kind])[0]}).",
            "Export the raw signal as binary INT_16, INT_32 or IEEE_FLOAT_32, or as EDF.",
        )
    if (data := _companion(path, header["datafile"])) is None:
        raise SourceError(
            f"{path.name} needs its data file {header['datafile']}, which is not beside it.",
            "Keep the three files of a BrainVision recording in one folder.",
        )
    order = ">" if header.get("usebigendianorder", "").upper() == "YES" else "<"
    dtype = np.dtype(order + _TYPES[kind])
    n_times, spare = divmod(data.stat().st_size, n_channels * dtype.itemsize)
    n_declared = int(header.get("datapoints") or n_times)
    vectorized = header.get("dataorientation", "").upper() == "VECTORIZED"
    if vectorized and 0 < n_declared <= n_times and "datapoints" in header:
        if n_declared < n_times:
            warn(log, "%s holds more than the %d samples that are declared.", data.name, n_declared)
        n_times = n_declared
    elif not n_times or (vectorized and (spare or n_declared > n_times)):
        # One channel follows another, so a wrong length would mix them all up.
        raise SourceError(f"{data.name} is cut short.", "Copy or export the recording again.")
    elif spare or n_declared > n_times:
        text = "%s is cut short. Reading its %d whole samples."
        warn(log, text, data.name, n_times, about="truncation")
    return np.memmap(
        data, dtype, "r", shape=(n_channels, n_times), order="C" if vectorized else "F"
    )


def _markers(path: Path, header: Entries) -> tuple[list[Marker], list[int]]:
    """The markers, and the samples at which the recording was resumed."""
    markers: list[Marker] = []
    breaks: list[int] = []
    n_unread = 0
    for entry in _marker_entries(path, header.get("markerfile")):
        kind, description, place = _fields(entry, 3)
        if not re.fullmatch(r"[-+]?[0-9]{1,18}", place):
            n_unread += 1
        elif kind.lower() != "new segment":
            markers.append(Marker(int(place) - 1, f"{kind}/{description}".strip("/")))
        elif int(place) > 1:
            breaks.append(int(place) - 1)
    tell_of_markers(path.name, n_unread, "with no position")
    return markers, breaks


def _marker_entries(header: Path, name: str | None) -> list[str]:
    """The signal can be read without them, whatever has become of their file."""
    if (file := _companion(header, name or "$b.vmrk")) is None:
        if name:
            name = PureWindowsPath(name).name
            warn(log, "%s is not beside %s, so markers and pauses are unknown.", name, header.name)
        return []
    try:
        lines = [line.strip() for line in read_lines(file)]
    except (OSError, SourceError):
        lines = []
    entries = [match[1] for line in lines if (match := _MARKER.match(line))]
    if not entries and "[marker infos]" not in map(str.lower, lines):
        warn(log, "%s is empty or damaged, so markers and pauses are unknown.", file.name)
    return entries


def _companion(header: Path, name: str) -> Path | None:
    return companion(header, name.replace("$b", Path(users_name(header)).stem, 1))


def _entries(path: Path) -> Entries:
    """Keys in lower case. Other sections hold free text, or use the same keys for other things."""
    entries, section = {}, ""
    for line in map(str.strip, read_lines(path)):
        key, equals, value = line.partition("=")
        if line.startswith("["):
            section = line.lower()
        elif equals and section in _SECTIONS and not line.startswith(";"):
            entries[key.strip().lower()] = value.strip()
    return entries


def _fields(entry: str, count: int) -> list[str]:
    return [field.strip().replace(r"\1", ",") for field in (entry + "," * count).split(",")[:count]]


def _number(text: str) -> float:
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError(f"{text!r} stands where a number belongs")
    return value
