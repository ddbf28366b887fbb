"""The age of live samples, beside the truth of a scripted headset and its buffer."""

import numpy as np
import pytest

from moodwire_bridge.lateness import Lateness

SFREQ = 128


def errors(seconds, *, rate=SFREQ, burst=8, at_once=128, holds=10**9, pause=0.0, work=0.001):
    """(time, estimated age less true age) at each read. The pause comes at 10 s.

    A buffer that `holds` too little keeps its oldest samples, and claims a loss before them.
    """
    lateness, found = Lateness(SFREQ, 0.0), []
    now, n_read, last_kept, next_kept = 0.0, 0, 10**12, 0
    while now < seconds:
        began, n_lost = now, 0
        now = max(now, (n_read // burst + 1) * burst / rate)
        if pause and now > 10:
            now, pause = now + pause, 0
            if (next_kept := int(now * rate) // burst * burst) > n_read + holds:
                last_kept = n_read + holds
                n_lost = next_kept - last_kept
        n_there = int(now * rate + 1e-6) // burst * burst
        n_times = min(n_there, last_kept, n_read + at_once) - n_read
        n_read += n_times
        lateness.push(began, now, n_times, n_lost)
        found.append((now, n_read / rate - lateness.taken))
        if n_read == last_kept:
            n_read, last_kept = next_kept, 10**12
        now += work
    return np.array(found).T


@pytest.mark.parametrize("work", [0.001, 0.5])
@pytest.mark.parametrize("at_once", [128, 10**6])
def test_a_backlog_is_as_old_as_it_is(at_once, work):
    _, error = errors(200, pause=60, at_once=at_once, work=work)
    assert np.abs(error).max() < 0.1


@pytest.mark.parametrize("holds", [64, 1024])
def test_what_a_full_buffer_kept_is_old_whatever_its_stamps_and_what_follows_is_soon_fresh(holds):
    time, error = errors(100, pause=60, holds=holds)
    assert error.min() > -0.1
    assert error[time > 73].max() < 0.1


@pytest.mark.parametrize("rate", [0.98 * SFREQ, 1.02 * SFREQ])
def test_a_rate_that_is_off_does_not_add_up_over_eight_hours(rate):
    _, error = errors(8 * 3600, rate=rate, burst=128)
    assert np.abs(error).max() < 0.2


def test_a_headset_that_starts_late_or_drops_out_is_fresh_at_once():
    lateness = Lateness(SFREQ, 0.0)
    for tick in range(1, 21):
        is_heard = tick in (10, 20)
        lateness.push(0.4 * (tick - 1), 0.4 * tick, 12 * is_heard, 500 * (tick == 20))
        assert not is_heard or 0.4 * tick - lateness.taken < 0.8
