"""The soak is worth only as much as its checks, so each is shown a breach here."""

import pytest

from benchmarks.soaking import checks, faults, plan
from benchmarks.soaking.checks import Answer, Heard, Span, Stored

SENT = {label: 100.0 + n for n in range(5) for label in (str(n + 1), f"cue {n + 1}")}


def state(seq, **fields):
    labels = [str(seq + 1), f"cue {seq + 1}"]
    markers = [{"offset": seq + 1.75, "label": label} for label in labels]
    values = dict.fromkeys(checks.COMPARED) | {"offset": seq + 2.0, "status": "ok"}
    return values | {"seq": seq, "labels": labels, "markers": markers} | fields


def stored(*states):
    return Stored(list(states), [label for each in states for label in each["labels"]])


def heard(seq, at=0.0):
    return Heard(at, state(seq)["labels"], state(seq))


def answers(status, times):
    return [Answer(at, at + 0.1, {"status": status}) for at in times]


def test_a_whole_session_passes():
    whole = stored(*map(state, range(3)))
    assert list(checks.states_once(whole, [heard(2)], 3)) == []
    assert list(checks.markers_once(whole, [heard(2)], SENT)) == []


@pytest.mark.parametrize(
    ("states", "n_made", "breach"),
    [
        ([state(0), state(2)], None, "states not stored: 1"),
        ([state(0)], None, "states not stored: 1"),
        ([state(0), state(1)], 3, "states not stored: 2"),
        ([state(0), state(1)], 1, "2 states were seen, of 1 made"),
        ([state(0), state(1), state(1)], 2, "states stored twice: 1"),
        ([state(0), state(1), state(2, offset=3.0)], 3, "windows stored twice, at the offsets 3.0"),
        ([state(0), state(1, arousal=0.5)], 2, "otherwise than they were published: 1"),
    ],
)
def test_a_lost_doubled_or_changed_state_is_a_breach(states, n_made, breach):
    assert breach in " ".join(checks.states_once(stored(*states), [heard(1)], n_made))


@pytest.mark.parametrize(
    ("labels", "breach"),
    [
        (["2"], "markers in no stored state: cue 2"),
        (["cue 2"], "markers in no stored state: 2"),
        (["2", "cue 2", "cue 1"], "markers stored twice: cue 1"),
        (["2", "cue 2", "odd"], "markers that nobody sent: odd"),
    ],
)
def test_a_lost_doubled_or_invented_marker_is_a_breach(labels, breach):
    session = stored(state(0), state(1, labels=labels), state(2))
    assert list(checks.markers_once(session, [], SENT)) == [breach]


def test_a_marker_that_was_let_out_must_be_stored_and_listed():
    [lost] = checks.markers_once(stored(state(0)), [heard(1)], SENT, [Span(101, 101)])
    assert lost == "markers in no stored state: cue 2"
    [unlisted] = checks.markers_once(Stored([state(0)], ["1"]), [], SENT)
    assert unlisted.endswith("the list: cue 1")


def test_a_state_is_as_old_as_its_signal():
    on_osc = Heard(110.0, ["1", "cue 1"], None)
    aged = list(checks.ages([heard(0, at=110.0), heard(1, at=101.5), on_osc], SENT))
    assert aged == [(100.25, 9.75), (101.25, 0.25), (101.0, 9.0)]
    assert list(checks.fresh(aged, 7)) == ["2 states came over 7 s late, and one 9.8 s"]


def test_a_paused_broker_excuses_only_what_it_held():
    pauses = [Span(100, 160)]
    assert checks.was_held(100.5, 60, pauses)
    assert not checks.was_held(130, 31, pauses)
    assert not checks.was_held(100.5, 90, pauses)


def test_health_must_answer_and_not_be_ok_once_the_grace_is_over():
    outage, in_grace = Span(0, 60, "a lock"), answers("ok", [1, 14, 61])
    assert list(checks.health_sees(in_grace + answers("degraded", [20]), outage)) == []
    assert list(checks.health_sees(answers("ok", [20]), outage)) == ["`ok` 20 s into a lock"]
    assert list(checks.health_sees(in_grace, outage)) == ["no answer during a lock"]


def test_health_must_not_be_ok_while_the_feed_is_silent():
    ok = answers("ok", range(60))
    assert list(checks.health_sees_silence(ok, [heard(0, at) for at in range(60)], 60)) == []
    [lie] = checks.health_sees_silence(ok, [heard(0, at) for at in range(10)], 60)
    assert lie.endswith("into a silent feed")


def test_a_traceback_is_a_breach():
    assert list(checks.no_traceback("Reconnecting.")) == []
    assert list(checks.no_traceback("Traceback (most recent call last):")) != []


@pytest.mark.parametrize("setup", plan.SETUPS)
def test_a_seed_gives_one_plan_with_every_fault(setup):
    steps = plan.drawn(setup, 1, 3600)
    assert steps == plan.drawn(setup, 1, 3600) != plan.drawn(setup, 2, 3600)
    kinds = {step.kind for step in steps}
    assert kinds == {name for name, kind in plan.KINDS.items() if setup in kind.setups}
    assert all(hasattr(faults, kind.replace("-", "_")) for kind in kinds)
    assert 3500 < steps[-1].at + steps[-1].seconds < 3600
