import os

import numpy as np
import pytest

from moodwire_models.errors import ModelError
from moodwire_models.training.datasets import deap
from moodwire_models.training.datasets.catalogue import load_dataset
from tests.support.commands import json_lines, moodwire
from tests.support.corpora import planted
from tests.support.licensed_corpora import GENEVA, counting, write_deap, write_deap_person
from tests.support.signals import EPOC, write_csv


@pytest.mark.parametrize("suffix", [".dat", ".mat"])
def test_a_trial_is_the_32_electrodes_after_the_baseline(tmp_path, suffix):
    trials = load_dataset(f"deap:{write_deap(tmp_path, suffix)}").trials
    assert [trial.subject for trial in trials] == list("111222")
    assert trials[0].ratings == {"valence": 7.5, "arousal": 2}
    info, samples = trials[1].read()
    assert (info.sfreq, list(info.ch_names)) == (128, GENEVA)
    np.testing.assert_array_equal(samples, counting(3, 40, 512)[1, :32, 384:])


def test_a_person_in_both_formats_counts_once(tmp_path):
    write_deap(tmp_path, ".mat")
    write_deap_person(write_deap(tmp_path) / "s01.mat")
    assert len(load_dataset(f"deap:{tmp_path}").trials) == 6


def test_a_file_is_parsed_once_for_all_its_trials(tmp_path, monkeypatch):
    trials = load_dataset(f"deap:{write_deap(tmp_path)}").trials
    parsed, parse = [], deap.read_arrays
    monkeypatch.setattr(deap, "read_arrays", lambda path: parsed.append(path.name) or parse(path))
    for trial in trials:
        trial.read()
    assert parsed == ["s01.dat", "s02.dat"]


def test_a_rating_off_the_scale_is_unknown(tmp_path, caplog):
    write_deap_person(tmp_path / "s01.dat", ratings=[(0, 6)])
    assert load_dataset(f"deap:{tmp_path}").trials[0].labels == {"arousal": True}
    assert "Video 1 of s01.dat has the valence 0" in caplog.text


def test_with_no_sound_file_the_error_names_the_fault(tmp_path):
    os.truncate(write_deap_person(tmp_path / "s01.mat"), 5000)
    with pytest.raises(ModelError, match=r"s01\.mat is cut short"):
        load_dataset(f"deap:{tmp_path}")


def test_two_commands_lead_from_the_download_to_states(tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    for person in range(1, 5):
        data = np.zeros((4, 40, 20 * 128))
        for video in range(4):
            signal = planted(20, 10 * person + video, aroused=video % 2)
            data[video, [GENEVA.index(name) for name in EPOC]] = signal
        write_deap_person(tmp_path / "deap" / f"s0{person}.dat", data, [(5, 2), (5, 8)] * 2)
    model = tmp_path / "model"
    how = ["--method", "bandpower", "--target", "arousal", "--folds", 2, "--out", model]
    trained = moodwire("train", f"deap:{tmp_path / 'deap'}", *how)
    assert trained.returncode == 0, trained.stderr
    assert "4 of its 32 people" in trained.stderr

    signal = np.hstack([planted(20, 1, aroused=False), planted(20, 2, aroused=True)])
    recording = write_csv(tmp_path / "new.csv", signal)
    states = json_lines(moodwire("predict", recording, "--rate", 128, "--model", model).stdout)
    arousal = {state["offset"]: state["arousal"] for state in states}
    assert arousal[35] > max(0.5, arousal[18])
