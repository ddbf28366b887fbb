"""Weigh the rate that a file declares against its timestamps and against --rate."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.errors import RateWanted
from moodwire_bridge.files.clocks import rate_from_stamps
from moodwire_bridge.files.contents import Contents
from moodwire_bridge.notices import warn
from moodwire_bridge.stream import MAX_SFREQ, MIN_SFREQ, Samples, agreed_rate
from moodwire_bridge.timeline import COMMON_RATES, is_even, steps_between_pauses, tidy_rate

log = logging.getLogger(__name__)

GROSS = 0.15
NOTABLE = 0.05
CLOSE = 0.015


def are_alike(rate: float, other: float, tolerance: float = GROSS) -> bool:
    return abs(rate - other) <= tolerance * other


def rate_by_clock(name: str, times: Samples, given: float | None) -> tuple[float, bool]:
    """The rate of a file that declares none, and whether its times are of use."""
    own = rate_from_stamps(times)
    if own is None:
        if times.size and not given:
            raise RateWanted(
                f"the timestamps of {name} are too few or too coarse to tell its rate.",
                "Give the rate in Hz, such as --rate 128 for an Emotiv EPOC.",
            )
        return agreed_rate(name, None, given), bool(times.size)
    if given and not MIN_SFREQ * (1 - GROSS) <= own <= 2 * MAX_SFREQ:
        warn(log, "The time column of %s is not in seconds, so it is ignored.", name)
        return given, False
    if not given and own < MIN_SFREQ:
        raise RateWanted(
            f"the time column of {name} gives a rate of {own:g} Hz, and raw EEG needs at least "
            "100 Hz.",
            "If that column is not in seconds, give the true rate with --rate.",
        )
    # A logger that stamps samples as it fetches them tells its own pace, and not the headset's.
    is_loggers = not is_even(times, own)
    if given and not are_alike(own, given, CLOSE) and (is_loggers or are_alike(own, given)):
        _warn_of_stamps(name, given, own)
        return given, are_alike(own, given)
    if not given and is_loggers and own not in COMMON_RATES:
        warn(
            log,
            "%s is read at %g Hz, by uneven timestamps. If its headset has another rate, give "
            "--rate.",
            name,
            own,
            about="rate",
        )
    return agreed_rate(name, own, given), True


def delivered_rate(
    times: Samples, n_lost: NDArray[np.int64] | None, likely: Sequence[float]
) -> float | None:
    """Samples a second, counting those that were lost but no pauses; None if too few tell."""
    steps = np.diff(times)
    if np.isnan(steps).all():
        return None
    kept = steps_between_pauses(steps)
    elapsed = np.append(0, steps[kept].cumsum())
    # Less than two seconds may be a single burst, unless the rate is very high.
    if elapsed[-1] < 2 and (elapsed.size < MAX_SFREQ / 2 or elapsed[-1] < 0.4):
        return None
    advance = np.ones(steps.size) if n_lost is None else 1.0 + n_lost[1:]
    period = float(np.polyfit(np.append(0, advance[kept].cumsum()), elapsed, 1)[0])
    if period <= 0:
        return None
    # Even timestamps show losses as a counter does. Only when half is missing is the rate wrong.
    if lossy := [r for r in likely if 0.6 < 1 / period / r < 1.001 and is_even(times, r)]:
        between_losses = rate_from_stamps(times) or lossy[0]
        return min(lossy, key=lambda rate: abs(rate - between_losses))
    return tidy_rate(1 / period)


def checked_rate(
    name: str, contents: Contents, delivered: float | None, given: float | None
) -> float:
    """The declared rate, or the device's nearest to the `delivered` one, unless that belies it."""
    rates = contents.likely_rates
    if not contents.declares_rate and given and are_alike(delivered or given, given):
        if delivered and not are_alike(delivered, given, NOTABLE):
            _warn_of_stamps(name, given, delivered)
        return given
    nominal = min(rates, key=lambda r: abs(r - (delivered or rates[0])))
    if delivered is None:
        if not contents.declares_rate:
            warn(
                log,
                "%s does not say its rate, so its device's default of %g Hz is assumed. "
                "If it was set otherwise, give --rate.",
                name,
                nominal,
                about="rate",
            )
    elif not are_alike(delivered, nominal):
        if given and (are_alike(given, nominal, NOTABLE) or are_alike(given, delivered, NOTABLE)):
            if not are_alike(given, delivered, NOTABLE):
                _warn_of_stamps(name, given, delivered)
            return given
        raise RateWanted(
            f"{name} should have a rate of {nominal:g} Hz, but its timestamps give "
            f"{delivered:g} Hz.",
            "Say which of the two is right with --rate."
            + " If packets were lost, it is the first." * (delivered < nominal),
        )
    elif not are_alike(delivered, nominal, NOTABLE):
        if given and are_alike(given, delivered, CLOSE):
            return given
        _warn_of_stamps(name, nominal, delivered)
    return agreed_rate(name, nominal, given)


def _warn_of_stamps(name: str, sfreq: float, delivered: float) -> None:
    warn(log, "%s is read at %g Hz, though its timestamps give %g Hz.", name, sfreq, delivered)
