"""A fit from end to end: the problem, its matrix, a plan, and the run of that plan."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from qrbf._base import inputs
from qrbf._base.inputs import Array
from qrbf.fitting import guarantee, methods
from qrbf.fitting.interpolant import Fit
from qrbf.fitting.methods import encodings
from qrbf.fitting.methods.own_solver import Solver
from qrbf.fitting.problem import Problem
from qrbf.inversion.circuit import Circuit, check_circuit
from qrbf.kernels import Kernel
from qrbf.preparation import coherent

__all__ = ["fit"]


def fit(
    sites: ArrayLike,
    values: ArrayLike,
    kernel: Kernel,
    *,
    tol: float = 1e-2,
    circuit: Circuit | None = None,
    smoothing: ArrayLike = 0.0,
    threshold: float | None = None,
    degree: int = -1,
    method: str | Solver = "paper",
    progress: bool = False,
) -> Fit:
    """Fit scattered data by simulating the paper's quantum circuit.

    A global kernel runs Algorithm 1: coherent states make the matrix, and copies of it drive the
    inversion. A kernel with a support runs Section 4.2: the oracle makes the matrix, and the
    inversion evolves exactly under it. A spline or the multiquadric runs Algorithm 1 too, on the
    mixture of Gaussians that is left once a polynomial is taken off it.

    Parameters
    ----------
    sites
        Shape (m, d), or (m,) on a line. If they are a table, its columns' names are kept, and
        those of a table of points are matched to them.
    values
        Shape (m,), or (m, k) for k fits that share one matrix and one plan. Most kernels fade
        to zero, so values that lie far from zero, such as air pressures, need ``degree``.
    kernel
        `Gaussian`, `Multiquadric`, `InverseMultiquadric`, `Matern`, `Wendland`, `Polyharmonic`, or
        a `Kernel` of your own.
    tol
        Each column's coefficients are within ``tol`` times the length of Eq. 1's exact
        solution. Where that cannot be guaranteed, the fit raises and says what to change. Over
        the sites, f is within ``tol`` times the length of the values, less their least-squares
        polynomial if there is a ``degree``. Where float64 cannot reach that, the fit warns. Above
        1,000 sites, up to a twentieth of ``tol`` may go to cutting the simulation short.
    circuit
        Settings to use in place of the planned ones. ``tol`` then only sets the cutoff or the
        oracle's bits, and nothing is guaranteed.
    smoothing
        Added to the diagonal of Eq. 1, as in SciPy's ``RBFInterpolator``: a number, or one for
        each site. Algorithm 1 and the projection mix it into the state. The walk adds its least
        value in the polynomial, and mixes in the rest.
    threshold
        The paper's δ_eff, as a share of the largest eigenvalue. Eigenvalues above it are
        inverted, those below half of it are dropped, and a smooth ramp joins the two. If none
        lies on the ramp, the coefficients are within ``tol`` of the truncated pseudo-inverse's,
        relative to their length or to ‖y‖/λ_max, whichever is larger. A spline or the multiquadric
        takes none.
    degree
        Adds a polynomial of this degree, as in SciPy's ``RBFInterpolator``: 0 for a constant, 1
        for a plane. Each of its terms takes one more run of the circuit. −1 is Eq. 1 as it is.
        A spline needs at least its ``least_degree``.
        Above degree 0, the guarantee allows each value to move by a rounding error. That matters
        only if the values are a polynomial to nearly all their digits, so that c is nearly zero.
    method
        How the matrix is inverted. All keep the same guarantee, and only the first takes
        ``circuit`` or ``threshold``.

        - ``"paper"`` is phase estimation, as the paper has it.
        - ``"walk"`` applies a polynomial close to 1/λ by a quantum walk, with far fewer queries.
        - ``"projection"`` prepares the interpolant itself as a state. One value then takes the
          fewest queries of all.
        - A function is a solver of your own. ``function(low, high, error)``, with
          0 < low ≤ high ≤ 1, returns a ``numpy.polynomial`` series p with
          ``|λ·p(λ) − 1| ≤ error`` on [low, high]. It is checked, and run on the walk, which sees to
          smoothing, ``degree`` and scaling. The size of p on the rest of [0, 1] sets its success
          probability. Its degree may be up to 100,000. The fit keeps p, and not the function.
    progress
        Draw progress bars on standard error.

    Examples
    --------
    >>> from qrbf import Gaussian
    >>> f = fit([0, 1], [1, 0], Gaussian(sigma=1.0), tol=1e-4)
    >>> print(f.coefficients.round(3), f(0.5).round(3))
    [ 1.582 -0.96 ] 0.549
    >>> sites = np.arange(10)
    >>> g = fit(sites, 1013 + np.sin(sites), Gaussian(1.0), degree=0, method="walk", tol=1e-4)
    >>> print(g([4, 0.5]).round(2))
    [1012.24 1013.43]
    """
    tol = inputs.fraction("tol", tol)
    if circuit is not None:
        check_circuit(circuit)
    chosen = methods.choose(method, kernel, threshold=threshold, circuit=circuit)
    filters = "threshold" not in chosen.refuses
    problem = Problem(sites, values, kernel, smoothing, threshold, degree, takes_threshold=filters)
    if problem.kernel._spare_degree >= 0:
        problem.require_no_threshold()
        problem.use(encodings.stand_in(problem, tol, chosen.reads_own_state))
    coherent.require_spread(problem.sites, problem.kernel.length)

    # Step 1: the matrix A.
    prepared = chosen.prepare(problem, tol, circuit, progress)
    if not chosen.adds_shift:
        prepared = prepared.with_shift_mixed_in()

    # Steps 2 and 3: plan the inversion, and simulate it on each right-hand side.
    respond = chosen.responder(prepared, circuit, progress)

    def run(accuracy: float, columns: Array) -> guarantee.Run:
        lengths = np.array([linalg.norm(column) for column in columns.T])
        states = columns / np.where(lengths > 0, lengths, 1)  # a column of zeros needs no run
        response = respond(accuracy, states)
        if circuit is None:
            guarantee.require_inverse(chosen, prepared, response, states, accuracy)
        scale = lengths / (prepared.trace * response.factor)  # Eq. 21
        return guarantee.Run(response, scale)

    if circuit is None:
        final = guarantee.keep(run, chosen, problem, prepared, tol)
    else:
        final = run(tol / 2 if problem.has_terms else tol, problem.rhs)

    inversion = final.response.inversion
    successes = final.response.success[final.scale > 0]
    cost = dataclasses.replace(
        inversion.cost,
        success_probability=float(min(successes, default=0)),
        runs=len(successes),
    )
    return Fit(
        problem=problem,
        matrix=prepared.matrix,
        amplitudes=final.response.amplitudes,
        scale=final.scale,
        circuit=inversion.plan,
        cost=cost,
        tol=None if circuit else tol,
        method=chosen.name,
        asked=tol,
    )
