"""What one run of a fit's circuit would cost on a quantum computer."""

import math
from dataclasses import dataclass

from qrbf._base.tables import Tabled
from qrbf.inversion.circuit import Circuit
from qrbf.inversion.product_formula import queries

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
        The chance that the flag reads 1 with the clock back in its window: F² of Eq. 21.
    copies
        Copies of A consumed by Eq. 16, each one preparation of Eq. 15's state. 0 for the compact
        method.
    cutoff
        Fock levels in each mode, or None for the compact method.
    oracle_calls
        Queries to P_A and P_v that are proved enough for `qrbf.inversion.product_formula`: an upper
        bound. 0 for the global method, and six a step for the compact walk. Each query to
        P_A holds about 2^oracle_bits Grover steps, times the repeats of its median.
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
            "success probability": self.success_probability,
            "amplification rounds": self.rounds,
            "runs, one for each right-hand side": runs or None,
            "preparations in all runs": runs * self.preparations or None,
            "queries in all runs": runs * self.oracle_calls or None,
        }


def qubits_for(levels: int) -> int:
    """Return the qubits that hold a register of this many levels."""
    return (levels - 1).bit_length()


def oracle_calls(circuit: Circuit, terms: int, largest_entry: float, error: float) -> int:
    """Return the queries that keep the whole evolution, as a unitary, within ``error``.

    A step dt errs by at most (terms·largest_entry·dt)³/3, and the steps' errors at worst add. An
    inversion needs far less than that, so a fit counts by `product_formula.steps_for`.
    """
    ticks, angle = 2 * (circuit.levels - 1), terms * largest_entry * circuit.tick
    return queries(circuit, terms, math.ceil(math.sqrt(ticks * angle**3 / (3 * error))))
