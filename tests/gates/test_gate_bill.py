"""The bill's formulas against the blocks of built circuits, each priced by building it in turn."""

import functools
import re
import warnings

import numpy as np
import pytest

import qrbf
from qrbf import Circuit, Gaussian, gates
from qrbf.resources.toffolis import table

qiskit = pytest.importorskip("qiskit")
pytestmark = pytest.mark.filterwarnings("ignore::qrbf.SpectrumWarning")


class Bits:
    """Reversible logic on definite bits, which counts its Toffoli gates and its spare qubits."""

    def __init__(self):
        self.toffolis = self.held = self.most = 0

    def both(self, a, b):
        self.toffolis, self.held = self.toffolis + 1, self.held + 1
        self.most = max(self.most, self.held)
        return a & b

    def erase(self, spare, a, b):
        assert spare == a & b  # only then can a measurement erase it
        self.held -= 1

    def read(self, table, address):
        """Return table[address] by unary iteration. The address lists its bits from the top."""

        def visit(active, rows, bits):
            if not bits:
                return active * rows[0]  # a CX to each 1 of the row
            half = len(rows) // 2
            spare = self.both(active, 1 - bits[0])
            word = visit(spare, rows[:half], bits[1:])
            spare ^= active
            word ^= visit(spare, rows[half:], bits[1:])
            self.erase(spare, active, bits[0])
            return word

        if not address:
            return table[0]
        top, *rest = address
        half = len(table) // 2
        return visit(1 - top, table[:half], rest) ^ visit(top, table[half:], rest)

    def read_blocks(self, table, address, width, low):
        """Read 2^low rows at once, and halve them by controlled swaps until one is left."""
        k, top = 2**low, len(address) - low
        wide = [sum(table[i + j] << j * width for j in range(k)) for i in range(0, len(table), k)]
        word = self.read(wide, address[:top])
        rows = [word >> j * width & (2**width - 1) for j in range(k)]
        for bit in address[top:]:
            half = len(rows) // 2
            self.toffolis += half * width  # one for each pair of qubits that may be swapped
            rows = rows[half:] if bit else rows[:half]
        return rows[0]

    def mend(self, signs, address, low):
        """Return signs[address], from the low bits spread over 2^low qubits with a single 1."""
        top = len(address) - low
        hot = [1 - address[top], address[top]] if low else [1]
        for bit in address[top + 1 :]:
            ones = [self.both(qubit, bit) for qubit in hot]
            hot = [part for q, one in zip(hot, ones, strict=True) for part in (q ^ one, one)]
        self.held = self.most = len(hot)
        blocks = [signs[i : i + len(hot)] @ np.array(hot) for i in range(0, len(signs), len(hot))]
        return self.read(blocks, address[:top])  # a CZ in place of each CX

    def add(self, a, b, bits):
        """Return a + b modulo 2^bits, by Gidney's adder."""
        a, b = ([word >> i & 1 for i in range(bits)] for word in (a, b))
        carries = [0]
        for x, y in zip(a[:-1], b[:-1], strict=True):
            carries.append(self.both(x ^ carries[-1], y ^ carries[-1]) ^ carries[-1])
        for i in reversed(range(bits - 1)):
            self.erase(carries[i + 1] ^ carries[i], a[i] ^ carries[i], b[i] ^ carries[i])
        return sum((a[i] ^ b[i] ^ carries[i]) << i for i in range(bits))


@functools.cache
def price_of_lookup(address, targets, bits):
    """Read a row, add it once for each target, and erase it. Try every size of block."""
    rng, width = np.random.default_rng(0), bits + targets - 1
    rows = [int.from_bytes(rng.bytes(16)) % 2**width for _ in range(2**address)]
    j, gradient, signs = (
        int(rng.integers(2**address)),
        2**bits // 3,
        rng.integers(2, size=len(rows)),
    )
    where = [j >> i & 1 for i in reversed(range(address))]
    reads, erasures, adder = [], [], Bits()
    for low in range(address + 1):
        reader, eraser = Bits(), Bits()
        assert reader.read_blocks(rows, where, width, low) == rows[j]
        assert eraser.mend(signs, where, low) == signs[j]
        reads.append((reader.toffolis, width * 2**low + reader.most))
        erasures.append((eraser.toffolis, eraser.most))
    for t in range(targets):
        assert adder.add(gradient, rows[j] >> t, bits) == (gradient + (rows[j] >> t)) % 2**bits
    parts = min(reads), min(erasures), (adder.toffolis, width + adder.most)
    return sum(toffolis for toffolis, _ in parts), max(room for _, room in parts)


@pytest.mark.parametrize(
    ("address", "width", "read", "erase"),
    [
        (0, 40, 0, 0),
        (2, 40, 2, 0),
        (5, 40, 32 - 2, 32 // 4 + 4 - 4),
        (9, 48, 512 // 4 - 2 + 48 * 3, 512 // 16 + 16 - 4),
        (12, 4, 4096 // 32 - 2 + 4 * 31, 4096 // 64 + 64 - 4),
    ],
)
def test_a_table_has_the_published_price(address, width, read, erase):
    # Berry et al.'s N/k + b(k − 1) and N/k + k, less 2 for each iteration that has no control.
    assert table(address, width)[:2] == (read, erase)
    toffolis, room = price_of_lookup(address, 1, width)
    assert toffolis == read + erase + width - 1
    assert room == max(table(address, width)[2], 2 * width - 1)


def leaves(qc):
    """Yield the gates that have a price, and check that all the others are Clifford or resets."""
    for gate in (each.operation for each in qc.data):
        if gate.name.startswith(("lookup", "flip", "and")):
            yield gate
        elif gate.name not in {"h", "x", "z", "cx", "reset"}:
            assert type(gate) is qiskit.circuit.Gate, f"{gate.name} has no price"
            yield from leaves(gate.definition)


def small_fits():
    rng = np.random.default_rng(1)
    for m, d in [(1, 1), (2, 1), (3, 2), (5, 1), (8, 2), (4, 3)]:
        sites, values = np.arange(m)[:, None] + rng.random((m, d)) / 2, rng.standard_normal(m)
        plan = Circuit(1 + m % 4, 0.5, 0.01, copies_per_tick=d, shift=0.1 * (d == 1))
        with warnings.catch_warnings(action="ignore", category=qrbf.SpectrumWarning):
            yield qrbf.fit(sites, values, Gaussian(1.0), circuit=plan)
            yield qrbf.fit(sites, values, Gaussian(1.0), circuit=plan, smoothing=rng.random(m))
        yield qrbf.fit(sites, values, Gaussian(0.6), method="walk", tol=0.1)
        yield qrbf.fit(sites, values, Gaussian(0.6), method="projection", smoothing=0.1 * (d == 2))


@pytest.mark.parametrize("f", list(small_fits()), ids=lambda f: f"{f.method}{f.sites.shape}")
def test_the_bill_is_the_built_circuits_count(f):
    qc, bill = gates.circuit(f, f.sites[0]), gates.bill(f)
    toffolis = rotations = built = workspace = ands = 0
    for gate in leaves(qc):
        if gate.name.startswith("lookup"):
            address = int(gate.name.removeprefix("lookup").split("_")[0])
            targets = gate.num_qubits - address
            price, spare = price_of_lookup(address, targets, bill.angle_bits)
            toffolis, workspace = toffolis + price, max(workspace, spare)
            rotations += targets
            names = " ".join(step.name for step in gate.definition.data)
            # A tiny rotation is split in two, with a barrier between the halves.
            built += len(re.findall(r"r[yz]( barrier r[yz](?= barrier))?", names))
        elif gate.label == "flip":  # all but its borrowed qubit and one more are joined by ANDs
            toffolis, ands = toffolis + gate.num_qubits - 3, max(ands, gate.num_qubits - 3)
        elif gate.name == "and":  # "and_dg" erases it
            toffolis, ands = toffolis + 1, max(ands, qc.qregs[1].size)
    assert (bill.toffolis, bill.rotations) == (toffolis, rotations)
    assert bill.circuit_qubits == qc.num_qubits
    assert bill.qubits == qc.num_qubits + bill.angle_bits + workspace + ands
    blocks = qc.count_ops()
    assert bill.preparations == blocks.get("copy", 0) + 2 * blocks.get("walk", 0)
    assert f._solver.in_gates(f._settings).blocks.built == built


def test_angles_cut_to_the_bills_bits_keep_their_share_of_tol(monkeypatch):
    from qiskit.quantum_info import Statevector

    from qrbf.gates import _blocks

    f = qrbf.fit([0, 1.5], [1, -0.5], Gaussian(1.0), method="walk", tol=0.1)
    exact = _blocks.lookup

    def value(bits):
        def lookup(axis, angles, targets=1):
            unit, n = 4 * np.pi / 2**bits, len(angles).bit_length() - 1
            body = qiskit.QuantumCircuit(n + targets)
            for t in range(targets):
                cut = np.floor(2**t * np.asarray(angles) / unit) * unit
                body.append(exact(axis, cut), [*range(n), n + t])
            return _blocks.block("cut", body)

        monkeypatch.setattr(_blocks, "lookup", lookup)
        qc = gates.circuit(f, 0.0)
        return qc.metadata["scale"] * (Statevector(qc).probabilities([0]) @ [1, -1])

    allowed, bits = 0.1 / 20 * np.linalg.norm(f.coefficients), gates.bill(f).angle_bits
    assert abs(value(bits) - f(0.0)) < allowed < abs(value(bits // 3) - f(0.0))


def test_a_fit_far_too_large_to_build_has_a_bill():
    sites, values = np.arange(12.0), np.ones((12, 2))
    bills = [
        gates.bill(qrbf.fit(sites, values, Gaussian(3.0), method=method, degree=0))
        for method in ("paper", "walk")
    ]
    assert bills[0].toffolis > 2**64 > 10**12 > bills[1].toffolis > 10**7
    assert all(bill.qubits < 1000 and "Toffoli gates" in repr(bill) for bill in bills)


def test_the_standard_factory_has_the_published_figures():
    machine = gates.surface_code(20_000, 10**6, failure=3e-4)
    assert (machine.distance, machine.factory, machine.seconds) == (31, (15, 31), 170.5)
    assert machine.physical_qubits == 30_000 * 2 * 31**2 + 147_904
    # A raw state errs by 0.002, so the first stage gives 35·0.002³ + 1100·1e-9 = 1.38e-6.
    assert machine.factory_faults == pytest.approx(1e6 * (28 * 1.38e-6**2 + 1e-14))
    assert machine.patch_faults == pytest.approx(30_000 * 170.5e6 * 1e-17)


@pytest.mark.parametrize("rate", [1e-6, 1e-4, 1e-3, 9e-3])
@pytest.mark.parametrize("toffolis", [1, 10**8, 10**12, 10**40])
def test_the_machine_can_run_its_circuit(rate, toffolis):
    machine = gates.surface_code(300, toffolis, error_rate=rate)
    assert max(machine.patch_faults, machine.factory_faults) <= 1e-3
    if toffolis * 28 * (35 * rate**3) ** 2 > 1e-3:  # the best that two stages can do
        assert len(machine.factory) > 2


def test_a_third_stage_keeps_the_second_supplied():
    machine = gates.surface_code(2, 10**12)
    assert machine.factory == (11, 21, 35)
    # Six units want 90 states in 21 beats, and a unit before them makes one in 11.
    units = 48 * 11**2 + 6 * 21**2 + 35**2
    assert machine.physical_qubits == 3 * 2 * machine.distance**2 + 64 * units
    assert machine.seconds == pytest.approx(5.5 * 43 * 1e6)


def test_the_distance_is_the_least_that_keeps_the_failure():
    # 3 patches for 170.5 cycles, each failing with 0.1^((d + 3)/2): 5.1e-3 at 7 and 5.1e-4 at 9.
    assert [gates.surface_code(2, 1, failure=p).distance for p in (6e-3, 5e-3)] == [7, 9]
    slow = gates.surface_code(100, 10**30)
    beat = max(slow.distance, 2 * slow.factory[-2] + 1)
    assert slow.seconds == pytest.approx(5.5 * beat * 1e24) and slow.distance > 31


@pytest.mark.parametrize(
    "bad", [{"qubits": 0}, {"toffolis": -1}, {"error_rate": 0.01}, {"failure": 0}]
)
def test_the_surface_code_refuses_bad_input(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        gates.surface_code(**{"qubits": 10, "toffolis": 10} | bad)
