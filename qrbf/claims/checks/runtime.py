"""Theorem 1 and Table 2: what Algorithm 1 costs, one variable at a time, and its rival."""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import cg

from qrbf import fitting
from qrbf._base.inputs import Array
from qrbf.claims import bounds, cheapest
from qrbf.claims._trial import allowing_short_clocks, paper_circuit, state_distance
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
    fits = [fitting.fit(sites, heights(sites), kernel, tol=1e-4) for sites in surveys]
    sizes = [len(sites) for sites in surveys]

    def growth(readout: str) -> Exponent:
        return exponent(sizes, [cheapest.least_shots(f, point, 0.02, readout, rng) for f in fits])

    return fits, growth("swap"), growth("hadamard")


def scaled_shots_in_m(fits: list[Fit], point: list[float], rng: np.random.Generator) -> Exponent:
    """Return the exponent in m of the Hadamard test's shots, if the error may grow with ‖c‖."""
    errors = [0.002 * linalg.norm(f.coefficients) for f in fits]
    shots = [cheapest.least_shots(f, point, e, rng=rng) for f, e in zip(fits, errors, strict=True)]
    return exponent([len(f.sites) for f in fits], shots)


@allowing_short_clocks()
def _copies(
    matrix: Array, error: float, accuracy: str = "trace", rounds: int | None = None
) -> float:
    """Return the least copies found for one success, on the hardest values."""
    y = hard_rhs(matrix)
    if accuracy == "amplitudes":  # these belong to one run, so it is repeated and not amplified
        run = cheapest.least_circuit(matrix, y, error)
        probability = linalg.norm(spectral.amplitudes(matrix, y, run)) ** 2
        return run.copies / probability
    return cheapest.least_total(matrix, y, error, accuracy, rounds=rounds).copies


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
    sizes = np.array([16, 32, 64, 128, 256])
    kappa = 4
    error = 0.05
    matrices = [pairs(m, kappa) for m in sizes]
    copies = {
        accuracy: [_copies(matrix, error, accuracy) for matrix in matrices]
        for accuracy in ("trace", "amplitudes")
    }
    growth = exponent(sizes, copies["trace"])

    figures = {"exponent_of_copies": growth}
    rank = sizes * (kappa + 1) / (2 * kappa)  # 1/λ_max
    for accuracy, counts in copies.items():
        cost = sizes * counts  # the paper charges m·d for a copy
        figures[f"exponent_{accuracy}"] = exponent(sizes, cost)
        figures[f"exponent_{accuracy}_times_lambda_max_squared"] = exponent(sizes, cost / rank**2)
    return Finding(
        as_stated=growth.nearest(0, 1, 2, 3) == 0,
        summary=f"With κ = {kappa}, the fewest copies found, over all rounds and attempts, grow as "
        f"m^{growth:.2f}, to {copies['trace'][-1]:.1e} for {sizes[-1]} sites.",
        figures=figures,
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
    kappas = [4, 7, 13, 23, 40]
    triangle = (1 + np.eye(3)) / 2
    matrices = [linalg.block_diag(2 * pairs(2, kappa - 1), triangle) / 5 for kappa in kappas]
    growth = exponent(kappas, [_copies(matrix, 0.1) for matrix in matrices])
    plain = exponent(kappas, [_copies(matrix, 0.1, rounds=0) for matrix in matrices])
    amplitudes = [_copies(matrix, 0.1, "amplitudes") for matrix in matrices]
    return Finding(
        as_stated=growth.nearest(2, 3, 4, 5) <= 3,
        summary=f"As two of five sites close in, the fewest copies found grow as κ^{growth:.2f}, "
        f"with the best number of rounds. With no amplification they grow as κ^{plain:.2f}.",
        figures={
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
    condition="a mixed state's distance is that between purifications",
    repair=(
        "The paper's distance between kets needs ε_E = ε², and so costs ε⁻⁴. In trace distance, "
        "which bounds the error of any measurement, ε⁻² is enough (Theorem A): better than the "
        "paper claims."
    ),
    chapter="10-cost#more-digits",
)
def global_accuracy(rng: np.random.Generator) -> Finding:
    matrix = pairs(2, 2)

    def growth(accuracy: str, errors: Array) -> Exponent:
        return exponent(1 / errors, [_copies(matrix, error, accuracy) for error in errors])

    fine = 0.04 / 2 ** np.arange(6)
    coarse = 0.2 / 2 ** np.arange(5)  # a distance between kets is far dearer
    in_trace = growth("trace", fine)
    between_kets = growth("ket", coarse)
    return Finding(
        as_stated=between_kets.nearest(2, 3, 4, 5) <= 3,
        summary=f"The fewest copies found grow as 1/ε^{in_trace:.1f} for the trace distance, and "
        f"as 1/ε^{between_kets:.1f} for the distance between kets.",
        figures={
            "exponent_trace": in_trace,
            "exponent_ket": between_kets,
            "exponent_amplitudes": growth("amplitudes", fine),
        },
    )


def _as_prescribed(kappa: float, eps: float, eps_e: float) -> tuple[float, float]:
    """Run Algorithm 1 on two sites with Section 4.1.4's ε_A and t₀, and Go et al.'s copies.

    Return the output's distance from the solution, and from that of the same circuit with exact
    evolution. The second is the copies' part of the first.
    """
    exact = pairs(2, kappa)
    y = hard_rhs(exact)
    solution = np.linalg.solve(exact, y)
    eps_a = eps / kappa**2
    matrix = prepared(pair_sites(2, kappa), eps_a / 4)  # δ = ε_A/2d

    low, high = np.linalg.eigvalsh(matrix)
    ideal = paper_circuit(low, high, eps)
    real = paper_circuit(low, high, eps, evolution_error=eps_e)
    full = cheapest.price(matrix, y, ideal, "full").rounds
    output = amplification.density_matrix(matrix, y, real, full)
    clean = amplification.density_matrix(matrix, y, ideal, full)
    confirm(output.trace().real >= 0.5, "the amplified flag reads 1 at least half the time")
    confirm(state_distance(clean, solution) <= eps, "the paper's ε_A and t₀ are enough")
    return state_distance(output, solution), state_distance(output, clean)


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
    kappas = [2, 4, 8, 16, 32]
    eps = 0.08
    # Each distance is in units of ε.
    paper, added = np.transpose([_as_prescribed(kappa, eps, eps) for kappa in kappas]) / eps
    repaired, _ = np.transpose([_as_prescribed(kappa, eps, eps / kappa) for kappa in kappas]) / eps
    confirm(repaired.max() <= 1, "ε_E = ε/κ keeps the output within ε")
    # A constant in O(ε) could absorb any one excess, but not one that grows with κ.
    growth = exponent(kappas, added)
    return Finding(
        as_stated=growth.nearest(0, 1, 2) == 0,
        summary=f"From κ = {kappas[0]} to {kappas[-1]} the trace distance goes from "
        f"{paper[0]:.1f}ε to {paper[-1]:.1f}ε, and the copies' part of it grows as "
        f"κ^{growth:.2f}. With ε_E = ε/κ it stays under {math.ceil(10 * repaired.max()) / 10}ε.",
        figures={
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
    sites = [survey(rng, side) for side in (4, 5, 6, 8, 10, 12, 15, 18)]
    point = [1.5, 1.5]
    fits, swap, hadamard = shots_in_m(sites, KERNEL, point, rng)
    errors = np.geomspace(1e-2, 1e-4, 5)
    shots = [cheapest.least_shots(fits[0], point, error, "swap", rng) for error in errors]
    in_eps = exponent(1 / errors, shots)
    scaled = scaled_shots_in_m(fits, point, rng)
    return Finding(
        as_stated=swap.nearest(0, 1, 2) == 0,
        summary=f"Away from zeros of f the shots do grow as 1/ε^{in_eps:.1f}, but also as "
        f"m^{swap:.1f} for an ideal swap test and m^{hadamard:.1f} for the Hadamard test. If the "
        f"error may grow with ‖c‖, the Hadamard test's grow only as m^{scaled:.1f}.",
        figures={
            "exponent_in_eps": in_eps,
            "exponent_in_m_swap": swap,
            "exponent_in_m_hadamard": hadamard,
            "exponent_in_m_relative_to_norm": scaled,
        },
    )


def _cg_steps(matrix: Array, y: Array, error: float) -> int:
    """Count conjugate gradients' iterations until the error in the matrix's norm is ``error``."""
    exact = np.linalg.solve(matrix, y)
    squared_errors = []

    def record(c: Array) -> None:
        squared_errors.append((c - exact) @ (matrix @ c - y))

    cg(matrix, y, rtol=1e-12, callback=record)
    close_enough = np.array(squared_errors) <= error**2 * (exact @ y)
    return 1 + int(np.flatnonzero(close_enough)[0])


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
    m = 256
    errors = [1e-2, 1e-6]
    sites = survey(rng, m, 1)
    matrices = [unit_trace(sites, Gaussian(sigma)) for sigma in (0.7, 0.8, 0.9, 1.0, 1.1)]
    kappas = np.array([np.linalg.cond(matrix) for matrix in matrices])
    usual = [[_cg_steps(a, rng.standard_normal(m), error) for a in matrices] for error in errors]

    # Eigenvalues at Chebyshev points are the method's worst case.
    points = np.cos(np.linspace(0, np.pi, m))
    spectra = [(kappa + 1 + (kappa - 1) * points) / 2 for kappa in kappas]
    worst = [[_cg_steps(np.diag(lam), np.sqrt(lam), error) for lam in spectra] for error in errors]

    allowed = [bounds.cg_steps(kappas, error) for error in errors]
    tight = tightness([usual, worst], allowed)
    growth = exponent(kappas, usual[-1])
    return Finding(
        as_stated=tight <= 1,
        summary=f"The counted products grow as κ^{growth:.2f}, and on the worst spectra reach "
        f"{tight:.2f} of the bound ½√κ·ln(2/ε).",
        figures={
            "kappa": growth.x,
            "products": usual[-1],
            "exponent_in_kappa": growth,
            "tightness": tight,
        },
    )
