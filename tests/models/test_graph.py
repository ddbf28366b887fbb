from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from moodwire_models.bundles.bundle import STARTER
from moodwire_models.bundles.graph import Graph

WINDOWS = np.random.default_rng(0).normal(0, 10, (200, 10, 256)).astype(np.float32)


@pytest.fixture
def graph():
    return Graph((STARTER / "scalp.encoder.onnx").read_bytes())


def test_windows_one_at_a_time_give_what_a_batch_gives(graph):
    alone = [graph.run(window[None]) for window in WINDOWS]
    np.testing.assert_array_equal(np.vstack(alone), graph.run(WINDOWS))


def test_threads_that_share_it_each_get_their_own_results(graph):
    with ThreadPoolExecutor(4) as pool:
        alone = list(pool.map(graph.run, WINDOWS[:, None]))
    np.testing.assert_array_equal(np.vstack(alone), graph.run(WINDOWS))


def test_the_shape_may_change_and_a_wrong_one_is_still_refused(graph):
    for n_channels in (10, 10, 4, 4, 10):
        assert graph.run(WINDOWS[:1, :n_channels]).shape == (1, 6, n_channels, n_channels)
    with pytest.raises(ValueError, match="256"):
        graph.run(WINDOWS[:1, :, :100])
