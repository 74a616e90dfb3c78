"""Theorem O's sampler, against dense solves and against a memory too large to pass over."""

import itertools

import numpy as np
import pytest
from numpy.linalg import eigh, eigvalsh, norm, solve
from scipy import stats
from support import gram, jittered

import qrbf
from qrbf.claims import sampler

KERNEL = qrbf.Wendland(2.0)
# Gershgorin's bounds for that kernel on a line of unit spacing, where neighbours overlap by 3/16.
LINE = {"lowest": 0.625, "highest": 1.375}


def polynomial_solution(k, y, lowest, highest, q):
    """P(K)y, from Theorem G's formula and the whole matrix's eigenvectors."""
    lam, u = eigh(k)
    t = np.polynomial.Chebyshev.basis(q, domain=[highest, lowest])
    return u @ ((1 - t(lam) / t(0)) / lam * (u.T @ y))


@pytest.mark.parametrize(
    ("d", "side", "kernel"),
    [(1, 60, qrbf.Wendland(2.5, 1, 0)), (1, 40, qrbf.Wendland(3, 3, 4)), (2, 9, KERNEL)],
)
def test_the_draws_follow_the_true_law_and_not_that_of_y(d, side, kernel, rng):
    sites, y = jittered(rng, side, d)
    lam = eigvalsh(k := gram(sites, kernel))
    memory = sampler.Memory(sites - 4, y, kernel)
    found = sampler.sample(memory, 1500, lowest=lam[0], highest=lam[-1], error=1e-3, rng=rng)

    def p_value(v):
        order = np.argsort(solve(k, y) ** 2 / y**2)
        groups = np.array_split(order, 6)
        seen = [np.isin(found.indices, group).sum() for group in groups]
        return stats.chisquare(seen, [1500 * v[g] @ v[g] / (v @ v) for g in groups]).pvalue

    assert p_value(solve(k, y)) > 1e-3 and p_value(y) < 1e-9
    mean = 3**d * (1.001 * norm(y) / (lam[0] * norm(solve(k, y)))) ** 2
    assert found.trials.mean() == pytest.approx(mean, rel=0.1)


@pytest.mark.parametrize(("d", "side"), [(1, 120), (2, 22), (3, 6)])
@pytest.mark.parametrize("error", [0.9, 0.3, 0.02])
def test_one_trial_returns_each_site_with_the_proofs_probability(d, side, error, rng):
    kernel = qrbf.Wendland(1.7)
    sites, y = jittered(rng, side, d)
    sites -= side / 2
    y[sites[:, 0] > 2] = 0  # c is not zero there, though no draw from y lands there
    lowest, highest = eigvalsh(k := gram(sites, kernel))[[0, -1]]
    memory = sampler.Memory(sites, y, kernel)
    q = sampler.sample(memory, 1, lowest=lowest, highest=highest, error=error, rng=0).q
    inverse = np.polynomial.Chebyshev.interpolate(np.reciprocal, q - 1, [lowest, highest])

    homes = np.floor(sites / 1.7).astype(int) // q
    fullest = np.unique(np.floor(sites / 1.7), axis=0, return_counts=True)[1].max()
    chance = np.zeros(len(y))
    for block in np.unique(homes, axis=0):
        chosen = (y[abs(homes - block).max(axis=1) <= 1] ** 2).sum() / (3**d * y @ y)
        if chosen:
            local = sampler._solve(memory, tuple(block), inverse, error)
            shares = np.diff(local.running_weight, prepend=0) / (local.running_weight[-1] or 1)
            chance[local.indices] = chosen * local.acceptance * shares
            assert local.acceptance <= 1 and local.reads <= fullest * (3 * q) ** d

    near, c = polynomial_solution(k, y, lowest, highest, q), solve(k, y)
    expected = (lowest * near / (1 + error)) ** 2 / (3**d * y @ y)
    np.testing.assert_allclose(chance, expected, atol=1e-14)
    assert abs(chance / chance.sum() - c**2 / (c @ c)).sum() / 2 <= error
    assert 1 / chance.sum() <= 3**d * (highest / lowest * (1 + error) / (1 - error)) ** 2


def test_the_smoothest_values_nearly_meet_the_bound_on_trials():
    memory = sampler.Memory(np.arange(400), np.ones(400), KERNEL)
    found = sampler.sample(memory, 3000, **LINE, error=0.001, rng=0)
    assert found.trials.mean() == pytest.approx(3 * 2.2**2, rel=0.06)


class Endless(sampler.Memory):
    """A line of 2·10¹⁵ sites at unit spacing, of which only those that are read ever exist."""

    def __init__(self):
        self.kernel, self.radius = KERNEL, 2.0
        self.draws = self.look_ups = self.reads = 0

    def look_up(self, cell):
        self.look_ups += 1
        return [2 * cell[0], 2 * cell[0] + 1] if 0 <= cell[0] < 10**15 else []

    def read(self, indices):
        self.reads += len(indices)
        return np.array(indices)[:, None] / 2, (-1.0) ** np.array(indices)

    def draw(self, rng):
        self.draws += 1
        return (int(rng.integers(10**15)),)


def test_it_needs_only_the_three_requests_and_counts_them_truly():
    found = sampler.sample(memory := Endless(), 50, **LINE, error=0.01, rng=0)
    assert memory.draws == found.trials.sum() < 50 * 5
    assert memory.look_ups == 3 * found.q * memory.draws
    assert memory.reads == found.reads.sum() == found.most_reads * memory.draws
    assert stats.kstest(found.indices / 2e15, "uniform").pvalue > 1e-3


def test_units_do_not_change_the_samples():
    sites, y = np.arange(50) + 0.5, np.cos(np.arange(50))
    runs = [
        sampler.sample(
            sampler.Memory(sites * length, y * height, qrbf.Wendland(2 * length)),
            20,
            **LINE,
            error=0.1,
            rng=0,
        ).indices.tolist()
        for length, height in itertools.product([1, 1e-200, 1e200], repeat=2)
    ]
    assert runs == [runs[0]] * 9


@pytest.mark.parametrize(
    ("sites", "values", "kernel", "cause"),
    [
        ([0, 1], [1, 2], qrbf.Gaussian(1), "compact support"),
        ([0, 1], [[1, 2], [3, 4]], KERNEL, "one column"),
        ([0, 1], [0, 0], KERNEL, "all zero"),
        ([1, 1], [1, 2], KERNEL, "repeated"),
        ([0, 1e20], [1, 2], KERNEL, "offset"),
    ],
)
def test_a_memory_refuses_what_the_theorem_does_not_cover(sites, values, kernel, cause):
    with pytest.raises(ValueError, match=cause):
        sampler.Memory(sites, values, kernel)


@pytest.mark.parametrize(
    ("lowest", "highest", "cause"),
    [(0.006, 0.014, "not of K/m"), (1, 1, "must differ"), (0.95, 1.4, "eigenvalue outside")],
)
def test_bounds_that_show_themselves_wrong_are_refused(lowest, highest, cause):
    memory = sampler.Memory(np.arange(100), (-1) ** np.arange(100), KERNEL)
    with pytest.raises(ValueError, match=cause):
        sampler.sample(memory, 1, lowest=lowest, highest=highest, error=0.01)
