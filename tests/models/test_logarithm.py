import numpy as np
import pytest
from scipy.stats import special_ortho_group

from moodwire_models.scoring.logarithm import LOWEST_FLOOR, logarithm_for


@pytest.mark.parametrize("floor", [1e-8, LOWEST_FLOOR * 0.99, LOWEST_FLOOR, 0.001, 0.25])
@pytest.mark.parametrize("n", [2, 4, 10])
def test_it_is_the_logarithm_of_each_eigenvalue_from_none_to_all_of_the_trace(floor, n):
    rng = np.random.default_rng(0)
    values = np.vstack([np.zeros(n), np.eye(n)[0], rng.dirichlet(np.full(n, 0.2), 200)])
    vectors = special_ortho_group.rvs(n, len(values), rng)
    matrices = vectors * values[:, None] @ vectors.mT
    expected = vectors * np.log(values + floor)[:, None] @ vectors.mT
    logarithm = logarithm_for(matrices.shape, floor)
    logarithm(matrices[::-1])
    np.testing.assert_allclose(logarithm(matrices), expected, rtol=0, atol=5e-6)
