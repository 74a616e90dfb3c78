"""A user's solver is run as it stands, and is never trusted."""

import pickle

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Legendre, Polynomial
from support import distance, gram, jittered, neumann

import qrbf
from qrbf.fitting import matrices, methods
from qrbf.inversion.series import Series

SITES = np.array([0.0, 0.8, 1.7])
VALUES = np.array([1.0, -2.0, 0.5])
KERNEL = qrbf.Gaussian(0.6)


def fit(solver, **options):
    return qrbf.fit(SITES, VALUES, KERNEL, method=solver, **options)


def interpolating(top):
    """Return a solver that interpolates 1/λ from low to ``top``, or to high if that is None."""

    def solver(low, high, error):
        ratio = (top or high) / low
        degree = int(np.sqrt(ratio) * np.log(2 / error) / 2) + 1
        return Chebyshev.interpolate(np.reciprocal, degree, domain=[low, top or high])

    return solver


@pytest.mark.parametrize("smoothing", [0, 0.5, 1e6])
def test_the_output_is_the_users_polynomial_of_the_matrix(smoothing):
    asked = []

    def solver(*arguments):
        asked.append(arguments)
        return neumann(*arguments)

    f = fit(solver, smoothing=smoothing, tol=1e-3)
    ((low, high, error),) = asked
    scale = 3 + smoothing  # which brings every possible eigenvalue within [0, 1]
    eigenvalues, vectors = np.linalg.eigh((gram(SITES, KERNEL) + smoothing * np.eye(3)) / scale)
    assert 0.99 * eigenvalues[0] < low <= eigenvalues[0] and error == pytest.approx(8e-4)
    assert eigenvalues[-1] <= high <= min(1.01 * eigenvalues[-1], 1)
    by_hand = vectors * neumann(low, high, error)(eigenvalues) @ vectors.T @ VALUES / scale
    assert distance(f.coefficients, by_hand) < 1e-4
    assert f.cost.walk_steps == neumann(low, high, error).degree()


def test_the_neumann_series_succeeds_as_its_closed_form_says():
    f = fit(neumann)
    terms = f.cost.walk_steps + 1  # its value at 0, where it is largest
    length = np.linalg.norm(f.coefficients) * 3 / np.linalg.norm(VALUES)
    assert f.cost.success_probability == pytest.approx((length / terms) ** 2)


def test_a_polynomial_that_is_large_elsewhere_succeeds_less_often():
    narrow, wide = fit(interpolating(None)), fit(interpolating(1.0))
    exact = np.linalg.solve(gram(SITES, KERNEL), VALUES)
    assert max(distance(narrow.coefficients, exact), distance(wide.coefficients, exact)) < 1e-2
    assert narrow.cost.success_probability < wide.cost.success_probability / 10


def test_any_kind_of_series_will_do():
    def solver(*arguments):
        return interpolating(1.0)(*arguments).convert(kind=Legendre, domain=[0, 1])

    assert distance(fit(solver).coefficients, fit(interpolating(1.0)).coefficients) < 1e-10


def test_a_large_sparse_fit(rng):
    sites, values = jittered(rng, 40)
    f = qrbf.fit(sites, values, qrbf.Wendland(2.0), method=neumann, degree=0)
    exact = qrbf.fit_classical(sites, values, f.kernel, degree=0)
    assert 1e-6 < distance(f.coefficients, exact.coefficients) < 1e-2


def test_the_fit_keeps_its_own_series_and_not_the_function():
    made = []

    class Local(Polynomial):  # which cannot be pickled, and nor can the solver
        pass

    def solver(*arguments):
        p = neumann(*arguments)
        made.append(Local(p.coef, p.domain, p.window))
        return made[-1]

    f = fit(solver)
    before = qrbf.simulate(f, 0.3).value, f.circuit(0.3)
    made[0].coef[:] = 0
    made[0].domain[:] = 5
    again = pickle.loads(pickle.dumps(f))
    assert (qrbf.simulate(again, 0.3).value, again.circuit(0.3)) == before
    assert again.method == "own solver"


def with_a_ripple(low, high, error):
    """It is right at the ends of the interval, and at this matrix's middle eigenvalue."""
    roots = np.linalg.eigvalsh(gram(SITES, KERNEL) / 3)
    return neumann(low, high, error / 10) + Polynomial.fromroots(roots, [0, 1], [1, 0]) * 100


def exploding(low, high, error):
    bump = Chebyshev.basis(400, domain=[low, high]) * (error / 10)
    return interpolating(None)(low, high, error / 2) + bump


@pytest.mark.parametrize(
    ("solver", "error", "cause"),
    [
        (lambda low, high, error: neumann(low, high, 2 * error), ValueError, "misses.*at x = "),
        (lambda *arguments: -neumann(*arguments), ValueError, "misses"),
        (lambda *arguments: Polynomial([0.0]), ValueError, "misses"),
        (with_a_ripple, ValueError, "misses"),
        (exploding, ValueError, "too large to simulate"),
        (lambda *arguments: Polynomial(np.ones(10**6)), ValueError, "too large: the degree"),
        (lambda *arguments: Polynomial([np.nan, 1]), ValueError, "coefficients of the solver's"),
        (lambda *arguments: Polynomial([1j, 1]), (TypeError, ValueError), "coefficients of the"),
        (lambda *arguments: np.reciprocal, TypeError, "must return a numpy.polynomial series"),
        (lambda *arguments: [1.0, 2.0], TypeError, "must return a numpy.polynomial series"),
        (3, TypeError, "method must be"),
    ],
)
def test_a_bad_solver_is_refused_with_the_cause(solver, error, cause):
    with pytest.raises(error, match=cause):
        fit(solver)


def test_a_literal_run_that_rounding_would_swamp_is_refused():
    f = qrbf.fit(np.arange(8), np.ones(8), KERNEL, method=interpolating(None), tol=1e-9)
    with pytest.raises(ValueError, match="float64 cannot follow"):
        qrbf.simulate(f, 0.5)


# A row in the table of release 0.3.0.


def add_row(monkeypatch, factor):
    def plan(prepared, accuracy, given):  # which knows nothing of prepared.shift
        p = neumann(prepared.target.spectrum.smallest, 1, accuracy / 2) * factor
        series = Series(p.convert(kind=Chebyshev, domain=[1, 0]).coef, shifted=True)
        cost = qrbf.Cost(prepared.target.kappa, 9, 0, 0.0, 0.0, walk_steps=series.degree)
        return methods.Inversion(series, lambda lam: series.c * series(lam), cost)

    row = methods.Method("row", False, matrices.as_purification, plan)
    monkeypatch.setattr(methods, "METHODS", [*methods.METHODS, row])


def test_a_row_that_ignores_the_shift_is_right_with_smoothing(monkeypatch):
    with monkeypatch.context() as with_row:
        add_row(with_row, factor=1)
        f = fit("row", smoothing=0.5)
    assert (
        distance(f.coefficients, np.linalg.solve(gram(SITES, KERNEL) + np.eye(3) / 2, VALUES))
        < 1e-2
    )
    assert f.value_cost(0.3, 0.1).queries > 0  # though the row has gone


def test_a_row_whose_response_is_wrong_is_refused(monkeypatch):
    add_row(monkeypatch, factor=1.02)
    with pytest.raises(ValueError, match="method='row' misses: at lambda"):
        fit("row")


def test_an_output_that_does_not_solve_the_equation_is_refused(monkeypatch):
    from qrbf.fitting.methods import projection

    monkeypatch.setattr(projection, "squeeze", lambda b, vectors: vectors)
    with pytest.raises(ValueError, match="method='projection' misses: its output leaves"):
        fit("projection")
