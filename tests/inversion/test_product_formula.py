"""The product formula against expm, and the cost of a compact fit against queries counted."""

import numpy as np
import pytest
from qrbf.product_formula import Oracles
from scipy import linalg, sparse
from support import jittered

import qrbf
from qrbf import cost, oracle, product_formula, registers


def terms(oracles):
    rows = np.arange(len(oracles.matrix))
    out = np.zeros((oracles.terms, len(rows), len(rows)))
    for colour, term in enumerate(out):
        columns = oracles.location(colour, rows)
        term[rows, columns] = oracles.entry(rows, columns)
    return out


def wendland(rng, side=3, radius=1.8):
    return oracle.matrix(jittered(rng, side)[0], qrbf.Wendland(radius), bits=12)


@pytest.mark.parametrize("radius", [0.1, 0.8, 1.3, 2.5, 9])
def test_the_terms_are_one_sparse_and_few_and_sum_to_the_matrix(rng, radius):
    a = wendland(rng, 5, radius)
    parts, s = terms(Oracles(a)), np.diff(a.indptr).max()
    assert np.array_equal(parts.sum(axis=0), a.toarray())
    assert np.array_equal(parts, parts.transpose(0, 2, 1))
    assert np.count_nonzero(parts, axis=2).max() == 1
    assert len(parts) <= max(1, 2 * s - 2)


def test_a_triangle_needs_all_the_colours_that_the_cost_allows():
    assert Oracles(np.ones((3, 3))).terms == 2 * 3 - 2


def test_a_step_is_the_symmetric_product_of_exponentials(rng):
    oracles = Oracles(wendland(rng))
    halves = [linalg.expm(-0.35j * term) for term in terms(oracles)]
    expected = np.linalg.multi_dot(halves + halves[::-1])
    assert np.abs(product_formula.unitary(oracles, 0.7, 1) - expected).max() < 1e-13


def test_the_error_is_of_second_order_and_under_the_bound(rng):
    signs = np.triu(rng.choice([-1.0, 1.0], (4, 4)))
    for a in wendland(rng), signs + np.triu(signs, 1).T, np.array([[1, 1], [1, -1]]):
        oracles = Oracles(a)
        total = sum(np.linalg.norm(term, 2) for term in terms(oracles))
        exact, steps = linalg.expm(-1j * oracles.matrix), np.array([1, 10, 20])
        errors = [np.linalg.norm(product_formula.unitary(oracles, 1, n) - exact, 2) for n in steps]
        assert (errors <= total**3 / (3 * steps**2)).all()
        assert errors[1] / errors[2] == pytest.approx(4, rel=0.02)


@pytest.mark.filterwarnings("ignore::qrbf.inversion.circuit.SpectrumWarning")  # a short clock
def test_the_circuit_inverts_the_matrix_whose_exponential_the_formula_is(rng):
    oracles, y = Oracles(wendland(rng, 2, 3)), rng.standard_normal(4)
    circuit = qrbf.Circuit(4, 1.0, 0.2)
    effective = 2j * linalg.logm(product_formula.unitary(oracles, 0.5, 1))
    found = product_formula.amplitudes(oracles, y, circuit, 2)
    assert np.abs(found - registers.amplitudes(effective.real, y, circuit)).max() < 1e-12
    assert np.abs(found - registers.amplitudes(oracles.matrix, y, circuit)).max() > 1e-5


def effective(oracles, dt):
    """The matrix whose exact evolution one step is, found with the diagonal's phase taken out."""
    level = oracles.matrix[0, 0]
    step = np.exp(1j * level * dt) * product_formula.unitary(oracles, dt, 1)
    return (1j * linalg.logm(step) / dt).real + level * np.eye(len(step))


@pytest.mark.parametrize("error", [1e-6, 1e-2, 1e3])
def test_the_steps_keep_the_effective_matrix_within_the_error(rng, error):
    signs = np.triu(rng.choice([-1.0, 1.0], (5, 5)))
    chain = sparse.diags_array([1.0, 3, 1], offsets=[-1, 0, 1], shape=(9, 9))
    uneven = wendland(rng) + sparse.diags_array(rng.uniform(0, 9, 9))
    worst = 0
    for a in wendland(rng, 4, 3), uneven, signs + np.triu(signs, 1).T, chain, [[1, 1], [1, -1]]:
        oracles, a = Oracles(a), sparse.csr_array(a, dtype=float)
        steps = product_formula.steps_for(a, 2.0, error)
        worst = max(worst, np.linalg.norm(effective(oracles, 2 / steps) - oracles.matrix, 2))
    assert min(error, 0.1) / 20 < worst <= error


@pytest.mark.parametrize(
    ("sites", "smoothing", "exact"),
    [([0], 0, True), ([0, 1], [0, 0.5], True), ([0, 0.9, 1.8], 0, True), ([0, 1.5, 3], 0, False)],
)
def test_a_fits_count_is_enough_and_is_that_of_the_queries_made(sites, smoothing, exact):
    y, tol = np.arange(len(sites)) + 1.0, 0.3
    f = qrbf.fit(sites, y, qrbf.Wendland(2), tol=tol, smoothing=smoothing)
    oracles, colours = Oracles(f.matrix), max(1, 2 * f.cost.sparsity - 2)
    steps = f.cost.oracle_calls // (4 * (2 * colours - 1) * 2 * (f.circuit.levels - 1))
    found = product_formula.amplitudes(oracles, y, f.circuit, steps)
    assert oracles.calls == f.cost.oracle_calls if exact else oracles.calls < f.cost.oracle_calls
    ideal = registers.amplitudes(f.matrix, y, f.circuit)
    assert np.linalg.norm(found - ideal) <= tol / 20 * np.linalg.norm(ideal)


def test_the_count_for_the_whole_unitary():
    oracles, circuit = Oracles([[1, 1], [1, -1]]), qrbf.Circuit(2, 0.5, 0.9)
    steps = cost.oracle_calls(circuit, 2, 1.0, 1e-2) // (4 * 3)
    found = product_formula.unitary(oracles, 6 * 0.5, steps)
    assert 1e-4 < np.linalg.norm(found - linalg.expm(-3j * oracles.matrix), 2) <= 1e-2


def test_a_shift_inverts_the_shifted_matrix_with_no_more_calls():
    a = np.array([[1, 0.5, 0], [0.5, 0.2, 0.3], [0, 0.3, 0]])
    plain, shifted = Oracles(a), Oracles(a + np.eye(3))
    found = product_formula.amplitudes(plain, [1, 2, 3], qrbf.Circuit(4, 1, 0.3, shift=1), 2)
    expected = product_formula.amplitudes(shifted, [1, 2, 3], qrbf.Circuit(4, 1, 0.3), 2)
    assert np.abs(found - expected).max() < 1e-12
    assert plain.calls == shifted.calls


def test_oracles_that_disagree_with_themselves_erase_nothing():
    oracles = Oracles([[1, 0.5], [0.5, 1]])
    oracles.matrix[0, 1] = 0.4
    with pytest.raises(ValueError, match="nothing is erased"):
        product_formula.unitary(oracles, 1, 1)


TWO = Oracles([[1, 0.5], [0.5, 1]])


@pytest.mark.parametrize(
    ("name", "args", "error", "message"),
    [
        ("Oracles", ([[1, 2], [3, 4]],), ValueError, "symmetric"),
        ("Oracles", ([1, 2],), ValueError, "square"),
        ("Oracles", (sparse.csr_array([[np.nan]]),), ValueError, "matrix.*NaN"),
        ("Oracles", (sparse.eye_array(10**5),), ValueError, "too large"),
        ("unitary", (np.eye(2), 1, 1), TypeError, "oracles"),
        ("unitary", (TWO, np.inf, 1), ValueError, "time"),
        ("unitary", (TWO, 1, 0), ValueError, "steps"),
        ("unitary", (TWO, 1, 10**9), ValueError, "too large"),
        ("amplitudes", (TWO, [1, 0, 0], qrbf.Circuit(2, 1, 1), 1), ValueError, "rhs"),
        ("amplitudes", (TWO, [1, 0], qrbf.Circuit(20, 1, 1), 1), ValueError, "too large"),
        ("amplitudes", (TWO, [1, 0], qrbf.Circuit(2, 1, 1, "sine", 3), 1), ValueError, "copies"),
        ("amplitudes", (TWO, [1, 0], qrbf.Circuit(40, 1, 1), 1), ValueError, "limit is 24"),
    ],
)
def test_bad_input_is_refused(name, args, error, message):
    with pytest.raises(error, match=message):
        getattr(product_formula, name)(*args)


def test_the_slices_for_two_pauli_matrices_worked_by_hand():
    # For Z + X the bound is dt²/cos(1/2), and the two nested commutators give dt²·‖Z/3 − X/6‖.
    a = sparse.csr_array([[1.0, 1], [1, -1]])
    oracles = Oracles(a)
    slices = product_formula.steps_for(a, tick=2.0, error=1e-5)
    miss = np.linalg.norm(effective(oracles, 2 / slices) - oracles.matrix, 2)
    assert miss / 1e-5 == pytest.approx(np.hypot(1 / 3, 1 / 6) * np.cos(0.5), rel=0.01)
    # However large the error may be, Λ·dt stays at 1/2, and here Λ is 2.
    assert product_formula.steps_for(a, tick=10.0, error=1e3) == 40
