"""Section 4.1.3: the inversion and the readout."""

from __future__ import annotations

import itertools
import math

import numpy as np
import qutip
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from qrbf import fitting, readout
from qrbf._base.inputs import Array
from qrbf.claims._trial import allowing_short_clocks, clock, state_distance, with_copies
from qrbf.claims.checks._cases import gram, relative
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import agree, confirm, exponent, grid, jittered, unit_trace
from qrbf.inversion import registers, response, spectral
from qrbf.inversion.circuit import Circuit
from qrbf.kernels import Gaussian

# The numbers of shots through which a power is fitted.
_SHOTS = [10**k for k in range(4, 9)]
# So many readouts give their root-mean-square error to about 1%.
_READOUTS = 4000


@claim(
    "inversion",
    place="Algorithm 1, Eqs. 17, 19 and 20",
    statement=(
        "Phase estimation, a rotation of the flag and uncomputing leave A⁻¹y when the flag reads 1."
    ),
    rests_on=("qram",),
    recorded="holds",
    chapter="05-inversion",
    proof="theorems#theorem-a",
)
def inversion(rng: np.random.Generator) -> Finding:
    problems = _problems(rng)
    with allowing_short_clocks():  # the literal circuit needs one
        short = Circuit(clock_qubits=3, tick=4.0, c=0.25, copies_per_tick=12)
        literal = registers.density_matrix(*problems[0], short)
        gap = agree(literal, spectral.density_matrix(*problems[0], short), "the engines")

    targets = [1e-2, 1e-4, 1e-6, 1e-8]
    errors = [
        max(_amplitude_error(a, y, _circuit(a, target)) for a, y in problems) for target in targets
    ]
    mixed = max(_state_error(a, y, _circuit(a, 0.01)) for a, y in problems[:3])

    # With exact evolution, only the clock's length limits the output.
    clock_qubits = [4, 8, 12]
    amplitude_errors = []
    state_errors = []
    for qubits in clock_qubits:
        runs = []
        for a, y in problems:
            low, high = np.linalg.eigvalsh(a)[[0, -1]]
            runs.append((a, y, Circuit(qubits, tick=math.pi / high, c=low / 2)))
        amplitude_errors.append(max(_amplitude_error(*run) for run in runs))
        state_errors.append(max(_state_error(*run) for run in runs))
    return Finding(
        as_stated=bool(np.all(np.less_equal(errors, targets))) and mixed <= 0.01,
        summary=f"With a longer clock and more copies, the amplitudes' worst error falls from "
        f"{errors[0]:.0e} to {errors[-1]:.0e}. Set for 0.01, the mixed state errs by {mixed:.4f}.",
        figures={
            "gap": gap,
            "targets": targets,
            "errors_with_copies": errors,
            "state_error_with_copies": mixed,
            "clock_qubits": clock_qubits,
            "amplitude_errors": amplitude_errors,
            "state_errors": state_errors,
        },
    )


@claim(
    "solution-norm",
    place="Eq. 21",
    statement=(
        "The flag's probability is F², with F = C·‖A⁻¹y‖/‖y‖, so O(1/ε²) runs give F to within ε."
    ),
    rests_on=("inversion",),
    recorded="holds",
    chapter="05-inversion#how-often-the-flag-reads-1",
    proof="05-inversion#how-often-the-flag-reads-1",
)
def solution_norm(rng: np.random.Generator) -> Finding:
    tol = 1e-4
    biases = []
    for a, y in _problems(rng):
        circuit = with_copies(_circuit(a, tol), None)
        flag = math.sqrt(np.trace(spectral.density_matrix(a, y, circuit)).real)  # F
        length = float(np.linalg.norm(np.linalg.solve(a, y)))
        biases.append(abs(flag / circuit.c / length - 1))

    # Estimate the last problem's F from shots.
    flags = np.full(_READOUTS, flag)
    errors = [_rms(readout.norm(flags, shots, rng).value - flag) for shots in _SHOTS]
    slope = exponent(_SHOTS, errors)
    constant = float(np.max(errors * np.sqrt(_SHOTS)))
    return Finding(
        as_stated=max(biases) <= tol and slope.nearest(-0.5, -0.25) == -0.5,
        summary=f"With a clock set for {tol:.0e}, the flag gives ‖c‖ to {max(biases):.0e}. "
        f"The sampling error goes as runs^{slope:.2f}.",
        figures={"bias": max(biases), "exponent": slope, "constant": constant},
    )


@claim(
    "swap-probability",
    place="Eq. 22",
    statement="The swap test on two kets with the overlap v succeeds with probability p = ½ + ½v².",
    recorded="holds",
    chapter="06-swap-test#two-sites-by-hand",
    proof="06-swap-test#two-sites-by-hand",
)
def swap_probability(rng: np.random.Generator) -> Finding:
    gaps = []
    for m in (2, 3, 5):
        first, second, other = (qutip.rand_ket(m, seed=rng) for _ in range(3))
        orthogonal = (other - first.overlap(other) * first).unit()
        for state in (second, first, -first, orthogonal):
            v = abs(first.overlap(state))
            p = readout.swap_probability(first, state)
            gaps.append(abs(p - (1 + v * v) / 2))
    return Finding(
        as_stated=max(gaps) < 1e-10,
        summary=f"The circuit and the formula agree to {max(gaps):.0e}, over {len(gaps)} pairs of "
        "states.",
        figures={"largest_gap": max(gaps), "pairs": len(gaps)},
    )


@claim(
    "swap-sign",
    place="Section 4.1.3, after Eq. 22",
    statement="The value f(x) follows from the swap test's probability and two lengths.",
    rests_on=("solution-norm", "swap-probability"),
    recorded="fails",
    repair=(
        "The swap test gives only the size of f(x). A Hadamard test round the whole circuit gives "
        "the signed value, at the same cost."
    ),
    chapter="06-swap-test#the-lost-sign",
    proof="06-swap-test#the-lost-sign",
)
def swap_sign(rng: np.random.Generator) -> Finding:
    # Read out a fit, at its sites and between them, for some data and the same data negated.
    tol = 1e-4
    shots = 10**16  # so many that their noise does not count
    kernel = Gaussian(0.6)
    sites = grid(4, 1)
    values = rng.uniform(0.5, 1, 4) * [1, -1, -1, 1]
    points = np.array([[0], [1], [1.5], [2], [3], [3.3]])
    basis = kernel(cdist(points, sites))

    swap_misses = []
    swap_errors = []
    hadamard_errors = []
    chances = []
    for y in (values, -values):
        f = fitting.fit(sites, y, kernel, tol=tol)
        c = np.linalg.solve(gram(sites, kernel), y)
        truth = basis @ c
        allowed = float(tol * np.linalg.norm(c) * np.linalg.norm(basis, 2))
        by_swap = f.measure(points, shots, "swap", rng).value
        by_hadamard = f.measure(points, shots, "hadamard", rng).value
        agree(np.abs(by_swap), np.abs(truth), "the swap test and the size of f", allowed)
        swap_misses.append(float(np.abs(by_swap - truth).max()))
        swap_errors.append(float(np.abs(by_swap / truth - 1).max()))
        hadamard_errors.append(float(np.abs(by_hadamard / truth - 1).max()))
        solution_ket = qutip.Qobj(f.coefficients).unit()
        chances.append(readout.swap_probability(solution_ket, qutip.Qobj(basis[0]).unit()))
    return Finding(
        as_stated=max(swap_misses) <= allowed,
        summary="The data y and −y give the same state, up to a sign that no test on it can see. "
        f"The swap test's relative error reaches {max(swap_errors):.2f} however many shots it has, "
        f"and the Hadamard test's {max(hadamard_errors):.0e}.",
        figures={
            "gap": abs(chances[0] - chances[1]),
            "swap_error": max(swap_errors),
            "hadamard_error": max(hadamard_errors),
        },
    )


@claim(
    "swap-precision",
    place="Section 4.1.3 and Remark 2",
    statement="O(1/ε²) swap tests give the overlap of two states with error O(ε).",
    rests_on=("swap-probability",),
    recorded="fails",
    repair=(
        "The tests give the overlap's square to O(ε). That is enough far from a zero of f, but "
        "near one even a test on pure states needs 1/ε⁴ shots. The Hadamard test needs 1/ε² "
        "everywhere."
    ),
    chapter="06-swap-test#near-a-zero",
)
def swap_precision(rng: np.random.Generator) -> Finding:
    f = fitting.fit([-1, 1], [-1, 1], Gaussian(1.0), tol=1e-3)  # odd, so f(0) = 0

    def errors(test: str, x: float) -> list[float]:
        points = np.full(_READOUTS, x)
        return [_rms(f.measure(points, shots, test, rng).value - f(points)) for shots in _SHOTS]

    found = {
        "zero": errors("swap", 0.0),
        "away": errors("swap", 1.0),
        "hadamard": errors("hadamard", 0.0),
    }
    slopes = {name: exponent(_SHOTS, each) for name, each in found.items()}
    figures: dict[str, float] = {f"{name}_exponent": slope for name, slope in slopes.items()}
    figures |= {f"{name}_error": each[_SHOTS.index(10**6)] for name, each in found.items()}
    return Finding(
        as_stated=slopes["zero"].nearest(-0.5, -0.25) == -0.5,
        summary=f"The error goes as shots^{slopes['away']:.2f} away from a zero of f, but at a "
        f"zero as shots^{slopes['zero']:.2f}. There the Hadamard test has "
        f"shots^{slopes['hadamard']:.2f}.",
        figures=figures,
    )


@claim(
    "post-selection",
    place="Section 4.1.4",
    statement=(
        "Simulating the evolution to accuracy ε is enough for a solution's state of accuracy O(ε)."
    ),
    rests_on=("controlled-lmr", "inversion"),
    recorded="fails",
    repair=(
        "Post-selection can magnify the copies' error by κ², so without amplification an accuracy "
        "of ε/κ² is safe. If the clock's low bits act first, min(ε, 1/κ) was enough in our worst "
        "case."
    ),
    chapter="05-inversion#does-post-selection-amplify-the-error",
)
def post_selection(rng: np.random.Generator) -> Finding:
    # Invert constant data on equidistant sites: the top eigenvector, above many small ones.
    eps = float(rng.uniform(0.1, 0.11))
    kappas = [48, 96, 192, 384, 768]

    def odds(kappa: int, eps_e: float, descending: bool = False) -> float:
        """Return the wrong part over the right one. Unlike their distance, it is not capped."""
        m = kappa - 1
        circuit = _simplex_circuit(kappa, eps, eps_e)
        lam = np.array([1, kappa]) / (2 * m)
        wrong, right = flag_populations(lam, [m - 1, 1], [0, 1], circuit, descending)
        return float(wrong / right)

    low_first = np.array([odds(kappa, eps) for kappa in kappas])
    high_first = np.array([odds(kappa, eps, descending=True) for kappa in kappas])
    safe = max(odds(kappa, eps / kappa**2, descending=True) for kappa in kappas) / eps
    enough = max(odds(kappa, min(eps, 1 / kappa)) for kappa in kappas) / eps
    confirm(max(safe, enough) < 1, "the repaired accuracies are enough")
    # O(ε) allows any constant, so what contradicts it is growth with κ, in the better order.
    growth = exponent(kappas, low_first)
    distances = low_first / (1 + low_first)
    return Finding(
        as_stated=growth.nearest(0, 1, 2) == 0,
        summary=f"With ε = {eps:.2f}, the trace distance goes from {distances[0]:.2f} at κ = "
        f"{kappas[0]} to {distances[-1]:.2f} at {kappas[-1]}. The wrong part's odds grow as "
        f"κ^{growth:.2f}.",
        figures={
            "epsilon": eps,
            "kappa": kappas,
            "low_bits_first": (distances / eps).tolist(),
            "high_bits_first": (high_first / (1 + high_first) / eps).tolist(),
            "exponent": growth,
            "at_epsilon_over_kappa_squared": safe,
            "at_one_over_kappa": enough,
        },
    )


def flag_populations(
    eigenvalues: ArrayLike,
    multiplicities: ArrayLike,
    start: ArrayLike,
    circuit: Circuit,
    descending: bool = False,
) -> Array:
    """Return the probability that the flag reads 1 with the system in each eigenspace of A.

    ``start`` holds the eigenspaces' first populations. The result is exact at the moment of the
    rotation, before the uncomputation, and costs O(T log T) for each distinct eigenvalue.
    ``descending`` applies the clock's high bits first, which the engines never do.
    """
    if circuit.window not in ("flat", "sine"):
        raise ValueError(f"circuit must have the flat or the sine window, not {circuit.window!r}")
    lam = np.asarray(eigenvalues, dtype=float)
    copy = lam * np.asarray(multiplicities)  # the eigenspaces' populations in a copy of A
    log_z = response.log_tick(lam, circuit)
    log_kept = response.log_both(0.0, circuit).real  # of the chance that no copy is swapped in
    levels = circuit.levels
    bins = np.arange(levels)[:, None]
    bit_values = 2 ** np.arange(circuit.clock_qubits)
    if descending:
        bit_values = bit_values[::-1]

    # A window is one or two tones, and a tone is a product state of the clock's bits. Each tone
    # has a frequency, in bins, and an amplitude.
    half = np.exp(0.5j * np.pi / levels) / (1j * math.sqrt(2))
    tones = [(0.0, 1.0)] if circuit.window == "flat" else [(0.5, half), (-0.5, half.conjugate())]
    total = np.zeros((levels, len(lam)), dtype=complex)
    for (ket_tone, left), (bra_tone, right) in itertools.product(tones, repeat=2):
        populations = np.asarray(start, dtype=complex)[None]
        for ticks in bit_values:
            ket_phase = np.exp(2j * np.pi * ticks / levels * (bins + ket_tone))
            bra_phase = np.exp(2j * np.pi * ticks / levels * (bins + bra_tone))
            # Where the bit is 1 on one side only, the system gains z. Where it is 1 on both, the
            # system may be replaced by a copy.
            z = np.exp(log_z * ticks)
            one_side = ket_phase * z + (bra_phase * z).conj()
            chance = -np.expm1(log_kept * ticks)
            replaced = copy * populations.sum(axis=1, keepdims=True)
            both_sides = populations + chance * (replaced - populations)
            # Add up the bit's four blocks, each with its phase in the Fourier transform.
            populations = populations * (1 + one_side) + ket_phase * bra_phase.conj() * both_sides
        total += left * np.conj(right) * populations
    return circuit.rotation() ** 2 @ total.real / levels**2


def _simplex_circuit(kappa: int, eps: float, eps_e: float) -> Circuit:
    """Return the paper's t₀ = 1/(λ_min·ε) and t₀²/ε_E copies, for λ_min = 1/(2κ − 2)."""
    low = 1 / (2 * kappa - 2)
    exact = clock(1 / (low * eps), low, kappa * low)
    return with_copies(exact, exact.t0 * exact.tick / eps_e)


def _problems(rng: np.random.Generator) -> list[tuple[Array, Array]]:
    """Return Gaussian matrices, each with random unit data and with both extreme eigenvectors."""
    out: list[tuple[Array, Array]] = []
    for d in (1, 2):
        sites = jittered(rng, 3, d, by=0.1)
        y = rng.standard_normal(3**d)
        a = unit_trace(sites, Gaussian(0.6))
        vectors = np.linalg.eigh(a)[1]
        out += [(a, y / np.linalg.norm(y)), (a, vectors[:, 0]), (a, vectors[:, -1])]
    return out


def _circuit(a: Array, error: float) -> Circuit:
    """Return settings that leave a quarter of the error to the clock, and less to the copies.

    The clock's bias is about (π/(t₀·λ))², and the copies' is about t₀·tick/(2ℓ) times κ² at most.
    """
    low, high = np.linalg.eigvalsh(a)[[0, -1]]
    exact = clock(2 * math.pi / (low * math.sqrt(error)), low, high)
    return with_copies(exact, 4 * (high / low) ** 2 * exact.t0 * exact.tick / error)


def _amplitude_error(a: Array, y: Array, circuit: Circuit) -> float:
    """Return the relative error of the output's amplitudes."""
    return relative(spectral.amplitudes(a, y, circuit) / circuit.c, np.linalg.solve(a, y))


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _state_error(a: Array, y: Array, circuit: Circuit) -> float:
    """Return the trace distance of the mixed output from the solution."""
    return state_distance(spectral.density_matrix(a, y, circuit), np.linalg.solve(a, y))
