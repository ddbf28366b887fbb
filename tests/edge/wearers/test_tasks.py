"""What each guided task teaches."""

from collections import Counter
from itertools import groupby
from random import Random

import numpy as np
import pytest

from moodwire_edge.errors import WearerError
from moodwire_edge.wearers import tasks
from tests.support.needs import shared_data
from tests.support.signals import EPOC
from tests.support.sitting import FELT, Sitting
from tests.support.wearers import UNPLACED


@pytest.mark.parametrize("names", [EPOC, UNPLACED])
def test_the_full_task_takes_effect_at_once(data_dir, names):
    sitting = Sitting(data_dir, "Ada", names)
    first = sitting.feel(15)
    assert (first.calibrated, first.status == "ok") == (False, names == EPOC)
    assert bool(sitting.status.warnings) == (names == UNPLACED)

    kinds = sitting.calibrate()
    assert (kinds[0], set(Counter(kinds[1:]).values())) == ("rest", {3})
    assert {verdict.level for verdict in sitting.view.verdicts.values()} == {"good"}
    states = [sitting.feel(15, FELT[kind]) for kind in ("happy", "sad", "arithmetic")]
    assert [(s.emotion, s.calibrated) for s in states] == [
        ("happy", True),
        ("sad", True),
        ("tense", True),
    ]
    status = sitting.status
    assert (status.wearer, status.warnings, status.verdicts["valence"].n_high) == ("Ada", (), 6)


def test_the_full_task_is_shuffled_so_that_like_blocks_seldom_meet():
    orders = {tuple(e.kind for e in tasks.full().plan(Random(seed))[1:]) for seed in range(8)}
    assert len(orders) > 3
    for order in orders:
        for axis in (0, 1):
            assert len(list(groupby(FELT[kind][axis] > 5 for kind in order))) >= 10


@pytest.mark.parametrize(("task", "measure"), [("effort", None), ("face", None), (None, "zen")])
def test_a_short_task_takes_three_minutes_and_asks_for_no_rating(task, measure):
    plan = tasks.choose(task, measure, None, None).plan(Random(0))
    assert sum(each.seconds for each in plan) == 180
    assert not any(each.is_rated for each in plan)


def test_effort_teaches_arousal_across_the_scale_and_leaves_valence_unread(data_dir):
    sitting = Sitting(data_dir, "Ada", UNPLACED)
    assert sitting.calibrate(task="effort") == ["rest", "arithmetic"] * 6
    assert {name: each.level for name, each in sitting.view.verdicts.items()} == {"arousal": "good"}
    low, high = (sitting.feel(15, FELT[kind]) for kind in ("rest", "arithmetic"))
    assert low.arousal < 0.15 < 0.85 < high.arousal
    assert (high.valence, high.emotion) == (None, "alert")


def test_blocks_follow_each_other_without_losing_a_sample_whatever_the_chunks(data_dir):
    sitting = Sitting(data_dir)
    sitting.start(task="effort")
    sitting.ask("next")
    sitting.feel(34)
    assert (sitting.view.block, sitting.view.n_kept, sitting.view.remaining) == (4, 3, 6)


def test_a_measure_is_published_alone_with_its_verdict(data_dir):
    sitting = Sitting(data_dir, "Ada", UNPLACED)
    sitting.calibrate(measure="Eyes <closed>", against="eyes open")
    low, high = (sitting.feel(15, FELT[kind]) for kind in ("low", "high"))
    assert (high.status, high.emotion, high.valence, high.arousal) == ("ok", None, None, None)
    assert low.measures["Eyes <closed>"] < 0.15 < 0.85 < high.measures["Eyes <closed>"]
    [(name, measure)] = sitting.status.measures.items()
    assert (measure.low, measure.source, measure.trust) == ("eyes open", "wearer", "good")
    assert measure.summary == sitting.status.verdicts[name].summary
    assert (high.calibrated, sitting.status.warnings) == (True, ())
    assert sitting.feel(8, gain=0).measures == {}


def test_a_measure_in_another_letter_case_is_the_same_and_leaves_the_axes_alone(data_dir):
    sitting = Sitting(data_dir)
    sitting.calibrate(measure="Zen")
    sitting.calibrate(measure="zEN")
    assert {name: each.n_high for name, each in sitting.status.verdicts.items()} == {"Zen": 12}
    state = sitting.feel(10)
    assert None not in (state.valence, state.arousal, state.emotion, state.measures.get("Zen"))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"measure": "Arousal"}, "uses that name itself"),
        ({"measure": "time"}, "uses that name itself"),
        ({"measure": "x" * 65}, "1 to 64"),
        ({"measure": "zen", "task": "face"}, "either one task or one measure"),
        ({"measure": "zen", "against": "Zen"}, "from itself"),
        ({"task": "yoga"}, "effort, face, full"),
    ],
)
def test_what_cannot_be_taught_is_refused_before_it_starts(data_dir, fields, words):
    sitting = Sitting(data_dir)
    with pytest.raises(WearerError, match=words):
        sitting.ask("calibrate", wearer="Ada", **fields)
    assert (sitting.view, sitting.wearer.name) == (None, None)


def test_a_fit_that_has_no_weight_reads_nothing(data_dir):
    """The blocks differ only in what the labels do not follow."""
    sitting = Sitting(data_dir, "Ada", UNPLACED)
    sitting.start(task="effort")
    for mood in [(2, 2), (8, 2), (8, 2), (2, 2)] * 3:
        sitting.do_block(mood)
    sitting.await_fit()
    verdict, state = sitting.view.verdicts["arousal"], sitting.feel(15)
    assert (verdict.level, verdict.weight, "not used" in verdict.summary) == ("none", 0, True)
    assert (state.status, state.emotion, state.arousal) == ("warming_up", None, None)
    assert not state.calibrated
    assert "needs calibration" in sitting.status.warnings[0]


def test_the_face_drives_valence_until_a_rated_calibration_does(data_dir):
    sitting = Sitting(data_dir)
    sitting.calibrate(task="face")
    verdict = sitting.status.verdicts["valence"]
    assert (verdict.level, verdict.reads, verdict.starter) == ("good", "face", None)
    assert "reads the face" in verdict.summary
    smile, frown = (sitting.feel(20, FELT[kind]).valence for kind in ("smile", "frown"))
    assert frown < 0.25 < 0.75 < smile
    assert "does not count" in sitting.ask("feel", valence=8)

    sitting.calibrate()
    verdict = sitting.status.verdicts["valence"]
    assert (verdict.reads, verdict.n_high + verdict.n_low) == (None, 13)


def test_a_real_smile_and_frown_lie_on_either_side_of_a_loose_face(data_dir):
    """Taught on the first half of one EPOC wearer's clips, and tried on the second."""
    clips = np.load(shared_data("artifacts/epoc_faces.npz"))
    names = {"smile": "smile", "loose": "neutral", "frown": "scrunch"}
    sitting, level = Sitting(data_dir, sfreq=256), np.zeros((14, 1))

    def show(kind, part):
        nonlocal level
        states = []
        for clip in clips[names[kind]][part].astype(float):
            joined = clip - clip[:, :1] + level
            states += sitting.push(joined)
            level = joined[:, -1:]
        return np.median([state.valence for state in states[5:] if state.valence] or [np.nan])

    show("loose", slice(4))
    sitting.ask("calibrate", wearer="Ada", task="face", block_seconds=10.5)
    sitting.ask("next")
    sitting.ask("next")
    for start in (0, 7, 14):
        for kind in names:
            show(kind, slice(start, start + 7))
    sitting.ask("finish")
    sitting.await_fit()
    order = ("loose", "smile", "loose", "frown", "loose")
    before, smile, between, frown, after = (show(kind, slice(21, 40)) for kind in order)
    assert frown < min(before, between, after) < 0.7 < smile
    assert [before, between, after] == pytest.approx([0.5] * 3, abs=0.1)


def test_ratings_that_are_low_for_a_while_and_then_high_cannot_pass_drift_off_as_a_mood(data_dir):
    sitting = Sitting(data_dir)
    sitting.start()
    sitting.ask("skip")
    for rating in [2] * 6 + [8] * 6:
        sitting.record((2, rating))
        sitting.ask("rate", arousal=rating)
    sitting.await_fit()
    assert sitting.view.verdicts["arousal"].level == "unknown"
