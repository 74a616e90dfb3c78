"""The packets against Table 3, quadrature and a count of the table by brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special
from support import gram

import qrbf
from qrbf.preparation import packets

TABLE_3 = [*itertools.product((1, 3, 5), (0, 2, 4)), (3, 6)]


def overlap(r, d, k):
    """Two bumps of diameter 1, by quadrature over the half of their lens nearer the first."""
    x, w = special.roots_legendre(60)
    z = r / 2 + (1 - r) * (x + 1) / 4
    far, near = 1 - 4 * z**2, 1 - 4 * (z - r) ** 2
    if d == 1:
        return (1 - r) * w @ (far * near) ** k
    s, v = special.roots_sh_jacobi(k + 1, (d - 1) / 2, (d - 1) / 2)  # across the axis
    across = (far[:, None] * (1 - s) * (near[:, None] - far[:, None] * s)) ** k @ v
    return (1 - r) * w @ (far ** ((d - 1) / 2) * across)


def matrix(*arguments):
    load, spread = packets.isometries(*arguments)
    block = spread.dag() @ load
    return (block.dag() @ block).full().real


@pytest.mark.parametrize(("dim", "smoothness"), [*TABLE_3, (7, 8)])
def test_theorem_k_holds_to_rounding_with_no_negative_weight(dim, smoothness):
    k, kernel = smoothness // 2, qrbf.Wendland(1, dim, smoothness)
    p = dim // 2 + k

    def density(t):  # the proof's, after its k + 1 integrations
        falling = [math.prod(i / 2 - j for j in range(p + 1)) for i in range(p + 1)]
        terms = [math.comb(p, i) * (-1) ** (i + p + 1) * falling[i] * t**i for i in range(p + 1)]
        return 2 * t ** (2 * k) * sum(terms) / math.factorial(p)

    def mixed(r):
        rest = integrate.quad(lambda t: density(t) * overlap(r / t, dim, k), r, 1, epsabs=1e-15)
        return overlap(r, dim, k) / 2**p + rest[0]

    assert density(np.linspace(0, 1, 200)).min() >= 0
    r = np.array([0.1, 0.35, 0.8])
    assert [mixed(each) / mixed(0) for each in r] == pytest.approx(kernel(r) / kernel.peak, 1e-10)


@pytest.mark.parametrize(("dim", "smoothness"), [*TABLE_3, (2, 2), (21, 40)])
def test_the_diameters_give_the_kernel_in_every_lower_dimension(dim, smoothness):
    kernel, k = qrbf.Wendland(1, dim, smoothness), smoothness // 2
    for d, r in itertools.product({1, min(2, dim), dim}, (0.15, 0.5)):
        t = packets.diameters(kernel, d, 100)
        found = np.mean([overlap(min(r / each, 1), d, k) for each in t]) / overlap(0, d, k)
        assert abs(found - kernel(r) / kernel.peak) < 2e-3


@pytest.mark.parametrize(("dim", "smoothness"), TABLE_3)
def test_the_grid_that_is_proved_enough_is_enough(dim, smoothness, rng):
    kernel = qrbf.Wendland(1, dim, smoothness)
    for d, error in [(1, 0.05), (2, 0.9)][:dim]:
        x = rng.uniform(0, 1, (4, d))
        points = packets.grid_points(kernel, d, error)
        _, columns = packets._sampled(x, kernel, points, points)
        assert np.abs(columns.T @ columns - gram(x, kernel) / kernel.peak).max() <= error


@pytest.mark.parametrize("d", [1, 2, 3])
def test_the_isometries_encode_the_matrix_with_its_uneven_diagonal(d, rng):
    sites, kernel = rng.uniform(-2, 2, (6, d)) + 1e4, qrbf.Wendland(2.0, 3, 4)
    extra, error = rng.uniform(0, 5, 6), 0.1**3 if d < 3 else 0.01
    for each in packets.isometries(sites, kernel, error, extra):
        assert abs((each.dag() @ each - 1).data_as("csr_matrix")).max() < 1e-12
    found = matrix(sites, kernel, error, extra) * (3 * packets.slots(sites, 2) + extra.max())
    assert np.abs(found - gram(sites, kernel) - np.diag(extra)).max() <= 3 * error


def test_boxes_on_the_grid_give_the_hat_function_exactly():
    found = matrix([0, 0.75, 1.5], qrbf.Wendland(1, 1, 0), 1e-14)
    assert 2 * found == pytest.approx(np.array([[4, 1, 0], [1, 4, 1], [0, 1, 4]]) / 4)


@pytest.mark.parametrize(("d", "reach"), [(1, 2), (2, 2), (3, 1), (5, 1), (7, 1)])
def test_the_slots_are_the_fullest_block_of_cells(d, reach, rng):
    sites = rng.uniform(-1, 1, (60, d)) + 1e9 * rng.integers(2, size=(60, 1))
    centred = sites - (sites.min(axis=0) + sites.max(axis=0)) / 2
    counts = {}
    for cell in np.floor(2 * reach * centred[:, :5]):
        for step in itertools.product(range(-reach, reach + 1), repeat=len(cell)):
            counts[*cell + step] = counts.get((*cell + step,), 0) + 1
    assert packets.slots(sites, 1.0) == max(counts.values())


def test_refusals_name_their_cause():
    with pytest.raises(ValueError, match="none are known for the profile of Gaussian"):
        packets.isometries([0, 1], qrbf.Gaussian(1), 0.1)
    with pytest.raises(ValueError, match="dim=1 but the sites have 2"):
        packets.diameters(qrbf.Wendland(1, 1), 2, 10)
    with pytest.raises(ValueError, match="too large: the packets"):
        packets.isometries(np.eye(5), qrbf.Wendland(3, 5, 0), 1e-9)
    with pytest.raises(ValueError, match="error"):
        packets.isometries([0, 1], qrbf.Wendland(1), 0)


@pytest.mark.parametrize(("d", "k"), [(1, 0), (1, 2), (2, 1), (3, 1), (3, 3)])
def test_the_grid_is_the_least_that_theorem_k_proves_enough(d, k):
    sphere = {1: 2, 2: 2 * np.pi, 3: 4 * np.pi}[d]
    mu, _ = integrate.quad(lambda r: sphere * r ** (d - 1) * (1 - 4 * r * r) ** (2 * k), 0, 0.5)
    error = 0.007
    points = packets.grid_points(qrbf.Wendland(1, 3, 2 * k), d, error)
    assert (2 + 2 * d / mu) / points <= error < (2 + 2 * d / mu) / (points - 1)


@pytest.mark.parametrize("error", [1e-2, 3e-3, 1e-3, 3e-4, 1e-4])
def test_the_isometries_stop_at_the_first_grid_that_is_fine_enough(error, monkeypatch):
    kernel = qrbf.Wendland(1)
    sampled = packets._sampled
    enough = []

    def recorded(*arguments):
        places, columns = sampled(*arguments)
        if abs(columns[:, 0] @ columns[:, 1] - kernel(0.4)) <= error:
            enough.append(len(places))
        return places, columns

    monkeypatch.setattr(packets, "_sampled", recorded)
    load, _ = packets.isometries([-0.2, 0.2], kernel, error)
    places_for_the_diagonal = 3
    assert load.dims[0][0] == enough[-1] + places_for_the_diagonal
    assert len(enough) <= 2  # a coarser grid, made only for comparison, may be lucky


def test_the_walk_in_the_plane_needs_few_places():
    f = qrbf.fit([[0, 0], [1, 0], [0, 1]], [1, 2, 3], qrbf.Wendland(3), method="walk")
    run = qrbf.simulate(f, [0.3, 0.3])
    assert run.value == pytest.approx(f([0.3, 0.3]), rel=1e-3)
    places, _ = run.stages[0].qobj.dims[0]
    assert places < 500_000  # 128 diameters with 128 points across each take 3 million
