"""A physical fault anywhere in the package fails a test or changes a verdict.

Each fault wraps one function or property, and names what must notice: a claim, or a test.
"""

import dataclasses
import math

import numpy as np
import pytest
import test_bounds
import test_crosschecks as cross
import test_findings

import qrbf
from qrbf import (
    Circuit,
    Cost,
    amplification,
    bounds,
    cheapest,
    claims,
    coherent,
    estimation,
    lmr,
    mixture,
    oracle,
    planner,
    product_formula,
    readout,
    registers,
    response,
    spectral,
)
from qrbf.claims import _trial
from qrbf.fitting import cost
from qrbf.fitting.interpolant import Fit
from qrbf.fitting.methods import encodings

# A broken circuit is often a starved one too.
pytestmark = pytest.mark.filterwarnings("ignore::qrbf.SpectrumWarning")


def result(change):
    """Pass the result through ``change``, which also sees the arguments."""

    def fault(old):
        if isinstance(old, property):
            return property(fault(old.fget))
        return lambda *given, **named: change(old(*given, **named), *given)

    return fault


def arguments(change):
    """Pass the function's leading arguments through ``change``, which returns them all."""
    return lambda old: lambda *given, **named: old(*change(*given), **named)


def settings(**changes):
    """Give other settings to whichever argument is a circuit."""

    def changed(given):
        return dataclasses.replace(given, **changes) if isinstance(given, Circuit) else given

    return arguments(lambda *given: map(changed, given))


def times(factor):
    return result(lambda out, *_: factor * out)


def scaled_by_m(old):
    def make(self, *, amplitudes, scale, **rest):
        old(self, amplitudes=amplitudes, scale=scale * len(amplitudes), **rest)

    return make


def one_mode(old):
    def make(*, workspace, bill, **rest):
        return old(workspace=cost.qubits_for(bill["cutoff"]), bill=bill, **rest)

    return make


def no_half_step(weights, circuit):
    sine = np.sin(np.pi * np.arange(len(weights)) / len(weights))
    return sine / np.linalg.norm(sine) if circuit.window == "sine" else weights


def by_hand():
    for case in test_bounds.BY_HAND:
        test_bounds.test_by_hand(*case)


KERNELS = cross.test_the_kernels_and_their_mixtures_are_the_tables
SWAPS = cross.test_the_swaps_are_eq_16
ENGINES = cross.test_the_engines_are_the_papers_circuit
AMPLIFIED = cross.test_amplification_and_its_price_are_the_literal_circuits
READOUTS = cross.test_the_readouts_have_their_limits_and_binomial_error_bars
GLOBAL = cross.test_global_fits_keep_eq_21_and_count_their_cost
COMPACT = cross.test_a_compact_fit_has_its_value_and_counts_its_cost
FILTER = cross.test_a_filtered_fit_is_the_ramps_solve
ORACLE = cross.test_the_oracle_is_the_likeliest_outcome_of_its_circuit

# What is broken: where, how, and what notices.
FAULTS = {
    "a coherent state loses its sign": (
        coherent, "amplitudes", result(lambda ket, *_: np.abs(ket)), "overlap"),
    "the superposition lacks its 1/sqrt(m)": (
        coherent, "superposition", result(lambda ket, x, *_: ket * len(x) ** 0.5), "partial-trace"),
    "the matrix is not divided by m": (
        coherent, "matrix", result(lambda a, *_: a * len(a)), "smallest-eigenvalue"),
    "the amplitude is r/sigma^2": (
        coherent, "centred", result(lambda a, x, sigma: a / sigma), "partial-trace"),
    "the cutoff is one level short": (
        coherent, "least_cutoff", result(lambda n, *_: n - 1), cross.test_the_cutoff_is_the_least),
    "the mixture's widths lack a sqrt(2)": (
        mixture, "widths", result(lambda w, *_: w._replace(sigmas=w.sigmas / 2**0.5)), KERNELS),
    "the Gaussian lacks its 1/2": (qrbf.Gaussian, "profile", result(lambda v, *_: v**2), KERNELS),
    "a Wendland function gains a power": (
        qrbf.Wendland, "profile", result(lambda v, _, u: v * (1 - np.minimum(u, 1))), KERNELS),

    "the swap runs backwards": (lmr, "partial_swap", result(lambda gate, *_: gate.dag()), SWAPS),
    "the copy is conjugated": (
        lmr, "evolve", arguments(lambda rho, a, *rest: (rho, a.conj(), *rest)), "lmr-step"),
    "the closed form ignores its control": (
        lmr, "closed_form", arguments(lambda *given: given[:4]), SWAPS),

    "the literal engine's state is normalised": (
        registers, "density_matrix", result(lambda rho, *_: rho / rho.trace()), ENGINES),
    "the literal engine drops the shift": (registers, "amplitudes", settings(shift=0.0), ENGINES),
    "the copies do not damp": (
        response, "log_tick", result(lambda log, *_: 1j * log.imag), ENGINES),
    "a time step is conjugated": (
        response, "log_tick", result(lambda log, *_: log.conj()), ENGINES),
    "no copy is ever swapped in": (
        response, "log_both", result(lambda log, *_: 1j * log.imag), ENGINES),
    "the response is squared": (response, "h", result(lambda h, *_: h**2), ENGINES),
    "the fast engine evolves exactly": (
        spectral, "amplitudes", settings(copies_per_tick=None), ENGINES),
    "the fast engine's state loses its coherences": (
        spectral, "density_matrix", result(lambda rho, *_: np.diag(np.diag(rho))), ENGINES),
    "the window is always flat": (Circuit, "weights", settings(window="flat"), ENGINES),
    "the window lacks its half step": (Circuit, "weights", result(no_half_step), ENGINES),
    "the rotation is c/sqrt(lambda)": (
        Circuit, "rotation_at", result(lambda r, *_: np.sqrt(r)), ENGINES),
    "the rotation is halved": (Circuit, "rotation_at", times(0.5), "success-probability"),
    "the filter is dropped": (Circuit, "rotation_at", settings(delta_eff=None), ENGINES),
    "the copies are counted one way": (Circuit, "copies", times(0.5), ENGINES),

    "the rounds do nothing": (
        amplification.Eigenspaces, "states",
        result(lambda states, self, circuit, k: iter([next(states)] * (k + 1))), AMPLIFIED),
    "amplification evolves exactly": (
        amplification.Eigenspaces, "states", settings(copies_per_tick=None), AMPLIFIED),
    "the rest of an eigenspace stays empty": (
        amplification.Eigenspaces, "states",
        result(lambda states, *_: ((block, 0 * rest) for block, rest in states)), AMPLIFIED),
    "the rounds are not priced": (
        cheapest.Price, "runs", result(lambda runs, p: 1 / p.probability), AMPLIFIED),
    "failed attempts are not priced": (
        cheapest.Price, "runs", result(lambda runs, p: runs * p.probability), AMPLIFIED),
    "the trace distance is doubled": (_trial, "state_distance", times(2), AMPLIFIED),
    "the trace distance is halved": (
        _trial, "state_distance", times(0.5), cross.test_the_distances_by_hand),
    "the search's clock is flat": (
        _trial, "clock", result(lambda c, *_: dataclasses.replace(c, window="flat")),
        "phase-error"),

    "the swap test does not square": (
        readout, "swap_test", arguments(lambda v, *rest: (np.abs(v) ** 0.5, *rest)), READOUTS),
    "the Hadamard test has the wrong sign": (
        readout, "hadamard_test", arguments(lambda v, *rest: (-v, *rest)), "swap-sign"),
    "a norm is a probability": (
        readout, "norm", arguments(lambda f, *rest: (f**2, *rest)), READOUTS),
    "F is known without shots": (
        readout, "norm", result(lambda out, *_: out._replace(stderr=0 * out.stderr)), GLOBAL),
    "the swap test conjugates a state": (
        readout, "swap_probability", arguments(lambda u, v: (u.conj(), v)), "swap-probability"),

    "the oracle has a bit too few": (
        oracle, "most_likely", arguments(lambda a, bits: (a, bits - 1)), ORACLE),
    "the neighbours come from half the radius": (
        oracle, "locations", arguments(lambda x, radius: (x, radius / 2)), "location-oracle"),
    "the pair state adds the sites": (
        estimation, "pair_state", arguments(lambda u, v: (u, np.negative(v))),
        "distance-amplitude"),
    "Grover's operator turns twice as far": (
        estimation, "grover", result(lambda g, *_: g @ g),
        cross.test_uncomputing_clears_the_workspace_when_two_estimates_agree),
    "the median is one estimate": (
        estimation, "median", arguments(lambda p, repeats: (p, 1)), ORACLE),
    "the basis state's probability gains an m": (
        estimation, "basis_state", result(lambda out, x, *_: (out[0], out[1] * len(x))),
        "basis-state"),
    "the product formula runs backwards": (
        product_formula, "unitary", result(lambda u, *_: u.conj()), "compact-sparsity"),

    "the fit's scale gains an m": (Fit, "__init__", scaled_by_m, GLOBAL),
    "the fit takes phi(0) for 1": (qrbf.Matern, "peak", result(lambda *_: 1.0), GLOBAL),
    "the fit takes no copies": (
        planner, "circuit", result(lambda c, *_: dataclasses.replace(c, copies_per_tick=None)),
        GLOBAL),
    "the rounds go as 1/p": (
        Cost, "rounds", result(lambda k, c: int(np.pi / 4 / c.success_probability)), GLOBAL),
    "the cost counts one mode": (encodings, "Prepared", one_mode, GLOBAL),
    "no errors add in a row": (
        oracle, "bits_for", arguments(lambda x, kernel, error: (x, kernel, 9 * error)), COMPACT),
    "the product formula's queries are counted one way": (
        product_formula, "queries", times(0.5), COMPACT),
    "the filter's slope is 1/delta": (
        planner, "matrix_error", result(lambda e, spectrum, tol, delta: e / delta), FILTER),
    "the filter's tolerance lacks lambda_max": (
        planner, "matrix_error", result(lambda e, spectrum, *_: e * spectrum.largest), FILTER),

    "Lemma 1 has the inverse cubed": (
        bounds, "inverse_change", result(lambda b, size, inverse, r: b * inverse),
        "inverse-perturbation"),
    "Eq. 10 lacks its square root": (
        bounds, "truncation", result(lambda b, *_: b**2), "truncation"),
    "Eq. 12 has d squared": (bounds, "product_error", result(lambda b, d, _: b * d), by_hand),
    "Eq. 15 has the root of delta": (
        bounds, "matrix_error", arguments(lambda d, delta: (d, delta**0.5)), by_hand),
    "Eq. 23 lacks 1 - gamma": (
        bounds, "state_error", result(lambda b, size, gamma, *_: b * (1 - gamma)), "state-error"),
    "Eq. 23 has kappa cubed": (
        bounds, "state_error", result(lambda b, size, gamma, low, high: b * high / low),
        "state-error"),
    "the flag's bound has C for C^2": (
        bounds, "success_probability_sharp", result(lambda p, *_: p**0.5), "success-probability"),
    "the copies grow as t cubed": (
        bounds, "lmr_copies", result(lambda n, time, error: math.ceil(n * time)),
        cross.test_the_worst_state_errs_by_a_quarter_of_the_proved_bound),
    "an entry's bound ignores the domain": (
        bounds, "entry_error", arguments(lambda kernel, reach, bits: (kernel, 3, bits)),
        "entry-oracle"),
    "Theorem A's runs do not add their errors": (
        bounds, "guaranteed_circuit",
        result(
            lambda out, *_: (_trial.with_copies(out[0], out[0].copies_per_tick / out[1]), out[1])),
        cross.test_theorem_as_circuit_has_its_settings_and_reaches_its_accuracy),
    "Theorem B has R for R^2": (
        bounds, "least_copies", result(lambda n, rank, *_: n / rank), by_hand),
    "conjugate gradients take half the steps": (bounds, "cg_steps", times(0.5), "classical-cost"),
}  # fmt: skip


@pytest.mark.parametrize(("owner", "name", "fault", "guard"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_noticed(monkeypatch, owner, name, fault, guard):
    monkeypatch.setattr(owner, name, fault(getattr(owner, name)))
    # The package may refuse what the fault made. Any other error means that the fault is stale.
    with pytest.raises((AssertionError, ValueError)):
        test_findings.test_the_finding(guard) if isinstance(guard, str) else guard()


@pytest.mark.parametrize("id", ["swap-sign", "swap-precision"])
def test_a_swap_test_that_kept_the_sign_would_hold(monkeypatch, id):
    monkeypatch.setattr(readout, "swap_test", readout.hadamard_test)
    assert claims.find(id).measure().verdict == "holds"


def test_the_preparation_would_be_linear_if_a_fixed_cutoff_were_enough(monkeypatch):
    matrix = coherent.matrix
    monkeypatch.setattr(coherent, "matrix", lambda x, sigma, n: matrix(x, sigma, 10**4))
    assert claims.find("preparation-cost").measure().verdict == "holds"


def test_an_oracle_that_ignored_the_domain_would_save_theorem_2(monkeypatch):
    def rounded(sites, distances, kernel, bits):
        out = distances.copy()
        out.data = np.round(kernel(out.data) * 2**bits) / 2**bits
        return out

    monkeypatch.setattr(oracle, "entries", rounded)
    assert claims.find("compact-solve").measure().verdict == "holds"
