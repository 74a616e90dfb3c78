"""The logical qubits and Toffoli gates of a circuit, from formulas that hold at any size."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from qrbf._base.tables import Tabled

__all__: list[str] = []

# The share of tol for rounding the angles. The planner's shares leave it free.
_ANGLE_SHARE = 0.05


@dataclass(frozen=True, repr=False)
class Bill(Tabled):
    """The gates of one run, from loading the data to the Hadamard test. Every shot pays again.

    Attributes
    ----------
    qubits, circuit_qubits
        Logical qubits, with and without the workspace of the tables and rotations. `circuit`
        turns qubits directly, and so needs none.
    toffolis, table_toffolis
        Toffoli gates in all, and the part of them that reads and erases tables.
    rotations, angle_bits
        The rotations, and the bits b of their angles. Each costs b − 1 Toffoli gates.
    preparations
        Uses of the circuit that prepares Ψ: the copies, or twice the walk's degree.
    """

    qubits: int
    toffolis: int
    table_toffolis: int
    rotations: int
    angle_bits: int
    circuit_qubits: int
    preparations: int

    def _table(self) -> tuple[str, dict[str, object]]:
        return "Gates of one run", {
            "logical qubits": self.qubits,
            "  without workspace": self.circuit_qubits,
            "Toffoli gates": self.toffolis,
            "  for tables": self.table_toffolis,
            "rotations": self.rotations,
            "bits in an angle": self.angle_bits,
            "preparations": self.preparations,
        }


class Shape(NamedTuple):
    """A lookup: ``address`` qubits choose an angle from a table, which turns ``targets`` qubits."""

    address: int
    targets: int


#: How often a circuit uses each shape of lookup. Every rotation is one.
Lookups = Counter[Shape]


def lookup(address: int, targets: int = 1) -> Lookups:
    """Count one lookup."""
    return Counter({Shape(address, targets): 1})


def load(qubits: int, address: int = 0) -> Lookups:
    """Count the loading of a real state. Each qubit is addressed by those above it too."""
    return Counter(Shape(address + above, 1) for above in range(qubits))


def times(factor: int, lookups: Lookups) -> Lookups:
    """Count these lookups so many times."""
    return Counter({shape: factor * uses for shape, uses in lookups.items()})


class Count(NamedTuple):
    """A circuit's qubits, its lookups, its other ANDs, and the most of those held at once."""

    qubits: int
    lookups: Lookups
    ands: int
    most_ands: int

    @property
    def built(self) -> int:
        """The rotations in `gates.circuit`: one for each row of a table and each target."""
        return sum(uses * 2**shape.address * shape.targets for shape, uses in self.lookups.items())


def price(count: Count, error: float, preparations: int) -> Bill:
    """Return the bill of one run, at the prices that `gates.bill` lists.

    ``error`` is ``tol`` times the least length of the circuit's output.
    """
    lookups = count.lookups
    rotations = sum(uses * shape.targets for shape, uses in lookups.items())
    # A rounded angle errs by 2π/2ᵇ, and P(0) − P(1) moves by twice the circuit's error.
    bits = math.ceil(math.log2(4 * math.pi * rotations / (_ANGLE_SHARE * error)))

    def width(shape: Shape) -> int:  # a row holds one more bit for each doubling of its angle
        return bits + shape.targets - 1

    # The table with the most rows read sets the qubits that any table may trade for gates.
    busiest = max(lookups, key=lambda shape: lookups[shape] * 2**shape.address)
    spare_qubits = table(busiest.address, width(busiest)).qubits

    table_toffolis = 0
    workspace = 0
    for shape, uses in lookups.items():
        memory = table(shape.address, width(shape), most=max(spare_qubits, width(shape)))
        table_toffolis += uses * (memory.read + memory.erase)
        row_and_carries = width(shape) + bits - 1
        workspace = max(workspace, memory.qubits, row_and_carries)

    phase_gradient = bits
    return Bill(
        qubits=count.qubits + phase_gradient + workspace + count.most_ands,
        toffolis=table_toffolis + rotations * (bits - 1) + count.ands,
        table_toffolis=table_toffolis,
        rotations=rotations,
        angle_bits=bits,
        circuit_qubits=count.qubits,
        preparations=preparations,
    )


class Table(NamedTuple):
    """The Toffoli gates that read a row of a QROAM, those that erase it, and its qubits."""

    read: int
    erase: int
    qubits: int


def table(address: int, width: int, most: float = math.inf) -> Table:
    """Price a table whose rows have ``width`` bits.

    The reader takes k rows at once, and swaps the wanted one to the front. The eraser measures
    the row, and mends the signs that this leaves, k at once. Each has the cheapest k whose block
    fits in ``most`` qubits.
    """
    rows = 2**address

    def reading(k: int) -> int:
        return max(rows // k - 2, 0) + width * (k - 1)

    def erasing(k: int) -> int:
        return max(rows // k + k - 4, 0)

    blocks = [2**bit for bit in range(address + 1)]
    read_block = min((k for k in blocks if width * k <= most), key=reading)
    erase_block = min((k for k in blocks if k <= most), key=erasing)
    reader_qubits = width * read_block + address - read_block.bit_length()
    eraser_qubits = erase_block + address - erase_block.bit_length()
    return Table(
        read=reading(read_block),
        erase=erasing(erase_block),
        qubits=max(reader_qubits, eraser_qubits),
    )
