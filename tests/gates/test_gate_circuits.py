"""The circuits on Aer, a simulator that shares no code with either engine."""

import subprocess
import sys

import numpy as np
import pytest
from support import gram, jittered

import qrbf
from qrbf import Circuit, Gaussian, gates, registers
from qrbf.fitting import methods
from qrbf.gates._angles import angles
from qrbf.inversion.series import polynomial
from qrbf.resources.layout import HEADROOM

qiskit = pytest.importorskip("qiskit")
aer = pytest.importorskip("qiskit_aer")
pytestmark = pytest.mark.filterwarnings("ignore::qrbf.SpectrumWarning")  # the clocks are tiny


def paper(sites, values, circuit, **options):
    return qrbf.fit(sites, values, Gaussian(1.0), circuit=circuit, **options)


def value(qc, scale=None, level=0, basis=("u", "cx")):
    """Transpile to one-qubit gates and CX, and return the value from exact probabilities."""
    method = "density_matrix" if "reset" in qc.count_ops() else "statevector"
    flat = qiskit.transpile(qc, basis_gates=list(basis), optimization_level=level)
    assert set(flat.count_ops()) <= {*basis, "reset", "barrier"}
    flat.save_probabilities([0])
    result = aer.AerSimulator(method=method, max_parallel_threads=1).run(flat, shots=1).result()
    zero, one = result.data()["probabilities"]
    return (qc.metadata["scale"] if scale is None else scale) * (zero - one)


def through_qasm(qc):
    from qiskit import qasm2

    return value(qasm2.loads(qasm2.dumps(qc)), qc.metadata["scale"])


def test_algorithm_1_matches_the_literal_engine_after_a_round_trip():
    f = paper([0, 1], [1, 0], Circuit(2, 3.0, 0.1, copies_per_tick=2))
    qc = gates.circuit(f, 0.3)
    output = registers.amplitudes(f.matrix, [1, 0], f.circuit)
    expected = f.kernel(np.array([0.3, 0.7])) @ output / (2 * 0.1)
    assert abs(expected - f(0.3)) < 1e-9
    assert abs(through_qasm(qc) - expected) < 1e-9
    counts = qc.count_ops()
    assert counts["copy"] == 12 and not qc.clbits
    assert counts["partial_swap"] == counts["partial_swap_back"] == 6


@pytest.mark.parametrize(("m", "d"), [(1, 1), (2, 1), (3, 2), (4, 2), (8, 2)])
def test_the_exported_text_does_not_depend_on_addresses_in_memory(m, d, rng):
    from qiskit import qasm2

    sites, values = np.arange(m)[:, None] + rng.random((m, d)) / 2, rng.standard_normal(m)
    for f in (
        paper(sites, values, Circuit(3, 0.5, 0.01, copies_per_tick=1, shift=0.1)),
        qrbf.fit(sites, values, Gaussian(0.6), method="walk", tol=0.1),
    ):
        first, second = gates.circuit(f, sites[0]), gates.circuit(f, sites[0])
        assert qasm2.dumps(first) == qasm2.dumps(second)


@pytest.mark.parametrize(
    ("sites", "values", "circuit"),
    [
        ([2.0], [-3.0], Circuit(3, 0.7, 0.9, copies_per_tick=1)),
        ([0, 0.5], [1, -2], Circuit(2, 0.9, 0.5, "flat", 1, delta_eff=2.0, shift=0.4)),
        ([0, 0.5], [1, -2], Circuit(2, 0.9, 0.5, lambda n: np.linspace(-1, 3, n), 1)),
        ([0, 0.3, 0.7], [1, -2, 0.5], Circuit(1, 0.8, 0.3, copies_per_tick=1)),
        ([[0, 0], [0.3, 0.4]], [-1, 2], Circuit(1, 0.8, 0.3, copies_per_tick=2)),
    ],
)
def test_algorithm_1_gives_the_fits_value(sites, values, circuit):
    f = paper(sites, values, circuit, tol=0.9)  # a low cutoff, whose error must match as well
    point = f.sites[0] + 0.2
    assert abs(f(point)) > 1e-3
    assert abs(value(gates.circuit(f, point)) - f(point)) < 1e-9


def test_algorithm_1_with_smoothing_gives_the_fits_value():
    f = paper([0, 0.5], [1, -2], Circuit(1, 0.8, 0.3, copies_per_tick=1), tol=0.9, smoothing=0.7)
    assert abs(through_qasm(gates.circuit(f, 0.1)) - f(0.1)) < 1e-9 < abs(f(0.1)) - 1e-3


def test_a_copy_with_uneven_smoothing_is_the_smoothed_matrix():
    from qiskit.quantum_info import DensityMatrix, partial_trace

    from qrbf.gates._algorithm1 import _copy

    sites, smoothing = [0, 0.2, 0.4], [2, 0, 0.3]
    f = paper(sites, [1, 2, 3], Circuit(1, 0.8, 0.3, "flat", 1), tol=1e-6, smoothing=smoothing)
    copy = _copy(f._solver.in_gates(f._settings).layout)
    index = partial_trace(DensityMatrix(copy), range(2, copy.num_qubits)).data
    wanted = (gram(sites, f.kernel) + np.diag(smoothing)) / 5.3
    assert np.abs(index - np.pad(wanted, (0, 1))).max() < 1e-7


@pytest.mark.parametrize(
    ("m", "d", "smoothing"), [(1, 1, 0), (2, 1, 0), (3, 1, 0), (5, 1, 0.3), (3, 2, 0)]
)
def test_the_walk_gives_the_fits_value(m, d, smoothing, rng):
    sites = np.arange(m)[:, None] + rng.uniform(-0.2, 0.2, (m, d))
    values, point = rng.standard_normal(m), sites[0] + 0.3
    f = qrbf.fit(sites, values, Gaussian(0.7), method="walk", smoothing=smoothing)
    assert abs(through_qasm(gates.circuit(f, point)) - f(point)) < 1e-4 * abs(f(point))


def test_the_walk_on_eight_sites_in_the_plane_keeps_tol(rng):
    sites, values = (part[:8] for part in jittered(rng, 3))
    kernel, point = Gaussian(0.5), np.array([0.8, 1.3])
    f = qrbf.fit(sites, values, kernel, method="walk")
    found = value(gates.circuit(f, point), level=2)
    c = np.linalg.solve(gram(sites, kernel), values)
    phi = kernel(np.linalg.norm(sites - point, axis=1))
    assert abs(found - phi @ c) < 1e-2 * np.linalg.norm(phi) * np.linalg.norm(c)
    assert abs(found - f(point)) < 1e-4 * abs(f(point))


@pytest.mark.parametrize("gap", [0.01, 0.6, 5.0])
def test_the_coarsest_grids_can_be_built(gap):
    f = qrbf.fit([0, gap], [1, 2], Gaussian(1.0), method="walk", smoothing=0.05, tol=0.99)
    assert abs(value(gates.circuit(f, 0.5)) / f(0.5) - 1) < 0.1


def test_the_default_transpiler_keeps_the_walks_smallest_turns_in_a_machines_basis():
    sites = np.array([0, 0.3, 0.6, 0.9])
    f = qrbf.fit(sites, np.cos(sites), Gaussian(1.0), method="walk", tol=1e-3)
    assert np.abs(angles(HEADROOM * f.circuit.c * f.circuit.coefficients)).min() < 1e-6
    found = value(gates.circuit(f, 0.45), level=None, basis=["rz", "sx", "x", "cz"])
    assert abs(found - 0.9003) < 1e-4


@pytest.mark.parametrize(
    ("basis", "level"),
    [
        ("u cx", 1),
        ("rz sx x cz", 2),
        ("rz sx x ecr", 3),
        ("rx ry rz rxx", 0),
        ("rz rx rzz", 2),
    ],
)
def test_no_basis_or_level_of_optimisation_moves_the_value(basis, level):
    almost_phi = Gaussian(1.0)(np.array([0.3, 0.7])) + [2e-5, 0]
    for f in (
        qrbf.fit([0, 0.2], [1, 0], Gaussian(1.0), method="walk", tol=1e-6),  # tiny turns
        qrbf.fit([0, 1], [1, 2], Gaussian(1.0), method="projection", tol=0.1),
        qrbf.fit([0, 1], almost_phi, Gaussian(1.0), method="walk"),  # a tiny controlled rotation
        paper([0, 1], [1, 2], Circuit(1, 2e-5, 1e-3, copies_per_tick=1), tol=0.9),  # a tiny swap
    ):
        qc = gates.circuit(f, 0.3)
        moved = value(qc, level=level, basis=basis.split()) - value(qc)
        assert abs(moved) < 1e-12 * abs(qc.metadata["scale"])


def test_a_scale_that_magnifies_rounding_beyond_tol_is_warned_of():
    f = paper([0, 1], [1, 2], Circuit(1, 1.0, 1e-14, copies_per_tick=1), tol=0.9)
    with pytest.warns(UserWarning, match="scale is .* rounding"):
        gates.circuit(f, 0.3)


@pytest.mark.parametrize("smallest", [0.9, 0.1, 1e-6])
def test_the_angles_make_the_polynomial(smallest, rng):
    series = polynomial(smallest, 1e-3, shifted=True)
    gamma = HEADROOM * series.c * series.coefficients
    z = np.exp(1j * np.append(0, rng.normal(size=9) * smallest**0.5))
    zero, one = np.ones(10), np.zeros(10)
    for angle in angles(gamma):
        cos, sin = np.cos(angle / 2), np.sin(angle / 2)
        zero, one = cos * zero - sin * z * one, sin * zero + cos * z * one
    assert np.abs(zero - np.polyval(gamma[::-1], z)).max() < 1e-11


def test_no_gate_comes_from_the_matrix_or_the_solution():
    from qiskit import qasm2

    for f in (
        paper([0, 1], [1, 2], Circuit(1, 1.0, 0.1, copies_per_tick=1)),
        qrbf.fit([0, 1], [1, 2], Gaussian(1.0), method="walk"),
    ):
        before = gates.circuit(f, 0.3)
        f.matrix = f.coefficients = f._amplitudes = None
        after = gates.circuit(f, 0.3)
        texts = [qasm2.dumps(qc.decompose(reps=6)) for qc in (before, after)]
        assert texts[0] == texts[1] and before.metadata == after.metadata


@pytest.mark.parametrize(("values", "point"), [([0, 0], 0.5), ([1, -1], 1e6), ([1, 2], 39.0)])
def test_zero_values_and_far_points_give_zero(values, point):
    f = qrbf.fit([0, 1], values, Gaussian(1.0), method="walk")
    assert abs(value(gates.circuit(f, point))) < 1e-300


SITES, VALUES = [0, 1, 2], [1, 0, 2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kernel": qrbf.Wendland(2.0)}, "Wendland"),
        ({"kernel": qrbf.Matern(1.0, 2), "method": "walk"}, "Matern"),
        ({"circuit": Circuit(6, 3.0, 0.01)}, "exact evolution"),
        ({"smoothing": [0, 0.1, 0], "method": "walk"}, "smoothing"),
        ({"degree": 0, "method": "walk"}, "degree=0"),
        ({"values": np.eye(3), "method": "walk"}, "3 columns"),
        ({}, r"too large: .* preparations, would be \d"),
        ({"kernel": Gaussian(200.0), "method": "walk"}, "too large"),
    ],
)
def test_what_cannot_be_built_is_refused_by_name(options, cause):
    f = qrbf.fit(SITES, **{"values": VALUES, "kernel": Gaussian(1.0)} | options)
    with pytest.raises(ValueError, match=cause + r".*gates\.bill"):
        gates.circuit(f, 0.5)


def test_a_kernel_is_known_by_its_profile_and_not_by_its_class():
    class Bell(qrbf.Kernel):
        length = 1.0

        def profile(self, u):
            return np.exp(-(u**2) / 2)

    class Cauchy(Gaussian):
        def profile(self, u):
            return 1 / (1 + u**2)

    own, built_in, impostor = (
        qrbf.fit(SITES, VALUES, kernel, method="walk")
        for kernel in (Bell(), Gaussian(1.0), Cauchy(1.0))
    )
    assert gates.bill(own) == gates.bill(built_in)
    with pytest.raises(ValueError, match="its kernel is"):
        gates.bill(impostor)


def test_a_method_with_no_gates_is_refused_by_name(monkeypatch):
    walk = methods.METHODS[2]
    monkeypatch.setattr(methods, "METHODS", [walk._replace(name="toy")])
    f = qrbf.fit(SITES, VALUES, Gaussian(1.0), method="toy")
    with pytest.raises(ValueError, match="method='toy'"):
        gates.bill(f)
    assert f.value_cost(0.5, 0.1).toffolis is None


def test_bad_arguments_are_refused():
    with pytest.raises(TypeError, match="qc must be"):
        gates.qasm(qiskit.QuantumCircuit(1))
    with pytest.raises(ValueError, match="classical"):
        gates.circuit(qrbf.fit_classical(SITES, VALUES, Gaussian(1.0)), 0.5)
    with pytest.raises(TypeError, match="f must be"):
        gates.circuit(Circuit(2, 3.0, 0.1), 0.5)
    f = qrbf.fit(SITES, VALUES, Gaussian(1.0), method="walk")
    for point in ([0, 1], np.nan):
        with pytest.raises(ValueError, match="point"):
            gates.circuit(f, point)


def test_without_qiskit_the_bill_works_and_the_error_says_what_to_install():
    script = (
        "import sys; sys.modules['qiskit'] = None\n"
        "import qrbf; from qrbf import gates\n"
        "f = qrbf.fit([0, 1], [1, 0], qrbf.Gaussian(1.0), method='walk')\n"
        "print(gates.bill(f), f.value_cost(0.5, 0.1)); gates.circuit(f, 0.5)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.count("Toffoli gates") == 2
    assert "ImportError" in done.stderr and "pip install qiskit qiskit-aer" in done.stderr
