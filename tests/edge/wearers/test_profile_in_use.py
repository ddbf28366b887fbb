"""A running pipeline, and the profile that it keeps in step with."""

import json
import shutil

import numpy as np
import pytest
from filelock import FileLock

from moodwire_edge.errors import WearerError
from moodwire_edge.wearers.names import check_name
from moodwire_edge.wearers.store import Profiles
from tests.support.sitting import Sitting
from tests.support.wearers import snapshot


def test_a_run_follows_what_other_processes_do_to_its_profile(data_dir):
    running = Sitting(data_dir, "ada")
    assert not running.feel(15).calibrated
    Sitting(data_dir).calibrate()
    running.until(lambda: running.status.verdicts)
    assert running.feel(1).status == "ok"

    running.profiles.delete("ada")
    running.until(lambda: not running.status.verdicts)
    running.end()
    assert not snapshot(data_dir)


def test_the_result_of_a_calibration_goes_with_its_profile(data_dir):
    sitting = Sitting(data_dir)
    sitting.calibrate()
    assert sitting.status.calibration.step == "done"
    sitting.profiles.delete(sitting.status.wearer)
    sitting.until(lambda: sitting.status.calibration is None)


def test_deleting_what_another_process_has_just_removed_is_no_error(data_dir, monkeypatch):
    profiles = Profiles.of(data_dir)
    profiles.add("ada", [])
    [folder] = profiles.folder.glob("ada-*")

    def after_the_other(*args, **options):
        shutil.rmtree(folder)
        return FileLock(*args, **options)

    monkeypatch.setattr("filelock.FileLock", after_the_other)
    profiles.delete("ada")
    assert profiles.find("ada") is None


def test_the_baseline_is_kept_between_runs_so_a_mood_shows_from_the_start(data_dir):
    def first_arousal(wearer):
        return Sitting(data_dir, wearer).feel(12, gain=np.c_[[1] * 4 + [1.8] * 6 + [1] * 4]).arousal

    sitting = Sitting(data_dir, "Ada")
    sitting.feel(200)
    sitting.end()
    [entry] = sitting.profiles.get("ada").models
    assert entry.baseline.mean == sitting.pipeline.learned()[0].mean
    assert abs(first_arousal("Ada") - first_arousal(None)) > 0.02


def test_a_fixed_baseline_holds_the_calibrations_rest(calibrated, data_dir):
    running, fixed = (Sitting(data_dir, "Ada", baseline=kind) for kind in ("running", "fixed"))
    assert fixed.feel(600, (8, 8)).valence > running.feel(600, (8, 8)).valence + 0.1


def test_a_changed_amplitude_is_warned_of_until_it_is_back(calibrated):
    calibrated.feel(40, gain=3)
    [warning] = calibrated.status.warnings
    assert "amplitude has changed" in warning
    calibrated.feel(40)
    assert calibrated.status.warnings == ()


def test_the_wearer_can_change_in_a_run(calibrated):
    with pytest.raises(WearerError, match="no profile for 'Bo'"):
        calibrated.ask("wear", wearer="Bo")
    calibrated.ask("wear")
    assert not calibrated.feel(10).calibrated
    with pytest.raises(WearerError, match="needs a profile"):
        calibrated.ask("feel", arousal=3)
    assert calibrated.ask("wear", wearer="ADA") == "Using the profile of Ada."
    calibrated.until(lambda: calibrated.status.verdicts)


def test_simulated_signal_neither_uses_nor_moves_a_real_fit(calibrated, data_dir):
    [real] = calibrated.profiles.get("ada").models
    simulated = Sitting(data_dir, "Ada", origin="simulated")
    assert not simulated.feel(60).calibrated
    assert "not used on simulated" in simulated.status.warnings[0]
    simulated.end()
    assert real in calibrated.profiles.get("ada").models


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda stored: stored | {"format": 3}, "newer release"),
        (lambda stored: stored | {"blocks": 3}, "damaged"),
        (lambda stored: stored | {"blocks": [stored["blocks"][0] | {"id": "0" * 24}]}, "damaged"),
    ],
)
def test_a_profile_that_cannot_be_read_is_refused_and_left_alone(
    calibrated, data_dir, damage, words
):
    [path] = data_dir.glob("profiles/*/profile.json")
    path.write_text(json.dumps(damage(json.loads(path.read_text()))))
    before = snapshot(data_dir)
    with pytest.raises(WearerError, match=words) as refusal:
        Sitting(data_dir, "Ada")
    assert str(data_dir) in str(refusal.value)
    assert str(data_dir.parent) not in refusal.value.sentence
    assert snapshot(data_dir) == before


def test_a_profile_of_format_1_stops_counting_a_five_as_low(calibrated, data_dir):
    [path] = data_dir.glob("profiles/*/profile.json")
    stored = json.loads(path.read_text())
    for block in stored["blocks"]:
        del block["task"], block["recording"], block["start"], block["against"]
        if block["kind"] == "sad":
            block["ratings"]["valence"] = 5
    path.write_text(json.dumps(stored | {"format": 1}))
    verdicts = Sitting(data_dir, "Ada").status.verdicts
    assert (verdicts["valence"].n_low, verdicts["arousal"].n_low) == (3, 6)
    assert len(calibrated.profiles.get("Ada").blocks) == 13


@pytest.mark.parametrize(
    "name",
    [
        "山田\u3000太郎",
        "Zoë\u00a0Roy",
        "\u0639\u0644\u06cc\u200c\u0631\u0636\u0627",
        "👩\u200d🔬",
        "\U0001fae9",  # An emoji that is newer than Python 3.11.
    ],
)
def test_a_name_in_any_script_is_kept_as_it_is_and_found_with_a_plain_space(data_dir, name):
    sitting = Sitting(data_dir, name)
    sitting.feel(20)
    sitting.end()
    assert sitting.status.wearer == sitting.profiles.get(" ".join(name.split())).wearer == name


@pytest.mark.parametrize("name", ["", "\u3000", "\u200d", "a\nb", "a\x9bb", "a\u202eb", "\udc80"])
def test_a_name_that_cannot_be_seen_or_would_garble_a_screen_is_refused(name):
    with pytest.raises(WearerError, match="cannot name a wearer"):
        check_name(name)


def test_a_rebase_waits_for_the_end_of_a_calibration_and_moves_a_measures_middle(data_dir):
    sitting = Sitting(data_dir)
    sitting.start(measure="zen")
    with pytest.raises(WearerError, match="calibration is under way"):
        sitting.ask("rebase")
    sitting.go_through()
    assert sitting.feel(120, (8, 2)).measures["zen"] > 0.9
    assert "next minute" in sitting.ask("rebase")
    assert sitting.feel(70, (8, 2)).measures["zen"] < 0.8
