"""Sections 2 and 3, and the opening of Section 4.1: lemmas, kernels and the norm bound."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from qrbf._base.inputs import Array
from qrbf.claims import bounds
from qrbf.claims.checks._cases import TABLE_3, gram, singular_error
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import ROUNDING, exponent, grid, random_state, tightness, unit_trace
from qrbf.kernels import Gaussian, InverseMultiquadric, Matern, Multiquadric, Wendland

_DEFINITE = [Gaussian(0.5**0.5), InverseMultiquadric(1.0), *(Matern(1.0, k) for k in (0, 2, 4))]


@claim(
    "inverse-perturbation",
    place="Lemma 1",
    statement=(
        "An error E moves A⁻¹ by at most ‖E‖·‖A⁻¹‖²/(1 − r), provided that r = ‖A⁻¹E‖ is below 1."
    ),
    recorded="holds",
    chapter="01-scattered-data#two-perturbation-lemmas",
    proof="01-scattered-data#two-perturbation-lemmas",
)
def inverse_perturbation(rng: np.random.Generator) -> Finding:
    def share_of_bound(a: Array, e: Array, p: float) -> float:
        norm = functools.partial(np.linalg.norm, ord=p)
        inverse = np.linalg.inv(a)
        moved = norm(np.linalg.inv(a + e) - inverse)
        return tightness(moved, bounds.inverse_change(norm(e), norm(inverse), norm(inverse @ e)))

    usual = []
    worst = []
    for m, r in itertools.product((2, 3, 8, 30), (0.01, 0.5, 0.99)):
        for p in (1, 2, np.inf):
            a, e = rng.standard_normal((2, m, m))
            scaled = e * r / np.linalg.norm(np.linalg.solve(a, e), p)  # so that ‖A⁻¹E‖ = r
            usual.append(share_of_bound(a, scaled, p))
        a = _well_conditioned(rng, m)
        worst.append(share_of_bound(a, r * singular_error(a), 2))
    return Finding(
        as_stated=max(usual + worst) <= 1 + ROUNDING,
        summary=f"Random errors reach {max(usual):.2f} of the bound, in three norms. An error that "
        f"lowers the least eigenvalue reaches {max(worst):.2f}, at every size.",
        figures={"random_tightness": max(usual), "tightness": max(worst)},
    )


@claim(
    "eigenvalue-perturbation",
    place="Lemma 2, Eq. 18",
    statement="A symmetric error E moves no eigenvalue of a symmetric matrix by more than ‖E‖₂.",
    recorded="holds",
    chapter="01-scattered-data#two-perturbation-lemmas",
    proof="01-scattered-data#two-perturbation-lemmas",
)
def eigenvalue_perturbation(rng: np.random.Generator) -> Finding:
    def share_of_bound(a: Array, e: Array) -> float:
        moved = np.abs(np.linalg.eigvalsh(a + e) - np.linalg.eigvalsh(a))
        return tightness(moved, bounds.eigenvalue_shift(e))

    usual = []
    worst = []
    for m, size in itertools.product((3, 8, 30), (1e-3, 0.1, 10)):
        a = _well_conditioned(rng, m)
        noise = size * rng.standard_normal((m, m))
        usual.append(share_of_bound(a, noise + noise.T))
        worst.append(share_of_bound(a, size * singular_error(a)))
        worst.append(share_of_bound(a, size * np.eye(m)))
    return Finding(
        as_stated=max(usual + worst) <= 1 + ROUNDING,
        summary=f"Random errors reach {max(usual):.2f} of the bound. An error along an eigenvector "
        f"reaches {max(worst):.2f}.",
        figures={"random_tightness": max(usual), "tightness": max(worst)},
    )


@claim(
    "kernel-bounded",
    place="Lemma 3",
    statement="A positive definite kernel φ is even, and is nowhere larger in size than φ(0) ≥ 0.",
    recorded="holds",
    chapter="01-scattered-data#positive-definite-kernels",
    proof="01-scattered-data#positive-definite-kernels",
)
def kernel_bounded(rng: np.random.Generator) -> Finding:
    r = np.append(0, 10 ** rng.uniform(-6, 2, 2000))
    kernels = [*_DEFINITE, *(Wendland(1.0, *row) for row in TABLE_3)]
    ratios = [tightness(np.abs(kernel(r)), kernel.peak) for kernel in kernels]
    return Finding(
        as_stated=min(kernel.peak for kernel in kernels) > 0 and max(ratios) <= 1 + ROUNDING,
        summary=f"Over {len(kernels)} positive definite kernels, global and compact, the largest "
        f"size of φ(r)/φ(0) is {max(ratios):.2f}.",
        figures={"tightness": max(ratios)},
    )


@claim(
    "global-definite",
    place="Table 1",
    statement="All the kernels of Table 1 but the multiquadric are positive definite.",
    recorded="holds",
    chapter="01-scattered-data#positive-definite-kernels",
    proof="01-scattered-data#positive-definite-kernels",
)
def global_definite(rng: np.random.Generator) -> Finding:
    # Take spectra, on sites far enough apart that rounding decides no sign.
    grids = [0.5 * grid(side, d) for side, d in ((40, 1), (7, 2), (4, 3), (2, 6))]
    shaken = [sites + rng.uniform(-0.1, 0.1, sites.shape) for sites in grids]
    surveys = [*grids, *shaken, rng.uniform(0, 1, (60, 20))]

    spectra = [np.linalg.eigvalsh(gram(sites, kernel)) for sites in surveys for kernel in _DEFINITE]
    least = float(min(lam[0] / lam[-1] for lam in spectra))
    multiquadric = [np.linalg.eigvalsh(gram(sites, Multiquadric(1.0))) for sites in surveys]
    positive = [int((lam > 0).sum()) for lam in multiquadric]
    never_definite = all(lam[0] <= 0 for lam in multiquadric)
    return Finding(
        as_stated=least > 1e-13 and never_definite,
        summary=f"In 1 to 20 dimensions, the five kernels' least eigenvalue is {least:.0e} of "
        f"their largest or more. The multiquadric has {max(positive)} positive eigenvalue.",
        figures={"least_over_largest": least, "multiquadric_positive": positive},
    )


@claim(
    "norm-bound",
    place="Eq. 6",
    statement="The Gaussian's matrix on m sites, divided by m, has no eigenvalue above 1.",
    rests_on=("kernel-bounded",),
    recorded="holds",
    repair="Its trace is 1, so its largest eigenvalue lies between 1/m and κ/m.",
    chapter="01-scattered-data#the-largest-eigenvalue",
    proof="01-scattered-data#the-largest-eigenvalue",
)
def norm_bound(rng: np.random.Generator) -> Finding:
    def largest(sites: Array) -> float:
        return float(np.linalg.eigvalsh(unit_trace(sites, Gaussian(0.5)))[-1])

    usual = max(largest(rng.uniform(0, 3, (m, d))) for m in (5, 50) for d in (1, 2, 5))
    worst = [largest(rng.uniform(0, 1e-6, (m, d))) for m in (2, 50) for d in (1, 5)]
    sides = np.array([4, 6, 8, 11, 16])
    spaced = [largest(grid(side)) for side in sides]
    slope = exponent(sides**2, spaced)
    return Finding(
        as_stated=max(usual, *worst, *spaced) <= bounds.NORM + ROUNDING,
        summary=f"For a tight cluster the largest eigenvalue is {max(worst):.2f}. On "
        f"well-conditioned grids it falls as m^{slope:.2f}.",
        figures={"tightness": max(worst), "random_tightness": usual, "grid_exponent": slope},
    )


def _well_conditioned(rng: np.random.Generator, m: int) -> Array:
    """Return a random density matrix with no eigenvalue under 1/(2m)."""
    return (random_state(rng, m) + np.eye(m) / m) / 2
