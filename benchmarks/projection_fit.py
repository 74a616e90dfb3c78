"""The projection beside the walk, on dense and sparse matrices, at small and large κ."""

import clustered_fit
import terrain_fit
from _tools import agree, halton, race, report

import qrbf


def wide(m):
    """Return Halton sites under a Gaussian so wide that κ is large."""
    sites, values, kernel = halton(m)
    return sites, values, qrbf.Gaussian(3 * kernel.sigma)


#: For each case, how to make it and how often to time it.
CASES = {
    "200 Halton sites, dense": (lambda: halton(200), 10),
    "4,000 Halton sites, dense": (lambda: halton(4000), 2),
    "2,000 Halton sites, dense, a wide kernel": (lambda: wide(2000), 2),
    "Jacksboro, 100,000 sites, sparse": (terrain_fit.problem, 1),
    "The clustered survey, 12,000 sites, sparse": (clustered_fit.problem, 1),
}


def compare(name, data, repeats):
    (projection, walk), (f, w) = race(
        lambda: qrbf.fit(*data, method="projection"),
        lambda: qrbf.fit(*data, method="walk"),
        repeats=repeats,
    )
    print(f"{name}, κ = {f.cost.kappa:.1e}, tol = 0.01")
    agree(f.coefficients, w.coefficients, 2e-2)  # each is within tol of the solution
    report("the projection / the walk", projection, walk, "target: at most 3")


if __name__ == "__main__":
    for name, (make, repeats) in CASES.items():
        compare(name, make(), repeats)
