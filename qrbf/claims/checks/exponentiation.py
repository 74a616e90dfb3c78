"""Section 4.1.2: exponentiating the matrix with copies of it."""

from __future__ import annotations

import numpy as np
import qutip

from qrbf.claims import bounds
from qrbf.claims.ledger import Finding, claim
from qrbf.claims.tools import exponent, tightness
from qrbf.inversion import lmr


@claim(
    "lmr-step",
    place="Eq. 16",
    statement=(
        "A partial swap with one copy of A, for a time dt, applies exp(−iA·dt) with error O(dt²)."
    ),
    recorded="holds",
    chapter="04-lmr#one-partial-swap",
    proof="04-lmr#one-partial-swap",
)
def lmr_step(rng: np.random.Generator) -> Finding:
    cases = [(qutip.fock_dm(2, 1), qutip.fock_dm(2, 0))]  # an orthogonal copy is the worst
    cases += [(_state(rng, m), qutip.rand_ket(m, seed=rng).proj()) for m in (2, 3, 5)]
    times = np.geomspace(1e-3, 1e-1, 5)
    errors = [
        [qutip.tracedist(lmr.evolve(rho, a, dt, 1), _exact(a, dt)(rho)) for dt in times]
        for a, rho in cases
    ]
    slope = exponent(times, np.max(errors, axis=0))
    constant = tightness(errors, times**2)
    return Finding(
        as_stated=slope.nearest(1, 2) == 2,
        summary=f"The worst trace distance goes as dt^{slope:.2f}, and is at most "
        f"{constant:.2f}·dt².",
        figures={
            "exponent": slope,
            "exponents": [exponent(times, row) for row in errors],
            "constant": constant,
        },
    )


@claim(
    "lmr-copies",
    place="Section 4.1.2",
    statement="O(t²/ε) copies of A simulate exp(−iAt) to accuracy ε.",
    rests_on=("lmr-step",),
    recorded="holds",
    chapter="04-lmr#how-many-copies",
    proof="04-lmr#how-many-copies",
)
def lmr_copies(rng: np.random.Generator) -> Finding:
    # Bound the error over all inputs from above, as the copies and the time each vary.
    matrices = [qutip.fock_dm(2, 1), _state(rng, 2), _state(rng, 3)]  # a pure A is the worst
    fixed_time = 5
    counts = 1000 * 3 ** np.arange(5)
    by_copies = [[_distance(a, fixed_time, int(copies)) for copies in counts] for a in matrices]
    in_copies = exponent(counts, np.max(by_copies, axis=0))

    fixed_copies = 10**5
    times = np.geomspace(1, 30, 5)
    by_time = [[_distance(a, time, fixed_copies) for time in times] for a in matrices]
    in_time = exponent(times, np.max(by_time, axis=0))

    ratio = max(
        tightness(by_copies, bounds.lmr_error(fixed_time, counts)),
        tightness(by_time, bounds.lmr_error(times, fixed_copies)),
    )
    powers = (in_copies.nearest(-1, -0.5), in_time.nearest(2, 3))
    return Finding(
        as_stated=powers == (-1, 2) and ratio <= 1,
        summary=f"The error goes as t^{in_time:.2f} times the copies to the power {in_copies:.2f}. "
        f"For any input it is at most {ratio:.2f} of the proved bound, 4t² over the copies.",
        figures={
            "copies_exponent": in_copies,
            "time_exponent": in_time,
            "copies_exponents": [exponent(counts, row) for row in by_copies],
            "time_exponents": [exponent(times, row) for row in by_time],
            "tightness": ratio,
        },
    )


@claim(
    "controlled-lmr",
    place="Section 4.1.3",
    statement=(
        "The evolution made from copies can be controlled by a qubit, with O(t²/ε) copies still."
    ),
    rests_on=("lmr-copies",),
    recorded="holds",
    repair=(
        "The paper does not say where the control goes: on each partial swap. Measuring the "
        "control first, to decide whether to run the swaps, would not work."
    ),
    chapter="04-lmr#the-controlled-swap",
    proof="theorems#one-copy",
)
def controlled_lmr(rng: np.random.Generator) -> Finding:
    a = _state(rng, 3)
    time = 1.5
    counts = np.array([16, 28, 50, 90, 160])
    start = qutip.tensor(qutip.Qobj([1, 1]).unit(), qutip.rand_ket(3, seed=rng)).proj()
    ideal = _exact(qutip.tensor(qutip.fock_dm(2, 1), a), time)(start)
    errors = [qutip.tracedist(lmr.evolve(start, a, time, n, controls=[0]), ideal) for n in counts]
    slope = exponent(counts, errors)
    ratio = tightness(errors, bounds.lmr_error(time, counts))
    # A sealed box of swaps can be run or not, but only by reading the control.
    read = qutip.tensor(qutip.qeye(2) / 2, start.ptrace(1))
    boxed = [qutip.tracedist(lmr.closed_form(read, a, time, n, [0]), ideal) for n in counts]
    return Finding(
        as_stated=slope.nearest(-1, -0.5, 0) == -1 and ratio <= 1,
        summary="With each swap controlled, the error goes as the copies to the power "
        f"{slope:.2f}. It is at most {ratio:.2f} of the bound in lmr-copies.",
        figures={
            "copies": counts.tolist(),
            "controlled": errors,
            "boxed": boxed,
            "exponent": slope,
            "tightness": ratio,
        },
    )


def _state(rng: np.random.Generator, m: int) -> qutip.Qobj:
    """Return a complex density matrix, on which a stray transpose or conjugate shows."""
    return qutip.rand_dm(m, seed=rng).to("dense")


def _exact(a: qutip.Qobj, time: float) -> qutip.Qobj:
    return qutip.to_super((-1j * time * a).expm())


def _distance(a: qutip.Qobj, time: float, copies: int) -> float:
    """Return ½‖tr_out |J|‖, with J the error's Choi matrix. It bounds the diamond distance."""
    m = a.shape[0]
    error = lmr.superoperator(a, time / copies) ** copies - _exact(a, time)
    values, vectors = np.linalg.eigh(qutip.to_choi(error).full())
    absolute = (vectors * np.abs(values)) @ vectors.conj().T
    return float(np.linalg.norm(np.einsum("iaja->ij", absolute.reshape(m, m, m, m)), 2) / 2)
