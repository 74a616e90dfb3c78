"""Splines and the multiquadric on the quantum path, against SciPy and against closed forms."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.polynomial import Chebyshev
from scipy.interpolate import CubicSpline, RBFInterpolator
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

import qrbf
from qrbf import Multiquadric, Polyharmonic, datasets
from qrbf.inversion import response
from qrbf.preparation import splines

GRID = np.stack(np.meshgrid(np.arange(5.0), np.arange(4.0)), axis=-1).reshape(-1, 2)
SITES = GRID + np.random.default_rng(0).uniform(-0.25, 0.25, GRID.shape)
VALUES = np.column_stack([np.sin(SITES).sum(axis=1) + 3, np.cos(SITES.prod(axis=1))])
INSIDE = np.array([[1.5, 1.4], [0.2, 2.6], [3.7, 0.4]])
OUTSIDE = np.array([[-6.0, 9.0], [40.0, -25.0]])
METHODS = ["paper", "walk", "projection"]

# Each kernel with a degree, SciPy's name for it, and the sign of SciPy's coefficients.
CASES = [
    (Polyharmonic(1), 0, "linear", 1),
    (Polyharmonic(1), 1, "linear", 1),
    (Polyharmonic(2), 1, "thin_plate_spline", 1),
    (Polyharmonic(3), 1, "cubic", 1),
    (Polyharmonic(5), 2, "quintic", 1),
    (Multiquadric(1.0), -1, "multiquadric", -1),
    (Multiquadric(1.0), 0, "multiquadric", -1),
    (Multiquadric(1.0), 1, "multiquadric", -1),
]
SMOOTHINGS = {"none": 0.0, "even": 0.3, "uneven": np.linspace(0, 1, len(SITES))}


def scipys(name, degree, smoothing=0.0):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it advises against the multiquadric with no polynomial
        return RBFInterpolator(SITES, VALUES, None, smoothing, name, 1.0, degree)


def off(found, wanted):
    return (norm(found - wanted, axis=0) / norm(wanted, axis=0)).max()


def chebyshev(low, high, error):
    degree = int(np.sqrt(1 / low) * np.log(4 / error) / 2) + 2
    return Chebyshev.interpolate(lambda x: 1 / x, degree, domain=[low, 1])


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize(("kernel", "degree", "name", "sign"), CASES, ids=str)
def test_every_method_agrees_with_scipy(kernel, degree, name, sign, smoothing):
    options = {"degree": degree, "smoothing": SMOOTHINGS[smoothing]}
    peer = scipys(name, **options)
    exact = qrbf.fit_classical(SITES, VALUES, kernel, **options)
    assert off(exact(INSIDE), peer(INSIDE)) < 1e-9
    assert off(exact(OUTSIDE), peer(OUTSIDE)) < 1e-7
    assert off(exact.coefficients, sign * peer._coeffs[: len(SITES)]) < 1e-9
    for method in METHODS:
        f = qrbf.fit(SITES, VALUES, kernel, tol=1e-4, method=method, **options)
        assert 1e-11 < off(f.coefficients, exact.coefficients) <= 1e-4  # a circuit's, not a solve's
        assert (np.abs(f(INSIDE) - peer(INSIDE)) < 1e-4 * norm(VALUES, axis=0)).all()
        assert off(f(OUTSIDE), peer(OUTSIDE)) < 1e-3
        assert f.kernel == kernel and f.degree == degree


@pytest.mark.parametrize(("kernel", "degree"), [(Polyharmonic(2), 1), (Multiquadric(2.0), -1)])
def test_a_solver_of_ones_own(kernel, degree):
    f = qrbf.fit(SITES, VALUES, kernel, degree=degree, method=chebyshev)
    exact = qrbf.fit_classical(SITES, VALUES, kernel, degree=degree)
    assert off(f.coefficients, exact.coefficients) <= 1e-2


def test_on_a_line_the_cubic_is_the_natural_spline():
    x = np.array([0, 0.7, 1.5, 3, 3.4, 5])
    points = np.linspace(0, 5, 23)
    f = qrbf.fit(x, np.sin(x), Polyharmonic(3), degree=1, tol=1e-6)
    assert f(points) == pytest.approx(
        CubicSpline(x, np.sin(x), bc_type="natural")(points), abs=2e-6
    )


@pytest.mark.parametrize("power", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("unit", [1e-20, 1e-3, 1e6])
def test_a_shift_a_rotation_and_the_unit_change_nothing(power, unit):
    def moved(x):
        return (x @ [[0.6, 0.8], [-0.8, 0.6]] + [500, -70]) * unit

    options = {"kernel": Polyharmonic(power), "degree": power // 2}
    points = np.vstack([INSIDE, OUTSIDE[:1]])
    wanted = qrbf.fit_classical(SITES, VALUES, **options)(points)
    exact = qrbf.fit_classical(moved(SITES), VALUES, **options)
    f = qrbf.fit(moved(SITES), VALUES, tol=1e-4, method="walk", **options)
    assert off(exact(moved(points)), wanted) < 1e-7
    assert off(f(moved(points)), wanted) < 1e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("power", [1, 2, 3, 5])
def test_polynomials_are_reproduced_exactly(power, method):
    def polynomial(x):
        return (2 + x @ [0.5, -1]) ** (power // 2)

    f = qrbf.fit(SITES, polynomial(SITES), Polyharmonic(power), degree=power // 2, method=method)
    assert f(OUTSIDE) == pytest.approx(polynomial(OUTSIDE), rel=1e-8)


@pytest.mark.parametrize("fit", [qrbf.fit, qrbf.fit_classical])
def test_the_fewest_sites_and_a_matrix_of_zeros(fit):
    triangle = [[0, 0], [1, 0], [0.5, np.sqrt(0.75)]]  # r²·log r is 0 at the distances 0 and 1
    assert fit(triangle, [1, 3, 2], Polyharmonic(2), degree=1)([2, 0]) == pytest.approx(5)
    assert fit([4.0], [7.0], Polyharmonic(1), degree=0)(9.0) == pytest.approx(7)
    assert fit([4.0], [7.0], Multiquadric(1))(5.0) == pytest.approx(7 * np.sqrt(2), rel=1e-2)


@pytest.mark.parametrize("eta", [0.15, 30.0, 1e9])
def test_flat_and_sharp_multiquadrics_with_repeated_sites(eta):
    sites = np.vstack([SITES, SITES[:1]])
    values = np.append(VALUES[:, 0], 1)
    for rows, smoothing in (slice(-1), 0), (slice(None), 0.01 * eta):
        problem = sites[rows], values[rows], Multiquadric(eta)
        exact = qrbf.fit_classical(*problem, smoothing=smoothing)
        f = qrbf.fit(*problem, smoothing=smoothing)
        assert off(f.coefficients, exact.coefficients) <= 1e-2


@pytest.mark.parametrize("method", METHODS)
def test_smoothing_that_nearly_cancels_the_multiquadrics_positive_eigenvalue(method):
    kernel = Multiquadric(1.0)
    matrix = kernel(cdist(SITES, SITES))
    smoothing = np.linalg.eigvalsh(matrix)[-1] * (1 + 1e-5)
    wanted = np.linalg.solve(matrix - smoothing * np.eye(len(SITES)), VALUES)
    f = qrbf.fit(SITES, VALUES, kernel, smoothing=smoothing, method=method)
    assert off(f.coefficients, wanted) <= 1e-2


class Power(qrbf.Kernel):
    """No SciPy kernel. Its mixture has to be found from the profile, and so has its sign."""

    length = 2.0

    def __init__(self, sign, power):
        self.sign = sign
        self.power = power
        self.least_degree = int(power // 2)

    def profile(self, u):
        return self.sign * u**self.power


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("power", "definite_sign"), [(0.5, -1), (1.5, -1), (2.5, 1)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_kernel_of_ones_own_declares_its_least_degree(sign, power, definite_sign, method):
    kernel = Power(sign, power)
    terms = np.column_stack([np.ones(len(SITES)), SITES])[:, : 1 + 2 * kernel.least_degree]
    matrix = kernel(cdist(SITES, SITES)) + sign * definite_sign * 0.1 * np.eye(len(SITES))
    system = np.block([[matrix, terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
    wanted = np.linalg.solve(system, np.pad(VALUES, ((0, terms.shape[1]), (0, 0))))[: len(SITES)]
    options = {"degree": kernel.least_degree, "smoothing": 0.1}
    f = qrbf.fit(SITES, VALUES, kernel, tol=1e-4, method=method, **options)
    assert off(f.coefficients, wanted) <= 1e-4
    assert off(qrbf.fit_classical(SITES, VALUES, kernel, **options).coefficients, wanted) < 1e-10


def test_a_false_declaration_is_refused():
    cubic = Power(1, 3)
    cubic.least_degree = 0
    with pytest.raises(
        ValueError, match="not a mixture of Gaussians plus a polynomial of degree 0"
    ):
        qrbf.fit(SITES, VALUES, cubic, degree=0)
    cubic.least_degree = -1
    with pytest.raises(ValueError, match="declare its least_degree"):
        qrbf.fit(SITES, VALUES, cubic, degree=1)
    with pytest.raises(ValueError, match="polynomial alone"):
        qrbf.fit(SITES, VALUES, Power(1, 2), degree=1)  # a polynomial and nothing else


def test_a_subclass_is_fitted_by_its_own_profile():
    class Doubled(Polyharmonic):
        def profile(self, u):
            return 2 * super().profile(u)

    f = qrbf.fit(SITES, VALUES, Doubled(2), degree=1)
    assert off(2 * f.coefficients, scipys("thin_plate_spline", 1)._coeffs[:-3]) <= 1e-2


@pytest.mark.parametrize("fit", [qrbf.fit, qrbf.fit_classical])
@pytest.mark.parametrize(("power", "least"), [(1, 0), (2, 1), (3, 1), (5, 2)])
def test_too_low_a_degree_is_refused_naming_the_least(fit, power, least):
    for options in {}, {"degree": least - 1}:
        with pytest.raises(ValueError, match=f"Pass degree={least} in place"):
            fit(SITES, VALUES, Polyharmonic(power), **options)


def test_refusals_name_their_cause():
    close = np.vstack([SITES[:-1], SITES[:1] + 1e-6])
    with pytest.raises(ValueError, match="kappa.*lower power, or pass smoothing.*rows 0 and 19"):
        qrbf.fit(close, VALUES, Polyharmonic(5), degree=2)
    with pytest.raises(ValueError, match="cannot take a threshold.*Use smoothing"):
        qrbf.fit(SITES, VALUES, Multiquadric(1), threshold=1e-3)
    with pytest.raises(ValueError, match="sites' unit"):
        qrbf.fit(SITES * 1e-80, VALUES, Polyharmonic(5), degree=2)
    with pytest.raises(ValueError, match="loses the signs"):
        qrbf.fit(SITES, VALUES, Multiquadric(1)).measure(INSIDE, readout="swap")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("kernel", "degree"), [(Polyharmonic(2), 1), (Multiquadric(1), -1)])
def test_measure_and_its_cost(kernel, degree, method):
    f = qrbf.fit(SITES, VALUES[:, 0], kernel, degree=degree, method=method, tol=1e-4)
    f = pickle.loads(pickle.dumps(f))
    point = INSIDE[0] if method == "projection" else OUTSIDE[0]
    wanted = qrbf.fit_classical(SITES, VALUES[:, 0], kernel, degree=degree)(point)
    cost = f.value_cost(point, 0.05)
    found = f.measure(np.tile(point, (1000, 1)), cost.shots, cost.readout, rng=5)
    assert 0.94 <= np.mean(np.abs(found.value - wanted) <= 0.05) < 0.995
    assert cost.toffolis is None


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("kernel", "degree"), [(Polyharmonic(1), 0), (Polyharmonic(2), 1), (Multiquadric(2), -1)]
)
def test_the_literal_circuit_gives_the_fits_value(kernel, degree, method):
    problem = [-1, 0, 1], [1, 3, 2], kernel
    options = {"degree": degree, "smoothing": 2.0 if method == "paper" else 0.0}
    f = qrbf.fit(*problem, method=method, tol=0.05, **options)
    run = qrbf.simulate(f, 0.5)
    assert run.value == pytest.approx(f(0.5), abs=2e-2 if method == "projection" else 1e-6)
    assert run.value == pytest.approx(qrbf.fit_classical(*problem, **options)(0.5), abs=0.05)
    assert all(stage.error <= stage.allowed for stage in run.stages if stage.allowed)


def test_the_projection_refuses_a_point_that_its_mixture_does_not_reach():
    f = qrbf.fit([0, 1, 2], [1, 3, 2], Polyharmonic(1), degree=0, method="projection", tol=1e-4)
    assert f.measure(2.4, 10**14, rng=0).value == pytest.approx(2, abs=1e-3)
    assert f(2.6) == pytest.approx(2, abs=1e-3)
    for read in f.measure, lambda x: f.value_cost(x, 0.1), lambda x: qrbf.simulate(f, x):
        with pytest.raises(ValueError, match="lies 2.6 from a site.*distance 2.5.*method='walk'"):
            read(2.6)


@pytest.mark.parametrize("power", [1, 2, 3])
def test_the_weights_are_within_twice_the_least_that_any_mixture_has(power):
    kernel = Polyharmonic(power)
    found = splines.stand_in(kernel, closest=0.25, farthest=1.0, error=0.1)
    r = np.linspace(0, 1, 101)
    mixed = np.exp(-0.5 * (r[:, None] / found.sigmas) ** 2) @ found.weights
    error = np.abs(mixed - found(r)).max()
    assert found.weights.min() > 0
    assert error <= 0.1 * found.weights[found.sigmas < 0.05].sum()

    # A linear programme finds the least sum of weights that is as close at these distances.
    sigmas = np.geomspace(1e-3, 3, 200)
    powers = np.vander(r**2, kernel.least_degree + 1)
    columns = np.hstack([np.exp(-0.5 * (r[:, None] / sigmas) ** 2), powers])
    least = linprog(
        c=[1] * len(sigmas) + [0] * powers.shape[1],
        A_ub=np.vstack([columns, -columns]),
        b_ub=np.append(error + kernel(r), error - kernel(r)),
        bounds=[(0, None)] * len(sigmas) + [(None, None)] * powers.shape[1],
    ).fun
    assert 1 <= found.peak / least < 2


@pytest.mark.parametrize("method", ["paper", "walk"])
def test_the_shortcuts_for_many_sites_stay_within_their_share(method):
    sites, heights = datasets.topobathy().survey(1001)
    problem = sites, heights, Polyharmonic(2)
    f = qrbf.fit(*problem, degree=1, method=method)
    assert off(f.coefficients, qrbf.fit_classical(*problem, degree=1).coefficients) <= 1e-2

    # The same circuit on the same matrix, with the response put on each eigenvector.
    eigenvalues, vectors = np.linalg.eigh(f.matrix)
    if method == "paper":
        factors = response.h(eigenvalues, f.circuit)
    else:
        factors = f.circuit.c * f.circuit(eigenvalues)
    states = f._problem.rhs / norm(f._problem.rhs, axis=0)
    assert off(f._amplitudes, vectors * factors @ (vectors.T @ states)) < 1e-2 / 20 / 2
    assert 1 <= f.cost.kappa / (eigenvalues[-1] / eigenvalues[0]) < 1.02
