"""A recording that begins in the middle of a session."""

import mne
import numpy as np
import pytest

from moodwire_bridge.errors import SourceError
from moodwire_bridge.stream import Chunk
from moodwire_edge.recording import RecordingOnRequest
from tests.support.signals import simulate, stream_info


def test_it_holds_the_signal_and_the_markers_from_its_start_to_its_stop(tmp_path):
    signal, path = simulate(8), tmp_path / "part.bdf"
    recording = RecordingOnRequest(stream_info())
    recording.mark(10, "before")
    recording.push(Chunk(signal[:, :256], n_lost=128))
    recording.start(path)
    recording.mark(128 + 256 + 192, "go")
    recording.push(Chunk(signal[:, 256:640]))
    assert (recording.path, recording.seconds) == (path, 3)
    recording.stop()
    recording.push(Chunk(signal[:, 640:]))

    raw = mne.io.read_raw_bdf(path, verbose="error")
    np.testing.assert_allclose(raw.get_data() * 1e6, signal[:, 256:640], atol=0.03)
    assert [(each["onset"], each["description"]) for each in raw.annotations] == [(1.5, "go")]


def test_one_without_signal_leaves_no_file_and_none_starts_after_the_end(tmp_path):
    recording = RecordingOnRequest(stream_info())
    recording.start(tmp_path / "silent.bdf")
    recording.push(Chunk(np.empty((14, 0))))
    recording.close()
    with pytest.raises(SourceError, match="has ended"):
        recording.start(tmp_path / "late.bdf")
    assert not list(tmp_path.iterdir())
