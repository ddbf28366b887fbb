"""Power in the classical EEG bands."""

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.band_sets import BandSet
from moodwire_bridge.stream import Samples
from moodwire_models.windowing.filtering import N_TIMES, SFREQ, Floats

BANDS = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}


def waves_of(taper: Samples | Floats, hertz: Samples) -> Floats:
    """(256, 2 * n_bins): a window times this is each bin's real and imaginary part in turn."""
    waves = taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(N_TIMES) / SFREQ, hertz))
    return np.asarray(waves.view(np.float64), np.float32)


_TAPER = np.hanning(N_TIMES + 1)[:-1]
_HERTZ = np.arange(3, 45, SFREQ / N_TIMES)
_WAVES = waves_of(_TAPER, _HERTZ)
_IN_BAND = np.array([(low <= _HERTZ) & (high > _HERTZ) for low, high in BANDS.values()])
_WEIGHTS = _IN_BAND.T.repeat(2, axis=0) * 2 / (N_TIMES * np.sum(_TAPER**2))


def spectra_of(signal: Floats) -> NDArray[np.complex64]:
    """(..., 256) microvolts to (..., 84) bins from 3 to 45 Hz."""
    # After a pause, fetching an FFT's code takes three times as long as this product.
    return (signal.astype(np.float32, copy=False) @ _WAVES).view(np.complex64)


def band_powers(signal: Floats) -> Samples:
    """(..., 256) microvolts to (..., n_bands) square microvolts."""
    parts = spectra_of(signal).view(np.float32).astype(np.float64)
    return np.asarray((parts * parts) @ _WEIGHTS)


def regrouped(powers: Floats, bands: BandSet) -> Samples:
    """A maker's (..., n_bands) under our names for them. The edges stay the maker's."""
    belongs = [[own.lower().startswith(name) for name in BANDS] for own in bands.edges]
    return np.asarray(powers @ np.array(belongs, np.float64))
