"""Sum a function over T whole numbers on a circle, from O(log T) of its values.

The function is analytic but for a few breaks: jumps, kinks, and poles on or off the real axis.
Each gap between two breaks is cut in half, and each half is summed outwards from its own break.
The nearest terms are added one by one. The rest become an integral, by Euler and Maclaurin's
formula, which Gauss's rule takes on panels that grow with their distance from the break.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrbf._base.inputs import Array
from qrbf._base.progress import track

Whole = NDArray[np.int64]
_Summand = Callable[[Whole, Whole, Array], Array]

_START = 24  # the integral begins this far from a break
_REACH = 8  # the end correction reads this many terms on each side of that place
_GROWTH = 4  # each panel ends this many times as far from the break as it begins
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)  # they err by about 3⁻³² on such a panel
_BLOCK = 64  # sums taken together: few enough that their nodes stay in the cache


class _Halves(NamedTuple):
    """The halves of the gaps between breaks, with one entry for each half."""

    rows: Whole  # the sum that it belongs to
    anchors: Whole  # the break that it starts from
    directions: Array  # +1 if it runs up from there, and −1 if down
    lengths: Array


class _Rule(NamedTuple):
    """Where to read the summand and with what weights, with one row for each piece of a half."""

    halves: Whole  # the half that it belongs to
    distances: Array  # from that half's break
    weights: Array


def circular(summand: _Summand, breaks: Whole, period: int, progress: bool = False) -> Array:
    """Return a sum over k = 0, …, period − 1 for each row of ``breaks``.

    ``summand(row, anchor, offset)`` is that row's term at k = anchor + offset, and its arguments
    broadcast. The anchor is one of the row's breaks and the offset is real: they come apart
    because a float cannot hold k beyond 2⁵³. A break may be out by a few units.
    """
    sums = np.empty(len(breaks))
    for start in track(range(0, len(breaks), _BLOCK), "sums", progress):
        block = breaks[start : start + _BLOCK]
        halves = _halves(block, period)
        totals = np.zeros(len(block))
        for rule in (_near_terms(halves.lengths), _far_panels(halves.lengths)):
            rows = halves.rows[rule.halves]
            anchors = halves.anchors[rule.halves]
            directions = halves.directions[rule.halves]
            # Distances run from the edge between the terms anchor − 1 and anchor.
            offsets = directions[:, None] * rule.distances - 0.5
            values = summand(start + rows[:, None], anchors[:, None], offsets)
            pieces = np.vecdot(rule.weights, values)
            totals += np.bincount(rows, weights=pieces, minlength=len(block))
        sums[start : start + _BLOCK] = totals
    return sums


def centred(k: Whole, period: int) -> Whole:
    """Return k modulo the period, as near to 0 as it can be."""
    return (k + period // 2) % period - period // 2


def _halves(breaks: Whole, period: int) -> _Halves:
    """Cut each gap in two: one half runs up from its start, and the other down from its end."""
    ordered = np.sort(breaks % period, axis=1)
    all_gaps = np.diff(ordered, axis=1, append=ordered[:, :1] + period)
    rows, columns = np.nonzero(all_gaps)  # breaks that coincide leave no gap
    starts = ordered[rows, columns]
    gaps = all_gaps[rows, columns]
    return _Halves(
        rows=np.concatenate([rows, rows]),
        anchors=np.concatenate([starts, starts + gaps]),
        directions=np.repeat([1.0, -1.0], len(rows)),
        lengths=np.concatenate([gaps, gaps]) / 2,
    )


def _near_terms(lengths: Array) -> _Rule:
    """Return the rule for the terms that are added one by one."""
    distances = np.arange(len(_TAPER)) + 0.5
    # A short half needs no integral. Its last term may be shared with the other half.
    is_long = lengths[:, None] > len(_TAPER)
    short_weights = np.clip(lengths[:, None] + 0.5 - distances, 0, 1)
    weights = np.where(is_long, _TAPER, short_weights)
    return _Rule(halves=np.arange(len(lengths)), distances=distances, weights=weights)


def _far_panels(lengths: Array) -> _Rule:
    """Return Gauss's rule on each panel of each long half."""
    edges = _START * float(_GROWTH) ** np.arange(32)  # enough for any period that int64 holds
    is_long = lengths[:, None] > len(_TAPER)
    halves, panels = np.nonzero(is_long & (edges < lengths[:, None]))
    near = edges[panels, None]
    far = np.minimum(_GROWTH * near, lengths[halves, None])
    radius = (far - near) / 2
    return _Rule(halves=halves, distances=near + radius * (1 + _NODES), weights=radius * _WEIGHTS)


def _taper() -> Array:
    """Return the weights of the first terms: 1 up to the integral's start, plus the end correction.

    With D the derivative and δ = 2·sinh(D/2) the central difference, the sum less the integral is
    (1/D − 1/δ)·f = (δ/24 − 17δ³/5760 + …)·f at the start.
    """
    # D/δ = 2·arsinh(δ/2)/δ as a series in δ², and then its reciprocal by long division.
    n = np.arange(1, _REACH + 1)
    term_ratios = -((2 * n - 1) ** 2) / (8 * n * (2 * n + 1))
    series = np.cumprod(np.append(1, term_ratios))
    reciprocal = [1.0]
    for order in range(1, _REACH + 1):
        reciprocal.append(-np.dot(series[order:0:-1], reciprocal))

    # Differences of the identity's rows give each term's weight in δ, δ³ and so on.
    terms = np.eye(_START + _REACH)
    weights = terms[:_START].sum(axis=0)
    for order in range(1, _REACH + 1):
        difference = np.diff(terms, 2 * order - 1, axis=0)[_START - order]
        weights += reciprocal[order] * difference
    return weights


_TAPER = _taper()
