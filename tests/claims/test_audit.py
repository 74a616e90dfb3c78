"""The audit, against literal circuits and long decimals, and on awkward problems."""

import decimal
import math
import pydoc
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
import qutip
from scipy.spatial.distance import cdist
from support import Cauchy

import qrbf
from qrbf import Gaussian, Matern, Wendland, bounds, claims, coherent, lmr, oracle
from qrbf.claims import _end_to_end
from qrbf.claims.audit import audit
from qrbf.inversion import amplification

SITES = np.random.default_rng(0).uniform(0, 6, (40, 2))
VALUES = np.sin(SITES.sum(axis=1))
PROVED = ["norm-bound", "truncation", "matrix-error", "state-error", "lmr-copies"]
PROVED += ["success-probability"]


@pytest.fixture(autouse=True)
def small_mixed_states(monkeypatch):
    """The row global-end-to-end would take a second in every audit."""
    monkeypatch.setattr(_end_to_end, "_WORK", 1.2e7)


def unit(v):
    return v / np.linalg.norm(v)


def test_a_gaussian_against_the_literal_state():
    sites, y = np.array([[0, 0], [1, 0.5], [2.5, 1]]), np.array([1.0, -2, 0.5])
    report = audit(sites, y, Gaussian(1.0), cutoff=5)
    exact = np.exp(-cdist(sites, sites, "sqeuclidean") / 2) / 3
    matrix = coherent.reduced_state(sites, 1.0, 5).full().real
    ket = qutip.coherent(60, 1.25, method="analytic").full().real.ravel()
    delta = np.linalg.norm(ket - unit(np.where(np.arange(60) < 5, ket, 0)))
    moved = np.linalg.norm(unit(np.linalg.solve(exact, y)) - unit(np.linalg.solve(matrix, y)))
    expected = {
        "norm-bound": (np.linalg.norm(exact, 2), 1),
        "truncation": (delta, math.sqrt(2 * 1.25**10 / 120)),
        "matrix-error": (np.linalg.norm(matrix - exact), 4 * delta),
        "smallest-eigenvalue": (1 / np.linalg.eigvalsh(matrix)[0], 2 * np.linalg.cond(exact)),
    }
    for id, pair in expected.items():
        assert (report[id].measured, report[id].bound) == pytest.approx(pair, rel=1e-9)
    assert report["state-error"].measured == pytest.approx(moved, rel=1e-9)


def test_the_copies_against_the_literal_channel():
    row = audit([0, 3], [1, 0], Gaussian(1.0), tol=0.5, cutoff=30)["lmr-copies"]
    matrix, y = qutip.Qobj(coherent.matrix([0, 3], 1.0, 30)), qutip.basis(2, 0)
    time = 2 / matrix.eigenenergies()[0]
    literal = lmr.evolve(y, matrix, time, math.ceil(8 * time**2))
    assert row.measured == pytest.approx(qutip.tracedist(literal, (-1j * time * matrix).expm() @ y))


def test_the_flag_is_the_fit_s():
    row = audit(SITES, VALUES, Gaussian(0.5))["success-probability"]
    found = qrbf.fit(SITES, VALUES, Gaussian(0.5)).cost.success_probability
    assert row.measured == pytest.approx(found, rel=0.05)


@pytest.mark.parametrize("cutoff", [25, 40])
def test_errors_under_rounding_against_long_decimals(cutoff):
    sites = np.array([[-1, 0.5], [0.25, -0.5], [1, 0]])

    def overlap(a, b):
        return sum((a * b) ** k / math.factorial(k) if k else 1 for k in range(cutoff))

    def error(u, v):
        pairs = [(decimal.Decimal(a), decimal.Decimal(b)) for a, b in zip(u, v, strict=True)]
        kept = math.prod(overlap(a, b) / (overlap(a, a) * overlap(b, b)).sqrt() for a, b in pairs)
        return float(kept - (-sum((a - b) ** 2 for a, b in pairs) / 2).exp()) / 3

    with decimal.localcontext(prec=100):
        change = np.array([[error(u, v) for v in sites] for u in sites])
    exact = np.exp(-cdist(sites, sites, "sqeuclidean") / 2) / 3
    c = unit(np.linalg.solve(exact, [1, 0, 0]))
    step = np.linalg.solve(exact, change @ c)
    report = audit(sites, [1, 0, 0], Gaussian(1.0), cutoff=cutoff)
    found = [report[id].measured for id in ("matrix-error", "state-error")]
    expected = [np.linalg.norm(change), np.linalg.norm(step - (step @ c) * c)]
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert max(found) < 1e-20
    assert report["matrix-error"].holds
    assert report["state-error"].holds


def test_the_lost_factor_shows_and_our_bound_holds():
    report = audit(SITES, VALUES, Gaussian(0.5))
    assert all(report[id].holds is True for id in PROVED)
    row = report["smallest-eigenvalue"]
    assert row.holds is False
    assert row.bound < row.measured <= row.ours


@pytest.mark.parametrize("seed", [*range(40), 1285])  # the last has γ = 1 exactly
def test_no_proved_bound_is_ever_reported_broken(seed):
    rng = np.random.default_rng(seed)
    m, d = rng.integers(1, 25), rng.integers(1, 4)
    sites = rng.uniform(-1, 1, (m, d)) * 10 ** rng.uniform(-3, 1.5) + rng.choice([0, 1e6])
    kernel = Wendland(1.0, 3, 2 * (seed % 3)) if seed % 4 == 0 else Gaussian(1.0)
    cutoff = int(10 ** rng.uniform(0, 2.7)) if seed % 2 else None
    tol = 10 ** rng.uniform(-5, -0.1)
    for row in audit(sites, rng.standard_normal(m), kernel, tol=tol, cutoff=cutoff).values():
        assert row.holds is not False or row.id not in [*PROVED, "wendland-definite"]
        assert row.holds is not None or row.note
        if row.ours is not None:
            less, more = (row.ours, row.measured) if row.lower else (row.measured, row.ours)
            assert less <= (1 + 1e-6) * more, row


@pytest.mark.parametrize(
    ("fault", "id"),
    [("error", "truncation"), ("matrix", "matrix-error")],
)
def test_a_fault_in_the_simulation_breaks_its_row(monkeypatch, fault, id):
    right = getattr(coherent, fault)
    wrong = {"error": lambda a, n: right(a, n - 2), "matrix": lambda x, s, n: right(x, 1.1 * s, n)}
    monkeypatch.setattr(coherent, fault, wrong[fault])
    assert audit([0, 1, 2], [1, 0, 1], Gaussian(1.0), cutoff=9)[id].holds is False


@pytest.mark.parametrize(
    ("values", "kernel", "cutoff", "id", "words"),
    [
        (VALUES, Gaussian(0.5), 5, "state-error", "Assumption not met: Eq. 23 needs gamma < 1"),
        (VALUES, Gaussian(0.5), 5, "smallest-eigenvalue", "Assumption not met"),
        (VALUES, Gaussian(0.5), 1, "success-probability", "singular"),
        (VALUES, Gaussian(30.0), None, "state-error", "not positive definite"),
        (VALUES, Gaussian(0.5), 2000, "truncation", "rounding"),
        (VALUES, Gaussian(0.5), 2000, "matrix-error", "rounding"),
        (VALUES, Gaussian(0.5), 2000, "state-error", "rounding"),
        (0 * VALUES, Gaussian(0.5), None, "lmr-copies", "all zero"),
        (0 * VALUES, Wendland(1.5), None, "compact-solve", "all zero"),
        (0 * VALUES, Wendland(1.5), None, "compact-evaluation", "all zero"),
        (VALUES, Gaussian(30.0), None, "global-end-to-end", "not positive definite"),
        (VALUES, Wendland(2.0, dim=1), None, "wendland-definite", "dim=1 but the sites have 2"),
    ],
)
def test_an_undecided_row_says_why(values, kernel, cutoff, id, words):
    row = audit(SITES, values, kernel, cutoff=cutoff)[id]
    assert row.holds is None
    assert words in row.note


class Askey(qrbf.Kernel):
    """Wendland(1.5, 3, 0), in a length that is not its support."""

    length, support = 0.5, 1.5

    def profile(self, u):
        return np.maximum(1 - u / 3, 0) ** 2


class Squared(Gaussian):
    def profile(self, u):
        return super().profile(u) ** 2


def test_a_compact_kernel_of_ones_own_gets_the_rows_of_the_same_built_in_one():
    own, built_in = (audit(SITES, VALUES, kernel) for kernel in (Askey(), Wendland(1.5, 3, 0)))
    assert list(own) == list(built_in)
    for id, row in built_in.items():
        found, wanted = ([r.measured, r.bound, r.ours] for r in (own[id], row))
        np.testing.assert_allclose(np.array(found, float), np.array(wanted, float), rtol=1e-5)
        assert own[id].holds == row.holds


@pytest.mark.parametrize("kernel", [Cauchy(), Squared(0.7)])
def test_a_mixture_of_ones_own_is_audited_by_its_profile(kernel):
    report, lam = audit(SITES, VALUES, kernel), np.linalg.eigvalsh(kernel(cdist(SITES, SITES)) / 40)
    assert report["norm-bound"].measured == pytest.approx(lam[-1])
    assert report["smallest-eigenvalue"].measured == pytest.approx(1 / lam[0], rel=1e-2)
    assert report["lmr-copies"].holds and report["success-probability"].holds
    with pytest.raises(ValueError, match="cutoff is for a Gaussian"):
        audit(SITES, VALUES, kernel, cutoff=9)


def test_the_table_says_which_bound_is_met():
    lines = {
        line.split()[0]: line
        for line in repr(audit(SITES, VALUES, Gaussian(0.5))).split("\n")
        if "<=" in line[40:] and ":" not in line
    }
    assert lines["norm-bound"].endswith("paper's")
    assert lines["smallest-eigenvalue"].endswith("corrected")
    assert max(map(len, lines.values())) <= 88


def test_one_site_attains_its_bounds():
    report = audit([3.0], [2.0], Gaussian(1.0))
    assert [id for id, row in report.items() if not row.holds] == ["lmr-copies"]
    assert "attained" in report["norm-bound"].note


def test_ill_conditioning_leaves_the_state_error_measurable():
    row = audit(SITES, VALUES, Gaussian(2.2))["state-error"]
    assert 0 < row.measured <= row.ours < 1e-3
    assert "rounding" not in row.note


def test_the_origin_and_the_units_do_not_matter():
    near = audit(SITES, VALUES, Gaussian(0.5), cutoff=60)
    far = audit(1e-200 * (SITES + 1e6), 1e300 * VALUES, Gaussian(0.5e-200), cutoff=60)
    for id, row in near.items():
        assert far[id].measured == pytest.approx(row.measured, rel=1e-4)


def test_several_columns_report_the_worst():
    columns = [VALUES, np.ones(40)]
    each = [audit(SITES, y, Gaussian(0.5)) for y in columns]
    both = audit(SITES, np.column_stack([*columns, np.zeros(40)]), Gaussian(0.5))
    for id, row in both.items():
        worst = (min if row.lower else max)(report[id].measured for report in each)
        assert row.measured == pytest.approx(worst, rel=1e-6)


def test_a_wide_domain_breaks_the_paper_s_oracle_and_keeps_ours():
    sites, kernel = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, 200)), Wendland(2.0, 3, 4)
    report = audit(sites, np.random.default_rng(1).standard_normal(200), kernel)
    for id in "entry-oracle", "compact-solve":
        assert report[id].bound < report[id].measured <= report[id].ours
        assert report[id].holds is False
    assert report["basis-state"].ours < report["basis-state"].measured < report["basis-state"].bound
    exact = kernel(abs(np.subtract.outer(sites, sites)))
    assert report["wendland-definite"].measured == pytest.approx(np.linalg.eigvalsh(exact)[0])
    bits = round(math.log2(bounds.entry_error(kernel, 2.0, 1) / report["entry-oracle"].bound)) + 1
    worst = abs(oracle.matrix(sites, kernel, bits).toarray() - exact).max()
    assert report["entry-oracle"].measured == pytest.approx(worst, rel=1e-5)


@pytest.mark.parametrize("kernel", [Gaussian(0.5), Wendland(1.5), Matern(2.0, 4)])
def test_it_prints_and_plots(kernel):
    report = audit(SITES, VALUES, kernel)
    assert set(report) <= set(claims.CLAIMS)
    assert repr(report).isascii()
    assert all(id in repr(report) and id in report._repr_html_() for id in report)
    ax, row = report.plot(), report["state-error"]
    assert [label.get_text() for label in ax.get_yticklabels()] == list(report)
    assert ax.lines[0].get_xdata()[list(report).index(row.id)] == row.measured / row.bound
    plt.close(ax.figure)
    with pytest.raises(KeyError, match="Its rows are: "):
        report["qram"]


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((VALUES[1:], Gaussian(1.0)), {}, "values must have shape"),
        ((np.zeros((40, 0)), Gaussian(1.0)), {}, "values must have shape"),
        ((VALUES * np.nan, Gaussian(1.0)), {}, "values must hold finite"),
        ((VALUES, qrbf.Multiquadric(1.0)), {}, "Multiquadric"),
        ((VALUES, "gaussian"), {}, "kernel must be"),
        ((VALUES, Wendland(1.0)), {"cutoff": 5}, "cutoff is for a Gaussian"),
        ((VALUES, Gaussian(1.0)), {"cutoff": 0}, "cutoff must be"),
        ((VALUES, Gaussian(1.0)), {"tol": 1}, "tol must be"),
        ((VALUES, Gaussian(1.0)), {"smoothing": -1}, "smoothing must not be negative"),
        ((VALUES, Gaussian(1.0)), {"smoothing": [1, 2]}, "smoothing must be a number or"),
        ((VALUES, Gaussian(1e-15)), {}, "too large"),
    ],
)
def test_refusals(arguments, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        audit(SITES, *arguments, **options)


def test_the_end_to_end_row_against_the_literal_circuit():
    # Two sites that overlap by 1/3, so the eigenvalues are 1/3 and 2/3. For ε = 0.4 the paper has
    # t₀ = 7.5, which is one clock qubit, and 4t₀²/ε = 563 copies, or 282 for a tick.
    gap = math.sqrt(2 * math.log(3))
    row = audit([0, gap], [1, 0], Gaussian(1.0), tol=0.4)["global-end-to-end"]
    matrix = coherent.matrix([0, gap], 1.0, coherent.least_cutoff(gap / 2, 0.4 / 4 / 2))
    low = np.linalg.eigvalsh(matrix)[0]
    t0 = 1 / (0.4 * low)
    circuit = qrbf.Circuit(1, t0 / 2, low / 2, copies_per_tick=math.ceil(5 * t0**2))
    with warnings.catch_warnings(action="ignore", category=qrbf.SpectrumWarning):
        exact = qrbf.Circuit(1, t0 / 2, low / 2)
        chance = amplification.literal_density_matrix(matrix, [1, 0], exact, 0).trace().real
        rounds = math.floor(math.pi / 4 / math.asin(chance**0.5))
        rho = amplification.literal_density_matrix(matrix, [1, 0], circuit, rounds)
    distance = qutip.tracedist(qutip.Qobj(rho).unit(), qutip.Qobj([3, -1]).unit())
    assert (row.measured, row.bound) == pytest.approx((distance, 0.4))
    assert f"take {(2 * rounds + 1) * circuit.copies / rho.trace().real:.2g} copies" in row.note


def test_the_papers_settings_miss_on_a_close_pair_and_smoothing_mends_that(monkeypatch):
    monkeypatch.undo()
    problem = [0, 0.45], [1, 0.9], Gaussian(1.0)  # κ is about 20
    row = audit(*problem, tol=0.08)["global-end-to-end"]
    assert row.bound < row.measured <= row.ours and row.quantity == "trace distance"
    assert audit(*problem, tol=0.08, smoothing=0.5)["global-end-to-end"].holds


def test_a_patch_is_named_as_one():
    row = audit(SITES, VALUES, Gaussian(0.8))["global-end-to-end"]
    size = int(row.quantity.split()[1])
    assert 2 <= size < 40 and row.bound == 0.1 and "too large to simulate" in row.note
    middle = np.linalg.norm(SITES - (SITES.min(axis=0) + SITES.max(axis=0)) / 2, axis=1).argmin()
    near = np.argsort(np.linalg.norm(SITES - SITES[middle], axis=1))[:size]
    alone = audit(SITES[near], VALUES[near], Gaussian(0.8), tol=0.1)["global-end-to-end"]
    assert row.measured == pytest.approx(alone.measured)
    assert row.holds is (None if alone.holds else False)


@pytest.mark.parametrize(
    ("kernel", "id"), [(Gaussian(0.1), "global-evaluation"), (Wendland(0.5), "compact-evaluation")]
)
def test_the_error_of_a_value_by_hand(kernel, id):
    # Sites that do not overlap have F = ½ and the overlap v = 1/√m. With n shots F errs by
    # √(3/4n) of itself, and v by √(1 − v⁴)/(2v²√n) of itself.
    m, shots = 16, 10**6
    row = audit(np.arange(m), np.full(m, 7.0), kernel, tol=1e-3)[id]
    assert row.measured == pytest.approx(math.sqrt((3 + m**2 - 1) / (4 * shots)), rel=0.05)
    assert row.bound < row.measured <= row.ours
    assert row.ours == pytest.approx(m**0.5 * (2e-3 + 1e-3**0.5), rel=0.01)


def test_the_compact_state_against_a_solve_of_the_oracles_matrix():
    sites, kernel = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, 100)), Wendland(2.0, 3, 4)
    y = np.random.default_rng(1).standard_normal(100)
    row = audit(sites, y, kernel, tol=1e-3)["compact-accuracy"]
    given = oracle.matrix(sites, kernel, round(math.log2(bounds.oracle_steps(kernel, 1e-3))))
    exact = kernel(abs(np.subtract.outer(sites, sites)))
    cosine = unit(np.linalg.solve(given.toarray(), y)) @ unit(np.linalg.solve(exact, y))
    assert row.measured == pytest.approx(math.sqrt(1 - cosine**2), rel=0.01)
    assert row.bound < row.measured <= row.ours < 1


@pytest.mark.parametrize("kernel", [Gaussian(30.0), Matern(2.0, 4), Wendland(1.5, 3, 4)])
def test_smoothing_is_added_to_the_diagonal(kernel):
    smoothing = np.linspace(0.2, 0.5, 40)
    matrix = kernel(cdist(SITES, SITES)) + np.diag(smoothing)
    lam = np.linalg.eigvalsh(matrix / matrix.trace())
    report = audit(SITES, VALUES, kernel, smoothing=smoothing)
    assert f"kappa = {lam[-1] / lam[0]:.3g} with the smoothing" in report.title
    assert report["state-error"].holds and report["state-error"].measured < 1e-3
    if kernel.support:
        assert report["compact-solve"].measured <= report["compact-solve"].ours
        plain = audit(SITES, VALUES, kernel)["wendland-definite"]
        assert report["wendland-definite"] == plain
    else:
        assert report["smallest-eigenvalue"].measured == pytest.approx(1 / lam[0], rel=1e-2)
        found = qrbf.fit(SITES, VALUES, kernel, smoothing=smoothing).cost.success_probability
        assert report["success-probability"].measured == pytest.approx(found, rel=0.05)


@pytest.mark.parametrize("thing", [audit, bounds, qrbf.cheapest])
def test_help_does_not_expand_the_types(thing):
    text = pydoc.render_doc(thing)
    assert "ArrayLike" in text and "_SupportsArray" not in text
