"""A user's kernel can spoil neither our arrays nor its own earlier fits."""

import math
import threading

import numpy as np
import pytest

import qrbf

SITES = [0, 1, 2]
VALUES = [1, 3, 2]
FITS = [qrbf.fit, qrbf.fit_classical]
METHODS = ["paper", "walk", "projection"]


def cauchy_class():
    class Cauchy(qrbf.Kernel):
        length = 1.0
        power = np.array([1.0])

        def profile(self, u):
            return (1 + u**2) ** -self.power[0]

    return Cauchy


def with_profile(function, support=None):
    attributes = {"length": 1.0, "support": support, "profile": lambda self, u: function(u)}
    return type("Own", (qrbf.Kernel,), attributes)()


CHANGES = {
    "the object": lambda kernel, f: setattr(kernel, "length", 2.0),
    "its class": lambda kernel, f: setattr(type(kernel), "length", 2.0),
    "an array of its class": lambda kernel, f: kernel.power.fill(3),
    "the fit's": lambda kernel, f: setattr(f.kernel, "length", 2.0),
    "an array of the fit's": lambda kernel, f: f.kernel.power.fill(3),
}


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize("can_be_copied", [True, False])
@pytest.mark.parametrize("change", CHANGES)
def test_a_later_change_to_the_kernel_leaves_the_fit_alone(fit, can_be_copied, change):
    kernel = cauchy_class()()
    if not can_be_copied:
        kernel.lock = threading.Lock()
    f = fit(SITES, VALUES, kernel)
    before = f([0.5, 1])
    CHANGES[change](kernel, f)
    assert np.array_equal(f([0.5, 1]), before)
    assert f(1) == pytest.approx(3, rel=1e-2)


@pytest.mark.parametrize("method", METHODS)
def test_a_change_that_no_copy_escapes_is_refused(method):
    settings = {"width": 0.5}
    kernel = with_profile(lambda u: np.exp(-0.5 * (u / settings["width"]) ** 2))
    f = qrbf.fit(SITES, VALUES, kernel, method=method)
    settings["width"] = 0.51
    for use in f, f.measure, lambda x: f.value_cost(x, 0.1), lambda x: qrbf.simulate(f, x):
        with pytest.raises(ValueError, match="has changed since this fit"):
            use(1)
    settings["width"] = 0.5
    assert f(1) == pytest.approx(3, rel=1e-2)


def test_an_audit_keeps_nothing_of_its_kernel():
    kernel = cauchy_class()()
    report = qrbf.audit(SITES, VALUES, kernel)
    before = repr(report)
    kernel.length = 2.0
    assert repr(report) == before


def careless(profile):
    """Return the same profile, but one that spoils its arguments and reuses its results."""
    arguments = []
    results = {}

    def spoiling(u):
        result = results.setdefault(u.shape, np.empty(u.shape))
        result[...] = profile(u)
        arguments.append(u)
        for kept in arguments[-5:]:
            kept[...] = 7
        return result

    return spoiling


def read_only(profile):
    return lambda u: np.broadcast_to(profile(u), u.shape)


def for_one_number(profile):
    return lambda u: float(profile(math.fabs(u)))


def global_profile(u):
    return np.exp(-0.5 * u**2)


def compact_profile(u):
    return np.maximum(1 - u / 1.5, 0) ** 2


@pytest.mark.parametrize("rewritten", [careless, read_only, for_one_number])
@pytest.mark.parametrize(
    ("profile", "support"),
    [(global_profile, None), (compact_profile, 1.5)],
    ids=["global", "compact"],
)
def test_how_a_profile_is_written_changes_no_result(rewritten, profile, support):
    def results(kernel):
        f = qrbf.fit([0, 1], [1, 3], kernel, tol=0.1)
        exact = qrbf.fit_classical([0, 1], [1, 3], kernel)
        first = kernel([0.0, 0.5])
        kernel([1.0, 1.2])
        measured = f.measure(0.3, rng=0).value
        return [*first, kernel(0.2), f(0.3), exact(0.3), measured, qrbf.simulate(f, 0.3).value]

    assert results(with_profile(rewritten(profile), support)) == pytest.approx(
        results(with_profile(profile, support)), rel=1e-9
    )
    assert qrbf.fit(SITES, VALUES, qrbf.Matern(1.0))(SITES) == pytest.approx(VALUES, rel=1e-2)


def test_a_mixture_that_works_in_place_or_by_the_math_module():
    def in_place(u):
        u *= u
        u += 1
        return u**-1.5

    for profile in in_place, lambda u: math.exp(-u):
        f = qrbf.fit(SITES, VALUES, with_profile(profile), tol=1e-4)
        assert f(SITES) == pytest.approx(VALUES, rel=1e-3)


def test_a_profile_that_fails_is_named():
    with pytest.raises(TypeError, match="profile of kernel Own.*math domain error|expected a pos"):
        qrbf.fit(SITES, VALUES, with_profile(lambda u: u * math.log(u)))


def scaled(base, factor, *arguments):
    def profile(self, u):
        return factor * base.profile(self, u)

    return type("Scaled", (base,), {"profile": profile})(*arguments)


@pytest.mark.parametrize("factor", [1e-150, 1e150])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("base", "width", "degree"),
    [
        (qrbf.Gaussian, 0.6, -1),
        (qrbf.Matern, 3.0, 0),
        (qrbf.Wendland, 1.5, -1),
        (qrbf.Wendland, 1.5, 0),
    ],
)
def test_a_factor_on_the_profile_changes_no_value(base, width, degree, method, factor):
    def results(factor):
        kernel = scaled(base, factor, width)
        options = {"degree": degree, "smoothing": 0.5 * factor}
        exact = qrbf.fit_classical([0, 1], [1, 3], kernel, **options)
        f = qrbf.fit([0, 1], [1, 3], kernel, method=method, tol=0.1, **options)
        measured = f.measure(0.3, 10**8, rng=0)
        run = qrbf.simulate(f, 0.3)
        assert all(stage.error <= stage.allowed for stage in run.stages if stage.allowed)
        cost = f.value_cost(0.3, 0.5, "hadamard")
        values = [exact(0.3), f(0.3), run.value, measured.value]
        return values, [measured.stderr, cost.shots, cost.queries, cost.classical_operations]

    values, counts = results(factor)
    plain_values, plain_counts = results(1.0)
    assert values == pytest.approx(plain_values, rel=1e-2)
    assert counts == pytest.approx(plain_counts, rel=0.3)


@pytest.mark.parametrize("factor", [1e-150, -1e150])
@pytest.mark.parametrize("method", METHODS)
def test_nor_does_a_factor_on_a_spline(method, factor):
    kernel = scaled(qrbf.Polyharmonic, factor, 1)
    f = qrbf.fit([0, 1], [1, 3], kernel, degree=0, method=method)
    cost = f.value_cost(0.3, 0.1, "hadamard")
    assert f.coefficients * factor == pytest.approx([-1, 1], rel=1e-2)
    assert f(0.3) == pytest.approx(1.6, abs=1e-2)
    assert f.measure(0.3, 100 * cost.shots, rng=0).value == pytest.approx(1.6, abs=0.03)


def test_a_vectorized_profile_whose_first_value_is_whole_is_not_rounded():
    class Vectorized(qrbf.Kernel):
        length = 1.0
        profile = staticmethod(np.vectorize(lambda u: 1 if u == 0 else math.exp(-u)))

    for solve in (qrbf.fit, qrbf.fit_classical):
        f = solve([0, 1, 2], [1, 3, 2], Vectorized())
        np.testing.assert_allclose(f([0, 1, 2]), [1, 3, 2], atol=0.04)
