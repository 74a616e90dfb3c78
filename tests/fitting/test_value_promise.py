"""A cost means what it says: 95 readings in 100 lie within its error of the exact fit."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse.linalg import cg
from support import KERNELS, gram, jittered, neumann

import qrbf
from qrbf.fitting import rivals
from qrbf.fitting.problem import Problem

TRIALS = 3000


def misses(f, point, cost):
    exact = qrbf.fit_classical(f.sites, f.values, f.kernel, degree=f.degree)
    points = np.tile(point, (TRIALS, 1))
    return np.abs(f.measure(points, cost.shots, cost.readout, rng=7).value - exact(point))


@settings(max_examples=40)
@given(
    seed=st.integers(0, 999),
    kernel=st.sampled_from(KERNELS),
    method=st.sampled_from(["paper", "walk", "projection", neumann]),
    degree=st.integers(-1, 1),
    digits=st.floats(-5, 2),
)
def test_the_promise_holds_from_very_loose_errors_to_very_tight(
    seed, kernel, method, degree, digits
):
    rng = np.random.default_rng(seed)
    sites = np.arange(4) + rng.uniform(-0.2, 0.2, 4)
    point, error = rng.uniform(-0.5, 3.5, 1), 10**digits
    f = qrbf.fit(sites, rng.standard_normal(4), kernel, method=method, degree=degree, tol=1e-4)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        cost = f.value_cost(point, error)
    assert (cost.error > error) == bool(warned)
    hits = np.sum(misses(f, point, cost) <= cost.error)
    assert stats.binom.cdf(hits, TRIALS, 0.95) > 0.05  # no evidence of less than 95%


def test_an_error_under_the_circuits_own_names_the_tol_that_is_needed():
    problem = [0, 1, 2], [1, 3, 2], qrbf.Gaussian(0.5)
    with pytest.warns(UserWarning, match="itself 0.0019.* Fit again with tol=") as warned:
        coarse = qrbf.fit(*problem).value_cost(1.2, 1e-3)
    assert coarse.error == pytest.approx(1e-3 + coarse.circuit_error)
    tol = float(re.search(r"tol=(\S+)", str(warned[0].message))[1])
    f = qrbf.fit(*problem, tol=tol)
    cost = f.value_cost(1.2, 1e-3)
    assert np.mean(misses(f, [1.2], cost) <= 1e-3) >= 0.95
    assert cost.error == 1e-3 and re.search(r"error, from the exact fit +0.001", repr(cost))


@pytest.mark.parametrize("method", ["paper", "walk", "projection"])
def test_a_nearly_singular_estimate_gives_no_wild_reading(method):
    f = qrbf.fit([0, 1], [1, 4], qrbf.Wendland(1.5), degree=1, method=method)
    found = misses(f, [0.5], f.value_cost(0.5, 4))
    assert np.mean(found <= 4) >= 0.95 and found.max() < 100
    for shots in (1, 2, 3, 4):
        g = qrbf.fit([0, 1, 2], [1, 4, 2], qrbf.Wendland(1.5), degree=1, method=method)
        assert np.abs(g.measure(np.full(TRIALS, 0.5), shots, rng=0).value).max() < 1e3


def test_the_reads_inside_the_entry_oracle_are_counted_by_hand():
    f = qrbf.fit([0, 1], [1, 2], qrbf.Wendland(1.5))
    bits = f.cost.oracle_bits
    # A run misses with the chance 1 − 8/π², and the median may do so once in 4^bits times.
    repeats = next(
        n for n in range(1, 999, 2) if stats.binom.sf(n // 2, n, 1 - 8 / np.pi**2) <= 4.0**-bits
    )
    each_entry = repeats * (2 * (2**bits - 1) + 1) * 2
    assert f.cost.memory_reads == f.cost.oracle_calls // 2 * (each_entry + 1)
    cost = f.value_cost(0.5, 0.1)
    assert cost.memory_reads > cost.runs * f.cost.memory_reads > 10**5 * cost.queries
    assert "reads of the memory" in repr(cost)

    walk = qrbf.fit([0, 1], [1, 2], qrbf.Wendland(1.5), method="walk").value_cost(0.5, 0.1)
    assert walk.memory_reads == walk.queries and "reads of the memory" not in repr(walk)


@pytest.mark.parametrize("error", [1e-4, 1e-9])
def test_conjugate_gradients_are_charged_about_the_iterations_that_they_take(
    rng, monkeypatch, error
):
    monkeypatch.setattr(rivals, "_nearest", lambda *arguments: None)
    sites, values = jittered(rng, 30)
    kernel = qrbf.Wendland(3.0)
    matrix = gram(sites, kernel)
    exact = np.linalg.solve(matrix, values)
    errors = []
    cg(matrix, values, rtol=1e-14, callback=lambda c: errors.append(np.linalg.norm(c - exact)))
    needed = 1 + np.argmax(np.array(errors) <= error)  # for the worst Φ of length 1

    m, entries = len(sites), np.count_nonzero(matrix)
    rival = rivals.cheapest(
        Problem(sites, values, kernel, 0.0, None),
        sites[:1],
        error,
        kappa=np.linalg.cond(matrix),
        entries=entries,
        largest_value=np.linalg.norm(exact),
    )
    charged = (rival.operations - 3 * entries - 6 * m) / (2 * entries + 10 * m)
    assert rival.name == "conjugate gradients" and needed <= charged < 1.6 * needed


def test_the_circuits_own_error_takes_its_part_of_the_error():
    f = qrbf.fit([0, 1, 2], [1, 3, 2], qrbf.Gaussian(0.5))
    cost = f.value_cost(1.2, 0.003)
    assert 0.5 < cost.circuit_error / cost.error < 0.8
    assert 0.95 <= np.mean(misses(f, [1.2], cost) <= 0.003) < 0.98
