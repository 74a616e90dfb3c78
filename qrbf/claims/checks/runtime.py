"""Theorem 1 and Table 2: what Algorithm 1 costs, one variable at a time, and its rival."""

import math

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import cg

from qrbf import fitting
from qrbf._base.inputs import Array
from qrbf.claims import bounds, cheapest
from qrbf.claims._trial import allowing_short_clocks, clock, state_distance, with_copies
from qrbf.claims.checks._cases import KERNEL, hard_rhs, heights, pair_sites, pairs, prepared, survey
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import Exponent, confirm, exponent, tightness, unit_trace
from qrbf.fitting.interpolant import Fit
from qrbf.inversion import amplification, spectral
from qrbf.inversion.circuit import Circuit
from qrbf.kernels import Gaussian, Kernel

#: A margin for exponents, for callers who want one. No verdict uses it: see `Exponent.nearest`.
ROOM = 0.3


def rounds(matrix: Array, rhs: Array, circuit: Circuit) -> float:
    """Return the rounds that would amplify the flag if every run were exact, without rounding."""
    return math.pi / (4 * math.asin(linalg.norm(spectral.amplitudes(matrix, rhs, circuit))))


def shots_in_m(
    surveys: list[Array], kernel: Kernel, point: list[float], rng: np.random.Generator
) -> tuple[list[Fit], Exponent, Exponent]:
    """Return each survey's fit, and the exponents in m of the swap and Hadamard tests' shots."""
    fits = [fitting.fit(x, heights(x), kernel, tol=1e-4) for x in surveys]
    sizes = [len(x) for x in surveys]
    swap, hadamard = (
        exponent(sizes, [cheapest.least_shots(f, point, 0.02, readout, rng) for f in fits])
        for readout in ("swap", "hadamard")
    )
    return fits, swap, hadamard


def scaled_shots_in_m(fits: list[Fit], point: list[float], rng: np.random.Generator) -> Exponent:
    """Return the exponent in m of the Hadamard test's shots, if the error may grow with ‖c‖."""
    errors = [0.002 * linalg.norm(f.coefficients) for f in fits]
    shots = [cheapest.least_shots(f, point, e, rng=rng) for f, e in zip(fits, errors, strict=True)]
    return exponent([len(f.sites) for f in fits], shots)


@allowing_short_clocks()
def _copies(matrix: Array, error: float, accuracy: str = "trace", k: int | None = None) -> float:
    """Return the least copies found for one success, on the hardest values."""
    y = hard_rhs(matrix)
    if accuracy == "amplitudes":  # these belong to one run, so it is repeated and not amplified
        run = cheapest.least_circuit(matrix, y, error)
        return run.copies / linalg.norm(spectral.amplitudes(matrix, y, run)) ** 2
    return cheapest.least_total(matrix, y, error, accuracy, rounds=k).copies


@claim(
    "global-speedup",
    place="Theorem 1, Table 2",
    statement=(
        "At a fixed κ and ε the copies do not grow with m, so the cost is linear: a quadratic "
        "speedup."
    ),
    rests_on=("preparation-cost", "smallest-eigenvalue", "global-end-to-end", "classical-cost"),
    recorded="fails",
    repair=(
        "The copies grow as R², with R = 1/λ_max, which is of order m when κ is bounded. At the "
        "paper's price of md for a copy that makes m³d, against the classical m²d. In about m/2 "
        "dimensions, any method that uses only copies needs of order m² of them for some sites "
        "(Theorem N). In a fixed box R is bounded, but then κ ≥ m/R, and Theorem 1's own bound "
        "grows at least as m⁴."
    ),
    chapter="10-cost#more-sites",
    proof="theorems#theorem-b",
)
def global_speedup(rng: np.random.Generator) -> Finding:
    sizes, kappa, error = np.array([16, 32, 64, 128, 256]), 4, 0.05
    matrices = [pairs(m, kappa) for m in sizes]
    found = {name: [_copies(a, error, name) for a in matrices] for name in ("trace", "amplitudes")}
    rank = sizes * (kappa + 1) / (2 * kappa)  # 1/λ_max
    copies, costs = found["trace"], {}
    for name, counts in found.items():  # the paper charges m·d for a copy
        cost = sizes * counts
        costs[f"exponent_{name}"] = exponent(sizes, cost)
        costs[f"exponent_{name}_times_lambda_max_squared"] = exponent(sizes, cost / rank**2)
    growth = exponent(sizes, copies)
    return Finding(
        growth.nearest(0, 1, 2, 3) == 0,
        f"With κ = {kappa}, the fewest copies found, over all rounds and attempts, grow as "
        f"m^{growth:.2f}, to {copies[-1]:.1e} for {sizes[-1]} sites.",
        {"exponent_of_copies": growth} | costs,
    )


@claim(
    "global-conditioning",
    place="Theorem 1",
    statement="With m and ε held fixed, the cost of the solution's state grows no faster than κ³.",
    rests_on=("smallest-eigenvalue", "global-end-to-end"),
    recorded="fails",
    repair=(
        "The copies' errors add up over the κ rounds of amplification, so each run needs κ times "
        "as many copies. In trace distance κ⁴ is proved to be enough (Theorem A). That it is "
        "needed is only measured, on the circuits that the search tries."
    ),
    chapter="10-cost#worse-conditioning",
)
def global_conditioning(rng: np.random.Generator) -> Finding:
    # Beside the pair, three sites that overlap by ½ hold λ_max fixed, so that only κ changes.
    kappas, triangle = [4, 7, 13, 23, 40], (1 + np.eye(3)) / 2
    matrices = [linalg.block_diag(2 * pairs(2, kappa - 1), triangle) / 5 for kappa in kappas]
    growth = exponent(kappas, [_copies(matrix, 0.1) for matrix in matrices])
    plain = exponent(kappas, [_copies(matrix, 0.1, k=0) for matrix in matrices])
    amplitudes = [_copies(matrix, 0.1, "amplitudes") for matrix in matrices]
    return Finding(
        growth.nearest(2, 3, 4, 5) <= 3,
        f"As two of five sites close in, the fewest copies found grow as κ^{growth:.2f}, with the "
        f"best number of rounds. With no amplification they grow as κ^{plain:.2f}.",
        {
            "kappa": growth.x,
            "exponent_in_kappa": growth,
            "exponent_trace": growth,
            "exponent_amplitudes": exponent(kappas, amplitudes),
            "exponent_without_amplification": plain,
        },
    )


@claim(
    "global-accuracy",
    place="Theorem 1",
    statement="With m and κ held fixed, a state within ε of the solution's ket costs O(ε⁻³).",
    rests_on=("global-end-to-end",),
    recorded="fails",
    repair=(
        "The paper's distance between kets needs ε_E = ε², and so costs ε⁻⁴. In trace distance, "
        "which bounds the error of any measurement, ε⁻² is enough (Theorem A): better than the "
        "paper claims."
    ),
    chapter="10-cost#more-digits",
)
def global_accuracy(rng: np.random.Generator) -> Finding:
    matrix, slopes = pairs(2, 2), {}
    fine, coarse = 0.04 / 2 ** np.arange(6), 0.2 / 2 ** np.arange(5)
    for accuracy, errors in ("trace", fine), ("ket", coarse), ("amplitudes", fine):
        slopes[accuracy] = exponent(1 / errors, [_copies(matrix, e, accuracy) for e in errors])
    return Finding(
        slopes["ket"].nearest(2, 3, 4, 5) <= 3,
        f"The fewest copies found grow as 1/ε^{slopes['trace']:.1f} for the trace distance, and "
        f"as 1/ε^{slopes['ket']:.1f} for the distance between kets.",
        {f"exponent_{name}": slope for name, slope in slopes.items()},
    )


def _as_prescribed(kappa: float, eps: float, eps_e: float) -> tuple[float, float]:
    """Run Algorithm 1 on two sites with Section 4.1.4's ε_A and t₀, and Go et al.'s copies.

    Return the output's distance from the solution, and from that of the same circuit with exact
    evolution. The second is the copies' part of the first.
    """
    exact, eps_a = pairs(2, kappa), eps / kappa**2
    y, matrix = hard_rhs(exact), prepared(pair_sites(2, kappa), eps_a / 4)  # δ = ε_A/2d
    (low, high), c = np.linalg.eigvalsh(matrix), np.linalg.solve(exact, y)
    ideal = clock(1 / (low * eps), low, high)
    k = cheapest.price(matrix, y, ideal, "full").rounds
    real = with_copies(ideal, float(bounds.lmr_copies(ideal.t0, eps_e)) / ideal.levels)
    rho, clean = (amplification.density_matrix(matrix, y, run, k) for run in (real, ideal))
    confirm(rho.trace().real >= 0.5, "the amplified flag reads 1 at least half the time")
    confirm(state_distance(clean, c) <= eps, "the paper's ε_A and t₀ are enough")
    return state_distance(rho, c), state_distance(rho, clean)


@claim(
    "global-end-to-end",
    place="Section 4.1.4, Theorem 1",
    statement=(
        "With Section 4.1.4's ε_A and t₀, ε_E = ε and amplification, the output is within O(ε)."
    ),
    rests_on=("post-selection", "matrix-tolerance", "phase-error", "success-probability"),
    recorded="fails",
    repair=(
        "Each of the O(κ) runs adds its own ε_E, so take ε_E = ε/κ. That costs a fourth power of κ."
    ),
    chapter="10-cost#the-papers-own-settings",
)
def global_end_to_end(rng: np.random.Generator) -> Finding:
    kappas, eps = [2, 4, 8, 16, 32], 0.08
    paper, added = np.transpose([_as_prescribed(kappa, eps, eps) for kappa in kappas]) / eps
    repaired, _ = np.transpose([_as_prescribed(kappa, eps, eps / kappa) for kappa in kappas]) / eps
    confirm(repaired.max() <= 1, "ε_E = ε/κ keeps the output within ε")
    # A constant in O(ε) could absorb any one excess, but not one that grows with κ.
    growth = exponent(kappas, added)
    return Finding(
        growth.nearest(0, 1, 2) == 0,
        f"From κ = {kappas[0]} to {kappas[-1]} the trace distance goes from {paper[0]:.1f}ε to "
        f"{paper[-1]:.1f}ε, and the copies' part of it grows as κ^{growth:.2f}. With ε_E = ε/κ it "
        f"stays under {math.ceil(10 * repaired.max()) / 10}ε.",
        {
            "exponent_of_copies_part": growth,
            "distance_over_eps": paper.tolist(),
            "repaired_distance_over_eps": repaired.tolist(),
        },
    )


@claim(
    "global-evaluation",
    place="Theorem 1",
    statement="One value of f to within O(ε) takes O(1/ε²) runs, whatever m is.",
    rests_on=("swap-sign", "swap-precision", "global-end-to-end"),
    recorded="fails",
    condition="ε is an absolute error",
    repair=(
        "An error ε in the overlap becomes ε·‖c‖·‖Φ‖ in f. If that is the error meant, the count "
        "is right for a Hadamard test. For values of order 1, ‖c‖ grows as √m, so an absolute "
        "error takes that test of order m/ε² shots, and the swap test m²/ε²."
    ),
    chapter="10-cost#one-value",
    proof="theorems#theorem-d",
)
def global_evaluation(rng: np.random.Generator) -> Finding:
    sites, point = [survey(rng, side) for side in (4, 5, 6, 8, 10, 12, 15, 18)], [1.5, 1.5]
    fits, swap, hadamard = shots_in_m(sites, KERNEL, point, rng)
    errors = np.geomspace(1e-2, 1e-4, 5)
    shots = [cheapest.least_shots(fits[0], point, error, "swap", rng) for error in errors]
    in_eps, scaled = exponent(1 / errors, shots), scaled_shots_in_m(fits, point, rng)
    return Finding(
        swap.nearest(0, 1, 2) == 0,
        f"Away from zeros of f the shots do grow as 1/ε^{in_eps:.1f}, but also as m^{swap:.1f} "
        f"for an ideal swap test and m^{hadamard:.1f} for the Hadamard test. If the error may "
        f"grow with ‖c‖, the Hadamard test's grow only as m^{scaled:.1f}.",
        {
            "exponent_in_eps": in_eps,
            "exponent_in_m_swap": swap,
            "exponent_in_m_hadamard": hadamard,
            "exponent_in_m_relative_to_norm": scaled,
        },
    )


def _cg_steps(matrix: Array, y: Array, error: float) -> int:
    """Count conjugate-gradient steps until the error, in the matrix's norm, is within ``error``."""
    exact, misses = np.linalg.solve(matrix, y), []
    cg(matrix, y, rtol=1e-12, callback=lambda c: misses.append((c - exact) @ (matrix @ c - y)))
    return 1 + int(np.flatnonzero(np.array(misses) <= error**2 * (exact @ y))[0])


@claim(
    "classical-cost",
    place="Table 2",
    statement=(
        "Conjugate gradients take O(√κ·log(1/ε)) products of the matrix with a vector, of m² each."
    ),
    recorded="holds",
    chapter="10-cost#the-classical-rival",
    proof="10-cost#the-classical-rival",
)
def classical_cost(rng: np.random.Generator) -> Finding:
    sites, errors = survey(rng, 256, 1), [1e-2, 1e-6]
    matrices = [unit_trace(sites, Gaussian(sigma)) for sigma in (0.7, 0.8, 0.9, 1.0, 1.1)]
    kappa = np.array([np.linalg.cond(matrix) for matrix in matrices])
    steps = [[_cg_steps(a, rng.standard_normal(256), e) for a in matrices] for e in errors]
    # Eigenvalues at Chebyshev points are the method's worst case.
    worst = [np.diag((k + 1 + (k - 1) * np.cos(np.linspace(0, np.pi, 256))) / 2) for k in kappa]
    most = [[_cg_steps(a, np.sqrt(np.diag(a)), e) for a in worst] for e in errors]
    allowed = bounds.cg_steps(kappa, np.c_[errors])
    tight, growth = tightness([steps, most], allowed), exponent(kappa, steps[-1])
    return Finding(
        tight <= 1,
        f"The counted products grow as κ^{growth:.2f}, and on the worst spectra reach {tight:.2f} "
        "of the bound ½√κ·ln(2/ε).",
        {"kappa": growth.x, "products": steps[-1], "exponent_in_kappa": growth, "tightness": tight},
    )
