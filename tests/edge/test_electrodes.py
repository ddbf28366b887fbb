import numpy as np
import pytest

from moodwire_bridge.stream import Chunk, StreamInfo
from moodwire_edge.electrodes import ElectrodeWatch

INFO = StreamInfo(name="test", format="lsl", sfreq=128, ch_names=("F3", "AF3"), origin="live")


@pytest.mark.parametrize("n_times", [7, 32, 1280])
@pytest.mark.parametrize("hop", [0.25, 0.3, 1.0, 2.0])
def test_every_state_has_a_word_on_an_unused_electrode_that_is_under_a_second_old(hop, n_times):
    samples = np.random.default_rng(0).normal(0, 10, (2, 1280))
    samples[1, 6 * 128 :] = 0
    watch, faults = ElectrodeWatch(INFO, ["F3"], hop), {}
    offsets = [round(2 + i * hop, 6) for i in range(int(8 / hop) + 1)]
    for start in range(0, 1280, n_times):
        watch.push(Chunk(samples[:, start : start + n_times]))
        for offset in offsets:
            if start < round(offset * 128) <= start + n_times:
                [faults[offset]] = watch.quality_at(offset).faults
    assert list(faults) == offsets
    assert {fault for offset, fault in faults.items() if offset <= 6} == {None}
    assert {fault for offset, fault in faults.items() if offset >= 7.25} == {"flat"}
