"""The walk on Wendland's functions, against SciPy's direct solve and the literal walk."""

import itertools
import pickle

import numpy as np
import pytest
from support import distance, gram, jittered

import qrbf
from qrbf import block_encoding, packets
from qrbf.fitting.methods import encodings

TABLE_3 = [*itertools.product((1, 3, 5), (0, 2, 4)), (3, 6)]


@pytest.mark.parametrize(("dim", "smoothness"), TABLE_3)
def test_every_function_keeps_tol_in_its_own_dimension(dim, smoothness, rng):
    sites, values = jittered(rng, {1: 40, 3: 4, 5: 2}[dim], dim)
    kernel = qrbf.Wendland(2.6, dim, smoothness)
    f = qrbf.fit(sites, values, kernel, method="walk", tol=1e-4)
    assert 1e-6 < distance(f.coefficients, np.linalg.solve(gram(sites, kernel), values)) <= 1e-4
    assert distance(f(sites), values) <= 1e-4
    assert np.linalg.eigvalsh(f.matrix.toarray())[-1] <= 1


@pytest.mark.parametrize(
    ("sites", "kernel", "smoothing"),
    [
        *[([0, 0.9, 1.5], qrbf.Wendland(1.3, *row), 0) for row in TABLE_3],
        ([[0, 0], [0.7, 0.2], [0.1, 0.5]], qrbf.Wendland(1.2), 0.2),
        ([0, 0.6, 0.6], qrbf.Wendland(1.5, 3, 4), [0.2, 1.0, 3.0]),
        ([4.0], qrbf.Wendland(1), 0),
    ],
)
def test_the_literal_walk_gives_the_fit_and_keeps_tol_with_its_real_grid(sites, kernel, smoothing):
    y = np.array([-1.0, 1.0, 0.5])[: len(sites)]
    f = qrbf.fit(sites, y, kernel, method="walk", smoothing=smoothing, tol=0.05)
    prepared = f._solver.prepare(f._problem, f._tol, None, False)
    error = encodings.overlap_error(f._problem, prepared)
    load, spread = packets.isometries(f.sites, f.kernel, error, f.smoothing - f.smoothing.min())
    found = block_encoding.run_shifted(load, spread, y, f.circuit) * f._scale
    exact = np.linalg.solve(gram(sites, kernel) + smoothing * np.eye(len(y)), y)
    assert distance(found, f.coefficients) <= 0.05 / 10 and distance(found, exact) <= 0.05


@pytest.mark.parametrize("degree", [-1, 1])
@pytest.mark.parametrize("smoothing", [0, 0.3, 1e9, np.linspace(0.01, 3, 36)])
def test_smoothing_a_polynomial_and_columns(degree, smoothing, rng):
    sites, values = jittered(rng, 6)
    problem = sites, np.column_stack([values, 50 + sites[:, 0] ** 2]), qrbf.Wendland(3, 3, 4)
    f = qrbf.fit(*problem, method="walk", smoothing=smoothing, degree=degree, tol=1e-3)
    exact = qrbf.fit_classical(*problem, smoothing=smoothing, degree=degree)
    assert max(map(distance, f.coefficients.T, exact.coefficients.T)) <= 1e-3


def test_measure_has_honest_error_bars_that_do_not_pay_for_eq_33(rng):
    problem = *jittered(rng, 20), qrbf.Wendland(1.8)
    f, points = qrbf.fit(*problem, method="walk"), np.full((400, 2), 7.3)
    value, stderr = f.measure(points, shots=10**6, rng=0)
    assert 0.85 < np.std((value - f(points)) / stderr) < 1.15
    ours, papers = (g.measure(points, 10**5, "amplitude", 0) for g in (f, qrbf.fit(*problem)))
    assert 3 * np.median(ours.stderr) < np.median(papers.stderr)


def test_the_cost_does_not_grow_with_the_survey():
    def cost(side):
        sites = np.indices([side, side]).reshape(2, -1).T
        return qrbf.fit(sites, np.sin(sites.sum(axis=1)), qrbf.Wendland(2.5), method="walk").cost

    small, large = cost(12), cost(70)
    assert small.sparsity == large.sparsity == 16  # a block of 3.125 by 3.125 holds 4 by 4 sites
    assert abs(large.walk_steps - small.walk_steps) <= 2
    assert large.oracle_calls == 6 * large.walk_steps and large.qubits < small.qubits + 20


def test_a_fit_pickles():
    f = qrbf.fit([0, 1], [1, 2], qrbf.Wendland(2), method="walk")
    g = pickle.loads(pickle.dumps(f))
    assert (g.method, g(0.3), g.cost) == ("walk", f(0.3), f.cost)


def test_a_kernel_with_no_known_packets_is_refused_and_the_advice_works():
    class Askey(qrbf.Kernel):
        length = support = 2.0

        def profile(self, u):
            return np.maximum(1 - u, 0) ** 2.5

    class Squared(qrbf.Wendland):
        def profile(self, u):
            return super().profile(u) ** 2

    for kernel in (Askey(), Squared(2.0)):
        with pytest.raises(ValueError, match="none are known.*method='paper'"):
            qrbf.fit([0, 1], [1, 2], kernel, method="walk")
        assert distance(qrbf.fit([0, 1], [1, 2], kernel)([0, 1]), [1, 2]) <= 0.01
