"""What the last status of `moodwire run FILE` says about the recording."""

import threading

import pytest

from moodwire_bridge.errors import SourceError
from moodwire_bridge.playback import PlayOptions
from moodwire_bridge.sources import open_stream
from moodwire_bridge.stream import SourceOptions
from moodwire_edge.agent import Agent
from moodwire_edge.options import PipelineOptions
from moodwire_feed.messages import Assumed
from tests.support.binary_recordings import write_brainvision, write_eeglab
from tests.support.dialects import make_rows, openbci_sd
from tests.support.signals import EPOC, csv_text, simulate, write_csv

CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")


def last_status(path, *, is_stopped=False, loop=False, raises=None, **options):
    stop = threading.Event()
    play = PlayOptions(speed=1e4, loop=loop)
    stream = open_stream(str(path), SourceOptions(**options), play, stop)
    agent = Agent(stream, PipelineOptions())
    if is_stopped:
        stop.set()
    if raises:
        with pytest.raises(raises):
            agent.run(None, stop)
    else:
        agent.run(None, stop)
    return agent._status_at("ended")


def cut(path, n_bytes):
    path.write_bytes(path.read_bytes()[:-n_bytes])


def test_a_recording_is_whole_only_if_it_was_played_to_its_end(tmp_path):
    path = write_csv(tmp_path / "a.csv", simulate(4))
    whole = last_status(path, sfreq=128)
    assert (whole.ending, whole.duration, whole.assumed) == ("whole", pytest.approx(4, 0.02), None)
    assert last_status(path, sfreq=128, is_stopped=True).ending == "stopped"


def test_a_source_with_no_end_is_never_cut_short(tmp_path):
    path = write_csv(tmp_path / "a.csv", simulate(4))
    for status in (
        last_status("sim", is_stopped=True),
        last_status(path, sfreq=128, is_stopped=True, loop=True),
    ):
        assert (status.ending, status.duration) == (None, None)


def test_an_error_in_mid_file_is_the_cause(tmp_path):
    (tmp_path / "a.csv").write_text(csv_text(simulate(100)) + "1,2\n3,4\n")
    status = last_status(tmp_path / "a.csv", sfreq=128, raises=SourceError)
    assert (status.ending, status.seq > 0) == ("failed", True)
    assert status.detail.startswith("Line 12802 of a.csv has 2 values")


def test_a_recording_too_short_for_a_reading_has_failed(tmp_path):
    status = last_status(write_csv(tmp_path / "a.csv", simulate(1)), sfreq=128)
    assert (status.ending, "no unbroken 2 s" in status.detail) == ("failed", True)


@pytest.mark.parametrize("name", ["a.csv", "rest.eeg", "rest.fdt", "card.txt"])
def test_a_file_that_is_cut_short_says_so(tmp_path, name):
    samples = simulate(4, sfreq=250)
    write_csv(tmp_path / "a.csv", samples)
    write_brainvision(tmp_path, samples, [f"{each},,1,uV" for each in EPOC])
    write_eeglab(tmp_path, samples, EPOC, beside=True)
    # So long that its end is not seen as it is opened.
    lines = openbci_sd(make_rows(8, 250, seconds=45)).splitlines()
    (tmp_path / "card.txt").write_text("\n".join(lines[:11000]))
    cut(tmp_path / name, 31)
    status = last_status(tmp_path / name, sfreq=250)
    assert (status.ending, name in status.detail) == ("truncated", True)


def test_only_what_nobody_gave_counts_as_assumed(tmp_path):
    path = tmp_path / "card.txt"
    path.write_text(openbci_sd(make_rows(8, 250)))
    assert last_status(path).assumed == Assumed(channels=CYTON, rate=250)
    assert last_status(path, sfreq=500).assumed == Assumed(channels=CYTON)
    assert last_status(path, ch_names=CYTON).assumed == Assumed(rate=250)
