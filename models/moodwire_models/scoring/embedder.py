"""From filtered windows to features: the stages before the wearer's baseline."""

import time
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from moodwire_bridge.stream import Samples
from moodwire_models.bundles.model import Network
from moodwire_models.scoring.artifacts import NO_ARTIFACTS, ArtifactDetector, sizes_of
from moodwire_models.scoring.band_features import BandFeatures
from moodwire_models.scoring.band_hold import SPOILED, BandHold
from moodwire_models.scoring.channel_watch import ChannelWatch, Mask
from moodwire_models.scoring.covariances import CovarianceFeatures
from moodwire_models.scoring.pace import Pace
from moodwire_models.windowing.filtering import N_TIMES, Floats
from moodwire_models.windowing.spans import SPAN_SECONDS
from moodwire_models.windowing.windows import Window


class Batch(NamedTuple):
    """Windows in the order of time."""

    offsets: Sequence[float]
    signals: Floats
    """(n_windows, n_channels, 256) microvolts, or band powers as in a Window."""
    faulty: Mask
    """(n_windows, n_channels)."""
    off_head: Sequence[bool] = ()

    @classmethod
    def of(cls, windows: Sequence[Window]) -> "Batch":
        return cls(
            [window.offset for window in windows],
            np.array([window.signal for window in windows]),
            np.array([window.quality.faults for window in windows], np.bool_),
            [window.quality.is_off_head for window in windows],
        )


class Row(NamedTuple):
    passed: bool
    """The quality gate."""
    dropped: Mask
    artifacts: list[str]
    features: Samples | None = None
    """With blinks and muscle kept out, where the model allows. None if it is not usable."""
    plain: Samples | None = None
    """With them left in, if that was asked for."""
    skipped: bool = False
    """The model had no time, and the features are those of the last window that it read."""
    is_off_head: bool = False


class Embedder:
    """With a `pace`, it skips windows to keep up."""

    def __init__(
        self,
        model: Network,
        hop: float,
        *,
        pace: Pace | None = None,
        usual: tuple[float, ...] | None = None,
        gives_plain: bool = False,
    ) -> None:
        """`usual` features stand in for an electrode that was never good; else the model's do."""
        montage = model.montage
        self._model = model
        self._hop = hop
        self._pace = pace
        self._usual = usual or montage.baseline.mean
        self._gives_plain = gives_plain
        self._last: Samples | None = None
        self._watch = ChannelWatch(len(montage.channels), montage.max_bad_channels, hop)
        self._was_off_head = False
        self._start_afresh()

    def push(self, batch: Batch) -> Iterator[Row]:
        # A user's model may fail on a flat window, so one that cannot pass is never read.
        most_bad = self._model.montage.max_bad_channels
        may_pass = [np.count_nonzero(faults) <= most_bad for faults in batch.faulty]
        signals = batch.signals if all(may_pass) else batch.signals[may_pass]
        encoded = None if self._pace else self._model.encode(signals)
        sizes = iter(sizes_of(batch.signals)) if batch.signals.shape[-1] == N_TIMES else None
        rows = zip(*batch[:3], may_pass, batch.off_head or repeat(False), strict=False)
        for offset, signal, faults, is_read, lacks_contact in rows:
            is_off_head = lacks_contact and not is_read
            if self._hold.is_overwhelmed or (is_off_head and not self._was_off_head):
                self._start_afresh()
            self._was_off_head = is_off_head
            passed, dropped = self._watch.passes(faults), self._watch.dropped
            features = next(encoded) if encoded is not None and is_read else None
            skipped = self._pace is not None and self._pace.skips() and self._last is not None
            # Until a whole span has come, the filter has not settled.
            is_usable = passed and offset >= SPAN_SECONDS
            artifacts = NO_ARTIFACTS
            if sizes:
                artifacts = self._detector.push(offset, next(sizes), dropped, is_usable=is_usable)
            if not is_usable:
                yield Row(passed, dropped, artifacts.names, is_off_head=is_off_head)
                continue
            if self._pace and not skipped:
                began = time.monotonic()
                [self._last] = self._model.encode(signal[None])
                self._pace.charge(time.monotonic() - began)
            features = plain = self._last if features is None else features
            assert features is not None
            # One NaN would stay in the baseline. The pooled kinds fill in dead electrodes below.
            if not (self._bands or self._steady or np.isfinite(features).all()):
                yield Row(False, dropped, artifacts.names)
                continue
            if self._bands:
                features = plain = self._bands.push(features, dropped, offset)
            if self._plain:
                plain = self._plain.push(features, dropped, offset)
            if self._steady:
                features = self._steady.push(features, dropped, offset, artifacts)
            yield Row(
                passed,
                dropped,
                artifacts.names,
                features,
                plain if self._gives_plain else None,
                skipped,
            )

    def _start_afresh(self) -> None:
        montage = self._model.montage
        settings, n_channels = montage.log_covariance, len(montage.channels)
        self._detector = ArtifactDetector(montage.channels)
        self._hold = BandHold(self._hop, (settings.blink_limit if settings else 0) or SPOILED)
        self._steady = self._plain = self._bands = None
        if montage.band_powers:
            self._bands = BandFeatures(montage.band_powers.memory_seconds, n_channels, self._usual)
        if settings:
            # Named classes may well be a blink and a clench.
            hold = None if any(each.classes for each in montage.outputs) else self._hold
            self._steady = CovarianceFeatures(settings, n_channels, self._usual, hold)
        if settings and self._gives_plain:
            self._plain = CovarianceFeatures(settings, n_channels, self._usual)
