"""Every command ends through the same code, so a few stand for all."""

import subprocess
from pathlib import Path

import pytest

from tests.support.commands import MOODWIRE, assert_refused
from tests.support.signals import simulate, write_csv

FULL = Path("/dev/full")
pytestmark = pytest.mark.skipif(not FULL.exists(), reason="needs /dev/full")


def onto_a_full_disk(*args, stderr=subprocess.PIPE):
    with FULL.open("wb") as full:
        return subprocess.run([*MOODWIRE, *args], stdout=full, stderr=stderr, encoding="utf-8")


def test_states_that_do_not_fit_give_one_message(tmp_path):
    path = write_csv(tmp_path / "rest.csv", simulate(60))
    result = onto_a_full_disk("predict", path, "--rate", "128")
    assert_refused(result, "No space left", "Free some space")


def test_a_short_text_fails_only_as_it_is_flushed_and_is_reported_too(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    assert_refused(onto_a_full_disk("--help"), "No space left")
    assert onto_a_full_disk("--help", stderr=subprocess.STDOUT).returncode == 2


def test_a_password_that_nobody_could_read_is_named():
    result = onto_a_full_disk("credentials", "add", "desk", "--role", "device")
    assert_refused(result, "desk was added", "credentials remove desk")
