"""What other libraries attach to numbers and NumPy silently drops: names, units and dates.

None of those libraries is imported. Each is recognised by the attributes that it offers.
"""

from __future__ import annotations

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from qrbf._base.messages import warn

TEMPORAL = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_USUAL_AXES = {
    *("x", "y", "z", "t", "time", "depth", "height"),
    *("east", "north", "easting", "northing", "lon", "lat", "longitude", "latitude"),
}


class Labels(NamedTuple):
    """The coordinates' names and unit, and the axes' names, where the caller's object has them."""

    names: tuple[Any, ...] | None = None
    unit: str | None = None
    dims: tuple[Any, ...] = ()

    @classmethod
    def of(cls, value: Any, *, row: bool = False) -> Labels:
        """Read a table's labels. With ``row``, a labelled vector is one row of a table."""
        names = _columns(value)
        if isinstance(value, list | tuple) and value and np.ndim(value[0]) == 1:
            names = _of_rows(value)
        elif names is None and (row or np.ndim(value) > 1):
            names = _last_axis(value)
        return cls(names=names, unit=_noted_unit(value), dims=dimensions(value))

    def found_in(self, value: Any) -> tuple[int, Labels] | None:
        """Return the axis of an xarray or a table that has these names, and its labels."""
        if not self.names or not all(isinstance(name, str) for name in self.names):
            return None
        is_labelled = dimensions(value) or _columns(value)
        if not is_labelled or np.ndim(value) == 0:
            return None
        for axis in (-1, *range(np.ndim(value) - 1)):
            for names in _namings(value, axis):
                if len(names) == len(self.names) and set(names) == set(self.names):
                    return axis, Labels(names=names, unit=_noted_unit(value))
        return None

    def order(self, query: Labels) -> list[int] | slice:
        """Return the index that puts a query's columns in the order of these, the sites'."""
        if self.unit and query.unit and self.unit != query.unit:
            raise ValueError(
                f"points are in {query.unit!r}, but the sites are in {self.unit!r}. Convert both "
                "to plain numbers in one unit."
            )
        misplaced = set(self.dims[1:]) & set(query.dims[:-1])
        for dim in misplaced - {"dim_1"}:  # xarray's default name says nothing
            warn(f"points are read along their last dimension. Use .transpose(..., {dim!r}).")

        ours = self.names
        theirs = query.names
        if ours is None or theirs is None or ours == theirs:
            return slice(None)
        are_distinct = len(set(ours)) == len(ours)
        if are_distinct and len(ours) == len(theirs) and set(ours) == set(theirs):
            return [theirs.index(name) for name in ours]
        if any(names == tuple(range(len(names))) for names in (ours, theirs)):
            return slice(None)  # pandas numbers the columns that nobody has named
        raise ValueError(
            f"points has the columns {list(theirs)}, but the sites have {list(ours)}. Use the "
            "same names, or pass a plain array, whose columns go by position."
        )


def require_plain(name: str, value: Any) -> None:
    """Refuse what NumPy would turn into numbers without their unit: quantities, and dates."""
    if isinstance(value, list | tuple):
        for entry in value:
            if type(entry) not in (float, int):
                require_plain(name, entry)
        return
    for index, kind in enumerate(_kinds(value)):
        refuse_units(name, kind)
        is_temporal = re.search("date|time|duration|period", str(kind), re.IGNORECASE)
        if is_temporal and not _is_record(kind):
            refuse_dates(name, column(value, index))
    refuse_units(name, value)
    if dimensions(value):  # xarray can wrap another library's quantity
        refuse_units(name, getattr(value, "data", None))


def refuse_units(name: str, value: Any) -> None:
    """Refuse a quantity of astropy, Pint, unyt and their like, unless it is a pure number."""
    for attribute in ("unit", "units"):
        unit = getattr(value, attribute, None) if _really_has(value, attribute) else None
        if unit is None or _is_temporal(value) or str(unit) in ("", "dimensionless"):
            continue
        raise TypeError(
            f"{name} must be plain, but carries the unit {unit}, which qrbf cannot convert. "
            "Convert every quantity to plain numbers in one unit."
        )


def refuse_dates(name: str, place: str) -> None:
    """Refuse dates or durations: their size as numbers depends on a unit that nobody chose."""
    raise TypeError(
        f"{name} must hold real numbers, but {place} holds dates or times. Convert it to a number "
        "in a unit of your choice, such as days since the first date."
    )


def column(value: Any, index: int) -> str:
    """Return what a message calls this column of the caller's object."""
    names = _columns(value)
    if names is not None:
        return f"column {names[index]!r}"
    own = getattr(value, "name", None)
    if own:
        return f"column {own!r}"
    return f"column {index}" if index else "its first column"


def dimensions(value: Any) -> tuple[Any, ...]:
    """Return the names of an xarray's axes."""
    return value.dims if isinstance(getattr(value, "dims", None), tuple) else ()


def along(value: Any, axis: int) -> tuple[Any, ...]:
    """Return the labels along an axis of an xarray, or the index of a pandas object, if any."""
    found = getattr(value, "index", None)
    if dimensions(value):
        found = getattr(value, "indexes", {}).get(value.dims[axis])
    return () if found is None or callable(found) else tuple(found)


def rows_are_named_as_axes(value: Any) -> bool:
    """Say whether the first axis has labels such as x, y and z, and the last has none like them."""

    def are_axes(names: tuple[Any, ...] | None) -> bool:
        return bool(names) and {str(name).lower() for name in names or ()} <= _USUAL_AXES

    return are_axes(along(value, 0)) and not are_axes(_columns(value) or _last_axis(value))


def fill_values(value: Any) -> list[tuple[str, float]]:
    """Return the marks that an array from a netCDF or raster file declares for a missing entry."""
    attrs = getattr(value, "attrs", {})
    keys = [key for key in ("_FillValue", "missing_value", "nodata") if key in attrs]
    return [(key, mark) for key in keys for mark in np.array(attrs[key], float).flat]


def _really_has(value: Any, attribute: str) -> bool:
    """Like `hasattr`, which a table also answers with a column of that name."""
    return hasattr(type(value), attribute) or attribute in getattr(value, "__dict__", ())


def _noted_unit(value: Any) -> str | None:
    """Return the unit that an xarray or a table notes among its attributes."""
    unit = getattr(value, "attrs", {}).get("units")
    return unit if isinstance(unit, str) else None


def _columns(value: Any) -> tuple[Any, ...] | None:
    """Return the names of a table's columns."""
    for attribute in ("column_names", "columns"):  # Arrow; pandas and Polars
        if _really_has(value, attribute):
            return tuple(getattr(value, attribute))
    return None


def _namings(value: Any, axis: int) -> list[tuple[Any, ...]]:
    """Return each set of labels along an axis. An xarray may have others beside its index."""
    if not dimensions(value):
        return [(_columns(value) or ()) if axis == -1 else along(value, axis)]
    coordinates = getattr(value, "coords", {}).values()
    others = [each.values for each in coordinates if each.dims == (value.dims[axis],)]
    # A netCDF file may hold its text as bytes.
    return [
        tuple(name.decode("utf-8", "replace") if isinstance(name, bytes) else name for name in row)
        for row in [along(value, axis), *others]
    ]


def _of_rows(rows: list[Any] | tuple[Any, ...]) -> tuple[Any, ...] | None:
    """Return the names that the rows of a list carry, as those from ``itertuples`` do."""
    each_row = [_last_axis(row) for row in rows]
    found = [names for names in dict.fromkeys(each_row) if names]
    if len(found) > 1:
        raise ValueError(
            f"the rows name their coordinates differently: {list(found[0])} and {list(found[1])}. "
            "Put them in one table."
        )
    return found[0] if found else None


def _last_axis(value: Any) -> tuple[Any, ...] | None:
    """Return the names in a named tuple, or along the last axis of a Series or an xarray."""
    if isinstance(value, list | tuple):
        fields = getattr(value, "_fields", None)
        # itertuples turns a name such as "east (km)" into "_0", which matches nothing.
        return None if not fields or any(name[0] == "_" for name in fields) else fields
    names = along(value, -1)
    return names if names and all(isinstance(name, str) for name in names) else None


def _kinds(value: Any) -> list[Any]:
    """Return the type of each column of a table, or the one type of anything else."""
    if _columns(value) is None:
        return [getattr(value, "dtype", getattr(value, "type", ""))]
    if hasattr(type(value), "dtypes"):
        return list(value.dtypes)
    return list(getattr(getattr(value, "schema", None), "types", ()))


def _is_record(kind: Any) -> bool:
    return bool(getattr(kind, "names", None))  # a record's text holds its fields' names too


def _is_temporal(value: Any) -> bool:
    return bool(re.search("date|time|duration", type(value).__name__, re.IGNORECASE))
