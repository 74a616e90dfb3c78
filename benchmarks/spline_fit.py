"""Mixtures of many widths on real terrain, beside SciPy's thin plate spline."""

from _tools import agree, race, report
from scipy.interpolate import RBFInterpolator

import qrbf
from qrbf import datasets

if __name__ == "__main__":
    terrain = datasets.topobathy()
    sites, heights = terrain.survey(2000)
    matern = qrbf.Matern(1 / (2 * terrain.spacing(2000)))
    (spline_time, matern_time, scipy_time), (f, g, peer) = race(
        lambda: qrbf.fit(sites, heights, qrbf.Polyharmonic(2), degree=1),
        lambda: qrbf.fit(sites, heights, matern, degree=1),
        lambda: RBFInterpolator(sites, heights),
    )
    print(f"Thin plate spline, 2,000 terrain sites, κ = {f.cost.kappa:.1e}, tol = 0.01")
    agree(f(sites + 1), peer(sites + 1), 1e-2)
    report("fit / RBFInterpolator", spline_time, scipy_time, "target: at most 10")
    print(f"Matérn kernel, the same sites, κ = {g.cost.kappa:.1e}")
    agree(g.coefficients, qrbf.fit_classical(sites, heights, matern, degree=1).coefficients, 1e-2)
    report("fit / RBFInterpolator", matern_time, scipy_time, "target: at most 10")
