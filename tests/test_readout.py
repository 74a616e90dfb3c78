import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from scipy import linalg
from support import jittered

import qrbf
from qrbf import amplitude_estimation, block_encoding, readout

both = pytest.mark.parametrize("kernel", [qrbf.Gaussian(0.7), qrbf.Wendland(2.5)], ids=str)


def test_the_sampled_swap_test_is_the_literal_one():
    first, second = qutip.rand_ket(5, seed=1), qutip.rand_ket(5, seed=2)
    size = abs(first.overlap(second))
    sampled = readout.swap_test(size, 10**14, rng=0).value
    assert readout.swap_probability(first, second) == pytest.approx((1 + sampled**2) / 2, abs=1e-6)


@both
@pytest.mark.parametrize(
    ("name", "shots"), [("hadamard", 10**4), ("hadamard", 10**9), ("swap", 10**9)]
)
def test_95_percent_intervals_cover_95_percent(rng, kernel, name, shots):
    f = qrbf.fit(*jittered(rng, 5), kernel)
    point = [2.2, 2.4]
    truth = f(point) if name == "hadamard" else abs(f(point))
    value, stderr = f.measure(np.tile(point, (10_000, 1)), shots, name, rng=1)
    assert np.mean(np.abs(value - truth) < 1.96 * stderr) == pytest.approx(0.95, abs=0.01)


@both
def test_the_hadamard_test_keeps_the_sign_and_the_swap_test_does_not(rng, kernel):
    sites, values = jittered(rng, 4)
    f = qrbf.fit(sites, 1000 * values, kernel)
    assert f(sites).min() < -500
    assert_allclose(f.measure(sites, 10**17, rng=0).value, f(sites), atol=0.01)
    assert_allclose(f.measure(sites, 10**17, "swap", rng=0).value, np.abs(f(sites)), atol=0.1)


def test_the_swap_readout_estimates_the_norm_from_the_flag():
    # With one site the two states are equal, so the swap test itself has no noise.
    f = qrbf.fit([0], [2], qrbf.Gaussian(1))
    value = f.measure(np.zeros(4000), 10**4, "swap", rng=0).value
    p = f.cost.success_probability
    assert value.std() == pytest.approx(np.sqrt((1 - p) / p / 10**4), rel=0.05)


def test_seeds_and_generators():
    f = qrbf.fit([0, 1], [1, 0], qrbf.Gaussian(1))
    assert f.measure(0.5, rng=3) == f.measure(0.5, 1e6, rng=np.random.default_rng(3))
    assert f.measure(0.5, rng=3) != f.measure(0.5, rng=4)


@both
@pytest.mark.parametrize("name", ["hadamard", "swap"])
def test_one_shot_has_an_error_bar(kernel, name):
    stderr = qrbf.fit([0, 1], [1, 0], kernel).measure(np.full(50, 0.5), 1, name, rng=0).stderr
    assert (stderr > 0.1).all()


def test_an_overlap_above_one_is_refused():
    with pytest.raises(ValueError, match="overlap must lie"):
        readout.hadamard_test(1.1, 10)


def test_the_swap_test_takes_arrays_and_refuses_what_is_no_state():
    assert readout.swap_probability([0.6, 0.8], np.diag([1, 0])) == pytest.approx(0.68)
    with pytest.raises(ValueError, match=r"first .* length 1\.414"):
        readout.swap_probability(qutip.Qobj([1, 1]), qutip.basis(2, 0))
    with pytest.raises(ValueError, match="second"):
        readout.swap_probability([1, 0], np.eye(2))


def test_rare_outcomes_are_counted_at_both_ends():
    counts = 1e18 * readout.norm(np.full(4000, 1e-17**0.5), 10**18, rng=0).value ** 2
    assert (counts.mean(), counts.var()) == pytest.approx((10, 10), rel=0.08)
    # The last float under 1 fails once in 2⁵⁴ trials, which only the error bar can show.
    for sign in (1, -1):
        stderr = readout.hadamard_test(np.full(4000, sign * (1 - 2**-53)), 10**18, rng=0).stderr
        assert np.mean((1e18 * stderr / 2) ** 2 - 1) == pytest.approx(1e18 / 2**54, rel=0.01)


def literal_readings(overlap, levels, offsets):
    """Run the circuit for each offset. Return every angle it can read, and its probability."""
    zero, one = qutip.basis(2, 0), qutip.basis(2, 1)
    other = qutip.Qobj([overlap, np.sqrt(1 - overlap**2)])
    test = (qutip.tensor(zero, zero + other) + qutip.tensor(one, zero - other)) / 2
    step, size = amplitude_estimation.grover(test), 1 << levels.bit_length()
    tau = np.arange(size)  # whole qubits, with the window on the first levels only
    window = np.sin(np.pi * (tau + 1) / (levels + 1)) * (tau < levels)
    # The Grover operator's eigenphases are ±(π − φ), so its negative has ±φ.
    turned = np.array([((-step) ** t @ test).full().ravel() for t in range(size)])
    angles, chances = [], []
    for offset in offsets * 2 * np.pi / size:
        clock = window / linalg.norm(window) * np.exp(1j * offset * tau)
        joint = linalg.dft(size, scale="sqrtn") @ (clock[:, None] * turned)
        angles.append(2 * np.pi * tau / size - offset)
        chances.append((np.abs(joint) ** 2).sum(axis=1))
    return np.ravel(angles), np.ravel(chances) / len(offsets)


@pytest.mark.parametrize(("overlap", "shots"), [(0.3, 3), (-0.8, 10), (1, 15), (0, 41)])
def test_amplitude_estimation_draws_from_the_literal_circuit(overlap, shots):
    levels = max(m for m in range(1, shots + 1) if 1 + 2 * (m - 1) <= shots)
    angles, chances = literal_readings(overlap, levels, (np.arange(400) + 0.5) / 400)
    values = readout._interval(np.cos(angles), np.sin(angles), levels).value
    drawn = readout.amplitude_estimation(np.full(20_000, overlap), shots, rng=0).value
    marks = np.linspace(-1, 1, 400)[:, None]
    assert_allclose(np.mean(drawn < marks, axis=1), (values < marks) @ chances, atol=0.013)


@pytest.mark.parametrize("levels", [1, 2, 3, 7, 100, 10**17])
def test_the_rejection_sampler_has_a_true_envelope(levels):
    u = np.linspace(0, min(levels + 1, 300), 30_001)
    assert np.all(readout._density(u, levels) <= 4 / (np.pi * (1 + u**2)))
    assert 2 * np.trapezoid(readout._density(u, levels), u) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("shots", [1, 3, 6, 15, 130, 10**6])
def test_amplitude_estimation_covers_95_percent_at_every_overlap(shots):
    near_an_end = np.cos(np.array([0.3, 1, 1.8, 2.5]) * 2 * np.pi / (shots + 3))
    overlaps = np.array([0, 1, -1, 0.5, -(0.5**0.5), *near_an_end])[:, None]
    value, stderr = readout.amplitude_estimation(overlaps * np.ones(10_000), shots, rng=shots)
    assert_allclose(np.mean(np.abs(value - overlaps) < 1.96 * stderr, axis=1), 0.95, atol=0.008)


@pytest.mark.parametrize(("overlap", "shots"), [(0.6, 10**3), (0.6, 10**13), (1e-16, 10**18)])
def test_the_error_of_amplitude_estimation_falls_as_one_over_the_shots(overlap, shots):
    value, stderr = readout.amplitude_estimation(np.full(10_000, overlap), shots, rng=2)
    error = np.sqrt(np.mean((value - overlap) ** 2))
    assert error * shots == pytest.approx(2 * np.pi * np.sqrt(1 - overlap**2), rel=0.05)
    assert np.mean(np.abs(value - overlap) < 1.96 * stderr) == pytest.approx(0.95, abs=0.008)


def test_one_amplitude_reading_in_a_thousand_lies_beyond_six_error_bars():
    value, stderr = readout.amplitude_estimation(np.full(200_000, 0.3), 10**5, rng=3)
    assert np.mean(abs(value - 0.3) > 6 * stderr) == pytest.approx(1e-3, rel=0.25)


def test_amplitude_estimation_keeps_shapes_and_refuses_bad_input():
    assert readout.amplitude_estimation(np.zeros((2, 0, 3)), 9).stderr.shape == (2, 0, 3)
    assert isinstance(readout.amplitude_estimation(0.5, 9).value, float)
    for overlap, shots, message in [(1.1, 9, "overlap"), (0, 0, "shots"), (0, 1e19, "too large")]:
        with pytest.raises(ValueError, match=message):
            readout.amplitude_estimation(overlap, shots)


def test_what_is_one_in_single_precision_counts_as_one():
    one = np.nextafter(np.float32(1), np.float32(2))
    assert readout.hadamard_test(one, 10).value == 1
    assert block_encoding.expected_runs(one) == 1
    assert_allclose(amplitude_estimation.distribution(one, 2), [0, 0, 1], atol=1e-12)
    ket = qutip.Qobj(np.float32([0.6, 0, 0, 0.8]), dims=[[2, 2], [1, 1]])
    assert_allclose(amplitude_estimation.run(ket, 6).sum(), 1, atol=1e-12)
    assert block_encoding.encode(ket).isunitary
    with pytest.raises(ValueError, match=r"reaches 1\.0000001"):
        readout.hadamard_test(float(one), 10)


@pytest.mark.parametrize(("a", "b"), [(0, 0), (0.2, -1), (30, 40)])
def test_a_products_error_is_the_spread_of_sampled_products(rng, a, b):
    found = readout.product(readout.Measurement(a, 0.5), readout.Measurement(b, 2.0))
    sampled = rng.normal(a, 0.5, 10**5) * rng.normal(b, 2.0, 10**5)
    assert found.stderr == pytest.approx(sampled.std(), rel=0.02)


def test_a_norm_that_was_never_seen_has_the_error_of_one_success():
    never = readout.norm(0, 10**6, rng=0)
    assert never.value == 0
    assert never.stderr == pytest.approx(np.sqrt(1 / 10**6), rel=1e-3)
