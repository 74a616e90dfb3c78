"""Problems and independent references that several test modules use."""

import numpy as np
from scipy.spatial.distance import cdist

import qrbf

#: Sites [0, 1], values [1, 0], Gaussian(1), solved by hand.
OVERLAP = np.exp(-0.5)
BASE = np.array([1, -OVERLAP]) / (1 - OVERLAP**2)
WORKED = np.array([[1, OVERLAP], [OVERLAP, 1]]) / 2

#: One kernel of each kind that `fit` takes, for sites about 1 apart.
KERNELS = [
    qrbf.Gaussian(0.7),
    qrbf.InverseMultiquadric(1.2),
    qrbf.Matern(0.8, 0),
    qrbf.Matern(1.5, 2),
    qrbf.Matern(2.0, 4),
    qrbf.Wendland(2.5),
    qrbf.Wendland(2.5, 3, 4),
]


class Cauchy(qrbf.Kernel):
    """A kernel of a user's own."""

    length = 0.5  # overrides the abstract property

    def __init__(self, length=0.5):
        self.length = length

    def profile(self, u):
        return 1 / (1 + u**2)


def jittered(rng, side, d=2):
    """Return shuffled sites near a unit grid, and values of both signs."""
    sites = np.indices([side] * d).reshape(d, -1).T + rng.uniform(-0.25, 0.25, (side**d, d))
    sites = rng.permutation(sites)
    return sites, np.sin(sites.sum(axis=1)) + 0.3 * rng.standard_normal(len(sites))


def gram(sites, kernel):
    sites = np.reshape(sites, (len(sites), -1))
    return kernel(cdist(sites, sites))


def distance(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


def state(rng, m):
    root = rng.standard_normal((m, m))
    return root @ root.T / (root**2).sum()


def neumann(low, high, error):
    """A solver of a user's own: 1/λ = Σ (1 − λ)ᵏ, whose first n terms err by (1 − λ)ⁿ."""
    terms = max(int(np.ceil(np.log(error) / np.log1p(-min(low, 0.999)))), 1)
    return np.polynomial.Polynomial(np.ones(terms), domain=[0, 1], window=[1, 0])
