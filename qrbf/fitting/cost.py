"""What one run of a fit's circuit would cost on a quantum computer."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qrbf._base.tables import Tabled
from qrbf.inversion.circuit import Circuit
from qrbf.inversion.product_formula import queries
from qrbf.resources.layout import qubits_for

__all__ = ["Cost", "oracle_calls", "qubits_for"]


@dataclass(frozen=True, repr=False)
class Cost(Tabled):
    """The cost of one run, from the right-hand side to the flag. Every shot pays it again.

    Attributes
    ----------
    kappa
        The condition number that the plan was made for; with a threshold, the effective one.
    qubits
        The test qubit, flag, clock and system, and the workspace of one copy or one estimate.
    clock_qubits
        The size of the clock.
    evolution_time
        The total time of controlled evolution, there and back: 2(T − 1)·tick.
    success_probability
        The chance that the flag reads 1 with the clock back in its window: F² of Eq. 21. For a
        method with no clock, the chance that all its controls return to 0.
    copies
        Copies of A consumed by Eq. 16, each one preparation of Eq. 15's state. 0 for the compact
        method.
    cutoff
        Fock levels in each mode, or None for the compact method.
    oracle_calls
        Queries to P_A and P_v that are proved enough for the product formula: an upper bound.
        0 for a global kernel. A walk on wave packets makes six a step, each a single read.
    oracle_bits
        Bits of amplitude estimation inside P_A, or None for a method that has no P_A.
    sparsity
        s, the most entries in a row, or None for the global method. For the compact walk it is
        s′, the slots in a cell's list of sites.
    walk_steps
        Steps of the walk, which is its polynomial's degree. 0 for the paper's methods. The walk
        has no clock, evolution or copies, and its control register takes the flag's place.
    runs
        The right-hand sides that each need a run: the columns of values that are not all zero,
        and the polynomial's terms. ``success_probability`` is that of the least likely.
    memory_reads
        The reads of the memory inside ``oracle_calls``, or None if each is a single read. One
        query to P_A is a whole amplitude estimation, repeated for its median.
    search_runs
        The runs in which the projection searched for its solutions' lengths. They are made once,
        before any value is read, and are shorter than the run that is counted here.
    """

    kappa: float
    qubits: int
    clock_qubits: int
    evolution_time: float
    success_probability: float
    copies: int = 0
    cutoff: int | None = None
    oracle_calls: int = 0
    oracle_bits: int | None = None
    sparsity: int | None = None
    walk_steps: int = 0
    runs: int = 1
    memory_reads: int | None = None
    search_runs: int = 0

    @property
    def preparations(self) -> int:
        """Uses of the circuit that prepares Ψ in one run. A copy takes one, and a step two."""
        return self.copies + 2 * self.walk_steps

    @property
    def rounds(self) -> int:
        """The rounds of amplitude amplification that make success likely, π/(4·arcsin F).

        Copies' errors add up over the rounds, so an amplified Algorithm 1 needs more copies in
        each run than this fit's. `qrbf.claims.cheapest.least_total` prices that.
        """
        size = math.sqrt(min(self.success_probability, 1))
        return math.floor(math.pi / (4 * math.asin(size))) if size else 0

    def _table(self) -> tuple[str, dict[str, object]]:
        runs = self.runs if self.runs > 1 else 0
        return "Cost of one run", {
            "condition number": self.kappa,
            "qubits": self.qubits,
            "clock qubits": self.clock_qubits or None,
            "evolution time": self.evolution_time or None,
            "Fock cutoff": self.cutoff,
            "copies of A": self.copies or None,
            "steps of the walk": self.walk_steps or None,
            "preparations": self.preparations or None,
            "slots in a cell" if self.walk_steps else "entries in a row": self.sparsity,
            "oracle bits": self.oracle_bits,
            "queries, or oracle calls": self.oracle_calls or None,
            "reads of the memory in those": self.memory_reads,
            "success probability": self.success_probability,
            "amplification rounds": self.rounds,
            "runs, one for each right-hand side": runs or None,
            "runs that searched for a length": self.search_runs or None,
            "preparations in all runs": runs * self.preparations or None,
            "queries in all runs": runs * self.oracle_calls or None,
        }


def oracle_calls(circuit: Circuit, terms: int, largest_entry: float, error: float) -> int:
    """Return the queries that keep the whole evolution, as a unitary, within ``error``.

    A step dt errs by at most (terms·largest_entry·dt)³/3, and the steps' errors at worst add. An
    inversion needs far less than that, so a fit counts by `product_formula.steps_for`.
    """
    ticks = 2 * (circuit.levels - 1)
    angle = terms * largest_entry * circuit.tick
    slices_per_tick = math.ceil(math.sqrt(ticks * angle**3 / (3 * error)))
    return queries(circuit, terms, slices_per_tick)
