"""Section 4.1.1: coherent states and the interpolation matrix."""

from __future__ import annotations

import bisect
import functools
import itertools
import math

import numpy as np
import qutip

from qrbf._base.inputs import Array
from qrbf.claims import bounds
from qrbf.claims.checks._cases import gram
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import ROUNDING, confirm, exponent, grid, tightness, unit_trace
from qrbf.kernels import Gaussian
from qrbf.preparation import coherent

# This many levels hold a state of displacement up to 3 to within rounding.
_LEVELS = 80
# The worst case for an overlap: two opposite faint sites, and an odd cutoff.
_OPPOSITE = [(np.outer([a, -a], [1] * d), n) for d in (1, 3) for a in (0.02, 0.04) for n in (1, 3)]


@claim(
    "displacement",
    place="Eq. 7",
    statement=(
        "The displacement operator, cut to N levels, prepares a coherent state from the vacuum."
    ),
    recorded="holds",
    repair=(
        "Cutting the operator gives a different state from cutting the series (Eq. 8), so it needs "
        "its own proof. Its error is at most Eq. 10's bound over √2."
    ),
    chapter="02-truncation#the-displaced-vacuum",
    proof="02-truncation#the-displaced-vacuum",
)
def displacement(rng: np.random.Generator) -> Finding:
    gap = max(
        _apart(_displaced(a, _LEVELS), coherent.amplitudes(a, _LEVELS))
        for a in _signed(rng, 3, 6).tolist()
    )
    ratios = []
    from_eq_8 = []
    for a, cutoff in _cases(rng):
        ket = _displaced(a, cutoff)
        ratios.append(tightness(_apart(ket, _exact(a)), bounds.truncation(a, cutoff)))
        from_eq_8.append(_apart(ket, coherent.amplitudes(a, cutoff)))
    return Finding(
        as_stated=gap < ROUNDING and max(ratios) <= 1,
        summary=f"With ample levels the operator's state and Eq. 8's agree to {gap:.0e}. With few "
        f"they are up to {max(from_eq_8):.2f} apart, but the operator's error is at most "
        f"{max(ratios):.2f} of Eq. 10's bound.",
        figures={"gap": gap, "distance_from_eq_8": max(from_eq_8), "tightness": max(ratios)},
    )


@claim(
    "tail-bound",
    place="Eq. 9",
    statement=(
        "The terms of the series for exp(a²) from the Nth on add up to at most exp(a²)·a²ᴺ/N!."
    ),
    recorded="holds",
    chapter="02-truncation#the-error-exactly",
    proof="02-truncation#the-error-exactly",
)
def tail_bound(rng: np.random.Generator) -> Finding:
    # Sum the tail of QuTiP's state, which is the series' tail over exp(a²).
    cases = _cases(rng)
    tails = np.array([np.sum(_exact(a)[n:] ** 2) for a, n in cases])
    return _share("The tail", tails / [bounds.tail(*case) for case in cases])


@claim(
    "truncation",
    place="Eqs. 8 and 10",
    statement=(
        "Keeping only N levels moves a coherent state of displacement a by at most √(2·a²ᴺ/N!)."
    ),
    rests_on=("tail-bound",),
    recorded="holds",
    chapter="02-truncation#the-error-exactly",
    proof="02-truncation#the-error-exactly",
)
def truncation(rng: np.random.Generator) -> Finding:
    cases = _cases(rng)
    errors = np.array([_apart(coherent.amplitudes(a, n), _exact(a)) for a, n in cases])
    return _share("The error", errors / [bounds.truncation(*case) for case in cases])


@claim(
    "cutoff-growth",
    place="Section 4.1.1",
    statement="N = O(log 1/δ) levels bring a coherent state within δ of the exact one.",
    rests_on=("truncation",),
    recorded="caveat",
    repair=(
        "The constant depends on the displacement a = r/σ, which counts under preparation-cost. In "
        "general a² + a·√(2L) + L/3 levels are enough, with L = log(2/δ²)."
    ),
    chapter="02-truncation#the-cutoff-hides-the-displacement",
    proof="02-truncation#the-cutoff-hides-the-displacement",
)
def cutoff_growth(rng: np.random.Generator) -> Finding:
    # Raise the displacement at a fixed δ, and then the digits of δ at a fixed displacement.
    displacements = np.geomspace(30, 300, 5) * rng.uniform(1, 2)
    digits = np.geomspace(12, 120, 5)
    by_displacement = [coherent.least_cutoff(a, 1e-6) for a in displacements]
    by_digits = [coherent.least_cutoff(1.0, delta) for delta in 10**-digits]
    in_displacement = exponent(displacements, by_displacement)
    in_digits = exponent(digits, by_digits)
    logarithmic = in_digits.nearest(1, 2) == 1

    def enough_levels(a: Array | float, delta: Array | float) -> Array:
        log = np.log(2 / delta**2)
        return np.ceil(a * a + a * np.sqrt(2 * log) + log / 3)

    ratio = max(
        tightness(by_displacement, enough_levels(displacements, 1e-6)),
        tightness(by_digits, enough_levels(1.0, 10**-digits)),
    )
    return Finding(
        as_stated=logarithmic and in_displacement.nearest(0, 1, 2) == 0,
        summary=f"The least N grows as the power {in_digits:.2f} of log(1/δ), but also as "
        f"a^{in_displacement:.2f}. It reaches {ratio:.3f} of the bound in the repair below.",
        figures={
            "digits_exponent": in_digits,
            "amplitude_exponent": in_displacement,
            "repair_tightness": ratio,
        },
        with_condition=logarithmic and ratio <= 1,
    )


@claim(
    "overlap",
    place="Eq. 11",
    statement="The overlap of two sites' coherent states is the Gaussian of their distance.",
    recorded="holds",
    chapter="03-partial-trace#three-sites-by-hand",
    proof="03-partial-trace#three-sites-by-hand",
)
def overlap(rng: np.random.Generator) -> Finding:
    gap = max(_overlap_gap(rng.uniform(-1.5, 1.5, (2, d)), 32) for d in (1, 2, 3) for _ in range(5))
    return Finding(
        as_stated=gap < ROUNDING,
        summary=f"The overlap and the Gaussian agree to {gap:.0e}, in 1 to 3 dimensions.",
        figures={"gap": gap},
    )


@claim(
    "product-error",
    place="Eq. 12",
    statement="If each of a site's d modes errs by at most δ, their product errs by at most d·δ.",
    rests_on=("truncation",),
    recorded="holds",
    repair="The errors add in squares, so √d·δ is a bound too, and it is attained.",
    chapter="02-truncation#several-modes",
    proof="02-truncation#several-modes",
)
def product_error(rng: np.random.Generator) -> Finding:
    levels = 12  # these hold displacements up to 0.5 to 1e-8
    rows = []
    for modes, cutoff in itertools.product((1, 2, 3, 4), (3, 5)):
        for site in (np.full(modes, 0.5), rng.uniform(0.2, 0.5, modes)):
            exact = functools.reduce(np.multiply.outer, [_exact(a)[:levels] for a in site])
            truncated = coherent.state(site, cutoff).full().reshape([cutoff] * modes)
            error = np.linalg.norm(exact - np.pad(truncated, (0, levels - cutoff)))
            rows.append((error, modes, coherent.error(site, cutoff).max()))
    errors, d, delta = np.array(rows).T
    ratios = errors / bounds.product_error(d, delta)
    sharp = errors / bounds.product_error_sharp(d, delta)
    return Finding(
        as_stated=bool(ratios.max() <= 1 + ROUNDING),
        summary=f"With equal modes the error is {sharp.max():.2f} of √d·δ, in 1 to 4 dimensions. "
        f"That is all of d·δ for one mode, and {ratios[d == 4].max():.2f} of it for four.",
        figures={"tightness": ratios.max(), "repair_tightness": sharp.max()},
    )


@claim(
    "overlap-error",
    place="Eq. 13",
    statement="If each of d modes errs by at most δ, two sites' overlap errs by at most 2d·δ.",
    rests_on=("product-error",),
    recorded="holds",
    repair="The error is of second order: 2d·δ² is a bound too, and it is attained.",
    chapter="03-partial-trace#the-error-is-of-second-order",
    proof="03-partial-trace#the-error-is-of-second-order",
)
def overlap_error(rng: np.random.Generator) -> Finding:
    cases = _OPPOSITE + [(_signed(rng, 2, (2, d)), n) for d in (1, 2, 3) for n in (1, 2, 5, 8)]
    return _second_order([_overlap_gap(pair, n) for pair, n in cases], cases)


@claim(
    "partial-trace",
    place="Eq. 14",
    statement=(
        "Tracing the modes out of the sites' superposition leaves the kernel matrix divided by m."
    ),
    rests_on=("overlap",),
    recorded="holds",
    chapter="03-partial-trace#three-sites-by-hand",
    proof="03-partial-trace#three-sites-by-hand",
)
def partial_trace(rng: np.random.Generator) -> Finding:
    sigma = rng.uniform(0.1, 10)
    shapes = [(2, 1), (17, 1), (5, 2), (12, 2), (3, 3)]
    gap = max(_matrix_gap(sigma * rng.uniform(4, 7, shape), sigma, 32) for shape in shapes)
    return Finding(
        as_stated=gap < ROUNDING,
        summary=f"The partial trace and the matrix agree to {gap:.0e}, in 1 to 3 dimensions.",
        figures={"gap": gap},
    )


@claim(
    "matrix-error",
    place="Eq. 15",
    statement=(
        "If each of d modes errs by at most δ, the matrix errs by at most 2d·δ in the Frobenius "
        "norm."
    ),
    rests_on=("overlap-error", "partial-trace"),
    recorded="holds",
    repair=(
        "The error is of second order: 2d·δ² is a bound too, and opposite clusters reach 1/√2 of "
        "it."
    ),
    chapter="03-partial-trace#the-error-is-of-second-order",
    proof="03-partial-trace#the-error-is-of-second-order",
)
def matrix_error(rng: np.random.Generator) -> Finding:
    clusters = [
        (np.repeat(pair, size, axis=0), cutoff)
        for size, (pair, cutoff) in enumerate(_OPPOSITE, start=1)
    ]
    scattered = [(rng.uniform(-2, 2, (8, d)), n) for d in (1, 2, 3) for n in (2, 5, 8, 13)]
    errors = [_matrix_gap(sites, 1.0, cutoff) for sites, cutoff in clusters + scattered]
    cases = [(coherent.centred(sites, 1.0), cutoff) for sites, cutoff in clusters + scattered]
    return _second_order(errors, cases)


@claim(
    "preparation-cost",
    place="Section 4.1.1",
    statement=(
        "Preparing the matrix to within ε_A costs O(m·d·log(d/ε_A)), where classically it costs "
        "m²·d."
    ),
    rests_on=("displacement", "cutoff-growth", "matrix-error"),
    recorded="fails",
    repair=(
        "Well-conditioned sites must spread out, so the levels grow as m^(2/d) and the paper's "
        "count as m^(1+2/d). It is linear in m only while r/σ stays bounded, as it can in many "
        "dimensions."
    ),
    chapter="03-partial-trace#what-one-copy-costs",
)
def preparation_cost(rng: np.random.Generator) -> Finding:
    # Count m·d·N as the paper does, with the least N that prepares a planar grid's matrix.
    sides = np.array([6, 8, 11, 15, 20])
    sigma = rng.uniform(0.45, 0.55)
    spaced = exponent(sides**2, [_operations(grid(side), sigma) for side in sides])
    # A width that grows with the grid is the same as sites that crowd into a fixed box.
    boxed = exponent(sides**2, [_operations(grid(side), sigma * (side - 1) / 2) for side in sides])
    kappa = float(np.linalg.cond(gram(grid(sides[-1]), Gaussian(sigma))))
    return Finding(
        as_stated=spaced.nearest(1, 2) == 1,
        summary=f"On grids in the plane with κ ≤ {math.ceil(kappa)}, the paper's count of "
        f"operations, m·d·N, grows as m^{spaced:.2f}. It grows as m^{boxed:.2f} if the sites crowd "
        "into a fixed box, where κ has no bound.",
        figures={"fixed_spacing_exponent": spaced, "fixed_box_exponent": boxed, "kappa": kappa},
    )


def _signed(rng: np.random.Generator, top: float, shape: int | tuple[int, int]) -> Array:
    """Draw displacements of either sign, large enough that their errors stay above rounding."""
    return rng.uniform(0.5, top, shape) * rng.choice([-1, 1], shape)


def _cases(rng: np.random.Generator) -> list[tuple[float, int]]:
    """Return displacements and cutoffs. The errors come nearest their bounds as a → 0."""
    displacements = [*_signed(rng, 3, 6).tolist(), 3.0]
    faint = [(0.02, 1), (-0.1, 1), (0.03, 3), (-0.1, 3)]
    return faint + [(a, n) for a in displacements for n in (1, 2, 3, 5, 8, 12)]


def _displaced(a: float, cutoff: int) -> Array:
    lower = np.diag(np.sqrt(np.arange(1.0, cutoff)), 1)
    return qutip.Qobj(a * (lower.T - lower)).expm().full()[:, 0].real


def _exact(a: float) -> Array:
    """Return the untruncated state from QuTiP, which shares no code with `coherent`."""
    return qutip.coherent(_LEVELS, a, method="analytic").full()[:, 0].real


def _apart(short: Array, long: Array) -> float:
    return float(np.linalg.norm(np.pad(short, (0, len(long) - len(short))) - long))


def _overlap_gap(pair: Array, cutoff: int) -> float:
    found = np.vdot(*(coherent.state(site, cutoff).full() for site in pair))
    return float(abs(found - gram(pair, Gaussian(1.0))[0, 1]))


def _matrix_gap(sites: Array, sigma: float, cutoff: int) -> float:
    found = coherent.reduced_state(sites, sigma, cutoff).full()
    return float(np.linalg.norm(found - unit_trace(sites, Gaussian(sigma))))


def _share(what: str, ratios: Array) -> Finding:
    return Finding(
        as_stated=bool(ratios.max() <= 1),
        summary=f"{what} reaches {ratios.max():.2f} of the bound for a small displacement, and as "
        f"little as {ratios.min():.0e} for a large one.",
        figures={"tightness": ratios.max(), "loosest": ratios.min()},
    )


def _second_order(errors: list[float], cases: list[tuple[Array, int]]) -> Finding:
    """Set errors against 2dδ and 2dδ²."""
    d = np.array([a.shape[1] for a, _ in cases])
    delta = np.array([coherent.error(a, n).max() for a, n in cases])
    ratios = errors / bounds.matrix_error(d, delta)
    sharp = errors / bounds.matrix_error_sharp(d, delta)
    confirm(sharp.max() <= 1, "2d·δ² is a bound")
    return Finding(
        as_stated=bool(ratios.max() <= 1),
        summary=f"The error reaches {ratios.max():.2f} of 2d·δ, with very few levels. It reaches "
        f"{sharp.max():.3f} of 2d·δ², in 1 to 3 dimensions.",
        figures={"tightness": ratios.max(), "repair_tightness": sharp.max()},
    )


def _operations(sites: Array, sigma: float) -> int:
    """Return m·d·N, for the least N whose matrix is within 10⁻⁶."""
    exact = unit_trace(sites, Gaussian(sigma))

    def enough(cutoff: int) -> bool:
        return bool(np.linalg.norm(coherent.matrix(sites, sigma, cutoff) - exact) <= 1e-6)

    cutoff = bisect.bisect_left(range(1024), True, lo=1, key=enough)
    confirm(enough(cutoff), "the matrix that is priced reaches its accuracy")
    return sites.size * cutoff
