"""Every method, through every kind of kernel and every option, against the classical solve."""

import ast
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import Cauchy, distance, neumann

import qrbf
from qrbf import gates
from qrbf.fitting import methods

SITES = np.array([[0.0], [0.9], [1.7], [2.8]])
VALUES = np.array([1.0, -2.0, 0.5, 1.5])
POINT = 1.2
TOL = 0.02

METHODS = {method.name: method.name for method in methods.REGISTERED} | {"own": neumann}
KERNELS = {
    "gaussian": qrbf.Gaussian(0.5),
    "known mixture": qrbf.Matern(3.0),
    "own mixture": Cauchy(0.5),
    "compact": qrbf.Wendland(1.6),
}
OPTIONS = {
    "plain": {},
    "smoothing": {"smoothing": 0.7},
    "uneven smoothing": {"smoothing": [0.2, 0.9, 0.3, 0.5]},
    "degree": {"degree": 1},
    "all at once": {
        "values": np.column_stack([VALUES, 0 * VALUES, 100 + VALUES**2]),
        "smoothing": 0.3,
        "degree": 0,
    },
}


@pytest.fixture(
    scope="module",
    params=[(m, k, o) for m in METHODS for k in KERNELS for o in OPTIONS],
    ids="-".join,
)
def fits(request):
    method, kernel, options = request.param
    problem = {"sites": SITES, "values": VALUES, "kernel": KERNELS[kernel]} | OPTIONS[options]
    return qrbf.fit(**problem, method=METHODS[method], tol=TOL), qrbf.fit_classical(**problem)


def columns(array):
    return np.reshape(array, (len(SITES), -1)).T


def test_the_guarantee_holds_and_the_error_is_the_circuits_own(fits):
    f, exact = fits
    for found, wanted in zip(columns(f.coefficients), columns(exact.coefficients), strict=True):
        if wanted.any():
            assert 1e-6 < distance(found, wanted) <= TOL  # a classical solve would be closer
        else:
            assert not found.any()
    misses = np.linalg.norm(columns(f(SITES) - exact(SITES)), axis=1)
    rest = columns(f.values - f.values.mean(axis=0) * (f.degree >= 0))
    assert np.all(misses <= TOL * np.linalg.norm(rest, axis=1))
    assert 0 < f.cost.success_probability <= 1


def test_measured_values_scatter_round_the_fit_as_their_error_bars_say(fits):
    f, _ = fits
    value, stderr = f.measure(np.full(600, POINT), shots=10**6, rng=0)
    scores = np.reshape((value - f(POINT)), (600, -1))[:, 0] / np.reshape(stderr, (600, -1))[:, 0]
    assert abs(scores.mean()) < 0.2 and 0.85 < scores.std() < 1.15


def test_a_values_cost_is_enough(fits):
    f, exact = fits
    cost = f.value_cost(POINT, error=0.2)
    found = f.measure(np.full(2000, POINT), cost.shots, cost.readout, rng=5).value
    misses = np.abs(found - exact(POINT)).reshape(2000, -1).max(axis=1)
    assert 0.95 <= np.mean(misses <= 0.2) < 0.99
    assert cost.memory_reads >= cost.queries > cost.runs >= cost.shots


def test_the_literal_run_gives_the_fit(fits):
    f, _ = fits
    run = qrbf.simulate(f, POINT)
    phi = f.kernel(np.abs(SITES[:, 0] - POINT))
    size = np.linalg.norm(phi) * np.linalg.norm(columns(f.coefficients), axis=1)
    assert np.all(np.abs(run.value - f(POINT)) <= TOL / 4 * size + 1e-12)
    assert all(stage.error <= stage.allowed for stage in run.stages if stage.allowed)
    chances = [state.tr() for state, on in zip(run.states, f._scale, strict=True) if on]
    assert min(chances) == pytest.approx(f.cost.success_probability, rel=0.05)


def test_a_pickle_gives_the_same_fit(fits):
    f, _ = fits
    again = pickle.loads(pickle.dumps(f))
    assert repr(again) == repr(f) and again.cost == f.cost
    np.testing.assert_array_equal(again(POINT), f(POINT))
    np.testing.assert_array_equal(again.measure(POINT, rng=0), f.measure(POINT, rng=0))


def test_it_has_a_bill_or_says_why_not(fits):
    f, _ = fits
    is_even = f.method == "paper" or not np.ptp(f.smoothing)
    if f.kernel == KERNELS["gaussian"] and is_even:
        assert gates.bill(f).preparations == f.cost.preparations
    else:
        with pytest.raises(ValueError, match="no circuit in gates: its (kernel|smoothing)"):
            gates.bill(f)


def test_no_code_compares_a_methods_name():
    names = {method.name for method in methods.REGISTERED}
    for path in Path(qrbf.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Compare) and "method" in ast.unparse(node):
                words = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                assert not words & names, f"{path.name}, line {node.lineno}"
