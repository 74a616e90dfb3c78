"""Turn a caller's data into checked float64 arrays, once."""

from __future__ import annotations

import contextlib
import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrbf._base import labels
from qrbf._base.labels import Labels
from qrbf._base.messages import warn

__all__ = [
    "Array",
    "Seed",
    "array",
    "choice",
    "data",
    "distinct",
    "fraction",
    "generator",
    "integer",
    "point",
    "points",
    "positive",
    "real",
    "rescaled",
    "sites",
    "smoothing",
    "warn_if_shuffled",
]

Array = NDArray[np.floating]
Seed = int | np.random.Generator | None

# From here on, float64 cannot hold every integer.
_EXACT_INTEGERS = 2**53
# The square of a larger coordinate could overflow.
_LARGEST_COORDINATE = 1e150
_STACK = (
    "If you have one array for each coordinate, put them on the last axis, with "
    "np.stack((xs, ys), axis=-1) or np.stack(np.meshgrid(xs, ys), axis=-1)."
)


def real(name: str, value: Any) -> float:
    """Return ``value`` as a finite float."""
    if type(value) not in (float, int):
        labels.require_plain(name, value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    with contextlib.suppress(OverflowError):  # an int beyond the floats
        if math.isfinite(value):
            return float(value)
    raise ValueError(f"{name} must be finite, not {value}")


def positive(name: str, value: Any) -> float:
    """Return ``value`` as a finite float above zero."""
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return number


def fraction(name: str, value: Any) -> float:
    """Return ``value`` as a float strictly between 0 and 1."""
    number = positive(name, value)
    if number >= 1:
        raise ValueError(f"{name} must be below 1, not {value}")
    return number


def integer(name: str, value: Any, least: int = 1) -> int:
    """Return ``value`` as an int of at least ``least``. Whole floats such as 1e6 pass."""
    number = real(name, value)
    if number < least or not number.is_integer():
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value}")
    return int(value)


def choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    """Return ``value`` if it is one of ``options``."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be {' or '.join(map(repr, options))}, not {value!r}")
    return value


def generator(rng: Seed) -> np.random.Generator:
    """Return a NumPy generator, given one or a seed."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        message = f"rng must be a non-negative seed or a numpy.random.Generator, not {rng!r}"
        raise type(error)(message) from None


def array(name: str, value: ArrayLike, *, copy: bool = True) -> Array:
    """Return ``value`` as a finite float64 array, or name its first bad row."""
    labels.require_plain(name, value)
    if isinstance(value, list | tuple):
        _refuse_rows(name, [np.ma.is_masked(row) for row in value], "is masked")
    if np.ma.is_masked(value):
        _refuse_rows(name, np.ma.asarray(value).mask, "is masked")
    try:
        raw = np.asarray(value)
    except ValueError:
        advice = f" {_STACK}" if name in ("sites", "points") else ""
        message = f"{name} must be a rectangular array, but its rows differ.{advice}"
        raise ValueError(message) from None
    if raw.dtype == object:
        raw = _unboxed(name, raw, value)
    if raw.dtype.names:
        raise TypeError(
            f"{name} is a record array, with the fields {list(raw.dtype.names)}. Convert each "
            "field to a number, and put them side by side with np.column_stack."
        )
    if raw.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold real numbers, not {raw.dtype.name}")
    if raw.dtype.kind == "c":
        _refuse_rows(name, raw.imag != 0, "is complex")
        raw = raw.real
    with np.errstate(over="ignore"):
        out = np.array(raw, dtype=np.float64, order="C", copy=copy or None)
    _refuse_rows(name, ~np.isfinite(out), "holds NaN or infinity")
    for key, mark in labels.fill_values(value):  # float32 data hold the mark only to rounding
        filled = np.isclose(out, mark, rtol=1e-7, atol=0)
        _refuse_rows(name, filled, f"is missing: it holds {mark:g}, the array's {key}")
    return out


def sites(value: ArrayLike) -> Array:
    """Return the sites with shape (m, d). A flat list is m sites on a line."""
    out = _coordinates("sites", value)
    if out.ndim not in (1, 2) or out.size == 0:
        message = f"sites must have shape (m,) or (m, d) with at least one site, not {out.shape}"
        if out.ndim > 2:
            message += ". For a grid, use np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)."
        raise ValueError(message)
    return out.reshape(len(out), -1)


def data(given_sites: ArrayLike, given_values: ArrayLike) -> tuple[Array, Array]:
    """Return the sites and values of Problem 1, with shapes (m, d), and (m,) or (m, k > 1)."""
    x = sites(given_sites)
    y = array("values", given_values)
    m, d = x.shape
    if y.shape[:1] != (m,) or y.ndim > 2 or y.size == 0:
        has_a_column_for_each_site = y.shape[1:] == (m,)
        has_a_row_for_each_axis = y.shape[:1] == (d,) and d > 1
        hint = ""
        if has_a_row_for_each_axis and not (has_a_column_for_each_site and m > d):
            hint = f" The sites look transposed: pass one row for each site. {_STACK}"
        elif has_a_column_for_each_site:
            hint = " The values look transposed: pass one column for each set of values."
        raise ValueError(
            f"values must have shape {(m,)} or ({m}, k), with a row for each row of sites, but "
            f"sites has shape {np.shape(given_sites)} and values has shape {y.shape}.{hint}"
        )
    warn_if_shuffled(given_sites, "values", given_values)
    if y.size == m:
        y = y.reshape(m)
    return x, y


def points(
    value: ArrayLike, sites_shape: tuple[int, ...], known: Labels | None = None
) -> tuple[Array, tuple[int, ...]]:
    """Return query points with shape (n, d), and the shape that their values should take.

    If the sites' labels are ``known`` and the points have labels too, coordinates are matched by
    name, along whichever axis has those names.
    """
    d = sites_shape[1]
    known = known or Labels()
    found = known.found_in(value)
    if found is None:
        out = _coordinates("points", value)
        order = known.order(Labels.of(value, row=d > 1))
    else:
        axis, theirs = found
        out = np.moveaxis(_exact("points", value), axis, -1)
        order = known.order(theirs)

    if out.ndim < 2 and (d == 1 or out.size == 0):
        return out.reshape(-1, d), out.shape
    if out.shape[-1:] != (d,):
        advice = f" {_STACK}" if out.ndim > 1 and len(out) == d else ""
        raise ValueError(
            f"points must have shape (n, {d}) to match sites of shape {sites_shape}, "
            f"not {out.shape}.{advice}"
        )
    return out.reshape(-1, d)[:, order], out.shape[:-1]


def point(value: ArrayLike, sites_shape: tuple[int, ...], known: Labels | None = None) -> Array:
    """Return one query point, with shape (1, d)."""
    out, _ = points(value, sites_shape, known)
    if len(out) != 1:
        raise ValueError(f"point must be a single point, not {len(out)} of them")
    return out


def rescaled(name: str, x: Array, length: float) -> tuple[Array, float]:
    """Divide coordinates and a length by the power of two that brings the length near 1.

    That is exact, so squares neither overflow nor vanish, and differences keep all their digits.
    """
    unit, exponent = math.frexp(length)
    with np.errstate(over="ignore"):
        out = np.ldexp(x, -exponent)
    if np.abs(out).max(initial=0) > _LARGEST_COORDINATE:
        raise ValueError(f"{name} reach over 1e150 times the kernel's length; check the units")
    return out, unit


def smoothing(value: ArrayLike, m: int) -> Array:
    """Return the shift of each of the m diagonal entries, given one number or m of them."""
    out = array("smoothing", value)
    if out.shape not in ((), (m,)):
        raise ValueError(f"smoothing must be a number or have shape {(m,)}, not {out.shape}")
    if out.min() < 0:
        raise ValueError(f"smoothing must not be negative, but holds {out.min()}")
    return np.broadcast_to(out, m)


def distinct(x: Array, shift: Array) -> None:
    """Refuse two equal sites, unless smoothing tells their rows of the matrix apart."""
    unsmoothed = np.flatnonzero(shift == 0)
    rows = unsmoothed[np.lexsort(x[unsmoothed].T)]  # sorting makes equal sites neighbours
    equals_next = (x[rows[1:]] == x[rows[:-1]]).all(axis=1)
    repeats = np.flatnonzero(equals_next)
    if len(repeats):
        first = repeats[np.argmin(rows[repeats])]
        others = f" ({len(repeats)} repeats in all)" if len(repeats) > 1 else ""
        raise ValueError(
            f"sites has a repeated site: rows {rows[first]} and {rows[first + 1]} are equal"
            f"{others}, so the matrix is singular. Remove the duplicates or pass smoothing > 0."
        )


def warn_if_shuffled(given_sites: Any, name: str, value: Any) -> None:
    """Warn where pandas or xarray would pair rows by name, as their users may expect here."""
    ours = labels.dimensions(given_sites)
    theirs = labels.dimensions(value)
    shared = [dim for dim in ours if dim in theirs]
    if shared and ours[0] != theirs[0]:
        warn(
            f"sites and {name} share the dimension {shared[0]!r}, but are paired along their first "
            f"dimensions. Put it first in both, with .transpose({shared[0]!r}, ...)."
        )
    our_rows = labels.along(given_sites, 0)
    their_rows = labels.along(value, 0)
    if our_rows != their_rows and set(our_rows) == set(their_rows):
        index = f"sites.indexes[{ours[0]!r}]" if ours else "sites.index"
        warn(
            f"sites and {name} have the same row labels in different orders, and are paired by "
            f"position. To pair them by label, pass {name}.loc[{index}]."
        )


def _exact(name: str, value: ArrayLike) -> Array:
    """Like `array`, but refuse integers (nanosecond clocks, say) that float64 would move."""
    out = array(name, value)
    is_large = np.abs(out).max(initial=0) >= _EXACT_INTEGERS
    if is_large and np.asarray(value).dtype.kind in "iu":
        moved = np.asarray(value).astype(object) != out.astype(object)
        _refuse_rows(name, moved, "is an integer too long for float64 (subtract an offset)")
    return out


def _coordinates(name: str, value: ArrayLike) -> Array:
    """Like `_exact`, but warn if the first axis could be the one that holds the coordinates."""
    out = _exact(name, value)
    could_be_transposed = out.ndim > 1 and len(out) == out.shape[-1] > 1
    if could_be_transposed and _by_coordinate(value, out):
        warn(
            f"{name} can be read two ways, and its last axis is taken to hold the coordinates. "
            f"{_STACK} If the reading is right, pass np.array({name}) to say so."
        )
    return out


def _by_coordinate(value: Any, out: Array) -> bool:
    """Say whether the caller may have passed one array for each coordinate, as in (xs, ys)."""
    if isinstance(value, tuple):
        return not any(isinstance(part, tuple) for part in value)
    if isinstance(value, list):
        return not any(isinstance(part, list | tuple) for part in value)
    if labels.rows_are_named_as_axes(value):
        return True
    # In what np.mgrid returns, part i changes along axis i alone.
    axes = range(out.ndim - 1)
    changes = [[np.diff(part, axis=axis).any() for axis in axes] for part in out[: out.ndim]]
    return np.array_equal(changes, np.eye(len(out)))


def _unboxed(name: str, raw: NDArray[Any], given: Any) -> NDArray[np.complex128]:
    """Return an array of Python objects as numbers, or say which of them is not one."""
    if raw.ndim == 0:
        raise TypeError(f"{name} must be an array of numbers, not {type(given).__name__}")
    are_instances = np.vectorize(isinstance, otypes=[bool], excluded={1})

    dates = np.argwhere(are_instances(raw, labels.TEMPORAL))
    if len(dates):
        column = dates[0, -1] if raw.ndim > 1 else 0
        labels.refuse_dates(name, labels.column(given, column))

    bad = ~are_instances(raw, numbers.Number)
    if bad.any():
        labels.refuse_units(name, raw[bad][0])
        cause = "is missing (NaN) or not a number"
        if raw.ndim == 2:
            _, column = np.argwhere(bad)[0]
            cause += f" in {labels.column(given, column)}"
        _refuse_rows(name, bad, cause)
    return raw.astype(complex)


def _refuse_rows(name: str, bad: Any, cause: str) -> None:
    """Raise if any entry is ``bad``, and name the first such row."""
    if np.any(bad):
        place = f"row {np.argwhere(bad)[0, 0]}" if np.ndim(bad) else "it"
        raise ValueError(f"{name} must hold finite real numbers, but {place} {cause}")
