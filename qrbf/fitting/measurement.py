"""Step 4 with a finite number of shots: from a circuit's output to noisy values of f.

An `Experiment` holds the true overlaps that its tests estimate. It is given a ``draw``, which runs
one of `qrbf.readout`'s tests on them with the shots and the random numbers that the caller chose.
"""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qrbf import readout as tests
from qrbf._base.inputs import Array
from qrbf.fitting.polynomial import eliminated
from qrbf.fitting.settings import Settings
from qrbf.readout import Measurement

__all__: list[str] = []

READOUTS = ("hadamard", "swap", "amplitude")
Draw = Callable[[Callable[..., Measurement], Array], Measurement]

_UNDERFLOW = 1e-290  # a smaller sum of squares has lost its digits
_ROUNDING = 16 * np.finfo(float).eps  # of the simulation itself, relative to a value


@dataclass(frozen=True, eq=False)
class Output:
    """The matrix A, and a column of amplitudes for each run, which ``scale`` makes a solution.

    ``terms`` holds the polynomial's columns. Sums over all the sites are kept, so that one point
    costs the same at any m.
    """

    matrix: Any
    amplitudes: Array
    scale: Array
    terms: Array

    @functools.cached_property
    def lengths(self) -> Array:
        """The length of each run's amplitudes."""
        return np.linalg.norm(self.amplitudes, axis=0)

    @functools.cached_property
    def on_terms(self) -> Array:
        """Each term's product with each run's amplitudes."""
        return self.terms.T @ self.amplitudes

    @functools.cached_property
    def overlaps(self) -> Array:
        """The overlaps of the runs' outputs, where the amplitudes weigh the sites' states."""
        return self.amplitudes.T @ (self.matrix @ self.amplitudes)


class Work(NamedTuple):
    """What one value takes: runs of the circuit, and loads of Φ(x) and of a polynomial's term."""

    runs: int
    point_loads: int
    term_loads: int = 0


class Experiment:
    """The tests that read f at the points x, against a state Φ(x) that is loaded exactly."""

    def __init__(self, settings: Settings, output: Output, x: Array, progress: bool) -> None:
        self.settings = settings
        self.problem = settings.problem
        self.output = output
        self.x = x

        unit = abs(self.problem.kernel.peak) or 1.0  # so that no square overflows or underflows
        dots = np.zeros((len(x), len(output.scale)))
        squares = np.zeros((len(x), 1))
        for rows, basis in self.problem.basis(x, progress):
            basis = basis / unit
            dots[rows] = basis @ output.amplitudes
            squares[rows, 0] = (basis * basis).sum(axis=1)
        length = np.sqrt(np.where(squares > _UNDERFLOW, squares, 0))
        #: Each run's overlap with the unit vector along Φ(x), with a row for each point.
        self.overlap = np.divide(dots, length, out=np.zeros_like(dots), where=length > 0)
        #: A column of the lengths ‖Φ(x)‖.
        self.length = length * unit

    def repeated(self, count: int) -> Experiment:
        """Return the experiment that reads each point so many times, independently."""
        again = copy.copy(self)
        again.x = np.repeat(self.x, count, axis=0)
        again.overlap = np.repeat(self.overlap, count, axis=0)
        again.length = np.repeat(self.length, count, axis=0)
        return again

    def values(self, readout: str, draw: Draw) -> Measurement:
        """Return noisy values, with a row for each point and a column for each column of data."""
        return self.combined(self.at_points(readout, draw), self.at_terms(readout, draw))

    def offset(self) -> Array | float:
        """Return how far the values that endless shots give lie from those of the fit itself."""
        return 0.0

    def combined(self, at_points: Measurement, at_terms: Measurement) -> Measurement:
        """Find the polynomial from these estimates, and return the values in their own unit."""
        terms = self.problem.polynomials(self.x)
        rest = eliminated(at_points, at_terms, terms, self.problem.polynomials.corner)
        whole = Measurement(rest.value + terms @ self.problem.trend, rest.stderr)
        value, stderr = scaled(whole, self.problem.unit)
        return Measurement(value, stderr + _ROUNDING * np.abs(value))

    def at_points(self, readout: str, draw: Draw) -> Measurement:
        """Estimate the product of Φ(x) with each run's solution."""
        estimate = self.test(readout, draw, self.overlap)
        return scaled(estimate, self.length * self.output.scale)

    def at_terms(self, readout: str, draw: Draw) -> Measurement:
        """Estimate the product of each of the polynomial's terms with each run's solution."""
        estimate = self.test(readout, draw, self.for_each_point(self.output.on_terms))
        return scaled(estimate, self.output.scale)

    def test(self, readout: str, draw: Draw, overlap: Array) -> Measurement:
        """Estimate overlaps of unit vectors with the runs' outputs. The last axis is the runs'."""
        if readout == "hadamard":
            return draw(tests.hadamard_test, overlap)
        if readout == "amplitude":
            return draw(tests.amplitude_estimation, overlap)
        # The swap test sees a normalised state, so its length is counted apart (Eq. 21).
        flag = np.broadcast_to(self.output_lengths(), overlap.shape)
        size = draw(tests.swap_test, overlap / np.where(flag > 0, flag, 1))
        return tests.product(size, draw(tests.norm, flag))

    def output_lengths(self) -> Array:
        """Return the root of each run's success probability."""
        return self.output.lengths

    def for_each_point(self, overlap: Array) -> Array:
        """Repeat overlaps that do not depend on x, since each point is its own experiment."""
        return np.broadcast_to(overlap, (len(self.x), *overlap.shape))

    def work(self, readout: str, shots: int) -> Work:
        """Count what the value at the first point takes."""
        each_overlap = self.settings.cost.runs * shots
        at_point = each_overlap if self.length[0, 0] else 0  # where Φ(x) = 0 there is no test
        at_terms = each_overlap * self.problem.polynomials.columns.shape[1]
        runs = at_point + at_terms
        if readout == "swap" and at_point:  # each test waits for a run to succeed
            chances = self.output_lengths()[self.output.scale > 0] ** 2
            runs += math.ceil(shots * (1 / chances).sum())
        return Work(runs=runs, point_loads=at_point, term_loads=at_terms)


def without_noise(test: Callable[..., Measurement], true: Array) -> Measurement:
    """Stand in for a ``draw`` of endless shots."""
    return Measurement(true, np.zeros_like(true))


def scaled(estimate: Measurement, factor: Array) -> Measurement:
    """Multiply an estimate by a known positive factor."""
    value = estimate.value * factor + 0.0  # never −0.0
    return Measurement(value, estimate.stderr * factor)
