"""The errors that `simulate` and `fit` report, held from both sides against independent ones."""

import numpy as np
import pytest
from scipy import stats
from support import distance, gram, jittered

import qrbf
from qrbf.fitting import guarantee
from qrbf.fitting.methods import oracles
from qrbf.fitting.problem import Problem
from qrbf.inversion import product_formula
from qrbf.preparation import amplitude_estimation


def stage(run, name):
    return next(each for each in run.stages if each.name.startswith(name))


def test_heavy_smoothing_takes_no_bits_from_phi():
    f = qrbf.fit([0, 1], [1, 2], qrbf.Wendland(2), smoothing=1e4)
    run = qrbf.simulate(f, 0.5)
    assert run.value == pytest.approx(1.90e-4, rel=1e-2)

    run = qrbf.simulate(f, 0.3)  # where no distance lies on the estimate's grid
    exact = qrbf.fit_classical([0, 1], [1, 2], f.kernel, smoothing=1e4)
    phi, whole = stage(run, "Phi"), stage(run, "Hadamard")
    assert phi.error <= phi.allowed
    size = np.linalg.norm(exact.coefficients) * np.linalg.norm(f.kernel(np.array([0.3, 0.7])))
    in_c = distance(f.coefficients, exact.coefficients)
    assert whole.error - in_c == pytest.approx(phi.error, rel=0.3)
    assert phi.error > 0 and abs(run.value - exact(0.3)) / size <= whole.error <= 1e-2


def test_the_literal_product_formula_makes_the_queries_that_the_fit_is_billed_for(monkeypatch):
    f = qrbf.fit([0, 0.7, 1.5], [1, -2, 0.5], qrbf.Wendland(1.8))
    durations, real = [], product_formula.unitary

    def watched(oracles, time, steps):
        durations.append(time / steps)
        return real(oracles, time, steps)

    monkeypatch.setattr(product_formula, "unitary", watched)
    qrbf.simulate(f, 0.3)
    slices = f.cost.evolution_time / durations[0]
    terms = 2 * f.cost.sparsity - 2  # each slice has 2·terms − 1 exponentials, of four queries
    assert slices * (2 * terms - 1) * 4 == pytest.approx(f.cost.oracle_calls)
    assert durations[1] == -durations[0]


def test_the_bound_on_the_medians_misses_is_worked_by_hand():
    g = qrbf.fit([-0.5, 0.13, 0.5], [1, 2, 0], qrbf.Wendland(2.0), tol=0.1)
    bits = g.cost.oracle_bits
    median = stage(qrbf.simulate(g, 0.1), "median")
    repeats = int(median.name.split()[-1])
    x = g.sites[:, 0] / 2
    spreads = np.zeros((3, 3))
    for i, j in [(0, 1), (0, 2), (1, 2)]:
        scale = np.sqrt(2 * (x[i] ** 2 + x[j] ** 2))
        one_run = amplitude_estimation.distribution(min(abs(x[i] - x[j]) / scale, 1), bits)
        at_most = stats.binom.sf(repeats // 2, repeats, np.cumsum(one_run).clip(0, 1))
        chances = np.diff(at_most, prepend=0)
        entries = g.kernel.profile(scale * amplitude_estimation.outcomes(bits))
        spreads[i, j] = np.sqrt(chances @ (entries - entries[chances.argmax()]) ** 2)
    least = np.linalg.eigvalsh(gram(g.sites, g.kernel))[0]
    moved = (spreads + spreads.T).sum(axis=0).max() / least  # Lemma 1
    assert moved > 1e-5 and median.error == pytest.approx(moved, rel=1e-2)


def test_widely_spread_entries_also_leak(monkeypatch):
    f = qrbf.fit([-0.5, 0.5], [1, 2], qrbf.Wendland(2.0))
    real, spread = oracles._estimate, 0.1
    monkeypatch.setattr(
        oracles, "_estimate", lambda *given: [e._replace(spread=spread) for e in real(*given)]
    )
    matrix = gram(f.sites, f.kernel)
    least, largest = np.linalg.eigvalsh(matrix)
    slices = f.cost.oracle_calls / 12  # of three exponentials, at four queries each
    duration = f.cost.evolution_time / slices
    uses = product_formula.Oracles(matrix).terms * 2 * f.circuit.t0 / duration
    leaked = uses * (spread * duration) ** 2 / 2 * largest / f.circuit.c
    assert leaked > spread / least / 10  # so that a fault in either part shows
    median = stage(qrbf.simulate(f, 0.1), "median")
    assert median.error == pytest.approx(spread / least + leaked)


@pytest.mark.parametrize("degree", [-1, 1])
def test_the_miss_that_a_fit_measures_is_its_true_error_at_the_sites(rng, monkeypatch, degree):
    sites, values = jittered(rng, 4)
    kernel, smoothing = qrbf.Gaussian(0.9), 10 ** rng.uniform(-2, 1, 16)
    measured, real = [], guarantee._miss

    def watched(*arguments):
        measured.append(real(*arguments))
        return measured[-1]

    monkeypatch.setattr(guarantee, "_miss", watched)
    f = qrbf.fit(sites, values, kernel, smoothing=smoothing, degree=degree, method="walk")
    exact = qrbf.fit_classical(sites, values, kernel, smoothing=smoothing, degree=degree)
    problem = Problem(sites, values, kernel, smoothing, None, degree)
    length = np.linalg.norm(problem.rhs[:, 0] * problem.unit)
    true = np.linalg.norm(f(sites) - exact(sites)) / length
    assert measured[-1] - 1e-3 == pytest.approx(true, rel=0.03)  # 1e-3 is the matrix's share
