"""What `fit` and `fit_classical` return."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qrbf._base import inputs
from qrbf._base.inputs import Array, Seed
from qrbf._base.tables import Tabled
from qrbf.fitting import methods
from qrbf.fitting.cost import Cost
from qrbf.fitting.measurement import READOUTS, Output
from qrbf.fitting.methods.base import BaseMethod
from qrbf.fitting.pickles import Stored
from qrbf.fitting.problem import Problem
from qrbf.fitting.settings import DEFAULT_TOL, Settings
from qrbf.fitting.value_cost import ValueCost, value_cost
from qrbf.kernels import own_copy
from qrbf.readout import Measurement

__all__ = ["Fit", "Interpolant"]


class Interpolant(Stored, Tabled):
    """The function f(x) = Σⱼ cⱼ·φ(‖x − xⱼ‖) of Eqs. 4 and 25, plus any polynomial. Call it.

    Attributes
    ----------
    coefficients
        The cⱼ, in the order of the sites and with the shape of ``values``.
    matrix
        The matrix that was inverted: an array, or for a kernel with a support a sparse array.
        For a quantum fit with a spline or the multiquadric, it is that of their Gaussians alone.
    sites
        A copy of the sites, with shape (m, d).
    kernel
        A copy of the radial function. Changing it does not change the fit.
    """

    def __init__(self, problem: Problem, matrix: Any, coefficients: Array) -> None:
        """``coefficients`` holds a solver's answer to each column of ``problem.rhs``."""
        c, beta = problem.polynomials.combine(coefficients.reshape(problem.rhs.shape))
        with np.errstate(over="ignore"):
            c = c * (problem.sign * problem.unit)
        if not np.isfinite(c).all():
            raise ValueError("values are so large that the coefficients overflow; rescale them")
        self.coefficients = c.reshape(problem.values.shape)
        self.matrix = matrix
        self.sites = problem.sites
        self.kernel = own_copy(problem.true_kernel)
        self._beta = beta + problem.trend
        self._problem = problem

    @property
    def values(self) -> Array:
        """The values that were fitted, with shape (m,) or (m, k)."""
        return self._problem.values

    @property
    def smoothing(self) -> Array:
        """What was added to each of the m diagonal entries."""
        return self._problem.smoothing

    @property
    def degree(self) -> int:
        """The degree of the polynomial, or −1 if there is none."""
        return self._problem.degree

    def __call__(self, points: ArrayLike, *, progress: bool = False) -> Array:
        """Return f at points of the shape (..., d), or also (n,) on a line.

        The result has the shape (...), or (..., k) for k columns of values. If sites and points are
        both tables, their columns are matched by name. ``progress`` draws a bar on standard error.
        """
        x, shape = self._problem.points(points)
        c = self.coefficients.reshape(len(self.sites), -1)
        out = np.zeros((len(x), c.shape[1]))
        for rows, basis in self._problem.basis(x, progress):
            out[rows] = self._problem.sign * (basis @ c)
        out += self._problem.polynomials(x) @ self._beta * self._problem.unit
        return out.reshape(shape)[()]

    def _table(self) -> tuple[str, dict[str, object]]:
        m, d = self.sites.shape
        return "Classical fit", {
            "kernel": self._problem.true_kernel,
            "sites": m,
            "dimensions": d,
            "columns of values": self.values.shape[1] if self.values.ndim > 1 else None,
            "polynomial degree": self.degree if self.degree >= 0 else None,
            "smoothing": "per site" if np.ptp(self.smoothing) else float(self.smoothing[0]) or None,
            "threshold": self._problem.threshold,
        }


class Fit(Interpolant):
    """An interpolant whose coefficients are a simulated circuit's output, errors and all.

    Calling it gives signed values in the limit of infinitely many shots.

    Attributes
    ----------
    circuit
        The settings of the inversion. For the paper's methods it is a `Circuit`. For the walk it
        is a polynomial, a `Series`, which holds the least smoothing, so ``matrix`` leaves that out.
        For the projection it is the filter: call it on eigenvalues, or read its ``degree``, its
        ``coefficients``, the ``lengths`` that were found and the output's ``last_entries``.
    cost
        The resources that one run needs.
    """

    _not_stored = ("_output",)

    def __init__(
        self,
        problem: Problem,
        matrix: Any,
        amplitudes: Array,
        scale: Array,
        circuit: Any,
        cost: Cost,
        tol: float | None,
        method: str | None = None,
        asked: float = DEFAULT_TOL,
    ) -> None:
        super().__init__(problem, matrix, amplitudes * scale)
        self.circuit = circuit
        self.cost = cost
        self._amplitudes = amplitudes
        self._scale = scale
        self._tol = tol
        self._asked = tol or asked  # with a given circuit, tol guarantees nothing but still sets A
        self._method = method or methods.making(circuit, problem.kernel).name

    @property
    def method(self) -> str:
        """One of ``"paper"``, ``"walk"``, ``"projection"`` and ``"own solver"``."""
        return self._method

    def measure(
        self,
        points: ArrayLike,
        shots: int = 10**6,
        readout: str = "hadamard",
        rng: Seed = None,
        *,
        progress: bool = False,
    ) -> Measurement:
        """Estimate f at each point from a finite number of shots.

        Parameters
        ----------
        points, progress
            As for calling the fit.
        shots
            Trials for each probability that is estimated. A test counts as a trial once its
            post-selected inputs are ready; runs that fail to make them are not counted. For
            ``"amplitude"``, the total runs of the circuit in one estimate.
        readout
            ``"swap"`` is the paper's: the swap test of Eq. 22, times the norm that the flag's
            counts give (Eq. 21). It returns the size of f without its sign. It is an ideal swap
            test, on the pure state of the circuit's amplitudes. A real one gets the mixed state,
            and reads higher: its square may gain about tol·‖c‖²‖Φ‖², which can exceed f².
            `qrbf.simulate` gives that as ``swap_value``. Near a zero of f the error bar is also
            too short. ``"hadamard"`` wraps a test qubit round the whole circuit, keeps the sign,
            and has no such gap. ``"amplitude"`` is amplitude estimation on that Hadamard
            test, whose error falls as 1/shots and not 1/√shots. It needs a unitary circuit, which
            Algorithm 1's is not. Its 95% interval is exact, but about one reading in a
            thousand lies beyond six ``stderr``.
        rng
            A seed or a ``numpy.random.Generator``.

        Notes
        -----
        The state Φ(x) is taken as exact. For the global kernels its norm is classical, as in the
        paper. For Wendland's it is estimated from the post-selection of Eq. 33.

        A polynomial of q terms is measured too, afresh for each point. That takes (1 + q)(k + q)
        estimates for k columns of values, and the error bar counts them all.

        The projection is read against the point's own state, and not Φ(x). Each estimate is divided
        by one of the output's last entry, which takes as many shots again. A polynomial's terms are
        overlaps of two outputs, so they carry the circuit's error twice: with endless shots such a
        value differs from calling the fit, in proportion to ``tol``. Its error bar includes that.
        With a spline or the multiquadric, a point's own state is right only near the sites: within
        1.25 diagonals of their bounding box from each of them. Points further out are refused.
        """
        self._require_readout(readout)
        shots = inputs.integer("shots", shots)
        rng = inputs.generator(rng)
        x, shape = self._problem.points(points)
        experiment = self._solver.experiment(self._settings, self._output, x, progress)
        value, stderr = experiment.values(readout, lambda test, true: test(true, shots, rng))
        stderr = np.hypot(stderr, experiment.offset())
        return Measurement(value.reshape(shape)[()], stderr.reshape(shape)[()])

    def value_cost(self, point: ArrayLike, error: float, readout: str | None = None) -> ValueCost:
        """Return all that it costs to `measure` f(point) to within ``error``, 95 times in 100.

        ``error`` is in the values' unit, and holds for all columns at once. It is counted from the
        exact fit, so the circuit's own error takes part of it. If that leaves too little, a warning
        names the ``tol`` that is needed.

        The shots are found by repeating the measurement 4,000 times, with fixed seeds. The cheaper
        of the readouts that keep the sign is chosen, unless you name one. ``"swap"`` is asked only
        for f's size. Classical work done once beforehand is not counted: planning the circuit, and
        computing Φ(x) where it is classical. The projection's search for a length is counted.

        Examples
        --------
        >>> import qrbf
        >>> f = qrbf.fit([0, 1, 2], [1, 0, 1], qrbf.Gaussian(1.0), method="walk")
        >>> cost = f.value_cost(0.5, error=0.01)
        >>> print(cost.readout, f.measure(0.5, cost.shots, cost.readout, rng=0).value.round(1))
        amplitude 0.3
        """
        if readout is not None:
            self._require_readout(readout)
            readouts = [readout]
        elif self._solver.is_unitary(self._settings):
            readouts = ["hadamard", "amplitude"]
        else:
            readouts = ["hadamard"]
        x = inputs.point(point, self.sites.shape, self._problem.labels)
        error = inputs.positive("error", error)
        return value_cost(self._solver, self._settings, self._output, x, error, readouts)

    @property
    def _solver(self) -> BaseMethod:
        """The method itself. A pickle holds only its name."""
        return methods.of_fit(self._method, self._settings)

    @property
    def _settings(self) -> Settings:
        return Settings(
            problem=self._problem,
            plan=self.circuit,
            cost=self.cost,
            tol=self._tol,
            asked=self._asked,
        )

    @functools.cached_property
    def _output(self) -> Output:
        return Output(
            matrix=self.matrix,
            amplitudes=self._amplitudes,
            scale=self._scale,
            terms=self._problem.polynomials.columns,
        )

    def _require_readout(self, readout: str) -> None:
        inputs.choice("readout", readout, READOUTS)
        if readout == "amplitude" and not self._solver.is_unitary(self._settings):
            raise ValueError(
                "readout='amplitude' must run the circuit backwards, but this one consumes copies "
                "and is not unitary. Use readout='hadamard', or fit with method='walk'."
            )
        if readout == "swap" and self.degree >= 0:
            raise ValueError(
                "readout='swap' loses the signs that a polynomial is found from and added with, "
                "so it needs degree=-1. Use readout='hadamard'."
            )
        if readout == "swap" and self._problem.has_terms:
            raise ValueError(
                f"readout='swap' loses the signs with which two runs are joined for {self.kernel}. "
                "Use readout='hadamard'."
            )

    def _table(self) -> tuple[str, dict[str, object]]:
        return "Quantum fit", super()._table()[1] | {
            "method": self.method,
            "tol": self._tol or "not promised: the circuit was given",
            "clock qubits": self.cost.clock_qubits or None,
            "copies of A": self.cost.copies or None,
            "steps of the walk": self.cost.walk_steps or None,
            "queries, or oracle calls": self.cost.oracle_calls or None,
            "success probability": self.cost.success_probability,
        }
