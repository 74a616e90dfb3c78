"""The preparation in the momentum basis, against the Gaussian and its own closed form."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from scipy.spatial.distance import cdist

from qrbf import block_encoding as be
from qrbf import momentum
from qrbf.preparation.momentum import Grid


def miss(sites, sigma, grid):
    exact = np.exp(-cdist(sites, sites, "sqeuclidean") / (2 * sigma**2))
    return np.abs(len(sites) * momentum.matrix(sites, sigma, grid) - exact).max()


@pytest.mark.parametrize("sites", [[0.3, -1.2, 0.1], [[0, 0], [1, 0], [-0.5, 0.7]]])
def test_the_literal_state_leaves_the_closed_form_in_its_index(sites):
    grid = Grid(qubits=3, step=0.9, bits=3)
    state = momentum.superposition(sites, 0.8, grid)
    assert state.norm() == pytest.approx(1, abs=1e-13)  # so the word did end at 0
    assert np.abs(state.ptrace(0).full() - momentum.matrix(sites, 0.8, grid)).max() < 1e-13


def test_the_walk_inverts_the_kernel_matrix_from_the_literal_state():
    sites = np.array([0, 1, 3])
    grid = replace(momentum.grid(sites, 1.0, 1e-4), bits=2)  # two bits hold these sites exactly
    exact = np.linalg.solve(np.exp(-(np.subtract.outer(sites, sites) ** 2) / 2) / 3, [1, 0, 0])
    series = be.polynomial(0.1, 1e-3, shifted=True)
    found = be.run(momentum.superposition(sites, 1.0, grid), [1, 0, 0], series) / series.c
    assert np.linalg.norm(found - exact) < 2e-3 * np.linalg.norm(exact)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 12), st.floats(-2, 2), st.floats(-11, -0.1))
def test_the_grid_reaches_its_error(d, log_width, log_error):
    rng = np.random.default_rng(d)
    sites = 10**log_width * rng.random((10, d))
    sites = np.vstack([sites, sites + 0.7 * rng.standard_normal((10, d)) / d**0.5])
    assert miss(sites, 0.7, momentum.grid(sites, 0.7, 10**log_error)) <= 10**log_error


def test_each_part_of_the_grid_is_needed():
    sites = np.linspace(0, 24, 41)[:, None]
    grid = momentum.grid(sites, 1.0, 1e-6)
    for less in [{"qubits": grid.qubits - 1}, {"step": 1.1 * grid.step}, {"bits": grid.bits - 3}]:
        assert miss(sites, 1.0, replace(grid, **less)) > 1e-6


def test_the_declared_calls_are_those_that_the_circuit_makes(monkeypatch):
    memory = momentum._memory  # a call that loses half the amplitude shows in the state's length
    monkeypatch.setattr(momentum, "_memory", lambda *given: memory(*given) / 2)
    state = momentum.superposition(np.eye(3), 1.0, Grid(2, 1.0, 1))
    assert state.norm() == pytest.approx(0.5 ** momentum.calls(3))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Grid(0, 1, 1), ValueError, "qubits must be"),
        (lambda: Grid(1, -1, 1), ValueError, "step must be positive"),
        (lambda: momentum.grid([0, 1], 1, 1e-300), ValueError, "too large: bits"),
        (lambda: momentum.matrix([0, 1], 1, 4), TypeError, "grid must be a Grid"),
        (lambda: momentum.matrix([0, 1], 1, Grid(90, 1, 1)), ValueError, "too large"),
        (lambda: momentum.superposition([1], 1, Grid(2, 1, 1)), ValueError, "two or more"),
        (lambda: momentum.superposition([0, 1], 1, Grid(4, 1, 30)), ValueError, "too large"),
    ],
)
def test_bad_input_is_refused_by_name(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(("d", "width", "error"), [(1, 24, 1e-6), (2, 3, 1e-2), (5, 100, 1e-9)])
def test_the_grid_is_the_least_that_its_bound_allows(d, width, error):
    grid = momentum.grid(np.outer([0, width], np.ones(d)), 1.0, error)
    g = optimize.brentq(lambda g: 8 * d * np.exp(-g * g / 2) - error / 2, 0, 20)
    assert 2 * np.pi / grid.step == pytest.approx(width + g)
    reach = grid.momenta.max() + grid.step / 2
    assert g <= reach < 2 * g

    def moved_by_rounding(bits):
        """How far a word's shift along every axis moves the Gaussian, where it is steepest."""
        shift = np.sqrt(d) * width / (2**bits - 1)
        return np.exp(-((1 - shift / 2) ** 2) / 2) - np.exp(-((1 + shift / 2) ** 2) / 2)

    assert moved_by_rounding(grid.bits) <= error / 2 < moved_by_rounding(grid.bits - 1)
