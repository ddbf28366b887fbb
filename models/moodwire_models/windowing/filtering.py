"""From a span of raw signal at any rate to a band-passed window at 128 Hz.

One causal FIR kernel removes drift and mains hum and keeps aliases out. It is defined in
continuous time, so every headset meets the same filter. Filtering and resampling are then a
matrix product, with no state: a gap or a spike is forgotten after a second.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.stream import Samples
from moodwire_models.windowing.spans import (
    LEAD_IN_SECONDS,
    SPAN_SECONDS,
    WINDOW_SECONDS,
    Span,
    span_length,
)

SFREQ = 128
N_TIMES = round(WINDOW_SECONDS * SFREQ)
BAND = (2.5, 45.0)
"""Where the gain is a half. It is under -70 dB from 48 Hz up."""

Floats = NDArray[np.float32]

_ABSURD = 1e12
_DESIGN_RATE = 1024
_KAISER_BETA = 7.5
_OVERSAMPLING = 16
_BLOCKS = (32, 64, 128)


class Conditioner:
    def __init__(self, sfreq: float) -> None:
        # Blocks of the window that begin on a raw sample share one matrix, which fits the cache.
        n_out = next((n for n in _BLOCKS if (n * sfreq / SFREQ).is_integer()), N_TIMES)
        self._n_blocks, self._step = N_TIMES // n_out, round(n_out * sfreq / SFREQ)
        self._matrix = _matrix(sfreq, span_length(sfreq) - (self._n_blocks - 1) * self._step, n_out)
        self._trends = _trends(span_length(sfreq))

    def window(self, span: Span) -> Floats:
        return np.asarray(self.windows(span.samples[None], [span.offset])[0])

    def windows(self, spans: Samples, offsets: Sequence[float]) -> Floats:
        """(n_windows, n_channels, 256) microvolts. A missing or absurd sample gives zeros."""
        if not np.vdot(spans, spans) < _ABSURD**2:
            spans = np.where(np.abs(spans).max(axis=-1, keepdims=True) < _ABSURD, spans, 0)
        # A level and a slope dwarf what the stop band removes, and the precision of float32.
        detrended = (spans - spans @ self._trends.T @ self._trends).astype(np.float32, "C")
        windows = (self._blocks(detrended) @ self._matrix).swapaxes(1, 2)
        windows = windows.reshape(*spans.shape[:2], N_TIMES)
        for index, offset in enumerate(offsets):
            if (unsettled := round((SPAN_SECONDS - offset) * SFREQ)) > 0:
                # The filter reaches back before the signal began, and would ring with the onset.
                windows[index, :, :unsettled] = 0
        return windows

    def _blocks(self, spans: Floats) -> Floats:
        """A view, (n_windows, n_blocks, n_channels, n_raw), of what each block rests on."""
        (n_windows, n_channels, _), (by_window, by_channel, by_sample) = spans.shape, spans.strides
        shape = n_windows, self._n_blocks, n_channels, len(self._matrix)
        strides = by_window, self._step * by_sample, by_channel, by_sample
        return np.ndarray(shape, spans.dtype, spans, 0, strides)


@cache
def _kernel() -> tuple[Samples, Samples]:
    """Lags in seconds, and the impulse response at each."""
    n_taps = round(LEAD_IN_SECONDS * _DESIGN_RATE) + 1
    from_centre = (np.arange(n_taps) - n_taps // 2) / _DESIGN_RATE
    low, high = (2 * edge * np.sinc(2 * edge * from_centre) for edge in BAND)
    linear_phase = (high - low) * np.kaiser(n_taps, _KAISER_BETA)

    # The same gain at minimum phase, by folding the cepstrum: it lags by about 50 ms, not 500.
    n_fft = 2**15
    gain = np.abs(np.fft.rfft(linear_phase, n_fft))
    cepstrum = np.fft.irfft(np.log(np.maximum(gain, 1e-6 * gain.max())))
    cepstrum[1 : n_fft // 2] *= 2
    cepstrum[n_fft // 2 + 1 :] = 0
    taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[:n_taps]

    fine = np.fft.irfft(np.fft.rfft(taps, 2 * n_taps), 2 * n_taps * _OVERSAMPLING) * _OVERSAMPLING
    lags = np.arange((n_taps - 1) * _OVERSAMPLING + 1) / (_DESIGN_RATE * _OVERSAMPLING)
    return lags, fine[: lags.size]


@cache
def _matrix(sfreq: float, n_raw: int, n_out: int) -> Floats:
    """(n_raw, n_out): the weights of a span's first samples for each of its window's first."""
    ages = (span_length(sfreq) - np.arange(n_raw)) / sfreq  # Seconds before the span's end.
    matrix = np.empty((n_raw, n_out), np.float32)
    for column in range(n_out):
        lags = ages - (N_TIMES - column) / SFREQ
        matrix[:, column] = np.interp(lags, *_kernel(), left=0, right=0) / sfreq
    return matrix


def _trends(n_times: int) -> Samples:
    """(2, n_times): a level and a slope, each of length 1."""
    slope = np.linspace(-1, 1, n_times)
    return np.array([np.full(n_times, n_times**-0.5), slope / np.linalg.norm(slope)])
