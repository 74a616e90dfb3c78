"""The inequalities in the book's appendix of theorems, tried where they are nearest to failing.

Theorem K is tried in preparation/test_packets.py, Theorem O in claims/test_sampler.py, and the
product lemma in inversion/test_product_formula.py.
"""

import functools
import itertools

import numpy as np
import pytest
from numpy.linalg import eigh, eigvalsh, norm, solve
from scipy import linalg, special, stats
from support import gram, jittered

import qrbf
from qrbf.claims import bounds, cheapest
from qrbf.inversion import amplification, block_encoding, response, spectral
from qrbf.preparation import coherent, packets, powers

GAUSSIAN = qrbf.Gaussian(1.0)


def ket(v):
    return v / norm(v)


def pure(v):
    return np.outer(ket(v), ket(v))


def dist(rho, other):
    return abs(eigvalsh(rho - other)).sum() / 2


def line(m, sigma=0.6):
    return gram(np.arange(m), qrbf.Gaussian(sigma)) / m


def grid(side):
    return np.indices([side, side]).reshape(2, -1).T.astype(float)


def test_the_clock_lemma_and_its_mean_of_q(rng):
    for _ in range(200):
        lam = np.pi * 10 ** rng.uniform(-2, 0)
        clock = qrbf.Circuit(rng.integers(1, 12), tick=1, c=lam * rng.uniform(0.01, 0.5))
        weights, xi = response.histogram(lam, clock), np.pi**2 / (clock.c * clock.t0)
        miss = clock.rotation() * lam / clock.c - 1
        assert weights @ miss**2 <= xi**2 and abs(weights @ miss) <= xi**2

        cos, wrap = np.cos(np.pi / clock.levels), np.exp(-1j * lam * clock.t0)
        mean = weights @ np.exp(1j * (clock.bins() - lam))
        assert abs(mean - cos - (1 + wrap) * (1 - cos) / clock.levels) < 1e-11


@pytest.mark.filterwarnings("ignore::qrbf.SpectrumWarning")
def test_a_an_attempt_succeeds_and_a_thousandth_of_its_copies_do_not():
    a, y = gram([0, 1.6], GAUSSIAN) / 2, np.array([1.0, 0.6])
    circuit, rounds = bounds.guaranteed_circuit(*eigvalsh(a), 0.25)

    def attempt(copies):
        run = qrbf.Circuit(circuit.clock_qubits, circuit.tick, circuit.c, "sine", copies)
        rho = sum(amplification.density_matrix(a, y, run, k) for k in range(rounds)) / rounds
        return rho.trace().real, dist(rho / rho.trace(), pure(solve(a, y)))

    chance, error = attempt(circuit.copies_per_tick)
    assert chance >= 1 / 8 and error <= 0.25 < attempt(circuit.copies_per_tick // 1000)[1]


def test_b_the_cheapest_circuit_found_needs_the_copies():
    lam, u = eigh(a := line(16))
    c = u[:, 0] + u[:, -1]
    turn = dist(pure(a @ c), pure(c))
    found = cheapest.least_circuit(a, a @ c, turn**2 / 5, "trace").copies
    assert found >= bounds.least_copies(1 / lam[-1], turn, turn**2 / 5) > 0


def test_b_the_example_on_a_line():
    k = 200 * line(200)
    assert k[1, 0] > 0.249 and k.sum(axis=1).max() < 1.51 and np.linalg.cond(k) < 3.1
    assert dist(pure(np.eye(200)[0]), pure(np.linalg.inv(k)[0])) ** 2 / 5 > 0.005


def test_b_the_proofs_two_bounds_are_nearly_met_by_small_equal_swaps():
    r, cos, sin = 50, np.cos(1e-4), np.sin(1e-4)
    a, y = np.diag(np.repeat([1 / r - 1e-9, 1e-9], r)), np.tile(np.eye(r)[0], 2)
    rho, rest = pure(y), np.eye(2 * r) - pure(y)
    wanted = pure(rest @ solve(a, y))
    for n in range(1, 257):
        rho = cos**2 * rho - 1j * cos * sin * (a @ rho - rho @ a) + sin**2 * a
        ratio = np.sqrt(np.vdot(wanted, rho).real / np.vdot(rest - wanted, rho).real)
        limit = (r**-0.5 + n**0.5 / r) / ((1 - 2 / r - r**-2) ** 0.5 - n**0.5 / r)
        assert limit / 4 < ratio <= limit


@pytest.mark.parametrize("m", [10, 40, 160])
def test_c_the_proof_loses_under_a_factor_of_two(m):
    spread = 10.0 * np.arange(m)
    moved = np.append(10 - np.sqrt(2 * np.log(2)), spread[1:])
    a, b = (gram(x, GAUSSIAN) / m for x in (spread, moved))
    assert dist(a, b) == pytest.approx(1 / (2 * m))
    assert dist(*(pure(solve(each, np.eye(m)[0])) for each in (a, b))) == pytest.approx(5**-0.5)
    # The two commute, and split the chance 2/m of two eigenvectors evenly or as 3 to 1.
    both, plus = np.ogrid[:40, :40]
    split = abs(stats.binom.pmf(plus, both, 1 / 2) - stats.binom.pmf(plus, both, 3 / 4))
    apart = stats.binom.pmf(both.T, np.arange(2 * m)[:, None], 2 / m) @ split.sum(axis=1) / 2
    needed = 5**-0.5 - 0.2
    assert 2 * m * needed <= np.argmax(apart >= needed) < 4 * m * needed


@pytest.mark.parametrize("side", [8, 24])
def test_d_grovers_distinguisher_meets_the_bound(side):
    sites, kernel, eps = grid(side), qrbf.Wendland(1.8), 0.05
    omega = solve(gram(sites, kernel), kernel(norm(sites - 1.5, axis=1)))
    j, top = abs(omega).argmax(), abs(omega).max()
    y = np.ones((2, side**2))
    y[:, j] = eps / top, -eps / top
    middle, boxes = ket(y.sum(axis=0)), [ket(each) for each in y]
    states, queries = boxes, 1
    while 1 - (states[0] @ states[1]) ** 2 < 1 / 9:
        states = [2 * middle * (middle @ v) - v for v in states]
        states = [2 * u * (u @ v) - v for u, v in zip(boxes, states, strict=True)]
        queries += 2
    bound = top * np.sqrt(side**2 - 1) / (6 * eps)
    assert bound <= queries <= 1.05 * bound + 2


def test_e_is_met_by_the_worst_error_and_kept_by_truncations():
    lam, u = eigh(exact := line(9, 1.6))

    def share(a, y):
        size, gamma = norm(a - exact, 2), norm(solve(exact, a - exact), 2)
        ours = bounds.state_error_sharp(gamma)
        assert ours <= bounds.state_error(size, gamma, lam[0], lam[-1])
        return norm(ket(solve(a, y)) - ket(solve(exact, y))) / ours

    c = -0.3 * u[:, 0] + np.sqrt(1 - 0.3**2) * u[:, -1]
    worst = exact + 0.3 * lam[0] * (np.eye(9) - 2 * pure(c - u[:, 0]))
    assert share(worst, worst @ c) == pytest.approx(1, 1e-5)
    for cutoff in (26, 20, 16):  # in the last, the error exceeds the least eigenvalue
        assert share(coherent.matrix(np.arange(9), 1.6, cutoff), np.eye(9)[0]) <= 1


def test_f_the_bits_are_enough_and_grow_with_the_domain(rng):
    kernel, least = qrbf.Wendland(1.8), []
    for side in (4, 20):
        sites = grid(side) - (side - 1) / 2 + rng.uniform(-0.05, 0.05, (side**2, 2))
        k, reach = gram(sites, kernel), norm(sites, axis=1).max()
        s = np.count_nonzero(k, axis=1).max()
        least.append(2 ** cheapest.least_bits(sites, rng.standard_normal(side**2), kernel, 0.01))
        assert least[-1] <= bounds.oracle_steps_corrected(kernel, 0.01, s, np.linalg.cond(k), reach)
        assert reach / 1.8 >= (side / s**0.5 - 1) / 2
    assert least[1] >= 4 * least[0]


def test_f_the_two_problems_of_part_3_are_apart_for_all_ten_functions():
    for row in [(dim, k) for dim in (1, 3, 5) for k in (0, 2, 4)] + [(3, 6)]:
        near, far = (gram([0, gap], qrbf.Wendland(1, *row)) for gap in (1 / 4, 3 / 4))
        assert near[0, 1] <= 3 / 4 * near[0, 0]
        assert dist(pure(solve(near, [1, 0])), pure(solve(far, [1, 0]))) > 0.37


def test_g_all_four_parts(rng):
    for _ in range(50):
        lowest, nu = 10 ** rng.uniform(-4, -0.1), rng.choice([0, rng.random() / 100])
        p = block_encoding.polynomial(lowest, 0.01, shifted=True, shift=nu)
        gamma, q, lam = p.coefficients, p.degree + 1, np.linspace(lowest, 1, 999)
        v = np.arcsinh(np.sqrt((lowest + nu) / (1 - lowest)))
        assert abs(1 - (lam + nu) * p(lam)).max() <= 2 * np.exp(-2 * q * v) + 1e-14
        assert gamma.min() > 0 and np.isclose(p.c * gamma.sum(), 1)
        if nu == 0:
            beta = -np.diff([gamma[0], *gamma[1:] / 2, 0])
            assert lowest**0.5 <= p.c * q < 1.01 * lowest**0.5
            assert beta.min() > 0 and q / 2 < beta.sum() <= 2 * q


def truncated(sites, eta):
    """The preparation lemma's matrix."""
    cutoff = max(np.e**2 * (sites**2).sum(axis=1).max(), np.log(1 / eta))
    return powers.matrix(sites, 1.0, int(np.ceil(cutoff)))


@pytest.mark.parametrize("gap", [1, 0.1, 0.01])
def test_h_and_i_with_the_proofs_settings(gap, rng):
    eps, cloud = 0.01, 0.4 * rng.standard_normal((40, 30))
    cloud[1] = cloud[0] + gap / 30**0.5
    lam, u = eigh(a := gram(cloud, GAUSSIAN) / 40)
    y = u[:, -1] + lam[0] * u[:, 0]  # these succeed least often
    p = block_encoding.polynomial(lam[0] / 2, eps / 4, shifted=True)
    out = block_encoding.amplitudes(truncated(cloud, eps * lam[0] / 8), y, p)
    assert dist(pure(out), pure(solve(a, y))) < eps
    assert 0.9 < norm(out) * lam[-1] / lam[0] * np.log(8 / eps) < 1.1

    every, s = np.vstack([cloud, cloud[2] + 0.1 * rng.standard_normal(30)]), (40 * lam[0]) ** -0.5
    made = 41 * truncated(every, eps / (24 * 40 * s**3))
    p = block_encoding.polynomial(lam[0] / 2, eps / (5 * s), shifted=True)
    found = block_encoding.amplitudes(made[:-1, :-1] / 40, made[-1, :-1], p)
    weights = found * norm(made[-1, :-1]) / (40 * p.c)
    assert norm(weights - solve(40 * a, gram(every, GAUSSIAN)[-1, :-1])) <= 2 * eps / 3


@pytest.mark.parametrize("rank", [4, 100, 2000])
def test_the_corollarys_amplifying_polynomial_has_a_degree_of_about_root_r(rank):
    eps, top = 0.01, np.sqrt(2 / rank)
    log = np.log(2 * rank / eps)

    def amplified(x):  # linear up to the top singular value, and zero from twice that
        edge = 2 * np.sqrt(log) / top * (abs(x) - 1.5 * top)
        return x / (2 * top) * special.erfc(edge) / 2

    p = np.polynomial.Chebyshev.interpolate(amplified, 2 * int(2 * np.sqrt(rank) * log) + 1)
    x = np.geomspace(1e-6, 1, 500) * top
    assert abs(p(x) * 2 * top / x - 1).max() <= eps / 30
    assert abs(p(np.linspace(-1, 1, 4001))).max() <= 1


def test_j_the_hidden_site_changes_the_ket_and_the_value(rng):
    m = 100
    signs = rng.choice([-1.0, 1.0], (m, int(np.ceil(8 * np.log(m)))))
    while (close := (np.triu(signs @ signs.T, 1) > len(signs.T) / 2).any(axis=0)).any():
        signs[close] = rng.choice([-1.0, 1.0], signs[close].shape)
    apart = np.column_stack([signs, np.full(m, np.sqrt(np.log(2) / 2))])
    x = np.append(signs[0], -apart[0, -1])
    sets = apart, np.vstack([apart[:-1], x])
    first, last = (qrbf.fit_classical(sites, np.eye(m)[0], GAUSSIAN) for sites in sets)
    assert x @ x <= 8 * np.log(m) + 2 and np.linalg.cond(last.matrix) <= 3.1
    assert abs(dist(pure(first.coefficients), pure(last.coefficients)) - 5**-0.5) < 0.008
    assert np.allclose([first(x), last(x)], [0.5, 0])


@pytest.mark.parametrize("m", [10, 100, 600])
def test_l_packing_bounds_the_slots_by_the_largest_eigenvalue(m, rng):
    sites, kernel = rng.uniform(0, 2, (m, 2)), qrbf.Wendland(1)
    largest, slots = eigvalsh(gram(sites, kernel))[-1], packets.slots(sites, 1)
    assert largest <= slots <= 4**2 * largest / kernel(0.5)  # 4 by 4 parts cover a block


@pytest.mark.parametrize("radius", [1.5, 3])
def test_l_the_papers_clock_serves_a_matrix_whose_trace_is_not_one(radius):
    sites, eps = np.arange(6), 0.1
    lam, u = eigh(a := gram(sites, qrbf.Wendland(radius)) / packets.slots(sites, radius))
    tick, y = np.pi / lam[-1], u[:, -1] + lam[0] / lam[-1] * u[:, 0]
    qubits = int(np.ceil(np.log2(50 / (lam[0] * eps**0.5 * tick))))
    rho = spectral.density_matrix(a, y, qrbf.Circuit(qubits, tick, lam[0] / 2))
    assert rho.trace().real >= 25 / 144 * (lam[0] / lam[-1]) ** 2
    assert dist(rho / rho.trace(), pure(solve(a, y))) <= eps / 2


def test_l_the_points_own_packet_reads_the_value_from_the_literal_walk():
    sites, kernel, y = np.array([0, 0.4, 1.1, 2.0]), qrbf.Wendland(1, 1, 2), np.array([1, -2, 3, 1])
    every = np.append(sites, 0.7)  # the point is one more site, which the system never holds
    load, spread = (each.data_as("csr_matrix") for each in packets.isometries(every, kernel, 1e-5))
    slots, k = packets.slots(every, 1), gram(every, kernel)
    own, load = slots**0.5 * spread @ (spread.T @ load[:, [4]]), load[:, :4]
    p = block_encoding.polynomial(eigvalsh(k[:4, :4])[0] / slots, 1e-4, shifted=True)
    state, total = load @ y, 0
    for beta in -np.diff([p.coefficients[0], *p.coefficients[1:] / 2, 0]):
        total += beta * (own.T @ state)[0].real
        state = state - 2 * spread @ (spread.T @ state)
        state = 2 * load @ (load.T @ state) - state
    assert norm(own.data) == pytest.approx(1)
    assert total / slots**0.5 == pytest.approx(k[4, :4] @ solve(k[:4, :4], y), abs=1e-3)


@pytest.mark.parametrize("eps", [1e-2, 1e-4])
def test_an_optimal_solver_on_b_reads_a_value_within_the_count_of_chapter_16(eps):
    """Dalzell's reflection about a kernel, as a polynomial of the singular values."""
    sites, y = np.array([0, 0.3, 0.5, 1.1, 1.4]), np.array([1, -2, 3, 1, 2])
    every, kernel = np.append(sites, 0.7), qrbf.Wendland(1, 1, 0)
    boxes = (abs(np.arange(-4.5, 19) / 10 - every[:, None]) < 0.5) / 10**0.5
    adjoint = boxes[:-1] / 3**0.5  # at most three of the sites' boxes share a point
    least, c = np.linalg.svd(adjoint)[1][-1], solve(gram(sites, kernel), y)
    length = np.sqrt(y @ c)

    wider, rhs = linalg.block_diag(adjoint, norm(y) / (3**0.5 * length)), np.append(ket(y), 1)
    projected = wider - pure(rhs) @ wider
    squares, v = eigh(projected.T @ projected)
    order = int(np.ceil(np.log(8**0.5 / eps) / least / 2))  # the degree is twice this
    t = np.polynomial.Chebyshev.basis(order, domain=[1, least**2])
    reflection = (2 * t(squares) + 2) / (t(0) + 1) - 1
    out = (v * reflection @ v[-1])[:-1]
    assert abs(reflection).max() <= 1 + 1e-9 and norm(out) > 1 - eps
    assert abs(length * out @ boxes[-1] - c @ kernel(abs(sites - 0.7))) <= eps * length


def test_l_two_close_kets_have_orthogonal_solutions(rng):
    lam, u = eigh(k := gram(jittered(rng, 6)[0], qrbf.Wendland(4)))
    kappa = lam[-1] / lam[0]
    plus, minus = (ket(u[:, -1] + sign * u[:, 0] / kappa) for sign in (1, -1))
    assert 1.99 / kappa < norm(plus - minus) <= 2 / kappa
    assert dist(pure(solve(k, plus)), pure(solve(k, minus))) == pytest.approx(1)


@pytest.mark.parametrize(
    ("d", "side", "kernel"),
    [(1, 200, qrbf.Wendland(2.5, 1, 0)), (1, 200, qrbf.Wendland(3)), (2, 26, qrbf.Wendland(1.6))],
)
def test_m_nearby_sites_give_the_value_for_every_y(d, side, kernel, rng):
    sites = jittered(rng, side, d)[0]
    away, k = norm(sites - side / 2 + 0.4, axis=1), gram(sites, kernel)
    root, s = np.linalg.cond(k) ** 0.5, np.count_nonzero(k, axis=1).max()
    omega, previous = solve(k, kernel(away)), None
    for q in range(1, 9):
        near, local = away <= q * kernel.radius, np.zeros(len(k))
        local[near] = solve(k[near][:, near], kernel(away[near]))
        miss, decay = local - omega, np.exp(-2 * q / root)
        assert near.sum() <= s * (2 * q + 1) ** d
        assert np.sqrt(miss @ k @ miss) <= 2 * decay and norm(miss) <= 2 * root * decay
        if previous is not None:
            term = 4 * root * np.sqrt(s * (2 * q + 1) ** d) * np.exp(-2 * (q - 1) / root)
            assert norm(local - previous, 1) <= term
        previous = local


def star(signs, m, far=40):
    """Theorem N's matrix A and operator Z, from its sites. Pair i is sites 2i + 1 and 2i + 2."""
    n = len(signs)
    sites, z = np.zeros((m, n)), np.zeros((m, m))
    sites[2 * n + 1 :, 0] = -2 * far
    for i, sign in enumerate(signs):
        sites[2 * i + 1 : 2 * i + 3, i] = [np.sqrt(np.log(n)), -far][::sign]
        z[0, 2 * i + 1 : 2 * i + 3] = -sign / n**0.5, sign / n**0.5
    return gram(sites, GAUSSIAN) / m, z


def chi_squared(other, rho):
    return np.trace(solve(rho, (other - rho) @ (other - rho))).real


def copies(rho, count):
    return functools.reduce(np.kron, [rho] * count)


@pytest.mark.parametrize("m", [9, 10, 11, 34, 257])
def test_n_the_star_lemma(m, rng):
    n = (m - 1) // 2
    signs, h = rng.choice([-1, 1], n), 2 - 1 / n
    a, z = star(signs, m)
    signs[rng.integers(n)] *= -1
    flipped, c = star(signs, m)[0], ket(solve(a, np.eye(m)[0]))
    lam = m * eigvalsh(a)
    assert lam[0] > 0.3 and lam[-1] < 2.7 and np.allclose(lam, m * eigvalsh(flipped))
    assert c @ z @ c == pytest.approx(h / (h**2 + 1)) and c @ z @ c >= 2 / 5
    assert norm(z + z.T, 2) / 2 == pytest.approx(2**-0.5)
    assert m * n * chi_squared(flipped, a) == pytest.approx(6 + (2 + 1 / n) / (n - 1))
    assert m * n * chi_squared(flipped, a) <= 27 / 4 + 1e-12


@pytest.mark.parametrize("count", [1, 2, 3])
def test_n_the_divergence_lemma_holds_and_one_operator_meets_it(count, rng):
    def complex_normal(*shape):
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    roots = complex_normal(3, 9) + 0.1 * complex_normal(2, 3, 9)
    rho, other = (root @ root.conj().T / norm(root) ** 2 for root in roots)
    tau, moved = copies(rho, count), copies(other, count)
    limit = (1 + chi_squared(other, rho)) ** count - 1
    assert chi_squared(moved, tau) == pytest.approx(limit)

    v = np.linalg.qr(complex_normal(2 * 3**count, 3**count))[0]
    out, change = v @ tau @ v.conj().T, v @ (moved - tau) @ v.conj().T

    def share(x):
        return abs(np.trace(x @ change)) ** 2 / np.trace(x.conj().T @ x @ out).real / limit

    best = v @ (moved - tau) @ np.linalg.inv(tau) @ v.conj().T
    assert share(best) == pytest.approx(1)
    for size in np.geomspace(1e-3, 10, 20):
        assert share(best + size * complex_normal(*best.shape)) < 1


@pytest.mark.parametrize(("m", "count"), [(5, 1), (5, 2), (9, 1), (7, 2)])
def test_n_a_method_trained_to_agree_with_the_signs_stays_under_the_bound(m, count, rng):
    """Climb over all isometries from the copies to a flag, the system and a register to discard."""
    problems = [star(signs, m) for signs in itertools.product([1, -1], repeat=m // 2)]
    delta = chi_squared(problems[1][0], problems[0][0])
    taus = np.array([copies(a, count) for a, _ in problems])
    tests = np.array([np.kron(np.diag([0, 1]), z + z.T) / 2 for _, z in problems])
    v = rng.standard_normal((2 * m, m**count, m**count))  # flag and system, discarded, copies

    def pull(v):
        return sum(np.tensordot(t, v @ tau, 1) for t, tau in zip(tests, taus, strict=True))

    for _ in range(40):
        uphill = (pull(v) / len(taus) + 0.2 * v @ taus.mean(axis=0)).reshape(-1, m**count)
        v = linalg.polar(uphill)[0].reshape(v.shape)
    agreement = np.vdot(v, pull(v)) / len(taus)
    success = np.vdot(v[m:], v[m:] @ taus.mean(axis=0))
    bound = np.sqrt(success * ((1 + delta) ** count - 1) / 2)  # the page rounds this up
    assert bound / 4 < agreement <= bound


@pytest.mark.parametrize("eps", [0.01, 0.1, 0.25])
def test_n_the_worst_output_within_eps_nearly_loses_root_two_eps(eps):
    a, z = star([1, -1, -1, 1], 9)
    c = ket(solve(a, np.eye(9)[0]))
    downhill = -ket((np.eye(9) - pure(c)) @ (z + z.T) @ c)
    output = np.sqrt(1 - eps**2) * c + eps * downhill
    assert dist(pure(output), pure(c)) == pytest.approx(eps)
    assert 0.6 < (c @ z @ c - output @ z @ output) / (2**0.5 * eps) <= 1


def test_n_the_stated_count_follows_from_the_logarithm():
    m, p, eps = np.meshgrid([9, 10, 1000], np.geomspace(1e-6, 1, 9), np.linspace(0, 0.25, 6))
    gap = 2 / 5 - 2**0.5 * eps
    proved = np.log1p(2 * p * gap**2) * 4 * m * ((m - 1) // 2) / 27
    assert 1 <= (proved / (p / 8 * gap**2 * m * (m - 2))).min() < 1.03
    assert (2 / 5 - 2**0.5 * 0.1) ** 2 / 8 > 1 / 120
