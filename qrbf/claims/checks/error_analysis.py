"""Section 4.1.4: the steps of the error analysis that lead to Theorem 1."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qrbf._base.inputs import Array
from qrbf.claims import bounds, cheapest
from qrbf.claims._trial import with_copies
from qrbf.claims.checks._cases import KERNEL, hard_rhs, pairs, prepared, singular_error, survey
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import ROUNDING, confirm, exponent, tightness, unit_trace
from qrbf.inversion import amplification, spectral
from qrbf.inversion.circuit import Circuit
from qrbf.kernels import Gaussian


def _moved(exact: Array, nearby: Array, y: Array) -> float:
    """Return the distance between the two matrices' solutions, as unit vectors."""
    first = np.linalg.solve(exact, y)
    second = np.linalg.solve(nearby, y)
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
    return Finding(
        as_stated=None,
        summary="The simulations are handed these states, and charge nothing for them.",
    )


def _matrix_errors(rng: np.random.Generator) -> Iterator[tuple[Array, Array, Array]]:
    """Yield exact matrices, errors with γ < 1, and right-hand sides."""
    for spacing in rng.uniform(0.5, 2, 20):
        sites = spacing * survey(rng, 3)
        exact = unit_trace(sites, KERNEL)
        lam, vectors = np.linalg.eigh(exact)
        noise = rng.standard_normal(exact.shape)  # its rows also serve as right-hand sides
        size = lam[0] * 10 ** rng.uniform(-4, -0.1)

        worst_error, worst_y = _coupling(exact)
        yield exact, size * worst_error, worst_y
        symmetric = noise + noise.T
        yield exact, size * symmetric / linalg.norm(symmetric), noise[0]
        truncated = prepared(sites, min(0.01, lam[0] / 8))
        yield exact, truncated - exact, noise[1]
        # An error on the top eigenvector can be far above Λ_min, and still have γ < 1.
        top = vectors[:, -1]
        yield exact, 0.9 * lam[-1] * np.outer(top, top), noise[2]


class _Eq23(NamedTuple):
    """Two lines of Eq. 23, for one error in the matrix."""

    gamma: float
    middle: float  # 2‖A⁻¹ − A_exact⁻¹‖·‖A_exact‖
    last: float


def _eq_23(exact: Array, change: Array) -> _Eq23:
    lam = np.linalg.eigvalsh(exact)
    inverse = np.linalg.inv(exact)
    gamma = float(linalg.norm(inverse @ change, 2))
    return _Eq23(
        gamma=gamma,
        middle=2 * linalg.norm(np.linalg.inv(exact + change) - inverse, 2) * lam[-1],
        last=float(bounds.state_error(linalg.norm(change), gamma, lam[0], lam[-1])),
    )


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
    gamma, middle, last = np.transpose([_eq_23(exact, change) for exact, change, _ in cases])
    tight = tightness(moved, last)
    repaired = tightness(moved, bounds.state_error_sharp(gamma))
    confirm(repaired <= 1 + ROUNDING, "the sharper bound holds")

    # No state comes near the bound as κ grows, but the middle line does, if Λ_min is lowered.
    attained = []
    for m, kappa, share in [(2, 3, 0.9), (2, 300, 0.01), (40, 3, 0.01), (40, 30, 0.5)]:
        exact = pairs(m, kappa)
        lines = _eq_23(exact, share * singular_error(exact))
        attained.append(lines.middle / lines.last)
    worst_line = max(tightness(moved, middle), tightness(middle, last), *attained)

    kappas = [2, 6, 20, 60, 200]
    spare = []
    for kappa in kappas:
        exact = pairs(2, kappa)
        direction, y = _coupling(exact)
        change = 1e-6 * direction
        spare.append(_eq_23(exact, change).last / _moved(exact, exact + change, y))
    slack = exponent(kappas, spare)
    return Finding(
        as_stated=bool(worst_line <= 1 + ROUNDING),
        summary=f"Over {len(moved)} random, worst-case and truncation errors, the state moved by "
        f"at most {tight:.2f} of the bound. The bound exceeds the worst move by a factor "
        f"κ^{slack:.2f}.",
        figures={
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
    eps = 1e-3
    sizes = [16, 36, 64, 121, 225]
    # How far the state moves, in units of ε.
    printed = []
    repaired = []
    truncated = []
    for m in sizes:
        sites = survey(rng, math.isqrt(m))
        exact = unit_trace(sites, KERNEL)
        low, high = np.linalg.eigvalsh(exact)[[0, -1]]
        eps_a = eps * (low / high) ** 2
        direction, y = _coupling(exact)
        printed.append(_moved(exact, exact + eps_a * direction, y) / eps)
        repaired.append(_moved(exact, exact + eps_a * high / 4 * direction, y) / eps)
        nearby = prepared(sites, eps_a / 4)  # the paper's δ = ε_A/2d
        confirm(linalg.norm(nearby - exact) <= eps_a, "the prepared matrix is within ε_A")
        truncated.append(_moved(exact, nearby, y) / eps)
    growth = exponent(sizes, printed)
    return Finding(
        as_stated=growth.nearest(0, 1) == 0,
        summary=f"The worst error of that size moves the state by {printed[0]:.1f}ε to "
        f"{printed[-1]:.0f}ε, as m^{growth:.2f}, and one of the repaired size by "
        f"{max(repaired):.2f}ε. Truncation does less.",
        figures={
            "m": sizes,
            "error_over_eps": printed,
            "exponent_in_m": growth,
            "with_lambda_max": repaired,
            "truncation_error_over_eps": truncated,
        },
        with_condition=max(repaired) <= 0.5,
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
    chapter="05-inversion#the-clocks-span",
    proof="theorems#the-clock",
)
def phase_error(rng: np.random.Generator) -> Finding:
    def least_time(matrix: Array, error: float) -> float:
        return cheapest.least_time(matrix, hard_rhs(matrix), error, "ket").t0

    matrix = prepared(survey(rng, 2))
    errors = np.geomspace(0.04, 0.004, 6)
    in_eps = exponent(1 / errors, [least_time(matrix, error) for error in errors])
    # Both more sites and a larger κ lower λ_min.
    family = [pairs(m, kappa) for m, kappa in [(2, 3), (8, 3), (2, 30), (64, 3), (8, 60)]]
    inverse = [1 / np.linalg.eigvalsh(a)[0] for a in family]
    in_lambda = exponent(inverse, [least_time(a, 0.1) for a in family])

    lam = np.linalg.eigvalsh(matrix)
    slopes = {}
    for window in ("flat", "sine"):
        clocks = [Circuit(n, 3 / lam[-1], lam[0] / 2, window) for n in range(5, 15)]
        misses = [cheapest.distance(matrix, hard_rhs(matrix), clock, "ket") for clock in clocks]
        slopes[f"exponent_{window}"] = exponent([clock.t0 for clock in clocks], misses)
    return Finding(
        as_stated=max(in_eps.nearest(0, 1, 2), in_lambda.nearest(0, 1, 2)) <= 1,
        summary=f"The least t₀ grows as 1/ε^{in_eps:.2f} and as 1/λ_min^{in_lambda:.2f}.",
        figures={"exponent_in_eps": in_eps, "exponent_in_lambda_min": in_lambda} | slopes,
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
    chances = []
    printed = []
    sharper = []
    amplified = []
    # For these κ both eigenvalues lie on bins of a flat clock, so the run is exactly Eq. 20.
    for m, kappa, share in [(2, 16, 1.0), (2, 4, 0.25), (2, 2, 1.0), (32, 2, 0.5), (32, 8, 1.0)]:
        matrix = pairs(m, kappa)
        lam, vectors = np.linalg.eigh(matrix)
        top = vectors[:, -1]  # which sets the flag least often
        circuit = Circuit(clock_qubits=5, tick=math.pi / lam[-1], c=share * lam[0], window="flat")
        chances.append(float(spectral.density_matrix(matrix, top, circuit).trace().real))
        printed.append(float(bounds.success_probability(circuit.c, lam[0])))
        sharper.append(bounds.success_probability_sharp(circuit.c, lam[0], lam[-1]))

        # So many copies that their errors are rounding, and every round is simulated.
        ample = with_copies(circuit, 10**18)
        rounds = math.floor(math.pi * lam[-1] / (4 * circuit.c))
        rho = amplification.density_matrix(matrix, top, ample, rounds)
        amplified.append(float(rho.trace().real))
    tight = tightness(printed, chances)
    return Finding(
        as_stated=tight <= 1 and min(amplified) >= 0.5,
        summary=f"The paper's bound, C², is {tight:.2f} of the least probability for two sites. "
        f"After π·λ_max/(4C) rounds the probability is at least {min(amplified):.2f}.",
        figures={
            "tightness": tight,
            "spare": tightness(chances, printed),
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
        "1/λ_min = κ·R, with R = 1/λ_max. The trace is 1, so 1/λ_min lies between m and κ·m. The "
        "paper's O(κ) is right where R stays bounded, as for sites in a fixed box. But then κ ≥ "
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
