"""EEGLAB's datasets: a MATLAB file with the samples inside it, or beside it in an .fdt file."""

import logging
import math
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.binary.markers import tell_of_markers, trigger_markers, within
from moodwire_bridge.files.binary.matlab import hdf5, level5
from moodwire_bridge.files.binary.matlab.dataset import Dataset, TooLargeError
from moodwire_bridge.files.companions import companion
from moodwire_bridge.files.contents import Contents, array_blocks
from moodwire_bridge.labels import eeg_columns
from moodwire_bridge.notices import warn
from moodwire_bridge.stream import Marker, check_channel_count

log = logging.getLogger(__name__)

_LOADERS = {b"MATLAB 5.0": level5.load, b"MATLAB 7.3": hdf5.load}


def read(path: Path) -> Contents | None:
    with path.open("rb") as file:
        if (load := _LOADERS.get(file.read(10))) is None:
            return None
    try:
        dataset = load(path)
    except TooLargeError:
        raise SourceError(
            f"{path.name} is damaged: it claims to hold over 100 times its own size.",
            "Copy it again, or save it in EEGLAB as two files, .set and .fdt.",
        ) from None
    except (MemoryError, ValueError):
        raise SourceError(
            f"{path.name} is damaged, cut short or too large for this machine's memory.",
            "Copy or save the dataset again.",
        ) from None
    try:
        return _contents(path, dataset)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        raise SourceError(
            f"{path.name} is a MATLAB file, but not one whole EEGLAB dataset.",
            "Save it from EEGLAB as a .set file, or export it as CSV, EDF or BDF.",
        ) from None


def _contents(path: Path, dataset: Dataset) -> Contents:
    n_channels, sfreq = int(dataset["nbchan"]), float(dataset["srate"])
    check_channel_count(path.name, n_channels)
    if (n_epochs := int(dataset.get("trials") or 1)) > 1:
        raise SourceError(
            f"{path.name} is cut into {n_epochs} epochs.", "Use the continuous recording."
        )
    values = _values(path, dataset["data"], n_channels, int(dataset["pnts"]))
    labels = [_text(label) for label in dataset["chanlocs"]["labels"]]
    if not (named := len(labels) == n_channels and any(labels)):
        labels = [""] * n_channels
    events = _events(path.name, **dataset["event"])
    markers = [event for event in events if event.label != "boundary"]
    markers += trigger_markers(path.name, labels, values)
    return Contents(
        format="eeglab",
        blocks=partial(
            array_blocks,
            values,
            [1.0] * n_channels,
            markers=within(path.name, markers, values.shape[1], sfreq),
            breaks=[i for i, label in events if label == "boundary" and i > 0],
        ),
        n_times=values.shape[1],
        labels=labels,
        eeg=eeg_columns(labels) if named else range(n_channels),
        sfreq=sfreq,
    )


def _values(path: Path, data: Any, n_channels: int, n_times: int) -> NDArray[Any]:
    """(n_channels, n_times) microvolts. `data` holds them, or names the file that does."""
    if not isinstance(data, str):
        if not isinstance(data, np.ndarray) or data.shape[:-1] != (n_channels,):
            raise ValueError("not a row of numbers for each channel")
        return data
    if min(n_channels, n_times) < 1:
        raise ValueError("it has no size")
    file = companion(path, data, ".fdt")
    if file is None or file.suffix.lower() != ".fdt":
        raise SourceError(
            f"{path.name} keeps its samples in {_text(data)}, and there is no such .fdt file "
            "beside it.",
            "Keep the .set and .fdt files in one folder, or save the dataset again in EEGLAB.",
        )
    n_whole = file.stat().st_size // (4 * n_channels)
    if not n_whole:
        raise SourceError(f"{file.name} has no samples.", "Copy or save the dataset again.")
    if n_whole < n_times:
        text = "%s is cut short. Reading its %d whole samples."
        warn(log, text, file.name, n_whole, about="truncation")
    elif n_whole > n_times:
        text = "%s holds %d samples, but %s declares %d. Reading only those."
        warn(log, text, file.name, n_whole, path.name, n_times)
    return np.memmap(file, "<f4", "r", shape=(n_channels, min(n_whole, n_times)), order="F")


def _events(name: str, latency: list[Any], type: list[Any]) -> list[Marker]:
    # A latency counts from 1, and a boundary's lies halfway between two samples.
    events = [
        Marker(math.floor(place - 0.5), _text(label) or "event")
        for place, label in zip_longest(latency, type)
        if isinstance(place, float) and math.isfinite(place)
    ]
    tell_of_markers(name, max(len(latency), len(type)) - len(events), "with no latency")
    return events


def _text(value: float | str | None) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return " ".join((value or "").strip(" \0").splitlines())
