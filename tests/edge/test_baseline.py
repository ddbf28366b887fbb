"""What values are measured against. The starter knows these people, so nothing here is a score."""

import numpy as np
import pytest

import moodwire
from benchmarks import spoilers
from moodwire_models.training.datasets.catalogue import load_dataset
from moodwire_models.windowing.montages import TEN_CHANNELS
from tests.support.needs import shared_data


@pytest.fixture(scope="module")
def person():
    """75 s of rest, and 225 s of stressful tasks."""
    parts = {False: [], True: []}
    for trial in load_dataset(f"sam40:{shared_data('sam40')}").trials:
        if trial.subject == "1":
            info, samples = trial.read()
            rows = [info.ch_names.index(name) for name in TEN_CHANNELS]
            parts[trial.labels["arousal"]].append(samples[rows])
    return parts[False], parts[True]


def mean(states):
    return np.mean([state.arousal for state in states])


def run(pieces, **options):
    return moodwire.Pipeline(TEN_CHANNELS, 128, **options).push(spoilers.joined(pieces))


def test_a_lasting_state_holds_by_default_and_fades_into_a_running_baseline(person):
    rest, tasks = person
    anchored, running = run(rest + 3 * tasks), run(rest + 3 * tasks, baseline="running")
    assert mean(anchored[-225:]) > max(0.65, mean(anchored[75:300]) - 0.05)
    assert mean(running[-225:]) < mean(running[75:300]) - 0.1
    assert [s.arousal for s in anchored[:60]] == [s.arousal for s in running[:60]]


def test_an_hour_of_drift_at_rest_moves_a_fixed_baselines_values_and_not_the_defaults(person):
    hour = spoilers.drifting(np.random.default_rng(0), spoilers.joined(48 * person[0]))
    anchored, fixed = (mean(run([hour], baseline=kind)[-300:]) for kind in ("anchored", "fixed"))
    assert abs(anchored - 0.5) < 0.05 < 0.1 < abs(fixed - 0.5)


def test_a_rebase_makes_the_next_minute_the_middle_and_says_so(person):
    rest, tasks = person
    samples = spoilers.joined(rest + 8 * tasks[:1])
    pipeline = moodwire.Pipeline(TEN_CHANNELS, 128)
    assert (pipeline.status.baseline.learning, pipeline.status.baseline.remaining) == (True, 60)
    before = pipeline.push(samples[:, : 125 * 128 + 64])
    assert not pipeline.status.baseline.learning
    pipeline.rebase()
    pipeline.rebase()
    told = pipeline.status.baseline
    assert (told.learning, told.since, "asked for" in told.summary) == (True, 125.5, True)
    after = pipeline.push(samples[:, 125 * 128 + 64 :])
    assert [(m.offset, m.label) for s in after for m in s.markers] == [(125.5, "rebase")]
    assert after[0].markers
    assert mean(before[-25:]) > 0.65
    assert mean(after[-50:]) == pytest.approx(0.5, abs=0.05)
