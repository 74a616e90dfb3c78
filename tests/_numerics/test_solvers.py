"""The classical solves and their condition numbers, against NumPy's."""

import numpy as np
import pytest
from scipy import sparse
from support import gram, jittered

import qrbf
from qrbf._numerics import solvers


@pytest.mark.parametrize(("stored", "norm"), [(np.array, 1), (sparse.csr_array, 2)])
def test_the_condition_number_is_estimated_within_a_factor_of_two(rng, stored, norm):
    sites, values = jittered(rng, 6)
    matrix = gram(sites, qrbf.Wendland(4))
    estimates = []
    solution = solvers.solve(stored(matrix), values[:, None], estimates.append)
    assert solution[:, 0] == pytest.approx(np.linalg.solve(matrix, values))
    assert 0.5 < estimates[-1] / np.linalg.cond(matrix, norm) < 2
