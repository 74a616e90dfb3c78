"""`fit(method="walk")` and the readout that needs it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import KERNELS, distance, gram, jittered

import qrbf
from qrbf import block_encoding, coherent


@pytest.mark.parametrize("kernel", KERNELS[:5], ids=str)
@pytest.mark.parametrize("tol", [0.9, 1e-2, 1e-6])
@pytest.mark.parametrize("smoothing", [0.0, 0.3, 1e4, np.linspace(0.1, 1, 16), np.arange(16.0)])
def test_the_walk_keeps_the_promise(rng, kernel, tol, smoothing):
    sites, values = jittered(rng, 4)
    exact = np.linalg.solve(gram(sites, kernel) + smoothing * np.eye(16), values)
    f = qrbf.fit(sites, values, kernel, tol=tol, smoothing=smoothing, method="walk")
    assert distance(f.coefficients, exact) <= tol
    assert np.trace(f.matrix) == pytest.approx(1)


@pytest.mark.parametrize("smoothing", [0.0, 0.2])
def test_the_coefficients_are_the_literal_circuits_output(smoothing):
    sites, values = [0, 1, 2.5], np.array([1.0, -2.0, 2.0])
    f = qrbf.fit(sites, values, qrbf.Gaussian(1), tol=0.1, smoothing=smoothing, method="walk")
    output = block_encoding.run(coherent.superposition(sites, 1, f.cost.cutoff), values, f.circuit)
    assert_allclose(f.coefficients, output * 3 / (3 * f.circuit.c), rtol=1e-10)
    assert f.cost.success_probability == pytest.approx(output @ output)
    assert f.cost.preparations == 2 * (len(f.circuit.coefficients) - 1) and f.cost.copies == 0
    assert "preparations" in repr(f.cost) and "walk" in repr(f)


def test_one_site_repeated_sites_and_zero_values():
    options = dict(kernel=qrbf.Gaussian(1), method="walk")
    assert qrbf.fit([3], [2], **options)(3) == pytest.approx(2, rel=1e-2)
    assert qrbf.fit([1, 1], [1, 2], smoothing=1, **options)(1) == pytest.approx(1, rel=1e-2)
    assert qrbf.fit([0, 1], [0, 0], **options).measure(0.5, readout="amplitude") == (0, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": qrbf.Polyharmonic(2)}, "degree=1"),
        ({"threshold": 0.1}, "walk.*threshold"),
        ({"circuit": qrbf.Circuit(4, 3.0, 0.1)}, "walk.*circuit"),
        ({"method": "Walk"}, "method must"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        qrbf.fit([0, 1], [1, 0], **{"kernel": qrbf.Gaussian(1), "method": "walk"} | options)


@pytest.mark.parametrize(("kernel", "method"), [(KERNELS[0], "walk"), (KERNELS[5], "paper")])
def test_amplitude_estimation_errs_as_one_over_the_shots(rng, kernel, method):
    f = qrbf.fit(*jittered(rng, 4), kernel, method=method)
    points, errors = rng.uniform(0, 3, (2000, 2)), []
    for shots in 10**4, 10**8:
        value, stderr = f.measure(points, shots, "amplitude", rng)
        errors.append(np.sqrt(np.mean((value - f(points)) ** 2)))
        assert 0.93 < np.mean(np.abs(value - f(points)) <= 1.96 * stderr) < 0.97
    assert errors[0] / errors[1] == pytest.approx(1e4, rel=0.3)


def test_amplitude_estimation_is_refused_where_copies_are_consumed():
    with pytest.raises(ValueError, match="amplitude.*copies.*method='walk'"):
        qrbf.fit([0, 1], [1, 0], qrbf.Gaussian(1)).measure(0.5, readout="amplitude")


@pytest.mark.parametrize("gap", [1e-9, 5e-7])
def test_a_refusal_does_not_advise_the_threshold_that_the_walk_lacks(gap):
    with pytest.raises(ValueError, match=r"or pass smoothing\. The closest"):
        qrbf.fit([0, gap], [1, 2], qrbf.Gaussian(1), method="walk")


@pytest.mark.parametrize("shots", [10**4, 10**9])
def test_the_error_bar_covers_where_the_overlap_is_one_to_rounding(shots):
    f, points = qrbf.fit([0], [1], qrbf.Gaussian(1), method="walk"), np.full(1000, 0.3)
    value, stderr = f.measure(points, shots, "amplitude", rng=0)
    assert np.mean(np.abs(value - f(points)) <= 1.96 * stderr) > 0.92
