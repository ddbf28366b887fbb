"""Keeps blinks and muscle out of a covariance model's features, band by band."""

import numpy as np

from moodwire_bridge.stream import Samples
from moodwire_models.scoring.artifacts import Artifacts
from moodwire_models.scoring.channel_watch import Mask

CALM_SECONDS = 30.0
MIN_CALM_SECONDS = 3.0
SPOILED = 1.2
"""A band's power, whitened by that of the calm windows, past which an artifact has reached it."""
FADE_SECONDS = 4.0
GROWN, OVERWHELMED_SECONDS = 2.5, 10.0


class BandHold:
    """A band that an artifact has reached keeps its last value, and then its recent mean.

    The other bands go on, so a wearer who blinks all the time is still read from the fast ones.
    """

    def __init__(self, hop: float, blink_limit: float = SPOILED) -> None:
        self._hop, self._blink_limit = hop, blink_limit
        self._covariances: Samples = np.zeros(1)
        self._features: Samples = np.zeros(1)
        self._calm_seconds: Samples = np.zeros(1)
        self._held_seconds: Samples | float = 0.0
        self._grown_seconds = 0.0

    @property
    def is_overwhelmed(self) -> bool:
        """No artifact raises every band so much for so long: the signal itself has changed."""
        return self._grown_seconds >= OVERWHELMED_SECONDS

    def spoiled(self, covariances: Samples, artifacts: Artifacts) -> Mask | None:
        """(n_bands,) of the next (n_bands, n_channels, n_channels), or None if no band is."""
        if not artifacts.is_suspect or self._calm_seconds.min() < MIN_CALM_SECONDS:
            self._grown_seconds = 0.0
            return None
        n_channels = covariances.shape[-1]
        floors = self._covariances.trace(axis1=1, axis2=2)[:, None, None] / n_channels / 100
        whitened = np.linalg.solve(self._covariances + floors * np.eye(n_channels), covariances)
        # The inverse of a mean over few windows is too large.
        powers = whitened.trace(axis1=1, axis2=2) / n_channels / (1 + 3 / self._calm_seconds)
        self._grown_seconds = (self._grown_seconds + self._hop) * float(powers.min() > GROWN)
        spoiled = powers > (SPOILED if "muscle" in artifacts.names else self._blink_limit)
        return spoiled if spoiled.any() else None

    def steady(
        self, features: Samples, covariances: Samples, spoiled: Mask | None, artifacts: Artifacts
    ) -> Samples:
        """That window's (n_bands, n_features), made without the spoiled bands' new covariances."""
        if not artifacts.is_unusual:
            steps = self._hop if spoiled is None else self._hop * ~spoiled
            self._calm_seconds = np.minimum(self._calm_seconds + steps, CALM_SECONDS)
            rates = (steps / self._calm_seconds)[:, None]
            self._features = self._features + rates * (features - self._features)
            self._covariances = self._covariances + rates[:, None] * (
                covariances - self._covariances
            )
        if spoiled is None:
            self._held_seconds = 0.0
            return features
        self._held_seconds = held = np.where(spoiled, self._held_seconds + self._hop, 0.0)
        kept = np.exp(-held / FADE_SECONDS)[:, None]
        return np.asarray(self._features + kept * (features - self._features))
