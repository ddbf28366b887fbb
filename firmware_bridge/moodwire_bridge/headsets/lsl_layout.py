"""What the columns of an LSL stream hold, from its description."""

import logging
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.channels import pick_channels
from moodwire_bridge.files.binary.markers import is_trigger
from moodwire_bridge.headsets.lsl_search import Stream
from moodwire_bridge.labels import eeg_columns, electrode, is_routine, microvolts_in, split_unit
from moodwire_bridge.notices import warn
from moodwire_bridge.openbci import CYTON, DAISY
from moodwire_bridge.stream import Samples, SourceOptions, check_channel_count
from moodwire_bridge.unicorn import UNICORN

MONTAGES = {len(montage): montage for montage in (CYTON, DAISY)}

UNICORN_COLUMNS = (
    *UNICORN,
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery", "Counter", "Validation"),
)

log = logging.getLogger(__name__)


class Column(NamedTuple):
    label: str = ""
    type: str = ""
    unit: str = ""


@dataclass(frozen=True, kw_only=True)
class Layout:
    ch_names: tuple[str, ...]
    labels: list[str]
    """The sender's own, whatever --channels says."""
    eeg: NDArray[np.intp]
    microvolts: Samples
    """(n_channels, 1): what one unit of each EEG column is."""
    counter: int | None
    battery: int | None
    """A Unicorn's, in percent."""
    interpolated: int | None
    """EmotivPRO's."""
    triggers: dict[int, str]
    """The columns that hold markers' codes, with their labels."""


def read_layout(title: str, stream: Stream, description: Any, options: SourceOptions) -> Layout:
    """`description` is the stream's <desc> element, as pylsl gives it."""
    check_channel_count(title, stream.n_channels)
    columns = read_columns(description, stream.n_channels)
    labels = [column.label or f"ch{i + 1}" for i, column in enumerate(columns)]
    is_unicorn = False
    if not are_named(columns):
        is_unicorn = stream.is_from_unicorn
        labels = _default_labels(title, stream, options)
    eeg, ch_names = pick_channels(title, labels, options.ch_names, eeg=eeg_among(columns, labels))
    if routine := [label for i, label in enumerate(labels) if i not in eeg and is_routine(label)]:
        log.info("Not read as EEG in %s: %s.", title, ", ".join(each[:32] for each in routine))
    known = {label: i for i, label in enumerate(labels)}
    emotiv, unicorn = known if "Interpolate" in labels else {}, known if is_unicorn else {}
    return Layout(
        ch_names=ch_names,
        labels=[labels[i] for i in eeg],
        eeg=np.array(eeg, np.intp),
        microvolts=np.array([[microvolts_of(columns[i])] for i in eeg]),
        counter=(emotiv or unicorn).get("Counter"),
        battery=unicorn.get("Battery"),
        interpolated=emotiv.get("Interpolate"),
        triggers={i: each for i, each in enumerate(labels) if is_trigger(each) and i not in eeg},
    )


def read_columns(description: Any, n_channels: int) -> list[Column]:
    columns = []
    channel = description.child("channels").child("channel")
    while not channel.empty():
        label, kind, unit = (channel.child_value(field).strip() for field in Column._fields)
        columns.append(Column(label or channel.child_value("name").strip(), kind, unit))
        channel = channel.next_sibling("channel")
    # With too few or too many entries, there is no telling which belongs to which column.
    return columns if len(columns) == n_channels else [Column()] * n_channels


def are_named(columns: list[Column]) -> bool:
    """One label for all, such as EEG, names none."""
    label, *others = {column.label for column in columns} or {""}
    return bool(others or (label and (len(columns) == 1 or electrode(label))))


def eeg_among(columns: list[Column], labels: list[str]) -> list[int]:
    eeg = eeg_columns(labels)
    return [i for i in eeg if columns[i].type.upper() in ("EEG", "")] or eeg


def makers_labels(stream: Stream) -> tuple[list[str], str | None]:
    """For a stream without names, and whose they are. If nobody's, they are numbers."""
    if stream.is_from_unicorn:
        return list(UNICORN_COLUMNS[: stream.n_channels]), "the Unicorn"
    if stream.is_from_openbci_gui and stream.n_channels in MONTAGES:
        return list(MONTAGES[stream.n_channels]), "OpenBCI"
    return [f"ch{i + 1}" for i in range(stream.n_channels)], None


def _default_labels(title: str, stream: Stream, options: SourceOptions) -> list[str]:
    labels, maker = makers_labels(stream)
    if maker and not options.ch_names:
        warn(
            log,
            "Taking %s's default montage for %s: %s. If yours differs, give --channels.",
            maker,
            title,
            " ".join(labels[i] for i in eeg_columns(labels)),
            level=logging.INFO,
        )
    elif not options.ch_names:
        warn(
            log,
            "%s has %d channels but no names. Name them in wiring order with --channels A,B,…",
            title,
            stream.n_channels,
        )
    return labels


def microvolts_of(column: Column) -> float:
    unit = column.unit or split_unit(column.label)[1] or ""
    if re.fullmatch(r"0|-[369]", unit):  # MNE-LSL writes volts as a power of ten.
        return 10.0 ** (int(unit) + 6)
    return microvolts_in(unit) or 1.0
