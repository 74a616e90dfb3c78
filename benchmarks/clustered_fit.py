"""The compact method on a clustered survey, whose close pairs make κ large."""

import numpy as np
from _tools import agree, race, report

import qrbf


def problem():
    rng = np.random.default_rng(0)
    spread = rng.uniform(0, 150, (11_000, 2))
    centres = np.repeat(rng.uniform(0, 150, (10, 2)), 100, axis=0)
    sites = np.vstack([spread, centres + 0.3 * rng.standard_normal(centres.shape)])
    return sites, rng.standard_normal(len(sites)), qrbf.Wendland(2)


if __name__ == "__main__":
    data = problem()
    (ours, walk, theirs), (f, w, g) = race(
        lambda: qrbf.fit(*data),
        lambda: qrbf.fit(*data, method="walk"),
        lambda: qrbf.fit_classical(*data),
        repeats=2,
    )
    print(f"11,000 uniform sites and ten clusters of 100, κ = {f.cost.kappa:.1e}, tol = 0.01")
    agree(f.coefficients, g.coefficients, 1e-2)
    report("fit / fit_classical", ours, theirs, "target: at most 20")
    agree(w.coefficients, g.coefficients, 1e-2)
    print(f"  steps of the walk: {w.cost.walk_steps:,}")
    report("the walk / fit_classical", walk, theirs, "target: at most 6")
