"""Section 5: ill-conditioned matrices."""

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
    overlaps = np.geomspace(1e-2, 1e-6, 5) * rng.uniform(1, 2)
    far = [kappa(0, gap) for gap in np.sqrt(-2 * np.log(overlaps))]
    gaps = np.geomspace(1e-3, 1e-1, 5) * rng.uniform(1, 2)
    near = [kappa(0, gap) for gap in gaps]
    v = np.append(overlaps, np.exp(-(gaps**2) / 2))
    gap = agree((far + near) * (1 - v) / (1 + v), 1, "κ and its formula", 1e-6)
    crowded = tightness(near, [kappa(0, x, *rng.uniform([-4, 2], [-2, 4])) for x in gaps])
    in_overlap, in_distance = exponent(overlaps, far), exponent(gaps, near)
    return Finding(
        in_overlap.nearest(-1, 0) < 0,
        f"Two sites with the overlap {overlaps[-1]:.0e} have κ = {far[-1]:.4f}. As two sites "
        f"approach, κ goes as distance^{in_distance:.2f}.",
        {
            "far_overlap": overlaps[-1],
            "far_kappa": far[-1],
            "near_overlaps": v[len(far) :].tolist(),
            "near_kappas": near,
            "exponent_in_overlap": in_overlap,
            "exponent_in_distance": in_distance,
            "repair_error": gap,
            "repair_tightness_among_more_sites": crowded,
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
    tol, base, values = 1e-2, np.arange(8) + rng.uniform(-0.1, 0.1, 8), rng.standard_normal(40)

    def run(sites: Array, sigma: float) -> tuple[float, float, float]:
        """Return the distance from the truncated pseudo-inverse's solution, the time and κ."""
        y, exact = values[: len(sites)], gram(sites[:, None], Gaussian(sigma))
        f = fitting.fit(sites, y, Gaussian(sigma), tol=tol, threshold=0.05)
        lam = np.linalg.eigvalsh(exact)
        error = relative(f.coefficients, linalg.pinvh(exact, rtol=0.05) @ y)
        return error, f.cost.evolution_time, lam[-1] / lam[0]

    twins = [np.append(base, base[[2, 5]] + apart) for apart in np.geomspace(1e-2, 1e-5, 5)]
    errors, times, kappas = np.transpose([run(sites, 0.6) for sites in twins])
    in_gap, in_kappa = float(errors.max()), exponent(kappas, times)
    # Evenly spaced sites under a wide kernel have eigenvalues all the way down: no gap.
    no_gap = run(np.arange(40.0), 2.0)[0]
    effective = np.geomspace(1e3, 1e6, 5)
    in_effective = exponent(effective, [_least_time(kappa, tol) for kappa in effective])
    return Finding(
        in_gap <= tol and in_kappa.nearest(0, 1) == 0,
        f"With a gap, the fit is within {in_gap:.1e} of the solution on the kept eigenvalues, up "
        f"to κ = {kappas.max():.0e}, and with none {no_gap:.2f} away. The evolution time goes as "
        f"κ^{in_kappa:z.2f}, and for the worst values as κ_eff^{in_effective:.2f}.",
        {
            "tol": tol,
            "error_in_gap": in_gap,
            "error_without_gap": no_gap,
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
    for step in 1e4 ** (0.5 ** np.arange(1, 10)):
        t0 /= step if enough(t0 / step) else 1
    return t0
