"""Section 4.1.4: the steps of the error analysis that lead to Theorem 1."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import linalg

from qrbf._base.inputs import Array
from qrbf.claims import bounds, cheapest
from qrbf.claims.checks._cases import KERNEL, hard_rhs, pairs, prepared, singular_error, survey
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import ROUNDING, confirm, exponent, tightness, unit_trace
from qrbf.inversion import amplification, spectral
from qrbf.inversion.circuit import Circuit
from qrbf.kernels import Gaussian


def _moved(exact: Array, nearby: Array, y: Array) -> float:
    """Return the distance between the two matrices' solutions, as unit vectors."""
    first, second = np.linalg.solve(exact, y), np.linalg.solve(nearby, y)
    return float(linalg.norm(first / linalg.norm(first) - second / linalg.norm(second)))


def _coupling(matrix: Array) -> tuple[Array, Array]:
    """Return a unit ΔA and a right-hand side whose solution it turns to the lowest eigenvector."""
    vectors = np.linalg.eigh(matrix)[1]
    link = np.outer(vectors[:, 0], vectors[:, -1])
    return (link + link.T) / math.sqrt(2), vectors[:, -1]


@claim(
    "qram",
    place="Section 4",
    statement=(
        "A quantum memory returns the sites, the values and their norms in O(log md) operations."
    ),
    recorded="assumption",
    chapter="10-cost#what-we-count",
)
def qram(rng: np.random.Generator) -> Finding:
    return Finding(None, "The simulations are handed these states, and charge nothing for them.")


def _matrix_errors(rng: np.random.Generator) -> Iterator[tuple[Array, Array, Array]]:
    """Yield exact matrices, errors with γ < 1, and right-hand sides."""
    for spacing in rng.uniform(0.5, 2, 20):
        sites = spacing * survey(rng, 3)
        exact, noise = unit_trace(sites, KERNEL), rng.standard_normal((9, 9))
        (lam, vectors), (link, top) = np.linalg.eigh(exact), _coupling(exact)
        size = lam[0] * 10 ** rng.uniform(-4, -0.1)
        yield exact, size * link, top
        yield exact, size * (noise + noise.T) / linalg.norm(noise + noise.T), noise[0]
        yield exact, prepared(sites, min(0.01, lam[0] / 8)) - exact, noise[1]
        # An error on the top eigenvector can be far above Λ_min, and still have γ < 1.
        yield exact, 0.9 * lam[-1] * np.outer(vectors[:, -1], vectors[:, -1]), noise[2]


def _eq_23(exact: Array, change: Array) -> tuple[float, float, float]:
    """Return γ, the line 2‖A⁻¹ − A_exact⁻¹‖·‖A_exact‖ of Eq. 23, and its last line."""
    lam, inverse = np.linalg.eigvalsh(exact), np.linalg.inv(exact)
    gamma = float(linalg.norm(inverse @ change, 2))
    middle = 2 * linalg.norm(np.linalg.inv(exact + change) - inverse, 2) * lam[-1]
    return gamma, middle, float(bounds.state_error(linalg.norm(change), gamma, lam[0], lam[-1]))


@claim(
    "state-error",
    place="Eq. 23",
    statement=(
        "An error ε_A in the matrix moves the solution's ket by at most 2·ε_A·κ²/((1 − γ)·Λ_max)."
    ),
    rests_on=("inverse-perturbation", "global-definite"),
    recorded="holds",
    repair=(
        "One κ is spare. With the same assumption, γ = ‖A⁻¹ΔA‖₂ < 1, it moves by at most "
        "√2·ε_A/Λ_min."
    ),
    chapter="10-cost#the-matrix-tolerance",
    proof="theorems#theorem-e",
)
def state_error(rng: np.random.Generator) -> Finding:
    cases = list(_matrix_errors(rng))
    moved = [_moved(exact, exact + change, y) for exact, change, y in cases]
    gamma, middle, paper = np.transpose([_eq_23(exact, change) for exact, change, _ in cases])

    # No state comes near the bound as κ grows, but the line before does, if Λ_min is lowered.
    attained = []
    for m, kappa, share in [(2, 3, 0.9), (2, 300, 0.01), (40, 3, 0.01), (40, 30, 0.5)]:
        exact = pairs(m, kappa)
        _, line, last = _eq_23(exact, share * singular_error(exact))
        attained.append(line / last)
    holds = max(tightness(moved, middle), tightness(middle, paper), *attained) <= 1 + ROUNDING
    repaired = tightness(moved, bounds.state_error_sharp(gamma))
    confirm(repaired <= 1 + ROUNDING, "the sharper bound holds")

    kappas, spare = [2, 6, 20, 60, 200], []
    for kappa in kappas:
        exact = pairs(2, kappa)
        link, y = _coupling(exact)
        spare.append(_eq_23(exact, 1e-6 * link)[2] / _moved(exact, exact + 1e-6 * link, y))
    slack, tight = exponent(kappas, spare), tightness(moved, paper)
    return Finding(
        bool(holds),
        f"Over {len(moved)} random, worst-case and truncation errors, the state moved by at most "
        f"{tight:.2f} of the bound. The bound exceeds the worst move by a factor κ^{slack:.2f}.",
        {
            "tightness": tight,
            "tightness_of_last_step": max(attained),
            "tightness_of_repair": repaired,
            "exponent_of_slack_in_kappa": slack,
        },
    )


@claim(
    "matrix-tolerance",
    place="Section 4.1.4",
    statement="A matrix error ε_A = O(ε/κ²) keeps the solution's state within ε/2.",
    rests_on=("norm-bound", "state-error"),
    recorded="caveat",
    repair=(
        "Take ε_A = O(ε·Λ_max/κ²), which the paper has one step earlier. Λ_max is about 1/m, and "
        "enters the cost only inside a logarithm."
    ),
    chapter="10-cost#the-matrix-tolerance",
    proof="theorems#theorem-e",
)
def matrix_tolerance(rng: np.random.Generator) -> Finding:
    eps, sizes = 1e-3, [16, 36, 64, 121, 225]
    paper, kept, truncated = [], [], []
    for m in sizes:
        sites = survey(rng, math.isqrt(m))
        exact = unit_trace(sites, KERNEL)
        lam, (link, y) = np.linalg.eigvalsh(exact), _coupling(exact)
        size = eps * (lam[0] / lam[-1]) ** 2
        paper.append(_moved(exact, exact + size * link, y) / eps)
        kept.append(_moved(exact, exact + size * lam[-1] / 4 * link, y) / eps)
        nearby = prepared(sites, size / 4)  # the paper's δ = ε_A/2d
        confirm(linalg.norm(nearby - exact) <= size, "the prepared matrix is within ε_A")
        truncated.append(_moved(exact, nearby, y) / eps)
    growth = exponent(sizes, paper)
    return Finding(
        growth.nearest(0, 1) == 0,
        f"The worst error of that size moves the state by {paper[0]:.1f}ε to {paper[-1]:.0f}ε, as "
        f"m^{growth:.2f}, and one of the repaired size by {max(kept):.2f}ε. Truncation does less.",
        {
            "m": sizes,
            "error_over_eps": paper,
            "exponent_in_m": growth,
            "with_lambda_max": kept,
            "truncation_error_over_eps": truncated,
        },
        with_condition=max(kept) <= 0.5,
    )


@claim(
    "phase-error",
    place="Section 4.1.4",
    statement=(
        "With HHL's phase estimation, a time t₀ = O(1/(λ_min·ε)) brings the output's ket within ε."
    ),
    rests_on=("inversion",),
    recorded="holds",
    repair=(
        "HHL's clock starts in the sine window. With a flat one the distance falls only as 1/√t₀."
    ),
    chapter="05-inversion#the-window-matters",
    proof="theorems#the-clock",
)
def phase_error(rng: np.random.Generator) -> Finding:
    def time(matrix: Array, error: float) -> float:
        return cheapest.least_time(matrix, hard_rhs(matrix), error, "ket").t0

    matrix, errors = prepared(survey(rng, 2)), np.geomspace(0.04, 0.004, 6)
    in_eps = exponent(1 / errors, [time(matrix, error) for error in errors])
    # Both more sites and a larger κ lower λ_min.
    family = [pairs(m, kappa) for m, kappa in [(2, 3), (8, 3), (2, 30), (64, 3), (8, 60)]]
    inverse = [1 / np.linalg.eigvalsh(a)[0] for a in family]
    in_lambda = exponent(inverse, [time(a, 0.1) for a in family])

    lam, slopes = np.linalg.eigvalsh(matrix), {}
    for window in ("flat", "sine"):
        clocks = [Circuit(n, 3 / lam[-1], lam[0] / 2, window) for n in range(5, 15)]
        misses = [cheapest.distance(matrix, hard_rhs(matrix), clock, "ket") for clock in clocks]
        slopes[f"exponent_{window}"] = exponent([clock.t0 for clock in clocks], misses)
    return Finding(
        max(in_eps.nearest(0, 1, 2), in_lambda.nearest(0, 1, 2)) <= 1,
        f"The least t₀ grows as 1/ε^{in_eps:.2f} and as 1/λ_min^{in_lambda:.2f}.",
        {"exponent_in_eps": in_eps, "exponent_in_lambda_min": in_lambda} | slopes,
    )


@claim(
    "success-probability",
    place="Section 4.1.4",
    statement=(
        "With C of order λ_min, the flag's probability is Ω(λ_min²), so O(1/λ_min) rounds amplify "
        "it."
    ),
    rests_on=("eigenvalue-perturbation", "norm-bound", "inversion"),
    recorded="holds",
    repair=(
        "The probability is at least (C/λ_max)², so O(κ) rounds are enough: up to m times fewer."
    ),
    chapter="05-inversion#how-often-the-flag-reads-1",
    proof="05-inversion#how-often-the-flag-reads-1",
)
def success_probability(rng: np.random.Generator) -> Finding:
    # Invert the top eigenvector, which sets the flag least often.
    chances, paper, sharper, amplified = [], [], [], []
    # For these κ both eigenvalues lie on bins of a flat clock, so the run is exactly Eq. 20.
    for m, kappa, share in [(2, 16, 1.0), (2, 4, 0.25), (2, 2, 1.0), (32, 2, 0.5), (32, 8, 1.0)]:
        matrix = pairs(m, kappa)
        lam, vectors = np.linalg.eigh(matrix)
        circuit = Circuit(5, math.pi / lam[-1], share * lam[0], "flat")
        top = spectral.density_matrix(matrix, vectors[:, -1], circuit).trace().real
        chances.append(float(top))
        paper.append(float(bounds.success_probability(circuit.c, lam[0])))
        sharper.append(bounds.success_probability_sharp(circuit.c, lam[0], lam[-1]))
        # So many copies that their errors are rounding, and every round is stepped through.
        ample = Circuit(5, circuit.tick, circuit.c, "flat", copies_per_tick=10**18)
        rounds = math.floor(math.pi * lam[-1] / (4 * circuit.c))
        rho = amplification.density_matrix(matrix, vectors[:, -1], ample, rounds)
        amplified.append(float(rho.trace().real))
    tight = tightness(paper, chances)
    return Finding(
        tight <= 1 and min(amplified) >= 0.5,
        f"The paper's bound, C², is {tight:.2f} of the least probability for two sites. After "
        f"π·λ_max/(4C) rounds the probability is at least {min(amplified):.2f}.",
        {
            "tightness": tight,
            "spare": tightness(chances, paper),
            "tightness_of_repair": tightness(sharper, chances),
            "probability": chances,
            "probability_amplified": amplified,
        },
    )


@claim(
    "smallest-eigenvalue",
    place="Section 4.1.4",
    statement="The smallest eigenvalue of the matrix has 1/λ_min = O(κ).",
    rests_on=("eigenvalue-perturbation",),
    recorded="fails",
    repair=(
        "1/λ_min = κ·R, with R = 1/λ_max. It lies between m and κ·m, because the trace is 1. The "
        "paper's step is right where R stays bounded, as for sites in a fixed box. But then κ ≥ "
        "m/R, which Remark 1 excludes, and the paper's own bound grows at least as m⁴."
    ),
    chapter="10-cost#the-lost-factor",
    proof="10-cost#the-lost-factor",
)
def smallest_eigenvalue(rng: np.random.Generator) -> Finding:
    sizes = np.array([16, 36, 64, 144, 256])
    spectra = [np.linalg.eigvalsh(prepared(survey(rng, math.isqrt(m)))) for m in sizes]
    inverse = np.array([1 / lam[0] for lam in spectra])
    kappa = np.array([lam[-1] / lam[0] for lam in spectra])
    growth = exponent(sizes, inverse / kappa)
    least, most = bounds.inverse_eigenvalue(sizes, kappa)

    # The case that favours the paper: more and more sites in the unit square.
    crowded = [unit_trace(rng.random((m, 2)), Gaussian(0.4)) for m in sizes]
    ranks = [1 / np.linalg.eigvalsh(matrix)[-1] for matrix in crowded]
    in_box = exponent(sizes, ranks)
    return Finding(
        as_stated=growth.nearest(0, 1) == 0,
        summary=f"On grids with κ under {math.ceil(kappa.max())}, R = 1/(κ·λ_min) grows as "
        f"m^{growth:.2f}. In a fixed box it goes as m^{in_box:z.2f}, and stays near "
        f"{ranks[-1]:.1f}.",
        figures={
            "m": sizes.tolist(),
            "kappa": kappa.tolist(),
            "inverse_lambda_min": inverse.tolist(),
            "exponent_in_m": growth,
            "tightness_of_repair": max(tightness(least, inverse), tightness(inverse, most)),
            "rank_in_fixed_box": ranks[-1],
            "exponent_in_fixed_box": in_box,
        },
    )
