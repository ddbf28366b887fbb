"""log(matrix + floor * identity), for (n_bands, n, n) covariances that each have a trace of 1."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from moodwire_bridge.stream import Samples

LOWEST_FLOOR = 0.0005
"""From here up, the polynomial is within 0.000005 of the logarithm."""
_N_FACTORS = 4
"""In each half of the polynomial, whose degree is therefore 255."""
_N_TERMS = 2**_N_FACTORS


def logarithm_for(shape: tuple[int, ...], floor: float) -> Callable[[Samples], Samples]:
    return _Polynomial(shape, floor) if floor >= LOWEST_FLOOR else partial(_by_eigenvalues, floor)


def _by_eigenvalues(floor: float, matrices: Samples) -> Samples:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * np.log(values + floor)[:, None]) @ vectors.mT)


class _Polynomial:
    """The eigenvalues lie from 0 to 1, where one polynomial can stand for the logarithm.

    It takes only matrix products, whose code is in the processor's cache by then; LAPACK's is not.
    Its terms are all the products of eight factors: the Chebyshev polynomials of degree 1, 2, 4
    and so on, each of which follows from the square of the one before.
    """

    def __init__(self, shape: tuple[int, ...], floor: float) -> None:
        n_bands, n, _ = shape
        self._weights = _weights(floor)
        self._twos = np.tile(2 * np.eye(n), (n_bands, 1, 1))
        # In each half, the terms lie one below the other, and each factor doubles their number.
        low, self._high = np.tile(np.eye(n), (2, n_bands, _N_TERMS, 1))
        self._doublings = [
            (terms[:, : n << step], terms[:, n << step : 2 * n << step])
            for terms in (low, self._high)
            for step in range(_N_FACTORS)
        ]
        self._low = low.reshape(n_bands, _N_TERMS, -1)

    def __call__(self, matrices: Samples) -> Samples:
        factor = 4 * matrices - self._twos
        for step, (known, new) in enumerate(self._doublings):
            if step:
                factor = factor @ factor - self._twos
            np.matmul(known, factor, out=new)
        return np.asarray(self._high.mT @ (self._weights @ self._low).reshape(self._high.shape))


@cache
def _weights(floor: float) -> Samples:
    """For each term of the high half times each of the low, to be exact at Chebyshev's nodes."""
    n_nodes = _N_TERMS**2
    factor = 2 * np.cos(np.pi * (np.arange(n_nodes) + 0.5) / n_nodes)
    logs, terms = np.log((factor + 2) / 4 + floor), np.ones((1, n_nodes))
    while len(terms) < n_nodes:
        terms, factor = np.vstack([terms, terms * factor]), factor * factor - 2
    return np.linalg.solve(terms.T, logs).reshape(_N_TERMS, _N_TERMS)
