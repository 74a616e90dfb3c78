"""Section 5: ill-conditioned matrices."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from qrbf import fitting
from qrbf._base.inputs import Array
from qrbf.claims._trial import allowing_short_clocks, clock
from qrbf.claims.checks._cases import gram, relative
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import agree, confirm, exponent, tightness
from qrbf.inversion import spectral
from qrbf.kernels import Gaussian
from qrbf.preparation import coherent


@claim(
    "ill-conditioning",
    place="Section 5",
    statement="The matrix is ill-conditioned when a site has almost zero overlap with another.",
    recorded="caveat",
    repair=(
        "A slip of wording for “almost zero distance”. An overlap v makes κ at least (1 + v)/(1 − "
        "v)."
    ),
    chapter="11-noisy-data#where-ill-conditioning-comes-from",
    proof="11-noisy-data#where-ill-conditioning-comes-from",
)
def ill_conditioning(rng: np.random.Generator) -> Finding:
    def kappa(*sites: float) -> float:
        return float(np.linalg.cond(coherent.reduced_state(sites, 1.0, 60).full().real))

    # Move two sites apart, and then together.
    far_overlaps = np.geomspace(1e-2, 1e-6, 5) * rng.uniform(1, 2)
    far = [kappa(0, distance) for distance in np.sqrt(-2 * np.log(far_overlaps))]
    in_overlap = exponent(far_overlaps, far)

    distances = np.geomspace(1e-3, 1e-1, 5) * rng.uniform(1, 2)
    near_overlaps = np.exp(-(distances**2) / 2)
    near = [kappa(0, distance) for distance in distances]
    in_distance = exponent(distances, near)

    v = np.append(far_overlaps, near_overlaps)
    gap = agree(np.append(far, near) * (1 - v) / (1 + v), 1, "κ and its formula", 1e-6)
    # Two more sites, one on each side, can only raise κ.
    among_more = [kappa(0, distance, *rng.uniform([-4, 2], [-2, 4])) for distance in distances]
    return Finding(
        as_stated=in_overlap.nearest(-1, 0) < 0,
        summary=f"Two sites with the overlap {far_overlaps[-1]:.0e} have κ = {far[-1]:.4f}. As two "
        f"sites approach, κ goes as distance^{in_distance:.2f}.",
        figures={
            "far_overlap": far_overlaps[-1],
            "far_kappa": far[-1],
            "near_overlaps": near_overlaps.tolist(),
            "near_kappas": near,
            "exponent_in_overlap": in_overlap,
            "exponent_in_distance": in_distance,
            "repair_error": gap,
            "repair_tightness_among_more_sites": tightness(near, among_more),
        },
        with_condition=in_distance.nearest(-2, -1, 0) < 0,
    )


@claim(
    "filter",
    place="Section 5",
    statement=(
        "HHL's filter, which keeps the eigenvalues above δ_eff, extends the results to any κ."
    ),
    rests_on=("inversion",),
    recorded="holds",
    repair=(
        "That filter is a ramp from δ_eff/2 to δ_eff, so it cuts sharply only where the spectrum "
        "has a gap. The paper states no cost for it. We find a time κ_eff^(4/3), with κ_eff = "
        "λ_max/δ_eff."
    ),
    chapter="11-noisy-data#what-the-filter-costs",
)
def filter(rng: np.random.Generator) -> Finding:
    tol = 1e-2
    threshold = 0.05
    spaced = np.arange(8) + rng.uniform(-0.1, 0.1, 8)
    values = rng.standard_normal(40)

    def run(sites: Array, sigma: float) -> tuple[float, float, float]:
        """Return the distance from the truncated pseudo-inverse's solution, the time and κ."""
        y = values[: len(sites)]
        exact = gram(sites[:, None], Gaussian(sigma))
        f = fitting.fit(sites, y, Gaussian(sigma), tol=tol, threshold=threshold)
        error = relative(f.coefficients, linalg.pinvh(exact, rtol=threshold) @ y)
        lam = np.linalg.eigvalsh(exact)
        return error, f.cost.evolution_time, lam[-1] / lam[0]

    # Two sites get ever closer twins, whose tiny eigenvalues lie below a gap.
    twinned = [np.append(spaced, spaced[[2, 5]] + apart) for apart in np.geomspace(1e-2, 1e-5, 5)]
    errors, times, kappas = np.transpose([run(sites, 0.6) for sites in twinned])
    with_gap = float(errors.max())
    in_kappa = exponent(kappas, times)
    # Evenly spaced sites under a wide kernel have eigenvalues all the way down: no gap.
    without_gap, _, _ = run(np.arange(40.0), 2.0)
    effective = np.geomspace(1e3, 1e6, 5)
    in_effective = exponent(effective, [_least_time(kappa, tol) for kappa in effective])
    return Finding(
        as_stated=with_gap <= tol and in_kappa.nearest(0, 1) == 0,
        summary=f"With a gap, the fit is within {with_gap:.1e} of the solution on the kept "
        f"eigenvalues, up to κ = {kappas.max():.0e}, and with none {without_gap:.2f} away. The "
        f"evolution time goes as κ^{in_kappa:z.2f}, and for the worst values as "
        f"κ_eff^{in_effective:.2f}.",
        figures={
            "tol": tol,
            "error_in_gap": with_gap,
            "error_without_gap": without_gap,
            "kappas": kappas.tolist(),
            "time_exponent_in_kappa": in_kappa,
            "time_exponent_in_effective_kappa": in_effective,
        },
    )


@allowing_short_clocks()
def _least_time(effective: float, error: float) -> float:
    """Return the least t₀ for equal parts on the eigenvalues 1, kept, and 0, dropped."""

    def enough(t0: float) -> bool:
        circuit = clock(t0, 1 / effective, 1, delta_eff=1 / effective)
        found = spectral.amplitudes(np.diag([0.0, 1.0]), [1, 1], circuit) / circuit.c
        return relative(found, np.array([0, 0.5**0.5])) <= error

    t0 = 1e5 * effective
    confirm(enough(t0), "a long clock keeps the dropped eigenvalue out")
    # Bisect the four decades below that, nine times, which leaves about 2%.
    for ratio in 1e4 ** (0.5 ** np.arange(1, 10)):
        if enough(t0 / ratio):
            t0 /= ratio
    return t0
