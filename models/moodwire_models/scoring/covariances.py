"""From each band's covariance between electrodes to features: average, fill in, and take logs."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from moodwire_bridge.stream import Samples
from moodwire_models.bundles.card import LogCovariance
from moodwire_models.scoring.artifacts import NO_ARTIFACTS, Artifacts
from moodwire_models.scoring.band_hold import BandHold
from moodwire_models.scoring.channel_watch import Mask
from moodwire_models.scoring.logarithm import logarithm_for

# How fast the wearer's own covariances replace a typical wearer's, and then each other.
TYPICAL_WINDOWS = 3.0
USUAL_SECONDS = 120.0
ROUNDING = 1e-5
"""Of a trace: well above the error of the network's 32-bit sums."""


class CovarianceFeatures:
    """The logarithm of a matrix from one noisy window is biased, so matrices are averaged first.

    Their shapes and sizes are averaged apart, so that one burst cannot outweigh the rest.
    """

    def __init__(
        self,
        settings: LogCovariance,
        n_channels: int,
        typical: tuple[float, ...] | None = None,
        hold: BandHold | None = None,
    ) -> None:
        """`typical` are a typical wearer's features, for an electrode that was never good."""
        self._hold = hold
        self._is_averaged = bool(settings.average_reference)
        self._upper = np.triu_indices(n_channels)
        self._flat_upper = np.ravel_multi_index(self._upper, (n_channels, n_channels))
        self._floor, self._identity = settings.shrinkage / n_channels, np.eye(n_channels)
        self._diagonal = self._identity[self._upper]
        self._logarithm: Callable[[Samples], Samples] | None = None
        self._recent = FadingMean(settings.memory_seconds)
        self._recent_size = FadingMean(settings.memory_seconds)
        self._usual = FadingMean(USUAL_SECONDS)
        if typical is not None:
            self._usual.push(_shapes(self._matrices(np.array(typical)))[0], 0, TYPICAL_WINDOWS)

    def push(
        self,
        covariances: Samples,
        dropped: Mask,
        offset: float,
        artifacts: Artifacts = NO_ARTIFACTS,
    ) -> Samples:
        """(n_bands, n_channels, n_channels) to the upper triangles of their logarithms."""
        if has_dropped := np.count_nonzero(dropped):
            usual = self._usual.value + self._floor * self._identity
            covariances = _fill_in(covariances, dropped, usual, self._is_averaged)
        if self._is_averaged:
            covariances = average_referenced(covariances)
        spoiled = self._hold.spoiled(covariances, artifacts) if self._hold else None
        if spoiled is not None:
            recent = self._recent.value * np.exp(self._recent_size.value)
            covariances = np.where(spoiled[:, None, None], recent, covariances)
        shapes, sizes = _shapes(covariances)
        if not has_dropped:
            self._usual.push(shapes, offset)
        self._logarithm = self._logarithm or logarithm_for(shapes.shape, self._floor)
        logs = self._logarithm(self._recent.push(shapes, offset))
        features: Samples = logs.reshape(len(logs), -1).take(self._flat_upper, axis=1)
        features += self._recent_size.push(np.log(sizes), offset)[:, 0] * self._diagonal
        if self._hold:
            features = self._hold.steady(features, covariances, spoiled, artifacts)
        return features.ravel()

    def _matrices(self, features: Samples) -> Samples:
        triangles = features.reshape(-1, len(self._upper[0]))
        logs = np.zeros((len(triangles), *self._identity.shape))
        logs[:, *self._upper] = triangles
        values, vectors = np.linalg.eigh(logs, "U")
        return np.asarray((vectors * np.exp(values)[:, None]) @ vectors.mT)


class FadingMean:
    """Of all values so far, each fading with its age; with no time constant, the last value."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = seconds
        self._weight = 0.0
        self._offset = 0.0
        self.value: Samples = np.zeros(1)

    def push(self, value: Samples, offset: float, weight: float = 1.0) -> Samples:
        kept = math.exp((self._offset - offset) / self._seconds) if self._seconds else 0.0
        self._offset = offset
        self._weight = kept * self._weight + weight
        self.value = self.value + (value - self.value) * (weight / self._weight)
        return self.value


def average_referenced(covariances: Samples) -> Samples:
    """(..., n_channels, n_channels), had the mean of the channels been taken from each."""
    centring = _centring(covariances.shape[-1])
    referenced: Samples = centring @ covariances @ centring
    # Of bridged electrodes only rounding error is left, which may be negative and have no log.
    least = ROUNDING * _traces(covariances)
    if np.count_nonzero(bridged := _traces(referenced) < least):
        referenced[bridged] = least[bridged, None, None] * centring / len(centring)
    return referenced


def logarithms(covariances: Samples, settings: LogCovariance) -> Samples:
    """The features of (..., n_bands, n_channels, n_channels) that are already averaged in time."""
    n_channels = covariances.shape[-1]
    if settings.average_reference:
        covariances = average_referenced(covariances)
    floors = settings.shrinkage / n_channels * _traces(covariances) + 1e-12
    values, vectors = np.linalg.eigh(covariances)
    matrices = (vectors * np.log(values.clip(0) + floors[..., None])[..., None, :]) @ vectors.mT
    return np.asarray(matrices[..., *np.triu_indices(n_channels)]).reshape(
        *covariances.shape[:-3], -1
    )


@cache
def _centring(n_channels: int) -> Samples:
    return np.eye(n_channels) - 1 / n_channels


@cache
def _flat_identity(n_channels: int) -> Samples:
    return np.eye(n_channels).ravel()


def _traces(matrices: Samples) -> Samples:
    identity = _flat_identity(matrices.shape[-1])
    return matrices.reshape(*matrices.shape[:-2], identity.size) @ identity


def _shapes(covariances: Samples) -> tuple[Samples, Samples]:
    """Each matrix with a trace of 1, and the (n_bands, 1, 1) traces."""
    sizes = _traces(covariances)[:, None, None] + 1e-12
    return covariances / sizes, sizes


def _fill_in(covariances: Samples, dropped: Mask, usual: Samples, any_reference: bool) -> Samples:
    """The matrices, had the dropped electrodes followed the others as they usually do."""
    good = ~dropped
    known, usual_known = covariances[:, good][:, :, good], usual[:, good][:, :, good]
    with_all = usual[:, good]
    if any_reference:  # Only the differences between the good electrodes are known.
        differences = _centring(known.shape[-1])[1:]
        known, usual_known = (differences @ each @ differences.T for each in (known, usual_known))
        with_all = differences @ with_all
    regression = np.linalg.solve(usual_known, with_all).mT
    unexplained = usual - regression @ with_all
    level = _shapes(known)[1] / _shapes(usual_known)[1]
    return np.asarray(regression @ known @ regression.mT + level * unexplained)
