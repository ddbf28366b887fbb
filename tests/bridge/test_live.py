"""The watchdog's rules, on a scripted connection and a clock that the script moves."""

import itertools
import threading

import numpy as np
import pytest

from moodwire_bridge import boot_clock, live
from moodwire_bridge.errors import SourceError, Stopped
from moodwire_bridge.headsets.driver import Health
from moodwire_bridge.rate_check import RateCheck
from moodwire_bridge.stream import Chunk
from tests.support.signals import stream_info


class Clock:
    def __init__(self):
        self.now = self.slept = 0.0
        self.sleeps = []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.sleeps.append(seconds)
        self.now += seconds


class Scripted:
    """Sends a quarter second at a time for so long, and then nothing."""

    health = Health(battery=0.5)

    def __init__(self, clock, seconds, sfreq=128):
        self.info = stream_info(sfreq=sfreq)
        self.closed = False
        self._clock = clock
        self._n_left = 4 * seconds

    def read(self, timeout, n_wanted):
        self._n_left -= 1
        self._clock.now += 0.25 if self._n_left >= 0 else timeout
        return [Chunk(np.ones((14, 32)))] if self._n_left >= 0 else []

    def close(self):
        self.closed = True


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(live, "time", Clock())
    monkeypatch.setattr(boot_clock, "now", lambda: live.time.now + live.time.slept)
    return live.time


def source_of(outcomes):
    outcomes = iter(outcomes)

    def connect():
        outcome = next(outcomes)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    return live.LiveSource(connect, threading.Event())


def test_silence_is_a_stall_within_three_seconds(clock):
    source = source_of([Scripted(clock, seconds=5)])
    states = [(clock.now, source.link.state) for _ in itertools.islice(source.chunks(), 28)]
    assert {state for now, state in states if now <= 6} == {"streaming"}
    assert min(now for now, state in states if state == "stalled") <= 5 + 3
    assert source.health == Health()


def test_reconnection_backs_off_and_the_gap_keeps_the_offset_on_the_clock(clock):
    first = Scripted(clock, seconds=5)
    refusal = SourceError("the port is gone.", "Plug it in.")
    source = source_of([first, *[refusal] * 5, Scripted(clock, seconds=5)])
    position, links = 0, []
    for chunk in source.chunks():
        position += chunk.n_lost + chunk.n_times
        links.append(source.link)
        if chunk.n_lost:
            break
    assert first.closed
    assert clock.sleeps == [0.25, 0.5, 1, 2, 4, 4]
    assert position / 128 == pytest.approx(clock.now, abs=0.01)
    assert ("stalled", "the port is gone. Plug it in.") in links
    assert links[-1] == ("streaming", None)


def test_a_headset_that_comes_back_at_another_rate_is_not_read(clock):
    other = Scripted(clock, seconds=5, sfreq=256)
    source = source_of([Scripted(clock, seconds=1), other, Scripted(clock, seconds=1)])
    next(_ for _ in source.chunks() if "another rate" in (source.link.detail or ""))
    assert other.closed


def test_a_stop_does_not_wait_for_a_driver_that_hangs():
    stop, never = threading.Event(), threading.Event()
    stop.set()
    with pytest.raises(Stopped):
        live.LiveSource(never.wait, stop)


def verdicts(declared, true_rate, n_in_chunk, *, jitter=0.0, pause=0.0):
    check, rng = RateCheck(declared), np.random.default_rng(0)
    found = []
    for n_sent in range(n_in_chunk, round(600 * true_rate), n_in_chunk):
        time = n_sent / true_rate + rng.normal(0, jitter) + pause * (n_sent > 100 * true_rate)
        check.push(Chunk(np.ones((1, n_in_chunk)), time=time))
        found.append((time, check.true_rate))
    return found


@pytest.mark.parametrize(("declared", "true_rate"), [(250, 125), (128, 256), (250, 200)])
def test_a_wrong_rate_is_named_before_the_first_emotion_is_due(declared, true_rate):
    found = verdicts(declared, true_rate, 10, jitter=0.002)
    assert {rate for time, rate in found if time >= 2.9} == {true_rate}


@pytest.mark.parametrize(
    "delivery",
    [
        {"true_rate": 252.5, "n_in_chunk": 10},
        {"true_rate": 247.5, "n_in_chunk": 1, "jitter": 0.02},
        {"true_rate": 250, "n_in_chunk": 125, "jitter": 0.02},
        {"true_rate": 250, "n_in_chunk": 10, "pause": 26},
        {"true_rate": 250, "n_in_chunk": 10, "pause": -1e6},
    ],
    ids=str,
)
def test_one_percent_bursts_pauses_and_clock_resets_are_no_wrong_rate(delivery):
    assert {rate for _, rate in verdicts(250, **delivery)} == {None}


def lossy(share, *, counted, regular=False):
    """The check after each packet of a Muse that loses this share of them, for five minutes."""
    check, number = RateCheck(256), np.arange(6400)
    draws = number * share % 1 if regular else np.random.default_rng(0).random(number.size)
    for before, now in itertools.pairwise(number[draws >= share].tolist()):
        check.push(Chunk(np.ones((1, 12)), (now - before - 1) * 12 * counted, time=now * 12 / 256))
        yield check.true_rate, check.lossy_rate


@pytest.mark.parametrize("regular", [False, True])
@pytest.mark.parametrize("share", [0.05, 0.1, 0.2, 0.3])
def test_lost_packets_are_never_a_wrong_rate(share, regular):
    assert set(lossy(share, counted=True, regular=regular)) == {(None, None)}
    true_rates, lossy_rates = zip(*lossy(share, counted=False, regular=regular), strict=True)
    assert not any(true_rates)
    assert share < 0.1 or sum(map(bool, lossy_rates)) > 0.8 * len(lossy_rates)


def test_losses_that_nothing_locates_withhold_the_windows_and_are_named(clock):
    class Lossy(Scripted):
        def read(self, timeout, n_wanted):
            super().read(timeout, n_wanted)
            return [Chunk(np.ones((14, 29)), time=clock.now)]

    source = source_of([Lossy(clock, seconds=5)])
    *_, last = itertools.islice(source.chunks(), 20)
    assert last.n_lost
    assert "116 of its 128 samples" in source.link.detail
    assert "--rate" not in source.link.detail


def test_a_pause_of_our_own_is_no_silence_of_the_headset(clock):
    class Paused(Scripted):
        def read(self, timeout, n_wanted):
            if self._n_left == 10:
                self._n_left, clock.now = 9, clock.now + 60
                return []
            return super().read(timeout, n_wanted)

    source = source_of([Paused(clock, seconds=5)])
    ages = [source.age for _ in itertools.islice(source.chunks(), 13)]
    assert source.link.state == "streaming"
    assert ages == pytest.approx([0] * 10 + [60] * 3, abs=0.01)


def test_a_sleep_that_the_monotonic_clock_misses_ages_the_signal_and_is_a_gap(clock):
    source = source_of([Scripted(clock, seconds=5), Scripted(clock, seconds=5)])
    chunks = (chunk for chunk in source.chunks() if chunk.n_times)
    seen = list(itertools.islice(chunks, 4))
    clock.slept = 8 * 3600
    seen.append(next(chunks))
    assert source.age == pytest.approx(8 * 3600, abs=1)
    seen.append(next(chunks))
    assert source.age < 0.1
    n_passed = sum(chunk.n_lost + chunk.n_times for chunk in seen)
    assert n_passed / 128 == pytest.approx(8 * 3600 + clock.now, abs=0.01)


def test_a_link_that_ends_within_its_backlog_leaves_the_offset_on_the_clock(clock):
    class Paused(Scripted):
        def read(self, timeout, n_wanted):
            clock.now += 60 * (self._n_left == 2)
            return super().read(timeout, n_wanted)

    source = source_of([Paused(clock, seconds=2), Scripted(clock, seconds=1)])
    chunks = itertools.islice((chunk for chunk in source.chunks() if chunk.n_times), 9)
    assert sum(each.n_lost + each.n_times for each in chunks) / 128 == pytest.approx(
        clock.now, abs=0.01
    )
