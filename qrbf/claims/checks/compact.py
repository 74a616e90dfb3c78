"""Sections 4.2 and 4.2.1: Wendland's functions, the oracles, and the state for a new point."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from scipy import linalg, sparse

from qrbf._base.inputs import Array
from qrbf.claims import bounds
from qrbf.claims.checks._cases import TABLE_3, gram
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import ROUNDING, agree, exponent, grid, jittered, tightness
from qrbf.kernels import Wendland
from qrbf.preparation import amplitude_estimation, oracle

_KERNEL = Wendland(radius=2.5)


@claim(
    "wendland-definite",
    place="Eq. 24, Table 3",
    statement=(
        "Each of the ten functions is positive definite in the dimensions that Table 3 lists."
    ),
    recorded="holds",
    chapter="08-oracle#the-wendland-functions",
    proof="08-oracle#the-wendland-functions",
)
def wendland_definite(rng: np.random.Generator) -> Finding:
    # A grid is the hard case: its eigenvalues sample the Fourier transform, dips and all.
    sides = {1: 60, 3: 5, 5: 3}
    lowest = []
    for dim, smoothness in TABLE_3:
        cases = [(grid(sides[dim], dim), radius) for radius in (2**0.5, 2, 3)]
        cases.append((jittered(rng, sides[dim], dim, by=0.3), rng.uniform(1.5, 3)))
        lowest.append(min(_lowest(x, Wendland(radius, dim, smoothness)) for x, radius in cases))
    above = _lowest(grid(12), Wendland(2**0.5, dim=1, smoothness=0))
    return Finding(
        as_stated=min(lowest) > 1e-12,
        summary=f"The least eigenvalue on grids and scattered sites is {min(lowest):.1e} of the "
        f"diagonal. In the plane, a function made for a line gives {above:.4f}.",
        figures={"lowest_by_row": lowest, "lowest_above_dimension": above},
    )


@claim(
    "wendland-smoothness",
    place="Table 3",
    statement="Each of the ten functions has as many continuous derivatives as Table 3 says.",
    recorded="holds",
    chapter="08-oracle#the-wendland-functions",
    proof="08-oracle#the-wendland-functions",
)
def wendland_smoothness(rng: np.random.Generator) -> Finding:
    found = []
    for printed in TABLE_3.values():
        # φ(‖x‖) can break in two places. At the centre an odd power ‖x‖ⁿ has a kink in its nth
        # derivative, and at the edge so has (1 − r)₊ⁿ. The coefficients are whole, so 0 is exact.
        centre = 2 * np.flatnonzero(printed.coef[1::2])[0] + 1
        edge = np.flatnonzero(printed(Polynomial([1, -1])).coef)[0]
        found.append(int(min(centre, edge)) - 1)
    return Finding(
        as_stated=found == [smoothness for _, smoothness in TABLE_3],
        summary=f"Expanded at the centre and the edge, the rows have {', '.join(map(str, found))}.",
        figures={"derivatives_by_row": found},
    )


def _lowest(sites: Array, kernel: Wendland) -> float:
    return float(np.linalg.eigvalsh(gram(sites, kernel))[0]) / kernel.peak


@claim(
    "distance-amplitude",
    place="Eq. 28",
    statement=(
        "In a pair's state, the first qubit is 0 with the amplitude ‖xᵢ − xⱼ‖/√(2‖xᵢ‖² + 2‖xⱼ‖²)."
    ),
    recorded="holds",
    chapter="08-oracle#one-entry-by-hand",
    proof="08-oracle#one-entry-by-hand",
)
def distance_amplitude(rng: np.random.Generator) -> Finding:
    errors = []
    for d in (1, 2, 3, 10, 100):
        x, y = rng.standard_normal((2, d))
        # A random pair; a site at the origin; equal, opposite, lopsided and far-off pairs.
        for u, v in [(x, y), (x, 0 * y), (x, x), (x, -x), (1e6 * x, y), (x + 1e6, y + 1e6)]:
            by_first_qubit = amplitude_estimation.pair_state(u, v).full().reshape(2, -1)
            stated = linalg.norm(u - v) / np.sqrt(2 * (u @ u + v @ v))
            errors.append(abs(linalg.norm(by_first_qubit[0]) - stated))
    return Finding(
        as_stated=bool(max(errors) < ROUNDING),
        summary=f"On {len(errors)} pairs in up to 100 dimensions, it is right to "
        f"{max(errors):.0e}.",
        figures={"pairs": len(errors), "error": max(errors)},
    )


@claim(
    "entry-oracle",
    place="Eqs. 26 to 30",
    statement=(
        "For a given domain and kernel, amplitude estimation gives each entry of the matrix to "
        "within O(ε), from Õ(1/ε) reads of the memory."
    ),
    rests_on=("qram", "distance-amplitude"),
    recorded="holds",
    repair=(
        "As in the cited work, one estimate can miss, but a median of O(log 1/ε) seldom does. The "
        "constant is the domain's width over the support radius, which counts under compact-solve."
    ),
    chapter="08-oracle#how-many-bits",
    proof="theorems#theorem-f",
)
def entry_oracle(rng: np.random.Generator) -> Finding:
    # The circuit itself, with 5 bits, on a pair whose angle lies half-way between two outcomes.
    below = int(rng.integers(5, 11))
    angle = np.pi * (below + 0.5) / 2**5
    site = np.array([np.cos(angle), np.sin(angle)])
    single = amplitude_estimation.run(amplitude_estimation.pair_state(site, site * [1, -1]), 5)
    failure = 1e-4
    repeats = amplitude_estimation.repeats_for(failure)
    median = amplitude_estimation.median(single, repeats)
    one_misses = float(1 - single[below : below + 2].sum())
    median_misses = float(1 - median[below : below + 2].sum())

    # Among thousands of pairs, some far one is steep and is rounded by nearly half an outcome.
    bits = [18, 20, 22, 24, 26]
    widths = [30, 100, 300]
    shares = []
    finest = {}
    for width, kernel in itertools.product(widths, (_KERNEL, Wendland(5.0, 3, 4))):
        far = width + kernel.radius * rng.uniform(0, 1, 100)
        sites = np.append(far, -far)[:, None]
        exact = gram(sites, kernel)
        errors = [np.abs(oracle.matrix(sites, kernel, b).toarray() - exact).max() for b in bits]
        shares.append(np.divide(errors, bounds.entry_error(kernel, far.max(), bits)))
        finest[width] = errors[-1]
    rate = exponent(np.exp2(bits), errors)  # in the last case, which is the widest
    return Finding(
        as_stated=rate.nearest(-1, -0.5) == -1 and median_misses <= failure,
        summary=f"The likeliest entry's error goes as reads^{rate:.2f}. One estimate can miss both "
        f"nearest outcomes with probability {one_misses:.2f}, and the median of {repeats} with "
        f"{median_misses:.0e}.",
        figures={
            "miss_of_one": one_misses,
            "miss_of_median": median_misses,
            "repeats": repeats,
            "exponent_in_steps": rate,
            "exponent_in_width": exponent(widths, list(finest.values())),
            "repair_tightness": float(np.max(shares)),
        },
    )


@claim(
    "oracle-uncomputation",
    place="Eq. 31",
    statement="Undoing the amplitude estimation clears its workspace, and leaves only the entry.",
    rests_on=("entry-oracle",),
    recorded="caveat",
    repair=(
        "Keep the workspace while the entry is used, and then run the whole oracle backwards. With "
        "a median of estimates the error is the paper's O(ε), so no exponent in the cost changes."
    ),
    chapter="08-oracle#what-uncomputing-leaves-behind",
    proof="08-oracle#what-uncomputing-leaves-behind",
)
def oracle_uncomputation(rng: np.random.Generator) -> Finding:
    aim = rng.uniform(0.5, 0.7)
    bits = [6, 8, 10, 12, 14]

    def entries(bits: int) -> Array:  # no two outcomes share a value, inside the support
        return _KERNEL(2 * amplitude_estimation.outcomes(bits))

    def chances(bits: int) -> Array:
        half_way = np.pi * (np.floor(aim * 2**bits / np.pi) + 0.5) / 2**bits
        single = amplitude_estimation.distribution(np.sin(half_way), bits)
        return amplitude_estimation.median(single, amplitude_estimation.repeats_for(1e-9))

    # The workspace returns to its start with the probability that two estimates agree.
    clean = [float(np.sum(chances(b) ** 2)) for b in bits]
    # The repair turns a phase by the entry. What then fails to return is the state's error.
    errors = [np.sqrt(1 - abs(chances(b) @ np.exp(-1j * entries(b))) ** 2) for b in bits]
    rate = exponent(np.exp2(bits), errors)
    left_behind = exponent(np.exp2(bits), 1 - np.array(clean))
    return Finding(
        as_stated=left_behind.nearest(-1, -0.5, 0) < 0,
        summary="Half-way between two outcomes, the workspace is clean with probability "
        f"{clean[-1]:.2f}, even with a median. The repair's error goes as reads^{rate:.2f}.",
        figures={"bits": bits, "clean": clean, "repair_exponent": rate},
        with_condition=rate.nearest(-1, -0.5) == -1,
    )


@claim(
    "location-oracle",
    place="Eq. 32",
    statement=(
        "An oracle for the nonzero entries' places may be assumed, as the entry oracle finds them."
    ),
    rests_on=("oracle-uncomputation",),
    recorded="fails",
    repair=(
        "Assume it in its own right. For scattered sites in few dimensions a KD-tree builds its "
        "table, in classical time of order m·log m."
    ),
    chapter="08-oracle#where-the-entries-are",
    proof="08-oracle#where-the-entries-are",
)
def location_oracle(rng: np.random.Generator) -> Finding:
    sizes = [1024, 2048, 4096, 8192, 16384]
    calls = []
    wrong_columns = 0
    for m in sizes:
        sites = 3.0 * np.arange(m)  # out of each other's reach
        sites[rng.integers(1, m)] = 2.4  # site 0's one neighbour, anywhere in the list
        # Ask P_A about every pair (0, j), with no help from P_v: row 0 is full, the others empty.
        row_starts = np.append(0, np.full(m, m))
        distances = sparse.csr_array((sites, np.arange(m), row_starts), shape=(m, m))
        nonzero = oracle.entries(sites, distances, _KERNEL, bits=40).data > 0
        calls.append(_search(nonzero[1:]) + 1)  # with the call that checks the answer

        listed = oracle.locations(sites, _KERNEL.radius)[[0]].indices
        wrong_columns += len(np.setxor1d(listed, np.flatnonzero(nonzero)))
    growth = exponent(sizes, calls)
    return Finding(
        as_stated=growth.nearest(0, 0.5) == 0,
        summary="Finding a site's one neighbour from the matrix's entries is a search. Even with "
        f"Grover's method the uses of the entry oracle grow as m^{growth:.2f}, to {calls[-1]} at "
        f"m = {sizes[-1]:,}.",
        figures={
            "m": sizes,
            "calls": calls,
            "exponent": growth,
            "repair_wrong_columns": wrong_columns,
        },
    )


@claim(
    "basis-state",
    place="Eqs. 25 and 33",
    statement=(
        "A rotation and a measurement give the state Φ(x) and its length, in time logarithmic in m."
    ),
    rests_on=("oracle-uncomputation",),
    recorded="fails",
    repair=(
        "With s sites in reach the state comes with probability at most s/m, so it takes √(m/s) "
        "rounds of amplification. Start from x's neighbours alone, which takes a search for each "
        "point."
    ),
    chapter="09-sparse#the-state-for-a-new-point",
    proof="09-sparse#the-state-for-a-new-point",
)
def basis_state(rng: np.random.Generator) -> Finding:
    kernel = Wendland(2.5, 3, 4)
    point = rng.uniform(4, 5, 2)
    sides = [10, 16, 25, 40, 64]
    largest = jittered(rng, 64, by=0.3).reshape(64, 64, 2)
    errors = []
    chances = []
    repaired = []
    for side in sides:
        sites = largest[:side, :side].reshape(-1, 2)
        phi = kernel(linalg.norm(sites - point, axis=1)) / kernel.peak
        ket, chance = amplitude_estimation.basis_state(sites, point, kernel)
        found = np.sqrt(chance * len(sites)) * ket.full().ravel()
        errors.append(agree(found, phi, "the state and Φ(x)"))
        chances.append(chance)
        near = sites[phi > 1e-12]
        repaired.append(amplitude_estimation.basis_state(near, point, kernel)[1])
    sizes = [side**2 for side in sides]
    decay = exponent(sizes, chances)
    usual = tightness(chances[-1], bounds.basis_probability(len(near), sizes[-1]))

    # The bound is met where s sites sit on the point, and the others are out of reach.
    s = 4
    huddled = np.append(np.arange(s) * 1e-7, 3.0 * np.arange(1, 101))
    _, best = amplitude_estimation.basis_state(huddled, 0.0, kernel)
    return Finding(
        as_stated=decay.nearest(-1, 0) == 0,
        summary=f"The state is right to {max(errors):.0e}, but its probability goes as "
        f"m^{decay:.2f}. At m = {sizes[-1]:,} it is {chances[-1]:.0e}, and {repaired[-1]:.2f} from "
        "x's neighbours alone.",
        figures={
            "error": max(errors),
            "m": sizes,
            "probabilities": chances,
            "exponent": decay,
            "repair_exponent": exponent(sizes, repaired),
            "tightness_random": usual,
            "tightness_worst": tightness(best, bounds.basis_probability(s, len(huddled))),
        },
    )


def _search(marked: NDArray[np.bool_]) -> int:
    """Return the rounds in which Grover's search, which is optimal, succeeds half the time."""
    state = np.full(len(marked), len(marked) ** -0.5)
    rounds = 0
    while (state[marked] ** 2).sum() < 0.5:
        state = np.where(marked, -state, state)
        state = 2 * state.mean() - state
        rounds += 1
    return rounds
