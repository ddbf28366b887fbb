"""Old states go on `backlog`, and nowhere else."""

import itertools
import threading
import time
from contextlib import closing
from datetime import datetime

import pytest

import moodwire
from moodwire_bridge import boot_clock, pacing
from moodwire_bridge.playback import PlayOptions
from moodwire_bridge.sources import open_stream
from moodwire_bridge.stream import SourceOptions
from moodwire_edge.agent import Agent
from moodwire_edge.freshness import Freshness
from moodwire_edge.options import PipelineOptions
from moodwire_edge.pipeline import Pipeline
from moodwire_models.bundles.scalp import ScalpModel
from tests.support.brokers import Listener
from tests.support.commands import Running
from tests.support.lsl import Outlet
from tests.support.senders import sending
from tests.support.signals import EPOC, simulate
from tests.support.waiting import wait_for


class Clock:
    now = 0.0

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(pacing, "time", clock := Clock())
    monkeypatch.setattr(boot_clock, "now", lambda: clock.now)
    return clock


class Noting:
    """An output that notes each offset, and then does as it is told."""

    needs_broker = False

    def __init__(self, then=lambda state: None):
        self.offsets, self._then = [], then

    def send(self, state, signal):
        self.offsets.append(state.offset)
        self._then(state)

    def open(self, *_):
        pass

    describe = close = open


def simulator(speed=1.0):
    return open_stream("sim", SourceOptions(), PlayOptions(speed=speed), threading.Event())


def test_a_stopped_agent_sends_what_an_outlet_held_for_it_on_backlog_only(mosquitto):
    def seqs(kind):
        return {message["seq"] for message in feed.json(kind)}

    def stored():
        found = {state["seq"] for batch in feed.json("backlog") for state in batch["states"]}
        found |= seqs("emotion")
        first_missing = next(seq for seq in itertools.count() if seq not in found)
        ack = {"device": "headset", "session": first["session"], "seq": first_missing - 1}
        feed.publish("moodwire/headset/ack", ack)
        return first_missing

    with (
        Listener(mosquitto.port) as feed,
        closing(Outlet("cap", EPOC)) as outlet,
        sending(lambda samples, _: outlet.push(samples), simulate(30), 128),
        Running("run", "lsl:cap", "--broker", mosquitto.url) as agent,
    ):
        wait_for(lambda: feed.on("signal"), timeout=60)
        first = feed.json("emotion")[0]
        with agent.paused():
            time.sleep(6)
            n_before, woke = len(feed.on("emotion")), time.time()
        wait_for(lambda: len(feed.on("emotion")) > n_before)
        resumed = feed.json("emotion")[n_before]
        wait_for(lambda: stored() > resumed["seq"])
        agent.wait_for_output("too old")
    assert datetime.fromisoformat(resumed["time"]).timestamp() > woke - 3
    assert resumed["seq"] - first["seq"] == resumed["offset"] - first["offset"] > 3
    assert seqs("signal") <= seqs("emotion")


@pytest.mark.parametrize(
    ("speed", "pause", "later"),
    [(1, 20.5, [24, 25, 26]), (1, 3600, [3605, 3606, 3607]), (4, 20.5, [5, 6, 7])],
    ids=["catches up", "a gap", "waits"],
)
def test_a_pause_between_two_outputs_keeps_old_states_from_both(clock, speed, pause, later):
    stop = threading.Event()
    first = Noting(lambda state: state.offset == 5 and clock.sleep(pause))
    second = Noting(lambda _: len(second.offsets) == 6 and stop.set())
    Agent(simulator(speed), PipelineOptions(), outputs=[first, second]).run(None, stop)
    assert second.offsets == pytest.approx([2, 3, 4, *later], abs=0.1)
    assert set(first.offsets) == {5, *second.offsets}


@pytest.mark.parametrize(("keep_old", "later"), [(False, [12, 13]), (True, [4, 5])])
def test_a_python_loop_that_was_held_up_gets_old_states_only_if_it_asks(clock, keep_old, later):
    with closing(moodwire.stream("sim", keep_old=keep_old)) as states:
        assert [next(states).offset for _ in range(2)] == [2, 3]
        clock.sleep(10.5)
        assert [next(states).offset for _ in range(2)] == later


def test_a_calibration_gets_none_of_the_old_signal_and_a_break_in_its_place(clock):
    stream = simulator()
    pipeline = Pipeline.for_source(stream.info, PipelineOptions())
    freshness, parts = Freshness(stream, pipeline), []
    for number, chunk in enumerate(itertools.islice(stream.chunks(), 16 * 20)):
        clock.sleep(12 * (number == 16))
        freshness.push(chunk)
        pipeline.read(chunk)
        parts.append(freshness.fresh_part(chunk))
    assert sum(part.n_times for part in parts) / 128 == pytest.approx(20 - 10, abs=0.1)
    assert sum(part.n_lost for part in parts) == 1


def test_a_model_that_always_takes_3_s_still_gives_its_states(clock, monkeypatch):
    encode = ScalpModel.encode
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    monkeypatch.setattr(ScalpModel, "encode", lambda *given: clock.sleep(3) or encode(*given))
    found = {}
    for keep_old in (False, True):
        with closing(moodwire.stream("sim", keep_old=keep_old)) as states:
            until = itertools.takewhile(lambda state: state.offset < 40, states)
            found[keep_old] = [state.offset for state in until if state.offset > 10]
    assert found[False] == found[True] == list(range(11, 40))
