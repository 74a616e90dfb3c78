"""Section 4.2.2: Theorem 2, one variable at a time."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, optimize

from qrbf._base.inputs import Array
from qrbf._base.messages import silenced
from qrbf.claims import bounds, cheapest
from qrbf.claims._trial import state_distance
from qrbf.claims.checks._cases import gram
from qrbf.claims.checks.runtime import rounds, scaled_shots_in_m, shots_in_m
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import agree, confirm, exponent, grid, jittered
from qrbf.inversion import amplification, product_formula, spectral
from qrbf.inversion.circuit import Circuit, SpectrumWarning
from qrbf.kernels import Wendland
from qrbf.preparation import oracle

# On a unit grid this reaches only the nearest sites, so s and κ stay bounded as the grid grows.
_KERNEL = Wendland(radius=1.8)
_sites = functools.partial(jittered, by=0.05)


class _Cost(NamedTuple):
    """What the compact method's state costs, on a matrix of the condition number ``kappa``."""

    time: float  # of the evolution, in all runs
    iterations: float  # of amplitude estimation, in one use of P_A
    kappa: float

    @property
    def total(self) -> float:
        """The reads of the memory, up to a constant."""
        return self.time * self.iterations


def _price(layouts: list[Array], kernel: Wendland, error: float) -> _Cost:
    """Return the least cost that solves every layout to a ket distance ``error``.

    The clock gets half of that error, and the oracle the rest.
    Each trial runs the oracle's matrix, the clock and the amplification together. Two things are
    idealised: an estimate is its likeliest outcome, and the evolution under the matrix is exact.
    On any one layout a rounding can be lucky, so there are several, and none is left to the seed.
    """
    exact = [gram(x, kernel) for x in layouts]
    # One site of each pair: this solution has equal parts on both ends of the spectrum.
    c = np.where(np.triu(exact[0], 1).any(axis=1), 1.0, 0.0)
    values = [matrix @ c for matrix in exact]
    circuit = cheapest.least_time(exact[0], values[0], error / 2, "ket")
    full = math.floor(rounds(exact[0], values[0], circuit))

    def reaches(sites: Array, y: Array, bits: int) -> bool:
        with silenced(SpectrumWarning):  # few bits can make the matrix indefinite
            given = oracle.matrix(sites, kernel, bits).toarray()
            rho = amplification.density_matrix(given, y, circuit, full).real
        return rho.trace() >= 0.5 and state_distance(rho, c, "ket") <= error

    def enough(bits: int) -> bool:
        return all(reaches(*case, bits) for case in zip(layouts, values, strict=True))

    # Theorem F says how many bits are enough. Come down from there.
    kappa = float(np.linalg.cond(exact[0]))
    s = np.count_nonzero(exact[0], axis=1).max()
    reach = max(linalg.norm(np.ptp(x, axis=0)) for x in layouts) / 2
    bits = round(math.log2(bounds.oracle_steps_corrected(kernel, error / 2, s, kappa, reach)))
    confirm(enough(bits), "the circuit that is priced reaches its accuracy, half the time or more")
    while bits > 1 and enough(bits - 1):
        bits -= 1
    return _Cost(time=circuit.t0 * (2 * full + 1), iterations=2.0**bits, kappa=kappa)


def _close_pair(gap: float) -> list[Array]:
    """Return layouts of three sites on a line: a close pair, and one far from it."""
    return [np.array([[0], [gap], [far]]) for far in np.geomspace(12, 6, 8)]


def _pairs(m: int) -> list[Array]:
    """Return layouts of m sites on a line, in pairs that are out of each other's reach."""
    starts = np.outer([4, 3.7, 3.3], np.arange(m // 2))
    return [np.append(x, x + 0.6)[:, None] for x in starts]


@claim(
    "compact-solve",
    place="Theorem 2",
    statement="At a fixed κ, s and ε, the solution's state costs time logarithmic in m.",
    rests_on=("inversion", "wendland-definite", "compact-sparsity"),
    recorded="fails",
    repair=(
        "True of the inversion, given the oracles. But each entry costs the domain's width over "
        "the support radius, at least of order (m/s)^(1/d). From two dimensions up, no method that "
        "reads the sites as the paper does can avoid that. Binary coordinates and a table of "
        "neighbours do avoid it (Theorem L). But at a fixed d and κ, a classical method that can "
        "also read single values then samples the state at a cost that does not grow with m "
        "(Theorem O)."
    ),
    chapter="10-cost#theorem-2",
    proof="theorems#theorem-f",
)
def compact_solve(rng: np.random.Generator) -> Finding:
    # Equal pairs that lie far apart have the same spectrum, however many there are.
    sizes = [6, 10, 16, 26, 40, 64, 100, 160]
    costs = [_price(_pairs(m), _KERNEL, 0.02) for m in sizes]
    totals = np.array([cost.total for cost in costs])
    of_time = exponent(sizes, [cost.time for cost in costs])
    of_total = exponent(sizes, totals)
    widths = [np.ptp(_pairs(m)[0]) / _KERNEL.radius for m in sizes]
    return Finding(
        as_stated=of_total.nearest(0, 1, 2) == 0,
        summary=f"On a line the evolution time goes as m^{of_time:z.2f}, but the amplitude "
        f"estimation behind each entry makes the total m^{of_total:.2f}.",
        figures={
            "m": sizes,
            "iterations": [cost.iterations for cost in costs],
            "exponent_of_time": of_time,
            "exponent_of_total": of_total,
            "exponent_of_total_over_width": exponent(sizes, totals / widths),
        },
    )


@claim(
    "compact-accuracy",
    place="Theorem 2",
    statement="With m and s held fixed, the solution's state costs O(κ²/ε²).",
    rests_on=("inversion", "wendland-definite", "compact-sparsity"),
    recorded="fails",
    repair="The entries must be right to about ε/(κ·s), not ε. That makes κ² into κ³ at worst.",
    chapter="10-cost#theorem-2",
)
def compact_accuracy(rng: np.random.Generator) -> Finding:
    # The C⁰ function is steep at 0, so the distance of a close pair matters most to it.
    kernel = Wendland(1.8, smoothness=0)
    costs = [_price(_close_pair(gap), kernel, 0.1) for gap in np.geomspace(0.4, 0.004, 10)]
    kappas = [cost.kappa for cost in costs]
    of_time = exponent(kappas, [cost.time for cost in costs])
    in_kappa = exponent(kappas, [cost.total for cost in costs])

    errors = np.geomspace(1e-1, 1e-3, 10)
    totals = [_price(_close_pair(0.5), kernel, error).total for error in errors]
    in_eps = exponent(1 / errors, totals)
    return Finding(
        as_stated=in_kappa.nearest(2, 3, 4) == 2,
        summary=f"The cost grows as 1/ε^{in_eps:.1f}, as stated. With a C⁰ kernel the inversion's "
        f"time grows as κ^{of_time:.1f}, and the total with the entries' cost as κ^{in_kappa:.1f}.",
        figures={
            "exponent_in_eps": in_eps,
            "exponent_in_kappa": in_kappa,
            "exponent_of_time": of_time,
        },
    )


@claim(
    "compact-sparsity",
    place="Theorem 2",
    statement="Hamiltonian simulation of a matrix with s entries in a row costs O(s²·log m).",
    rests_on=("oracle-uncomputation", "location-oracle"),
    recorded="holds",
    repair=(
        "For one tick, of the time π/λ_max, our product formula's uses of the entry oracle grow "
        "only as s. Theorem F asks for entries that are s times more exact, which brings the total "
        "back to s². One use is not one read of the memory: it holds a whole amplitude estimation, "
        "whose reads count under compact-solve."
    ),
    chapter="09-sparse#any-sparse-matrix",
)
def compact_sparsity(rng: np.random.Generator) -> Finding:
    def calls(m: int, radius: float) -> tuple[int, int]:
        """Return s, and the fewest uses of P_A that make one tick to within 10⁻³."""
        sites = grid(m, 1)
        kernel = Wendland(radius, dim=1, smoothness=0)
        exact = gram(sites, kernel)
        tick = np.pi / np.linalg.norm(exact, 2)
        wanted = linalg.expm(-1j * tick * exact)
        given = oracle.matrix(sites, kernel, 50)

        def miss(slices: int) -> tuple[float, int]:
            oracles = product_formula.Oracles(given)
            error = linalg.norm(product_formula.unitary(oracles, tick, slices) - wanted, 2)
            return float(error), oracles.calls

        # The formula is of second order, so one trial says how many time slices are needed.
        trial_error, _ = miss(8)
        error, count = miss(math.ceil(8 * math.sqrt(trial_error / 0.9e-3)))
        confirm(error <= 1e-3, "the evolution that is priced reaches its accuracy")
        return int(np.count_nonzero(exact, axis=1).max()), count

    s, counts = np.transpose([calls(56, r + 0.5) for r in (2, 3, 5, 9, 15, 25)])
    sizes = [12, 20, 36, 64, 120]
    in_s = exponent(s, counts)
    in_m = exponent(sizes, [calls(m, 2.5)[1] for m in sizes])

    # The whole inversion from oracle queries, against the same with exact evolution.
    sites = _sites(rng, 4, 1)
    y = rng.standard_normal(4)
    circuit = Circuit(4, 2.0, 0.3, shift=0.2)
    exact = gram(sites, _KERNEL)
    found = product_formula.amplitudes(product_formula.Oracles(exact), y, circuit, 8)
    wanted = spectral.amplitudes(exact, y, circuit)
    gap = agree(found, wanted, "the inversion from oracle queries and the exact one", 1e-3)
    return Finding(
        as_stated=in_s.nearest(1, 2, 3) <= 2 and in_m.nearest(0, 0.5, 1) == 0,
        summary="The uses of the entry oracle for one tick, to within 10⁻³, grow as "
        f"s^{in_s:.2f}·m^{in_m:z.2f}. The work inside a use, where log m enters, is not counted.",
        figures={"exponent_in_s": in_s, "exponent_in_m": in_m, "inversion_gap": gap},
    )


@claim(
    "compact-dimension",
    place="Section 4.2.2, Theorem 2",
    statement="The cost grows only as log²d with the dimension d, which is an exponential speedup.",
    rests_on=("wendland-definite", "entry-oracle"),
    recorded="fails",
    repair=(
        "True while the function is fixed, but no compact function is positive definite in every "
        "d. Wendland's for d dimensions has a slope of order d, so an entry takes d times the "
        "reads."
    ),
    chapter="10-cost#theorem-2",
)
def compact_dimension(rng: np.random.Generator) -> Finding:
    def price(d: int, dim: int) -> _Cost:
        """Span d dimensions: a site on each of d axes, and by one a partner, with the entry 0.6."""
        axes = fft.dct(np.eye(d), norm="ortho")
        kernel = Wendland(4.0, dim)
        gap = optimize.brentq(lambda r: kernel(r) - 0.6, 0, kernel.radius)
        layouts = [np.vstack([r * axes, (r + gap) * axes[1]]) for r in np.geomspace(6, 3, 8)]
        return _price(layouts, kernel, 0.02)

    dimensions = [8, 11, 16, 23, 32, 45, 64, 90, 128]
    costs = [price(d, dim=d) for d in dimensions]
    made_for_d = exponent(dimensions, [cost.total for cost in costs])
    fewer = dimensions[::2]
    fixed = exponent(fewer, [price(d, dim=5).total for d in fewer])

    star = 0.55 * np.vstack([np.zeros(256), np.eye(256), -np.eye(256)])
    lowest = float(np.linalg.eigvalsh(gram(star, Wendland(1.0, dim=5)))[0])
    confirm(lowest < 0, "the fixed function cannot serve in every dimension")
    return Finding(
        as_stated=made_for_d.nearest(0, 1, 2) == 0,
        summary=f"On sites that span d dimensions, the cost grows as d^{made_for_d:.2f} with the "
        f"C² function made for d. With Table 3's it goes as d^{fixed:z.2f}, but that function "
        f"gives the eigenvalue {lowest:.2f} on other sites at d = 256.",
        figures={
            "exponent_in_d": made_for_d,
            "exponent_with_one_function": fixed,
            "kappa": [cost.kappa for cost in costs],
        },
    )


@claim(
    "compact-evaluation",
    place="Theorem 2",
    statement="One value of f to within O(ε) takes O(1/ε²) runs, whatever m is.",
    rests_on=("swap-sign", "swap-precision", "basis-state", "compact-solve"),
    recorded="fails",
    condition="ε is an absolute error",
    repair=(
        "If the error meant is ε·‖c‖·‖Φ‖, the count is right for a Hadamard test. But only s of "
        "the m coefficients matter at a point, so the overlap is about 1/√m. For values of order "
        "1, an absolute error takes that test of order m/ε² shots, and the swap test m²/ε²."
    ),
    chapter="10-cost#one-value",
    proof="theorems#theorem-d",
)
def compact_evaluation(rng: np.random.Generator) -> Finding:
    surveys = [_sites(rng, side) for side in (4, 5, 7, 9, 12, 15, 19, 24)]
    point = [1.5, 1.5]
    fits, swap, hadamard = shots_in_m(surveys, Wendland(1.8, smoothness=4), point, rng)
    scaled = scaled_shots_in_m(fits, point, rng)
    return Finding(
        as_stated=swap.nearest(0, 1, 2) == 0,
        summary=f"For one value to a fixed error, the least shots grow as m^{swap:.1f} with an "
        f"ideal swap test and m^{hadamard:.1f} with the Hadamard test. If the error may grow with "
        f"‖c‖, the Hadamard test's grow only as m^{scaled:.1f}.",
        figures={
            "m": [len(sites) for sites in surveys],
            "exponent_swap": swap,
            "exponent_hadamard": hadamard,
            "exponent_relative_to_norm": scaled,
        },
    )
