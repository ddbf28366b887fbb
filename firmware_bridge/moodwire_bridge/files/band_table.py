"""A table of band powers as a source: EmotivPRO's without the EEG, and Mind Monitor's default."""

import itertools
import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.band_sets import MUSE, NOT_WITHOUT_RAW, BandColumns, find_bands
from moodwire_bridge.channels import pick_channels
from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.tables.columns import Columns, find_columns
from moodwire_bridge.files.tables.table import Table
from moodwire_bridge.labels import electrode
from moodwire_bridge.notices import warn
from moodwire_bridge.stream import Chunk, Samples, SourceOptions, StreamInfo
from moodwire_bridge.timeline import LONGEST_GAP

log = logging.getLogger(__name__)

HEAD = 32
"""How many rows tell the rate."""
SLOWEST, FASTEST = 0.45, 12.0
"""Rows a second. A state needs one every 2 s, and the makers compute ten at most."""
_MARKERS = r"elements|(?:eeg\.)?marker(?:s|_?hardware|valueint)?"
_HOUR = 3600.0


def open_bands(name: str, table: Table, options: SourceOptions) -> "BandTable | None":
    """None for a table that has no band powers, or that has the raw signal as well."""
    if (found := find_bands(table.labels)) is None:
        return None
    raw = [i for i, label in enumerate(table.labels) if electrode(label)]
    if raw and _has_signal(replace(_columns(table, found), eeg=raw[:1]), found):
        return None
    return BandTable(name, table, found, options)


class BandTable:
    def __init__(self, name: str, table: Table, found: BandColumns, options: SourceOptions) -> None:
        bands, places = found.bands, list(found.places.values())
        picked, ch_names = pick_channels(name, list(found.places), options.ch_names)
        self._wanted = [column for i in picked for column in places[i]]
        self._columns, self._n_bands = _columns(table, found), len(bands.edges)
        if not (times := self._head()).size:
            raise SourceError(
                f"{name} has columns for band powers, but no values in them.",
                "Record or export it again.",
            )
        rate, self._tick = _timing(times)
        sfreq = bands.sfreq
        if rate is None:
            text = "%s has no exact times, so a rate of %g Hz is assumed."
            warn(log, text, name, sfreq, about="rate")
        elif abs(rate / sfreq - 1) > 0.01:
            sfreq = float(f"{rate:.3g}")
        if not SLOWEST <= sfreq <= FASTEST:
            raise SourceError(
                f"{name} has band powers at a rate of {sfreq:g} Hz, outside 0.5 to 12 Hz.",
                "In Mind Monitor's settings, set the recording interval to Constant or 1 s."
                if bands is MUSE
                else "Export it again from EmotivPRO, with all its rows.",
            )
        if found.partial:
            warn(log, "Left out of %s, for lack of a band: %s.", name, ", ".join(found.partial))
        if options.sfreq:
            warn(log, "%s has no raw signal, so --rate is ignored.", name)
        kind = "mind-monitor" if bands is MUSE else "emotiv-csv"
        self.info = StreamInfo(
            name=name,
            format=kind,
            sfreq=sfreq,
            ch_names=ch_names,
            origin="replay",
            expected_n_times=self._columns.contents(kind).n_times,
            bands=bands,
        )
        limits = f"{NOT_WITHOUT_RAW} {bands.for_raw}"
        warn(log, "%s has only %s, and no raw signal. %s", name, bands.title, limits)

    def chunks(self) -> Iterator[Chunk]:
        last = np.nan
        for whole, times in self._rows():
            losses, last = self._losses(np.diff(times, prepend=last)), times[-1]
            starts = np.union1d([0], np.flatnonzero(losses)).tolist()
            for start, stop in itertools.pairwise([*starts, whole.n_times]):
                yield replace(whole.cut(start, stop), n_lost=int(losses[start]))

    def _rows(self) -> Iterator[tuple[Chunk, Samples]]:
        """With their times."""
        for block in self._columns.blocks(self._wanted):
            contact = None if block.contact is None else block.contact[:: self._n_bands]
            times = np.full(block.n_times, np.nan) if block.times is None else block.times
            yield Chunk(block.samples, markers=tuple(block.markers), contact=contact), times

    def _head(self) -> Samples:
        """The first HEAD stamps, and their repeats."""
        head = np.empty(0)
        for _, times in self._rows():
            head = np.append(head, times)
            if head.size >= HEAD * 60:
                break
        return head[np.cumsum(np.diff(head, prepend=np.nan) != 0) <= HEAD]

    def _losses(self, steps: Samples) -> NDArray[np.int64]:
        # A time of day starts again at midnight, and a spreadsheet's minutes every hour.
        steps = np.where((steps < -60) & (steps % _HOUR <= 60), steps % _HOUR, steps)
        is_gap = (steps - self._tick) * self.info.sfreq > 1.75
        was_set = (steps < -1 - self._tick) | (steps > LONGEST_GAP)
        lost = np.where(is_gap, np.rint(steps * self.info.sfreq) - 1, 0)
        return np.where(was_set, 1, lost).astype(np.int64)


def _columns(table: Table, found: BandColumns) -> Columns:
    """Each electrode's first band goes by the electrode's name, by which its contact is found.

    In an export, the rows between those of band powers are other streams', and may bring contact.
    """
    labels = ["" if electrode(label) else label for label in table.labels]
    for site, places in found.places.items():
        labels[places[0]] = site
    return replace(
        Columns.labelled(table, labels),
        markers=find_columns(labels, _MARKERS),
        event_rows=True,
        sensor_rows=True,
    )


def _has_signal(columns: Columns, found: BandColumns) -> bool:
    """An export may leave the EEG's columns empty, and Mind Monitor keeps a sample for each row."""
    block = next(columns.blocks(columns.eeg), None)
    if block is None or np.isnan(block.samples).all():
        return False
    rate = None if block.times is None else _timing(block.times)[0]
    is_fast = block.n_times > 120 if rate is None else rate > FASTEST
    return is_fast or found.bands is not MUSE


def _timing(times: Samples) -> tuple[float | None, float]:
    """Rows a second, if the stamps tell; and the seconds that a spreadsheet has cut them to."""
    steps = np.diff(times := times[np.isfinite(times)])
    if not (steps > 0).any():
        return None, 60.0
    usual = float(np.median(steps[steps > 0]))
    if np.mean(steps == 0) > 0.2:
        runs = np.diff(np.flatnonzero(steps))
        return (float(runs.mean()) / usual if runs.size else None), usual
    regular = steps[np.abs(steps - usual) <= usual / 2]
    return 1 / float(regular.mean() if regular.size else usual), float((times % 1 == 0).all())
