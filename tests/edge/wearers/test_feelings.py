"""A rating of the last moments."""

import threading

import pytest

from moodwire_edge.errors import WearerError
from moodwire_edge.wearers import store
from tests.support.sitting import Sitting


def test_ratings_of_the_moment_grow_a_profile_while_it_runs(data_dir):
    sitting = Sitting(data_dir, "Ada")
    sitting.feel(20, (8, 5))
    assert "other half of the scale" in sitting.ask("feel", valence=8)
    with pytest.raises(WearerError, match="20 s of new signal"):
        sitting.ask("feel", valence=2)
    sitting.feel(20, gain=0)
    with pytest.raises(WearerError, match="poor just now"):
        sitting.ask("feel", valence=2)
    for valence in (2, 8) * 4 + (2,):
        sitting.feel(20, (valence, 5))
        assert "has learned from it" in sitting.ask("feel", valence=valence)
    assert sitting.status.verdicts["valence"].n_low == 5
    assert sitting.feel(15, (8, 5)).valence > 0.7 > 0.3 > sitting.feel(15, (2, 5)).valence


def test_a_five_is_neither_high_nor_low(data_dir):
    sitting = Sitting(data_dir, "Ada")
    sitting.feel(20)
    assert "For valence, a 5 is neither" in sitting.ask("feel", valence=5, arousal=4)
    counts = {name: (v.n_high, v.n_low) for name, v in sitting.status.verdicts.items()}
    assert counts == {"arousal": (0, 1)}


def test_signal_from_before_a_stall_is_never_stored(data_dir):
    sitting = Sitting(data_dir, "Ada")
    sitting.feel(30)
    sitting.stall()
    with pytest.raises(WearerError, match="no signal is arriving"):
        sitting.ask("feel", valence=8)
    sitting.feel(3)
    with pytest.raises(WearerError, match="20 s of new signal"):
        sitting.ask("feel", valence=8)
    assert sitting.profiles.find("Ada") is None


def test_a_feeling_stays_with_its_wearer_through_a_switch_and_is_said_to_count(calibrated):
    calibrated.calibrate("Bo", task="effort")
    calibrated.feel(20)
    with pytest.raises(WearerError, match="wearer is now Bo"):
        calibrated.ask("feel", wearer="Ada", valence=8)
    answer = calibrated.send("feel", wearer="bo", valence=8)
    calibrated.ask("wear", wearer="Ada")
    calibrated.until(answer.done)
    with pytest.raises(WearerError, match="20 s of new signal"):
        calibrated.ask("feel", valence=8)
    assert [len(calibrated.profiles.get(name).blocks) for name in ("Ada", "Bo")] == [13, 13]
    calibrated.feel(20)
    answer = calibrated.ask("feel", valence=8)
    assert answer == "Saved. For valence, your personal model has learned from it."
    assert calibrated.status.wearer == "Ada"


def test_states_go_on_while_a_feeling_is_saved(data_dir, monkeypatch):
    disk, write = threading.Event(), store._write
    monkeypatch.setattr(store, "_write", lambda *what: disk.wait(60) and write(*what))
    sitting = Sitting(data_dir, "Ada")
    sitting.feel(20)
    answer = sitting.send("feel", valence=8)
    assert (sitting.feel(5).status, answer.done()) == ("ok", False)
    disk.set()
    sitting.until(answer.done)
    assert answer.result().startswith("Saved.")
