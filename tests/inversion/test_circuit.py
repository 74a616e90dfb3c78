"""What every engine accepts, and what it warns of."""

import dataclasses
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.signal import windows
from support import WORKED, state

import qrbf
from qrbf import Circuit, coherent, product_formula, registers, spectral
from qrbf.inversion.circuit import SpectrumWarning


def by_oracles(matrix, rhs, circuit):
    return product_formula.amplitudes(product_formula.Oracles(matrix), rhs, circuit, 2)


WITH_COPIES = {
    "registers": registers.amplitudes,
    "spectral": spectral.amplitudes,
    "mixed registers": registers.density_matrix,
    "mixed spectral": spectral.density_matrix,
}
RUNS = WITH_COPIES | {"oracles": by_oracles}
runs = pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)


@runs
@pytest.mark.parametrize("rhs", [[1, 0], qutip.basis(2, 0), 3 * qutip.basis(2, 0).dag()])
def test_a_qobj_is_its_entries(run, rhs):
    found = run(coherent.reduced_state([0, 1], 1, 12), rhs, Circuit(4, 3.0, 0.1))
    assert_allclose(found, run(WORKED, [1, 0], Circuit(4, 3.0, 0.1)), atol=1e-9)
    if found.ndim == 1:
        assert_allclose(found, [0.3486, -0.2233], atol=5e-5)


def test_a_large_sparse_qobj_stays_sparse():
    found = spectral.amplitudes(qutip.qeye(20_000), qutip.basis(20_000, 3), Circuit(8, 3.0, 0.5))
    assert found[3] == pytest.approx(0.5, rel=1e-3)


@runs
@pytest.mark.parametrize(
    ("matrix", "rhs", "message"),
    [
        (qutip.sigmay(), [1, 0], "matrix.*complex"),
        (qutip.spre(qutip.qeye(2)), [1, 0, 0, 0], "matrix.*super"),
        (qutip.basis(2, 0), [1, 0], "matrix must be square"),
        (WORKED, qutip.Qobj([1, 1j]), "rhs.*complex"),
        (WORKED, qutip.fock_dm(2, 0), r"rhs.*\(2, 2\)"),
    ],
)
def test_a_qobj_of_the_wrong_kind_is_refused_by_name(run, matrix, rhs, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(matrix, rhs, Circuit(4, 3.0, 0.1))


@pytest.mark.parametrize("run", WITH_COPIES.values(), ids=WITH_COPIES)
@pytest.mark.parametrize("form", [np.array, sparse.csr_array, qutip.Qobj])
def test_a_state_in_single_precision_can_be_copied(run, form):
    ket = np.array([1, 2, 4]) / 21**0.5
    exact = np.outer(ket, ket)
    single = exact.astype(np.float32)
    single[0, 1] = np.nextafter(single[0, 1], np.float32(1))
    # Rounding has spoilt all three marks of a state.
    assert abs(single.astype(float).trace() - 1) > 1e-9
    assert np.linalg.eigvalsh((single.astype(float) + single.T) / 2)[0] < -1e-10
    circuit = Circuit(2, 4.0, 0.2, "sine", 33, shift=0.4)
    assert_allclose(run(form(single), ket, circuit), run(exact, ket, circuit), atol=1e-7)
    with pytest.raises(ValueError, match="density matrix"):
        run(form(single * np.float32(1.0001)), ket, circuit)


@runs
def test_symmetry_is_judged_in_the_matrix_own_precision(rng, run):
    a = (state(rng, 3) + np.eye(3)).astype(np.float32)
    a[0, 1] += np.float32(1e-7)
    problem = [1, 0, 0], Circuit(3, 1.5, 0.5)
    assert_allclose(run(a, *problem), run((a + a.T).astype(float) / 2, *problem), atol=1e-7)
    with pytest.raises(ValueError, match="symmetric"):
        run(a.astype(float), *problem)


@runs
@pytest.mark.parametrize(
    ("diagonal", "circuit", "message"),
    [
        ([0.1, 0.9], Circuit(5, 3.0, 0.5), r"^c=0\.5 exceeds the eigenvalue 0\.1,"),
        ([0.1, 0.9], Circuit(3, 3.0, 0.05), r"^the clock is too short.* 0\.1: .*clock_qubits=3"),
        ([0.0, 1.0], Circuit(3, 3.0, 0.05), "exceeds the eigenvalue 0,.*too short"),
        ([0.0, 0.9], Circuit(5, 3.0, 0.5, shift=0.1), r"eigenvalue 0\.1,.*shift=0\.1"),
        ([0.0, 0.3], Circuit(5, 3.0, 0.5, delta_eff=0.2), r"exceeds the eigenvalue 0\.3,"),
        ([0.1, 0.3], Circuit(5, 3.0, 0.05, delta_eff=0.7), r"^delta_eff=0\.7 .* is 0\.3\.$"),
    ],
)
def test_an_eigenvalue_out_of_reach_is_named_with_its_setting(run, diagonal, circuit, message):
    with pytest.warns(SpectrumWarning, match=message) as caught:
        run(np.diag(diagonal), [1, 1], circuit)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_warning_changes_no_number():
    with pytest.warns(SpectrumWarning):
        found = spectral.amplitudes(np.diag([0.1, 0.9]), [1, 0], Circuit(10, 3.0, 0.5))
    assert found[0] / 0.5 == pytest.approx(2, rel=1e-5)


@runs
@pytest.mark.parametrize(
    ("matrix", "circuit", "expected"),
    [
        ([[0.5, 0.25], [0.25, 0.5]], Circuit(2, 2 * np.pi, 0.25, "flat"), [2 / 3, -1 / 3]),
        (np.full((2, 2), 0.5), Circuit(3, np.pi, 0.25, "flat", delta_eff=0.5), [1 / 8, 1 / 8]),
        (np.full((2, 2), 0.5), Circuit(3, np.pi, 0.25, "flat", shift=0.25), [0.6, -0.4]),
    ],
    ids=["on the limit", "filtered", "shifted"],
)
def test_a_circuit_that_is_right_does_not_warn(run, matrix, circuit, expected):
    found = run(matrix, [1, 0], circuit)
    assert_allclose(
        found, expected if found.ndim == 1 else np.outer(expected, expected), atol=1e-12
    )


def test_a_circuit_pickled_without_a_shift_has_none():
    old = Circuit(4, 3.0, 0.1)
    del old.__dict__["shift"]
    loaded = pickle.loads(pickle.dumps(old))
    assert loaded == Circuit(4, 3.0, 0.1, shift=0)
    assert_allclose(spectral.amplitudes(WORKED, [1, 0], loaded), [0.3486, -0.2233], atol=5e-5)


@pytest.mark.parametrize("run", WITH_COPIES.values(), ids=WITH_COPIES)
def test_every_engine_warns_of_too_few_copies(run):
    with pytest.warns(SpectrumWarning, match="^the copies are too few: with copies_per_tick=1,"):
        run([[0.5, 0.25], [0.25, 0.5]], [1, 0], Circuit(2, 2 * np.pi, 0.25, "flat", 1))


def test_the_copies_that_the_warning_advises_leave_one_percent():
    t, starved = np.arange(8), Circuit(6, 11.12, 0.0335, copies_per_tick=100)
    job = t, np.sin(t), qrbf.Gaussian(0.6)
    with pytest.warns(SpectrumWarning, match=r"1% at about 3\.9e\+05 copies a tick"):
        assert np.abs(qrbf.fit(*job, circuit=starved)(t)).max() < 0.01
    advised, exact = (
        qrbf.fit(*job, circuit=replace(starved, copies_per_tick=n))(t) for n in (390_000, None)
    )
    assert np.linalg.norm(advised - exact) / np.linalg.norm(exact) == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("name", ["tick", "c", "delta_eff", "shift"])
@pytest.mark.parametrize("value", [1e-320, 1e308])
def test_a_setting_at_the_edge_of_float64_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} must lie between"):
        replace(Circuit(6, 3.0, 0.1), **{name: value})


def lopsided(levels):
    return np.linspace(-1, 3, levels)


class OwnWindow(Circuit):
    def weights(self):
        return lopsided(self.levels) / np.linalg.norm(lopsided(self.levels))


class OwnRotation(Circuit):
    def rotation(self):
        return np.sqrt(super().rotation())


class OwnStep(Circuit):
    def rotation_at(self, k):
        return super().rotation_at(k) * (np.asarray(k) % self.levels < 150)


@pytest.mark.parametrize("output", ["amplitudes", "density_matrix"])
@pytest.mark.parametrize(
    "circuit",
    [
        Circuit(9, 3.0, 0.1, windows.hann),
        Circuit(3, 0.5, 0.1, lopsided, copies_per_tick=2, shift=2),
        OwnWindow(9, 3.0, 0.1),
        OwnRotation(9, 3.0, 0.1),
        OwnStep(9, 3.0, 0.1),
    ],
    ids=["function", "with copies", "weights", "rotation", "rotation_at"],
)
def test_both_engines_honour_a_window_or_rotation_of_ones_own(output, circuit):
    literal, closed = (getattr(e, output)(WORKED, [1, 0], circuit) for e in (registers, spectral))
    assert_allclose(closed, literal, rtol=0, atol=1e-12)
    plain = Circuit(**dataclasses.asdict(circuit) | {"window": "sine"})
    assert np.abs(closed - getattr(spectral, output)(WORKED, [1, 0], plain)).max() > 1e-6


def test_a_function_is_normalised_and_matches_the_closed_form_of_its_named_twin():
    lam = np.linspace(0.01, 1, 40)
    by_function, by_name = (Circuit(14, 3.0, 0.005, window) for window in (np.ones, "flat"))
    assert_allclose(qrbf.response.h(lam, by_function), qrbf.response.h(lam, by_name), rtol=1e-9)


def test_a_fit_with_its_own_window_is_right_and_pickles():
    f = qrbf.fit([0, 1], [1, 0], qrbf.Gaussian(1), circuit=Circuit(10, 3.0, 0.1, windows.hann))
    loaded = pickle.loads(pickle.dumps(f))
    assert_allclose(loaded([0, 1]), [1, 0], atol=1e-3)
    assert loaded.circuit.window is windows.hann and repr(loaded) == repr(f)


class Stored:
    """A window that hands out its own array, which its owner may change."""

    def __init__(self, weights):
        self.weights = weights

    def __call__(self, levels):
        return self.weights


@pytest.mark.filterwarnings("ignore::qrbf.SpectrumWarning")
def test_changing_a_window_later_changes_no_earlier_fit_or_circuit():
    window = Stored(windows.hann(16))
    circuit = Circuit(4, 3.0, 0.1, window)
    f = qrbf.fit([0, 1], [1, 0], qrbf.Gaussian(1), circuit=circuit, tol=1e-8)
    before = circuit.weights()
    window.weights[:] = 1
    circuit.weights()[:] = 0

    assert_allclose(circuit.weights(), before)
    for kept in (f, pickle.loads(pickle.dumps(f))):
        assert qrbf.simulate(kept, 0.3).value == pytest.approx(f(0.3), rel=1e-7)
    later, flat = (
        qrbf.fit([0, 1], [1, 0], qrbf.Gaussian(1), circuit=each)(0.3)
        for each in (circuit, Circuit(4, 3.0, 0.1, "flat"))
    )
    assert later == pytest.approx(flat) and abs(later - f(0.3)) > 1e-3


class Unnormalised(Circuit):
    def weights(self):
        return np.ones(self.levels)


@runs
@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (Circuit(5, 3.0, 0.1, np.zeros), "window must give 32 weights that are not all zero"),
        (Circuit(5, 3.0, 0.1, lambda n: np.ones(n + 1)), "window must give 32 weights"),
        (Circuit(5, 3.0, 0.1, lambda n: np.full(n, 1j)), "window.*complex"),
        (Unnormalised(5, 3.0, 0.1), "length 1"),
        (Circuit(25, 3.0, 0.1, windows.hann), "too large"),
        (OwnWindow(40, 3.0, 0.1), "too large"),
    ],
)
def test_a_window_that_cannot_be_run_is_refused(run, circuit, message):
    with pytest.raises(ValueError, match=message):
        run(WORKED, [1, 0], circuit)


def test_too_many_eigenvalues_for_a_stored_window_are_refused_at_once():
    with pytest.raises(ValueError, match="too large.*window 'sine' or 'flat'"):
        qrbf.response.h(np.ones(2000), Circuit(20, 3.0, 0.1, windows.hann))


def test_the_warning_of_too_few_copies_ends_about_where_half_the_output_is_left():
    exact = Circuit(5, 3.0, 0.1)
    for copies in range(10, 1000, 10):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = spectral.amplitudes(WORKED, [1, 0], replace(exact, copies_per_tick=copies))
        if not caught:
            break
    left = np.linalg.norm(found) / np.linalg.norm(spectral.amplitudes(WORKED, [1, 0], exact))
    assert 0.3 < left < 0.5
