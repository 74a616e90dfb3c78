"""`value_cost` against `measure`, closed forms and cases counted by hand."""

import math

import numpy as np
import pytest
from support import Cauchy

import qrbf
from qrbf import Circuit, Gaussian, Matern, Wendland, gates

SITES = np.indices((4, 4)).reshape(2, -1).T + np.random.default_rng(0).uniform(-0.2, 0.2, (16, 2))
VALUES, POINT = np.cos(SITES.sum(axis=1)), np.array([1.4, 1.7])
EXACT = Circuit(12, 3.0, 0.01)


def fit(kernel, values=VALUES, tol=1e-4, **options):
    return qrbf.fit(SITES, values, kernel, tol=tol, **options)


def exact(f):
    options = {"smoothing": f.smoothing, "degree": f.degree, "threshold": f._problem.threshold}
    return qrbf.fit_classical(f.sites, f.values, f.kernel, **options)


def hits(f, shots, readout, error):
    wanted = abs(exact(f)(POINT)) if readout == "swap" else exact(f)(POINT)
    found = f.measure(np.tile(POINT, (5000, 1)), shots, readout, rng=1).value
    return (abs(found - wanted).reshape(5000, -1) <= error).all(axis=1).mean()


@pytest.mark.parametrize("error", [0.3, 1e-3])
@pytest.mark.parametrize(
    ("kernel", "options", "readout"),
    [
        (Gaussian(0.6), {}, None),
        (Gaussian(0.6), {}, "swap"),
        (Gaussian(0.6), {"smoothing": np.linspace(0, 1, 16), "degree": 1}, None),
        (Gaussian(0.6), {"method": "walk", "degree": 0}, None),
        (Gaussian(0.6), {"circuit": EXACT}, None),
        (Gaussian(1.5), {"threshold": 0.05}, None),
        (Matern(2.0), {"method": "walk", "values": np.c_[VALUES, 3 * VALUES, 0 * VALUES]}, None),
        (Wendland(2.0), {"smoothing": 0.1}, None),
        (Wendland(2.0), {"degree": 0}, "hadamard"),
        (Wendland(2.0), {"method": "walk", "smoothing": np.linspace(0, 1, 16)}, None),
        (Cauchy(0.8), {"method": "walk"}, None),
    ],
)
def test_the_shots_are_enough_and_half_of_them_are_not(kernel, options, readout, error):
    f = fit(kernel, **options)
    cost = f.value_cost(POINT, error, readout)
    assert hits(f, cost.shots, cost.readout, error) >= 0.95
    assert hits(f, cost.shots // 2, cost.readout, error) < 0.95


@pytest.mark.parametrize("error", [1e-2, 1e-10])  # the second is past what `measure` can draw
def test_the_hadamard_tests_shots_are_the_normal_laws(error):
    f = fit(Gaussian(0.6), tol=error / 10, method="walk")
    phi = f.kernel(np.linalg.norm(SITES - POINT, axis=1))
    scale = np.linalg.norm(phi) * np.linalg.norm(VALUES) / (16 * f.circuit.c)
    least = 1.96**2 * (scale**2 - f(POINT) ** 2) / error**2
    assert least < f.value_cost(POINT, error, "hadamard").shots < 1.4 * least


@pytest.mark.parametrize("kernel", [Gaussian(0.6), Wendland(2.0)])
@pytest.mark.parametrize("error", [30, 1e-2])
def test_no_readout_is_cheaper_than_the_one_chosen(kernel, error):
    f = fit(kernel, method="paper" if kernel.support else "walk")
    names = ["hadamard", "amplitude"] + ["swap"] * (error < 1)
    assert f.value_cost(POINT, error).queries == min(
        f.value_cost(POINT, error, name).queries for name in names
    )


def test_a_constant_takes_four_estimates_and_a_column_of_zeros_none():
    f = fit(Gaussian(0.6), np.c_[VALUES, 0 * VALUES], smoothing=0.1, degree=0)
    cost = f.value_cost(POINT, 0.01)
    assert cost.readout == "hadamard" and cost.runs == 4 * cost.shots
    assert cost.queries == cost.runs * (f.cost.copies + 2) and not cost.upper_bound
    assert cost.toffolis == cost.runs * gates.bill(f).toffolis
    assert cost.seconds == pytest.approx(cost.runs * cost.machine.seconds)
    assert cost.machine.patch_faults < 0.01 / math.sqrt(cost.shots)


def test_a_fit_that_was_planned_again_is_priced_with_its_finer_circuit():
    f = fit(
        Gaussian(2.0), method="walk", degree=1, tol=0.01
    )  # the polynomial magnifies the circuit's error
    first_plan = fit(Gaussian(2.0), method="walk", tol=0.005)
    cost = f.value_cost(POINT, 0.01)
    assert f.circuit.degree > 1.3 * first_plan.circuit.degree and cost.runs == 16 * cost.shots
    assert cost.queries == cost.runs * (2 * f.circuit.degree + 2)
    assert hits(f, cost.shots, cost.readout, 0.01) >= 0.95


def test_the_compact_walks_queries_are_counted_and_not_bounded():
    f = fit(Wendland(2.0), method="walk")
    cost = f.value_cost(POINT, 0.01)
    assert cost.queries == cost.runs * (6 * f.circuit.degree + 2) and not cost.upper_bound


def test_failed_post_selections_are_counted():
    # Halfway between two sites of four, Φ = (½, ½, 0, 0), so Eq. 33 succeeds one time in 8.
    # K is the identity, so the flag reads 1 with about the probability C².
    f = qrbf.fit([0, 1, 5, 6], [1, 2, 3, 4], Wendland(1.0, dim=1, smoothness=0), tol=1e-4)
    for readout, runs, tries in [
        ("amplitude", 1, 1),
        ("hadamard", 1, 8 + 1),
        ("swap", 1 / f.cost.success_probability + 1, 8 + 1),
    ]:
        cost = f.value_cost(0.5, 0.01, readout)
        assert cost.runs == pytest.approx(runs * cost.shots, abs=1)
        loads = cost.queries - cost.runs * (f.cost.oracle_calls + 1)
        assert loads == pytest.approx(2 * tries * cost.shots, abs=2)
        assert cost.upper_bound and "at most" in repr(cost)
        assert cost.toffolis is cost.seconds is None


def test_the_machine_is_sized_for_the_joined_circuit():
    f = fit(Gaussian(0.6), method="walk", degree=0, tol=1e-6)
    cost, bill = f.value_cost(POINT, 1e-4), gates.bill(f)
    assert cost.readout == "amplitude"
    assert cost.runs * bill.toffolis < cost.toffolis < 1.01 * cost.runs * bill.toffolis
    assert cost.machine.distance > gates.surface_code(bill.qubits, bill.toffolis).distance
    assert cost.seconds == pytest.approx(4 * cost.machine.seconds)
    assert max(cost.machine.patch_faults, cost.machine.factory_faults) <= 1e-3 / 4


def test_exact_evolution_has_runs_but_no_count_of_queries():
    cost = fit(Gaussian(0.6), circuit=EXACT).value_cost(POINT, 0.01)
    assert cost.runs > 0 and cost.queries is cost.toffolis is None


@pytest.mark.parametrize("kernel", [Gaussian(0.6), Wendland(2.0)])
@pytest.mark.parametrize(("values", "point"), [(0 * VALUES, POINT), (VALUES, [1e3, 0])])
def test_a_value_that_is_known_to_be_zero_takes_no_run(kernel, values, point):
    cost = fit(kernel, values).value_cost(point, 0.01)
    assert cost.runs == cost.queries == 0 and not cost.seconds and repr(cost)


@pytest.mark.parametrize("degree", [-1, 1])
def test_the_classical_rival_is_local_and_reaches_the_error(degree):
    kernel, costs = Wendland(2.5), []
    for m in (100, 1100):
        sites = np.arange(m) + 0.0
        costs.append(qrbf.fit(sites, np.sin(sites), kernel, degree=degree).value_cost(20.3, 0.01))
    assert costs[1].classical_operations < 3 * costs[0].classical_operations < 10**5
    near = np.argsort(abs(sites - 20.3))[: int(costs[1].classical_method.split()[3])]
    local, whole = (
        qrbf.fit_classical(x, np.sin(x), kernel, degree=degree)(20.3) for x in (sites[near], sites)
    )
    assert abs(local - whole) <= 0.01


def test_where_every_site_matters_the_rival_solves_on_all():
    cost = fit(Gaussian(1.0), method="walk", tol=1e-9).value_cost(POINT, 1e-8)
    # Cholesky, half of the entries at 6 each, two triangular solves, and Φ(x).
    assert cost.classical_operations == math.ceil(16**3 / 3 + 128 * 6 + 2 * 16**2 + 16 * 6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((POINT, 0), "error"),
        ((POINT, np.nan), "error"),
        ((POINT, 1e-30), "too small"),
        ((SITES, 0.1), "point"),
        ((POINT, 0.1, "amplitude"), "not unitary"),
        ((POINT, 0.1, "best"), "readout"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fit(Gaussian(0.6)).value_cost(*arguments)
