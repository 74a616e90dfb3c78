"""Each bound against a case by hand, or against a case that attains it."""

import math

import numpy as np
import pytest
import qutip

from qrbf import Wendland, bounds, coherent, lmr, oracle

LEVELS = 5 ** (2 / 7) + math.log(462)
BY_HAND = [
    (lambda: bounds.inverse_change(0.1, 3, 0.25), 1.2),
    (lambda: bounds.eigenvalue_shift([[0, -2], [-2, -3]]), 4),
    (lambda: bounds.tail(2, 3), 64 / 6),
    (lambda: bounds.truncation(-2, 3), math.sqrt(128 / 6)),
    (lambda: bounds.product_error(9, 0.1), 0.9),
    (lambda: bounds.product_error_sharp(9, 0.1), 0.3),
    (lambda: bounds.matrix_error([1, 3], 0.1), [0.2, 0.6]),
    (lambda: bounds.matrix_error_sharp(3, 0.1), 0.06),
    (lambda: bounds.state_error(1e-3, 0.25, 0.1, 0.3), 0.08),
    (lambda: bounds.state_error_sharp([0, 1e-20, 3**0.5 / 2]), [0, 1e-20, 1]),
    (lambda: bounds.lmr_copies([-3, 0], 0.25), [144, 1]),
    (lambda: bounds.lmr_error(3, 144), 0.25),
    (lambda: bounds.lmr_error(1e15, 10**32), 0.04),
    (lambda: bounds.lmr_error_sharp(3, 144), 0.125),
    (lambda: bounds.success_probability(0.1, 0.2), 0.01),
    (lambda: bounds.success_probability_sharp(0.1, 0.2, 0.5), 0.04),
    (lambda: bounds.inverse_eigenvalue(10, 3), [10, 30]),
    (lambda: bounds.cg_steps(400, 0.01), 53),
    (lambda: bounds.oracle_steps(Wendland(2.0, 1, 0), [0.1, 0.09]), [64, 128]),
    (lambda: bounds.oracle_steps_corrected(Wendland(2.0, 1, 0), 0.1, 2, 4, 32), 64 * 128),
    (lambda: bounds.basis_probability(3, 12), 0.25),
    (lambda: bounds.global_cost(5, 7, 3, 0.5), 27 * 8 * 35),
    (lambda: bounds.global_cost_corrected(5, 7, 3, 0.5, 11), 81 * 121 * 4 * 35 * LEVELS),
    (
        lambda: bounds.global_cost_corrected(5, 7, 3, 0.5, 11, displacement=[0, 2]),
        81 * 121 * 4 * 35 * (math.log(462) + np.array([0, 4])),
    ),
    (lambda: bounds.least_copies(20, 0.5, 0.05), 80),
    (lambda: bounds.compact_cost(32, [1, 8], 3, 0.5, 7), [42**2 * 5, 42**2 * 45]),
    (lambda: bounds.compact_cost_corrected(32, 8, 3, 0.5, 7, 11), 42**2 * 5 * 231 * 8),
    (lambda: bounds.compact_cost_corrected(32, 8, 3, 0.5, 7, 0.1, slope=2), 42**2 * 5 * 21 * 2),
]


@pytest.mark.parametrize(("found", "by_hand"), BY_HAND)
def test_by_hand(found, by_hand):
    np.testing.assert_allclose(found(), by_hand, rtol=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda: bounds.inverse_change(1, 1, 1),
        lambda: bounds.eigenvalue_shift([[0, 1], [0, 0]]),
        lambda: bounds.state_error(0.1, [0.5, 1.2], 0.1, 0.3),
        lambda: bounds.state_error(0.1, 0.5, -1e-17, 0.3),
        lambda: bounds.state_error_sharp(1),
        lambda: bounds.success_probability(0.3, 0.2),
        lambda: bounds.least_copies(9, 0.5, 0.01),
        lambda: bounds.least_copies(20, 0.5, 0.06),
    ],
)
def test_no_number_outside_the_assumptions(call):
    with pytest.raises(bounds.AssumptionError, match="needs"):
        call()


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: bounds.matrix_error(0, 0.1), "d"),
        (lambda: bounds.matrix_error(1, -0.1), "delta"),
        (lambda: bounds.state_error(np.nan, 0.1, 0.1, 0.3), "size"),
        (lambda: bounds.state_error(0.1, 0.1, 0.4, 0.3), "smallest"),
        (lambda: bounds.lmr_copies(1, 0), "error"),
        (lambda: bounds.cg_steps(4, 3), "error"),
        (lambda: bounds.cg_steps(0.5, 0.1), "kappa"),
        (lambda: bounds.basis_probability(5, 4), "s"),
        (lambda: bounds.eigenvalue_shift([1, 2]), "error"),
    ],
)
def test_bad_input_is_named(call, name):
    with pytest.raises(ValueError, match=f"^{name} "):
        call()


@pytest.mark.parametrize("gamma", [1e-4, 0.3, 0.99])
def test_theorem_e_is_attained(gamma):
    exact, c = np.diag([0.1, 0.9]), np.array([-gamma, math.sqrt(1 - gamma**2)])
    change = 0.1 * gamma * np.array([[c[0], c[1]], [c[1], -c[0]]])
    solution = np.linalg.solve(exact, (exact + change) @ c)
    moved = np.linalg.norm(solution / np.linalg.norm(solution) - c)
    assert moved == pytest.approx(bounds.state_error_sharp(gamma), rel=1e-9)
    assert moved < bounds.state_error(0.1 * gamma, gamma, 0.1, 0.9)


def test_second_order_bound_is_attained():
    a, d = 0.01, 3
    error = coherent.matrix(np.outer([a, -a], [1] * d), 1.0, 1)[0, 1] * 2 - math.exp(-2 * d * a * a)
    assert 0.999 < error / bounds.matrix_error_sharp(d, coherent.error(a, 1)) <= 1


def test_orthogonal_copies_come_within_a_factor_two():
    rho = qutip.fock_dm(2, 0)
    error = qutip.tracedist(lmr.evolve(rho, np.diag([0.0, 1.0]), 0.5, 20), rho)
    assert 0.49 < error / bounds.lmr_error_sharp(0.5, 20) <= 0.5


@pytest.mark.parametrize(("dim", "smoothness"), [(1, 0), (3, 0), (1, 4), (3, 6), (5, 2), (9, 40)])
def test_steepness_against_differences(dim, smoothness):
    kernel, u = Wendland(3.0, dim, smoothness), np.linspace(0, 1, 20001)
    steepest = np.abs(np.diff(kernel.profile(u))).max() / u[1]
    assert bounds.steepness(kernel) == pytest.approx(steepest, rel=1e-4)


def test_the_slope_by_hand():
    assert bounds.steepness(Wendland(2.5)) == pytest.approx(135 / 64, rel=1e-8)
    assert bounds.steepness(Wendland(2.5, 101, 0)) == pytest.approx(51, rel=1e-4)
    assert bounds.entry_error(Wendland(2.0, 1, 0), 6, 3) == pytest.approx(3 * math.pi / 8, rel=1e-8)


def test_the_oracle_comes_near_its_bound():
    sites, kernel = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, 400)), Wendland(2.5)
    error = np.abs((oracle.matrix(sites, kernel, 14) - oracle.matrix(sites, kernel, 60)).data).max()
    assert 0.8 < error / bounds.entry_error(kernel, np.ptp(sites) / 2, 14) <= 1


def test_the_guaranteed_circuit_by_hand():
    circuit, most = bounds.guaranteed_circuit(0.25, 0.75, 0.25)
    assert (circuit.clock_qubits, circuit.c, most) == (7, 0.125, 6)
    assert circuit.copies_per_tick == math.ceil(64 * 6 * 128 * (math.pi / 0.75) ** 2 * 4)
