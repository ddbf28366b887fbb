"""A file's contents as a source: the rules for names, rate and losses that formats share."""

import itertools
import logging
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from moodwire_bridge.channels import pick_channels
from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.contents import Contents
from moodwire_bridge.files.timing import Timing
from moodwire_bridge.notices import warn
from moodwire_bridge.stream import Chunk, SourceOptions, StreamInfo, check_channel_count

log = logging.getLogger(__name__)


class Recording:
    def __init__(self, name: str, contents: Contents, options: SourceOptions) -> None:
        self._contents = contents
        check_channel_count(name, len(contents.eeg))
        labels = list(contents.labels)
        if is_unnamed := not any(labels[column] for column in contents.eeg):
            for i, column in enumerate(contents.eeg):
                labels[column] = contents.montage[i] if contents.montage else f"ch{i + 1}"
        self._columns, ch_names = pick_channels(name, labels, options.ch_names, eeg=contents.eeg)
        blocks = contents.blocks(self._columns)
        if (first := next(blocks, None)) is None:
            raise SourceError(f"{name} has a header but no samples.", "Record or export it again.")
        self._timing = Timing(name, contents, itertools.chain([first], blocks), options.sfreq)
        self.info = StreamInfo(
            name=name,
            format=contents.format,
            sfreq=self._timing.sfreq,
            ch_names=ch_names,
            origin="replay",
            expected_n_times=contents.n_times,
        )
        if is_unnamed and options.ch_names is None:
            warn_of_no_names(name, contents.montage)

    def chunks(self) -> Iterator[Chunk]:
        for block, losses in self._timing.with_losses(self._contents.blocks(self._columns)):
            whole = Chunk(block.samples, markers=tuple(block.markers), contact=block.contact)
            places = np.flatnonzero(losses).tolist()
            yield from cut_at_losses(whole, {i: int(losses[i]) for i in places})


def cut_at_losses(whole: Chunk, losses: Mapping[int, int]) -> Iterator[Chunk]:
    """`losses` are by the sample that follows each. No piece looks through all the markers."""
    markers = sorted(whole.markers, key=lambda marker: marker.sample)
    starts = sorted({0, *(i for i in losses if i < whole.n_times)})
    for start, stop in itertools.pairwise([*starts, whole.n_times]):
        own = markers[bisect_left(markers, (start,)) : bisect_left(markers, (stop,))]
        piece = replace(whole, markers=tuple(own)).cut(start, stop)
        yield replace(piece, n_lost=losses.get(start, 0))


def warn_of_no_names(name: str, montage: Sequence[str]) -> None:
    if montage:
        warn(
            log,
            "%s has no channel names, so its board's default montage is assumed: %s. "
            "If it was wired otherwise, give --channels.",
            name,
            ",".join(montage),
            about="channels",
        )
    else:
        warn(log, "%s has no channel names. Name them in wiring order with --channels.", name)
