"""Which of a model's training studies a wearer's signal is like, by its mean spectrum."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Self

import numpy as np

from moodwire_bridge.stream import Samples
from moodwire_models.bundles.card import Kind, LogCovariance, Summary
from moodwire_models.scoring.covariances import logarithms
from moodwire_models.windowing.electrodes import distances, stand_ins

FREEDOM = 6.0
"""Of the t distribution that stands for a kind's wearers."""
STRANGER = 4.0
"""The mean square of standard deviations at which a wearer is half a stranger to a kind."""
NEAR = 0.15
"""The mean squared distance to a kind's electrodes that leaves it 1/e of its share."""


@cache
def membership(n_bands: int, n_channels: int) -> Samples:
    """(2 * n_bands, n_features): 1 where a feature belongs to that value of a Summary."""
    rows, columns = np.triu_indices(n_channels)
    return np.asarray(np.kron(np.eye(n_bands), [rows == columns, rows != columns]))


@cache
def averaging(n_bands: int, n_channels: int) -> Samples:
    """(2 * n_bands, n_features), from features to their Summary."""
    members = membership(n_bands, n_channels)
    return np.asarray(members / members.sum(axis=1, keepdims=True))


def expanded(by_size: Sequence[Summary], n_channels: int, fewest: int) -> Samples:
    """(n_features,) from a Summary for each number of electrodes. The last serves for more."""
    summary = by_size[min(n_channels - fewest, len(by_size) - 1)]
    return np.asarray(summary @ membership(len(summary) // 2, n_channels))


class Likeness:
    def __init__(
        self,
        typical: Samples,
        summarising: Samples,
        whitening: Samples,
        squares: Samples,
        are_starts: Sequence[bool],
    ) -> None:
        """
        typical: (n_kinds, n_features).
        summarising: (size, n_features), from features to what is compared.
        whitening: (n_kinds, size, size).
        squares: (n_kinds,) mean squared distances from the wearer's electrodes to each kind's.
        are_starts: whether a baseline may start from that kind's typical wearer.
        """
        self.typical = typical
        self.nearness = np.exp(-squares / NEAR)
        self._averaging = summarising
        self._whitening = whitening
        self._centres = np.einsum("kij,kj->ki", whitening, typical @ summarising.T)
        self._log_priors = (np.linalg.slogdet(whitening)[1] - squares / NEAR).tolist()
        self._are_starts = np.array(are_starts, np.float64)

    @classmethod
    def on_scalp(
        cls, kinds: Sequence[Kind], channels: Sequence[str], settings: LogCovariance, fewest: int
    ) -> Self:
        """Each kind must have at least as many electrodes."""
        own = [stand_ins(channels, kind.channels) for kind in kinds]
        typical = [
            logarithms(_covariances(kind, names), settings)
            + expanded(kind.bias, len(channels), fewest)
            for kind, names in zip(kinds, own, strict=True)
        ]
        whitening = np.array([kind.whitening for kind in kinds])
        return cls(
            np.array(typical),
            averaging(whitening.shape[-1] // 2, len(channels)),
            whitening,
            np.array([np.mean(distances(channels, names).diagonal() ** 2) for names in own]),
            # Halfway between open and closed eyes is no place for the baseline of arousal to start.
            ["arousal" in kind.experts for kind in kinds],
        )

    def shares(self, mean: Samples) -> Samples:
        """(n_kinds,) of a wearer's mean features. What they lack of 1 is a stranger's share."""
        away = self._whitening @ (self._averaging @ mean) - self._centres
        squares, size = np.vecdot(away, away).tolist(), away.shape[1]
        log_odds = [
            prior - (FREEDOM + size) / 2 * math.log(1 + square / FREEDOM)
            for prior, square in zip(self._log_priors, squares, strict=True)
        ]
        highest = max(log_odds)
        odds = [math.exp(each - highest) for each in log_odds]
        total = sum(odds)
        shares = [
            own / total / (1 + (square / size / STRANGER) ** 4)
            for own, square in zip(odds, squares, strict=True)
        ]
        return np.asarray(self.nearness * shares)

    def to_typical(self, mean: Samples, shares: Samples) -> Samples:
        """The way from that mean to the typical wearers that it is like."""
        shares = shares * self._are_starts
        return np.asarray(shares @ self.typical - sum(shares.tolist()) * mean)


def _covariances(kind: Kind, channels: Sequence[str]) -> Samples:
    n_all = len(kind.channels)
    rows, columns = np.triu_indices(n_all)
    triangles = np.reshape(kind.covariances, (-1, len(rows)))
    matrices = np.zeros((len(triangles), n_all, n_all))
    matrices[:, rows, columns] = matrices[:, columns, rows] = triangles
    picked = [kind.channels.index(name) for name in channels]
    return matrices[:, picked][:, :, picked]
