"""What `fit` and `fit_classical` return."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qrbf import readout as tests
from qrbf._base import inputs
from qrbf._base.inputs import Array, Seed
from qrbf._base.tables import Tabled
from qrbf.fitting._resources.value import ValueCost, value_cost
from qrbf.fitting.cost import Cost
from qrbf.fitting.pickles import Stored, released_method
from qrbf.fitting.polynomial import eliminated
from qrbf.fitting.problem import Problem
from qrbf.inversion.circuit import Circuit
from qrbf.inversion.series import Series
from qrbf.readout import Measurement

__all__ = ["Fit", "Interpolant"]


Plan = Circuit | Series
# Runs one of `readout`'s samplers on these true values, with the shots and generator chosen.
_Draw = Callable[[Callable[..., Measurement], Array], Measurement]


class Interpolant(Stored, Tabled):
    """The function f(x) = Σⱼ cⱼ·φ(‖x − xⱼ‖) of Eqs. 4 and 25, plus any polynomial. Call it.

    Attributes
    ----------
    coefficients
        The cⱼ, in the order of the sites and with the shape of ``values``.
    matrix
        The matrix that was inverted: an array, or for a kernel with a support a sparse array.
    sites
        A copy of the sites, with shape (m, d).
    kernel
        The radial function.
    """

    def __init__(self, problem: Problem, matrix: Any, coefficients: Array) -> None:
        """``coefficients`` holds a solver's answer to each column of ``problem.rhs``."""
        c, beta = problem.polynomials.combine(coefficients.reshape(problem.rhs.shape))
        with np.errstate(over="ignore"):
            c, self._beta = c * problem.unit, beta + problem.trend
        if not np.isfinite(c).all():
            raise ValueError("values are so large that the coefficients overflow; rescale them")
        self._problem, self.sites, self.kernel = problem, problem.sites, problem.kernel
        self.matrix, self.coefficients = matrix, c.reshape(problem.values.shape)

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
            out[rows] = basis @ c
        out += self._problem.polynomials(x) @ self._beta * self._problem.unit
        return out.reshape(shape)[()]

    def _table(self) -> tuple[str, dict[str, object]]:
        m, d = self.sites.shape
        return "Classical fit", {
            "kernel": self.kernel,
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
        The settings of the inversion: a `Circuit`, or for the walk its polynomial, a
        `Series`. The walk's ``matrix`` leaves out the least smoothing, which
        is in that polynomial.
    cost
        The resources that one run needs.
    """

    def __init__(
        self,
        problem: Problem,
        matrix: Any,
        amplitudes: Array,
        scale: Array,
        circuit: Plan,
        cost: Cost,
        tol: float | None,
        method: str | None = None,
        asked: float = 1e-2,
    ) -> None:
        super().__init__(problem, matrix, amplitudes * scale)
        self._amplitudes, self._scale, self._tol = amplitudes, scale, tol
        self._asked = tol or asked  # with a given circuit, tol guarantees nothing but still sets A
        self.circuit, self.cost, self._method = circuit, cost, method or released_method(circuit)

    @property
    def method(self) -> str:
        """The name of the method, such as ``"paper"`` or ``"walk"``."""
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
            test, whose error falls as 1/shots and not 1/√shots. It needs a unitary circuit: the
            walk, or exact evolution. Its 95% interval is exact, but about one reading in a
            thousand lies beyond six ``stderr``.
        rng
            A seed or a ``numpy.random.Generator``.

        Notes
        -----
        The state Φ(x) is taken as exact. For the global kernels its norm is classical, as in the
        paper. For Wendland's it is estimated from the post-selection of Eq. 33.

        A polynomial of q terms is measured too, afresh for each point. That takes (1 + q)(k + q)
        estimates for k columns of values, and the error bar counts them all.
        """
        self._require_readout(readout)
        shots, rng = inputs.integer("shots", shots), inputs.generator(rng)
        x, shape = self._problem.points(points)
        overlap, length = self._overlaps(x, progress)
        value, stderr = self._read(x, overlap, length, readout, lambda test, v: test(v, shots, rng))
        return Measurement(value.reshape(shape)[()], stderr.reshape(shape)[()])

    def value_cost(self, point: ArrayLike, error: float, readout: str | None = None) -> ValueCost:
        """Return all that it costs to `measure` f(point) to within ``error``, 95 times in 100.

        ``error`` is in the values' unit, and holds for all columns at once. The shots are found
        by repeating the measurement 4,000 times, with a fixed seed. The cheaper of the readouts
        that keep the sign is chosen, unless you name one. ``"swap"`` is asked only for f's size.
        Work done once beforehand is not counted: planning the circuit, and computing Φ(x) where
        it is classical.

        Examples
        --------
        >>> import qrbf
        >>> f = qrbf.fit([0, 1, 2], [1, 0, 1], qrbf.Gaussian(1.0), method="walk")
        >>> cost = f.value_cost(0.5, error=0.01)
        >>> print(cost.readout, f.measure(0.5, cost.shots, cost.readout, rng=0).value.round(1))
        amplitude 0.3
        """
        readouts = ["hadamard"] if self.cost.copies else ["hadamard", "amplitude"]
        if readout is not None:
            self._require_readout(readout)
            readouts = [readout]
        x = inputs.point(point, self.sites.shape, self._problem.labels)
        return value_cost(self, x, inputs.positive("error", error), readouts)

    def _read(
        self, x: Array, overlap: Array, length: Array, readout: str, draw: _Draw
    ) -> Measurement:
        """Turn `_overlaps` into noisy values, with a row for each point."""
        problem, test = self._problem, functools.partial(self._test, readout, draw)
        if self.cost.oracle_bits is not None:  # the oracles make Φ(x) too
            full = self.kernel.peak * math.sqrt(len(self.sites))  # ‖Φ‖ if Eq. 33 never failed
            selected = np.broadcast_to(length / full, overlap.shape)
            if readout == "amplitude":  # nothing is measured on the way, so Eq. 33 is inside
                at_points = test(overlap * selected)
            else:
                at_points = tests.product(test(overlap), draw(tests.norm, selected))
            length = np.where(length > 0, full, 0)  # P_v finds no neighbour: nothing to run
        else:
            at_points = test(overlap)
        with_columns = problem.polynomials.columns.T @ self._amplitudes
        at_columns = test(np.broadcast_to(with_columns, (len(x), *with_columns.shape)))

        basis = problem.polynomials(x)
        value, stderr = eliminated(
            _scaled(at_points, length * self._scale), _scaled(at_columns, self._scale), basis
        )
        value, stderr = _scaled(Measurement(value + basis @ problem.trend, stderr), problem.unit)
        stderr = stderr + 16 * np.finfo(float).eps * np.abs(value)  # the simulation's rounding
        return Measurement(value, stderr)

    def _require_readout(self, readout: str) -> None:
        inputs.choice("readout", readout, ("hadamard", "swap", "amplitude"))
        if readout == "amplitude" and self.cost.copies:
            raise ValueError(
                "readout='amplitude' must run the circuit backwards, but this one consumes copies "
                "and is not unitary. Use readout='hadamard', or fit with method='walk'."
            )
        if readout == "swap" and self.degree >= 0:
            raise ValueError(
                "readout='swap' loses the signs that a polynomial is found from and added with, "
                "so it needs degree=-1. Use readout='hadamard'."
            )

    def _test(self, readout: str, draw: _Draw, overlap: Array) -> Measurement:
        """Estimate overlaps of unit vectors with the amplitudes. The last axis is the runs'."""
        if readout == "hadamard":
            return draw(tests.hadamard_test, overlap)
        if readout == "amplitude":
            return draw(tests.amplitude_estimation, overlap)
        flag = np.broadcast_to(np.linalg.norm(self._amplitudes, axis=0), overlap.shape)
        size = draw(tests.swap_test, overlap / np.where(flag > 0, flag, 1))
        return tests.product(size, draw(tests.norm, flag))

    def _overlaps(self, x: Array, progress: bool) -> tuple[Array, Array]:
        """Return each run's overlap with each unit vector Φ(x)/‖Φ(x)‖, and a column of ‖Φ(x)‖."""
        dots, squares = np.zeros((len(x), len(self._scale))), np.zeros((len(x), 1))
        for rows, basis in self._problem.basis(x, progress):
            dots[rows] = basis @ self._amplitudes
            squares[rows, 0] = (basis * basis).sum(axis=1)
        length = np.sqrt(np.where(squares > 1e-290, squares, 0))  # smaller ones have underflowed
        return np.divide(dots, length, out=np.zeros_like(dots), where=length > 0), length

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


def _scaled(estimate: Measurement, factor: Array) -> Measurement:
    return Measurement(estimate.value * factor + 0.0, estimate.stderr * factor)  # never −0.0
