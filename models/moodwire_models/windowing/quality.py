"""The quality gate: which channels of a window can be believed, and why not."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from msgspec import Struct, structs

from moodwire_bridge.stream import Samples
from moodwire_models.windowing.filtering import Floats
from moodwire_models.windowing.spans import WINDOW_SECONDS

Fault = Literal["missing", "flat", "railed", "noisy", "no_contact"]

# Microvolts after filtering. Scalp EEG has an RMS of 3 to 30, and a blink peaks near 100.
MIN_RMS = 0.3
MAX_RMS = 80.0
MAX_PEAK = 300.0
# A channel stuck this far from zero is at an amplifier's limit; nearer, it is disconnected.
RAIL = 8000.0
# No Cyton at its usual gain of 24 reaches beyond this. A channel that does was scaled for a gain
# that its file does not give, and may look up to 24 times as large as it is.
USUAL_RANGE = 187_600.0
USUAL_GAIN = 24.0
# Live signal touches its extremes once or twice; clipped signal rests on them.
MAX_SHARE_AT_EXTREMES = 0.25
N_PIECES = 8


class Quality(Struct, frozen=True):
    """For each channel of one window."""

    faults: tuple[Fault | None, ...]
    shares: Samples
    """The usable share of the window, judged in quarter seconds."""
    rms: Floats
    contact: Samples | None = None
    """The headset's own word at the window's end, from 0 to 1; NaN where it has none."""

    @property
    def is_off_head(self) -> bool:
        return 2 * self.faults.count("no_contact") > len(self.faults)

    def without_contact(self, lacking: Sequence[bool]) -> "Quality":
        faults = zip(self.faults, lacking, strict=True)
        return structs.replace(
            self,
            faults=tuple(
                "no_contact" if lacks and own != "missing" else own for own, lacks in faults
            ),
            shares=np.where(lacking, 0, self.shares),
        )


def assess_all(spans: Samples, windows: Floats, sfreq: float) -> list[Quality]:
    """The same as `assess` for each. Most windows have no fault, which takes few steps to show."""
    n_channels, n_times = windows.shape[1:]
    piece_length = int(WINDOW_SECONDS * sfreq / N_PIECES)
    # With no value as often as a piece is long, none is stuck, and too few lie at the extremes.
    ordered = np.sort(spans[..., -N_PIECES * piece_length :])
    is_repeated = ordered[..., piece_length - 1 :] == ordered[..., : 1 - piece_length]
    # A channel with a missing sample was filtered to zeros, so its RMS gives it away.
    rms = np.sqrt(np.vecdot(windows, windows) / n_times)
    is_loud = np.abs(windows) > MAX_PEAK
    no_faults, whole = (None,) * n_channels, np.ones(n_channels)
    return [
        Quality(no_faults, whole, rms[i])
        if MIN_RMS <= min(own) <= max(own) <= MAX_RMS
        and not (np.count_nonzero(is_repeated[i]) or np.count_nonzero(is_loud[i]))
        else assess(spans[i], windows[i], sfreq)
        for i, own in enumerate(rms.tolist())
    ]


def assess(span: Samples, window: Floats, sfreq: float) -> Quality:
    """Judge a window by its raw `span` and by its filtered signal."""
    n_channels = len(window)
    piece_length = int(WINDOW_SECONDS * sfreq / N_PIECES)
    raw = span[:, -N_PIECES * piece_length :]
    pieces = raw.reshape(n_channels, N_PIECES, piece_length)
    highs, lows = pieces.max(axis=2), pieces.min(axis=2)
    rms = np.sqrt(np.vecdot(window, window) / window.shape[1])

    missing = np.count_nonzero(~np.isfinite(span), axis=1) > 0
    absent = ~(np.isfinite(highs) & np.isfinite(lows))
    stuck = highs == lows
    scale = np.where(np.abs(raw[:, -1]) > USUAL_RANGE, USUAL_GAIN, 1.0)
    loud = np.abs(window).reshape(n_channels, N_PIECES, -1).max(axis=2) > MAX_PEAK * scale[:, None]
    at_extremes = (raw == highs.max(axis=1)[:, None]) | (raw == lows.min(axis=1)[:, None])
    clipped = at_extremes.sum(axis=1) > MAX_SHARE_AT_EXTREMES * raw.shape[1]
    unusable = absent | stuck | loud
    unusable[~missing & (clipped | (rms < MIN_RMS) | (rms > MAX_RMS * scale))] = True

    faults: list[Fault | None] = [None] * n_channels
    for i in np.flatnonzero(missing | unusable.any(axis=1)):
        if missing[i]:
            faults[i] = "missing"
        elif stuck[i].any():
            faults[i] = "railed" if np.abs(highs[i, stuck[i]]).max() > RAIL else "flat"
        elif rms[i] < MIN_RMS and (highs[i] - lows[i]).max() < RAIL:
            faults[i] = "flat"
        else:
            faults[i] = "railed" if clipped[i] else "noisy"
    # Where only the lead-in is missing, the filter has spoiled the window's first half.
    unusable[missing & ~absent.any(axis=1), : N_PIECES // 2] = True
    return Quality(tuple(faults), 1 - unusable.sum(axis=1) / N_PIECES, rms)
