"""The book's circuits, as data for `circuits` to draw. A wire stands for a whole register."""

from typing import NamedTuple

from qrbf.plots import BOUND, QUANTUM

METER = "meter"
ZERO = r"$|0\rangle$"


class Wire(NamedTuple):
    row: int  # from the top
    name: str
    start: str = ZERO
    end: str = ""
    first: int = 0  # the column before which it starts
    last: int = -1  # the column before which it stops, or -1 to run to the end


class Gate(NamedTuple):
    label: str
    rows: tuple[int, ...]
    controls: tuple[int, ...] = ()
    colour: str = "#555555"
    width: int = 30  # in pixels


class Diagram(NamedTuple):
    alt: str
    wires: list[Wire]
    columns: list[list[Gate]]
    result: str = ""  # written underneath
    bands: tuple[tuple[str, int, int], ...] = ()  # a title, and a slice of the columns


def hadamard(row):
    return Gate("$H$", (row,), width=26)


def meter(*rows):
    return Gate(METER, rows, width=28)


def gap(width):
    """An empty column, which makes room for a label."""
    return [Gate("", (), width=width)]


CIRCUITS = {
    "algorithm": Diagram(
        "The whole circuit. Step 1: the index is spread over the sites and controls a displacement "
        "of the mode, which is discarded. Steps 2 and 3: the clock controls partial swaps between "
        "the system, which starts in y, and many such copies. The clock is Fourier transformed "
        "and controls a rotation of the flag, which is measured. The transform and the evolution "
        "are then undone. Step 4: a test qubit, between two Hadamard gates, "
        "controls a swap of the system with Phi of x, and is measured.",
        [
            Wire(0, "flag", end="keep\nif 1", last=9),
            Wire(1, "clock", r"$|w\rangle$", last=12),
            Wire(2, "system", r"$|y\rangle$"),
            Wire(3, "index", end="discard", last=5),
            Wire(4, "mode", end="discard", last=2),
            Wire(3, "point", r"$|\Phi\rangle$", first=12),
            Wire(4, "test", first=12),
        ],
        [
            [Gate("spread", (3,), width=50)],
            [Gate("$D$", (4,), (3,), QUANTUM)],
            gap(14),
            gap(30),
            [Gate("partial\nswaps", (2, 3), (1,), QUANTUM, 52)],
            gap(46),
            [Gate("$F$", (1,))],
            [Gate("$R$", (0,), (1,), BOUND)],
            [meter(0)],
            [Gate(r"$F^\dagger$", (1,))],
            [Gate("undo\nswaps", (2,), (1,), QUANTUM, 52)],
            gap(32),
            [hadamard(4)],
            [Gate("swap", (2, 3), (4,), QUANTUM, 42)],
            [hadamard(4)],
            [meter(4)],
        ],
        bands=(
            ("1. Prepare", 0, 3),
            ("2 and 3. Exponentiate and invert", 3, 12),
            ("4. Read out", 12, 16),
        ),
    ),
    # Eqs. 11 to 15.
    "preparation": Diagram(
        "The index register is spread evenly over the sites. Where it holds j, each mode is "
        "displaced from the vacuum by one coordinate of site j, over sigma. The modes are "
        "discarded, and the index is left in the state A.",
        [
            Wire(0, "index", end=r"$A\approx K/m$"),
            Wire(1, "mode 1", end="discard"),
            Wire(2, "mode 2", end="discard"),
        ],
        [
            [Gate("spread", (0,), width=52)],
            [Gate(r"$D(x_{j1}/\sigma)$", (1,), (0,), QUANTUM, 68)],
            [Gate(r"$D(x_{j2}/\sigma)$", (2,), (0,), QUANTUM, 68)],
        ],
    ),
    # Eq. 16, twice.
    "lmr": Diagram(
        "The system, in state rho, meets two fresh copies of A in turn. Each meeting is a "
        "partial swap, after which the copy is discarded.",
        [
            Wire(0, "copy", "$A$", "discard", last=1),
            Wire(1, "system", r"$\rho$", r"$\approx e^{-2iA\Delta}\rho\,e^{2iA\Delta}$"),
            Wire(2, "copy", "$A$", "discard"),
        ],
        [
            [Gate(r"$e^{-iS\Delta}$", (0, 1), colour=QUANTUM, width=56)],
            gap(10),
            [Gate(r"$e^{-iS\Delta}$", (1, 2), colour=QUANTUM, width=56)],
        ],
    ),
    # Eqs. 19 to 21.
    "inversion": Diagram(
        "Three registers: flag, clock and system. The clock, in its window state, controls the "
        "evolution of the system and is Fourier transformed. It then controls a rotation of the "
        "flag. The transform and the evolution are undone, and the flag is measured.",
        [
            Wire(0, "flag", end="keep\nif 1"),
            Wire(1, "clock", r"$|w\rangle$", r"$\approx|w\rangle$"),
            Wire(2, "system", r"$|y\rangle$", r"$\approx|c\rangle$"),
        ],
        [
            [Gate("$e^{-iAt}$", (2,), (1,), QUANTUM, 44)],
            [Gate("$F$", (1,))],
            [Gate("$R$", (0,), (1,), BOUND)],
            [Gate(r"$F^\dagger$", (1,))],
            [Gate("$e^{+iAt}$", (2,), (1,), QUANTUM, 44)],
            [meter(0)],
        ],
    ),
    # Eq. 22.
    "swap-test": Diagram(
        "A test qubit passes a Hadamard gate, controls a swap of the states c and Phi of x, "
        "passes a second Hadamard gate and is measured.",
        [
            Wire(0, "test"),
            Wire(1, "system", r"$|c\rangle$"),
            Wire(2, "point", r"$|\Phi(x)\rangle$"),
        ],
        [[hadamard(0)], [Gate("swap", (1, 2), (0,), QUANTUM, 60)], [hadamard(0)], [meter(0)]],
        r"$p_0=(1+|\langle c|\Phi(x)\rangle|^2)/2$",
    ),
    "hadamard-test": Diagram(
        "A test qubit passes a Hadamard gate. It controls the whole inversion circuit on the other "
        "registers, then the inverse of the preparation of Phi of x. It passes a second Hadamard "
        "gate and is measured.",
        [Wire(0, "test"), Wire(1, "the rest")],
        [
            [hadamard(0)],
            [Gate("$U_c$", (1,), (0,), QUANTUM, 40)],
            [Gate(r"$U_\Phi^\dagger$", (1,), (0,), QUANTUM, 40)],
            [hadamard(0)],
            [meter(0)],
        ],
        r"$p_0-p_1=\mathrm{Re}\langle 0|U_\Phi^\dagger U_c|0\rangle$",
    ),
    # Eqs. 28 to 31.
    "oracle": Diagram(
        "The indices i and j control the preparation of a pair state. Amplitude estimation writes "
        "an angle into a third register. From that and from i and j, which set the pair's scale, "
        "the kernel's value is computed into a fourth. The estimation and the preparation are "
        "then undone.",
        [
            Wire(0, "indices", r"$|i,j\rangle$", r"$|i,j\rangle$"),
            Wire(1, "pair", end=r"$\approx|0\rangle$"),
            Wire(2, "estimate", end=r"$\approx|0\rangle$"),
            Wire(3, "entry", end=r"$|A_{ij}\rangle$"),
        ],
        [
            [Gate("$U_{ij}$", (1,), (0,), width=34)],
            [Gate("AE", (1, 2), (0,), QUANTUM, 38)],
            [Gate(r"$\mathcal{O}_\phi$", (3,), (0, 2), BOUND, 34)],
            [Gate(r"AE$^\dagger$", (1, 2), (0,), QUANTUM, 38)],
            [Gate(r"$U_{ij}^\dagger$", (1,), (0,), width=34)],
        ],
    ),
    "shifted-walk": Diagram(
        "One step of the shifted walk. The system controls the "
        "displacement V of the modes. The sign of its even superposition is flipped, and V is "
        "undone: together these encode I minus 2 A. The reflection Z on the modes follows.",
        [Wire(0, "modes"), Wire(1, "system", r"$|y\rangle$")],
        [
            [Gate("$V$", (0,), (1,), QUANTUM, 36)],
            [Gate(r"$I-2|u\rangle\langle u|$", (1,), width=96)],
            [Gate(r"$V^\dagger$", (0,), (1,), QUANTUM, 36)],
            gap(4),
            [Gate("$Z$", (0,), colour=BOUND, width=36)],
        ],
        bands=(("encodes $I-2A$", 0, 3),),
    ),
    "combination": Diagram(
        "A linear combination of unitaries. The control register is prepared with the weights. "
        "Where it holds k, it applies k steps of the walk to the ancillas and the system. It is "
        "unprepared, and the run is kept if it and the ancillas read zero.",
        [
            Wire(0, "control", end="keep\nif 0"),
            Wire(1, "ancillas", end="keep\nif 0"),
            Wire(2, "system", r"$|y\rangle$", r"$\approx|c\rangle$"),
        ],
        [
            [Gate("prepare", (0,), width=58)],
            [Gate("$W^k$", (1, 2), (0,), QUANTUM, 44)],
            [Gate("unprepare", (0,), width=74)],
            [meter(0), meter(1)],
        ],
    ),
    "walk-in-gates": Diagram(
        "A test qubit, between two Hadamard gates, chooses whether the system is loaded with y or "
        "with Phi of x. A flag qubit is turned three times. Between its turns, the test qubit and "
        "the flag together control a step of the walk. Where the test qubit is 0, the turns are "
        "then undone. Only the test qubit is measured.",
        [Wire(0, "test"), Wire(1, "flag"), Wire(2, "system"), Wire(3, "modes")],
        [
            [hadamard(0)],
            [Gate("$y$ if 1\n$\\Phi$ if 0", (2,), (0,), width=54)],
            [Gate("turn", (1,), colour=BOUND, width=36)],
            [Gate("$W$", (2, 3), (0, 1), QUANTUM)],
            [Gate("turn", (1,), colour=BOUND, width=36)],
            [Gate("$W$", (2, 3), (0, 1), QUANTUM)],
            [Gate("turn", (1,), colour=BOUND, width=36)],
            [Gate("undo\nif 0", (1,), (0,), BOUND, 44)],
            [hadamard(0)],
            [meter(0)],
        ],
    ),
    "queries": Diagram(
        "The index is spread over the sites. Two queries for the site's length set the amplitudes "
        "of the photon count k. Then one query loads the site's direction into the first photon's "
        "register where k is at least 1, another into the second where k is at least 2, and so on.",
        [Wire(0, "index"), Wire(1, "count $k$"), Wire(2, "photon 1"), Wire(3, "photon 2")],
        [
            [Gate("spread", (0,), width=52)],
            [Gate(r"from $\|x_j\|$", (1,), (0,), QUANTUM, 70)],
            [Gate(r"$|x_j\rangle$", (2,), (0, 1), QUANTUM, 52)],
            [Gate(r"$|x_j\rangle$", (3,), (0, 1), QUANTUM, 52)],
        ],
        bands=(("2 queries", 1, 2), (r"$k\geq1$", 2, 3), (r"$k\geq2$", 3, 4)),
    ),
}
