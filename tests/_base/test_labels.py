"""Names, units and dates that other libraries attach to numbers, and points in the wrong shape.

pandas is tried itself. Small stand-ins offer the attributes by which the others are recognised.
"""

import datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qrbf
from qrbf import estimation

GRID = pd.DataFrame(np.indices((6, 6)).reshape(2, -1).T, columns=["east", "north"])
Z = GRID.east - 2 * GRID.north
KERNEL = qrbf.Gaussian(1)


@pytest.fixture(scope="module")
def f():
    return qrbf.fit(GRID, Z, KERNEL, tol=1e-6)


class Quantity(np.ndarray):
    """Like astropy's, which is an array with a unit."""

    unit = "km"


class Wrapped:
    """Like an xarray or a Pint quantity, which convert to arrays."""

    def __init__(self, numbers, **attributes):
        self.numbers = np.array(numbers, dtype=float)
        vars(self).update(attributes)

    def __array__(self, dtype=None, copy=None):
        return self.numbers


def arrow(numbers, names, types=("double", "double")):
    return Wrapped(numbers, column_names=names, schema=SimpleNamespace(types=types))


@pytest.mark.parametrize(
    "query",
    [
        pd.DataFrame({"north": [1], "east": [4]}),
        pd.DataFrame({"east": [4], "north": [1]}),
        pd.Series({"north": 1, "east": 4}),
        arrow([[1, 4]], ["north", "east"]),
        Wrapped([[1, 4]], dims=("point", "axis"), indexes={"axis": ["north", "east"]}),
        pd.DataFrame([[4, 1]]),
        np.array([4, 1]),
    ],
    ids=["swapped", "in order", "row", "arrow", "xarray", "unnamed", "plain"],
)
def test_columns_are_matched_by_name_and_plain_ones_by_position(f, query):
    assert_allclose(f(query), 2, atol=1e-4)
    assert_allclose(qrbf.fit_classical(GRID, Z, KERNEL)(query), 2)
    assert_allclose(f.measure(query, 10**18, rng=0).value, 2, atol=1e-3)
    assert estimation.basis_state(GRID, query, qrbf.Wendland(0.5))[0].full().argmax() == 25


@pytest.mark.parametrize("names", [["x", "y"], ["east", "east"], ["east", "north", "z"], ["east"]])
def test_other_names_are_refused_with_both_lists(f, names):
    with pytest.raises(ValueError, match=f"columns ..{names[0]}.*sites have ..east., .north"):
        f(pd.DataFrame([np.ones(len(names))], columns=names))


def test_rows_labelled_in_another_order_get_a_warning():
    with pytest.warns(UserWarning, match="paired by position"):
        qrbf.fit_classical(GRID, Z[::-1], KERNEL)


@pytest.mark.parametrize(
    "quantity",
    [
        np.array([4.0, 1.0]).view(Quantity),
        [np.array(4.0).view(Quantity), np.array(1.0).view(Quantity)],
        Wrapped([4, 1], units="metre"),
        Wrapped([4, 1], dims=("x",), data=Wrapped([4, 1], units="metre")),
    ],
    ids=["astropy", "list", "pint", "pint in xarray"],
)
def test_quantities_are_refused_wherever_they_enter(f, quantity):
    for call in (
        lambda: f(quantity),
        lambda: f.measure(quantity),
        lambda: KERNEL(quantity),
        lambda: qrbf.fit(quantity, [1, 0], KERNEL),
        lambda: qrbf.fit([0, 1], quantity, KERNEL),
        lambda: qrbf.Gaussian(np.array(1.0).view(Quantity)),
    ):
        with pytest.raises(TypeError, match="plain numbers in one unit"):
            call()


def test_a_unit_that_is_only_a_note_must_agree():
    g = qrbf.fit_classical(Wrapped([0, 1], attrs={"units": "km"}), [1, 0], KERNEL)
    assert g(Wrapped([0], attrs={"units": "km"})) == pytest.approx(1)
    with pytest.raises(ValueError, match="in 'm', but the sites are in 'km'"):
        g(Wrapped([0], attrs={"units": "m"}))


def test_a_column_may_be_called_unit_or_time():
    table = GRID.set_axis(["unit", "time"], axis=1)
    assert qrbf.fit_classical(table, Z, KERNEL)([4, 1]) == pytest.approx(2)


DAYS = pd.date_range("2020-01-01", periods=2)
TIMES = {
    "naive": DAYS,
    "zoned": DAYS.tz_localize("UTC"),
    "durations": DAYS - DAYS[0],
    "periods": DAYS.to_period("D"),
    "objects": [datetime.date(2020, 1, 1), datetime.date(2020, 1, 2)],
}


@pytest.mark.parametrize("when", TIMES.values(), ids=TIMES)
def test_a_column_of_dates_is_refused_by_name(f, when):
    table = pd.DataFrame({"east": [0.0, 1.0], "when": when})
    for call in (
        lambda: qrbf.fit(table, [1, 0], KERNEL),
        lambda: qrbf.fit(table[["when"]], [1, 0], KERNEL),
        lambda: qrbf.fit_classical([0, 1], table.when, KERNEL),
        lambda: f(table),
    ):
        with pytest.raises(TypeError, match="column 'when' holds dates.*Convert it to a number"):
            call()


def test_dates_are_refused_where_they_would_become_counts():
    with pytest.raises(TypeError, match="column 'day' holds dates"):
        qrbf.fit(arrow(np.eye(2), ["x", "day"], ["double", "date32[day]"]), [1, 0], KERNEL)
    with pytest.raises(TypeError, match="sites.*holds dates"):
        qrbf.fit(DAYS.to_numpy(), [1, 0], KERNEL)
    with pytest.raises(TypeError, match="sigma.*holds dates"):
        qrbf.Gaussian(np.timedelta64(1, "ns"))


@pytest.mark.parametrize(
    "points",
    [
        ([1, 4], [2, 3]),
        [GRID.east[:2], GRID.north[:2]],
        np.meshgrid([1, 4], [2, 3, 5]),
        np.mgrid[:3, :2],
    ],
    ids=["tuple", "columns", "meshgrid", "mgrid"],
)
def test_points_that_can_be_read_two_ways_get_a_warning_at_the_callers_line(f, points):
    with pytest.warns(UserWarning, match="two ways.*np.stack") as caught:
        f(points)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "points", [([1, 4, 5], [2, 3, 0]), np.meshgrid([1, 2, 4], [2, 3]), np.ogrid[:3, :4]]
)
def test_otherwise_the_refusal_shows_how_to_stack(f, points):
    with pytest.raises(ValueError, match=r"np\.stack\(\(xs, ys\), axis=-1\)"):
        f(points)


def test_plain_points_get_no_warning(f):
    for points in [[1, 2], [4, 3]], ((1, 2), (4, 3)), [(1, 2), (4, 3)]:
        assert_allclose(f(points), [-3, -2], atol=1e-4)
    assert f(np.stack(np.meshgrid([1, 4], [2, 3]), axis=-1)).shape == (2, 2)


def test_rows_that_carry_names_are_matched_by_them(f):
    query = pd.DataFrame({"north": [1, 1, 1], "east": [4, 4, 4]})
    tuples, series = list(query.itertuples(index=False)), [row for _, row in query.iterrows()]
    for points in (tuples[0], tuples, series, series[:1]):
        assert_allclose(f(points), 2, atol=1e-4)
    assert_allclose(qrbf.fit_classical(list(GRID.itertuples(index=False)), Z, KERNEL)(query), 2)
    with pytest.raises(ValueError, match=r"\['north', 'east'\] and \['east', 'north'\]"):
        f([*series, GRID.iloc[0]])
    swapped = estimation.pair_state(GRID.iloc[1], series[0])
    assert swapped == estimation.pair_state([0, 1], [4, 1])


def test_rows_whose_names_pandas_has_replaced_go_by_position():
    table = GRID.rename(columns="{} (km)".format)
    g = qrbf.fit_classical(table, Z, KERNEL)
    assert_allclose(g(list(table.itertuples(index=False))), Z, atol=1e-9)


def test_a_shuffled_smoothing_is_warned_of():
    with pytest.warns(UserWarning, match=r"smoothing\.loc\[sites\.index\]"):
        qrbf.fit(GRID, Z, KERNEL, smoothing=GRID.east[::-1])


def test_a_refused_shape_comes_with_the_right_advice():
    with pytest.raises(ValueError, match=r"reshape\(-1, 2\)"):
        qrbf.fit(np.meshgrid(range(3), range(3)), np.ones((3, 3)), KERNEL)
    with pytest.raises(ValueError, match="values look transposed"):
        qrbf.fit(GRID, np.ones((2, 36)), KERNEL)
    with pytest.raises(ValueError, match="sites look transposed"):
        qrbf.fit(GRID.T, np.ones((36, 2)), KERNEL)


def along(labels, numbers, dims=("station",), **attributes):
    return Wrapped(numbers, dims=dims, indexes={"station": labels}, **attributes)


@pytest.mark.parametrize("name", ["values", "smoothing"])
@pytest.mark.parametrize("form", [along, lambda labels, numbers: pd.Series(numbers, labels)])
def test_xarray_rows_in_another_order_get_the_warning_that_pandas_gets(name, form):
    sites, given = along(["a", "b", "c"], [0, 1, 2]), {"values": [1, 2, 3], "smoothing": 0}
    qrbf.fit_classical(sites, kernel=KERNEL, **given | {name: form(["a", "b", "c"], [1, 2, 3])})
    with pytest.warns(UserWarning, match=rf"{name}\.loc\[sites\.indexes\['station'\]\]"):
        qrbf.fit_classical(sites, kernel=KERNEL, **given | {name: form(["c", "b", "a"], [3, 2, 1])})


def test_a_square_xarray_that_lies_the_wrong_way_is_warned_of():
    names, square = ["a", "b"], np.array([[0, 1], [2, 5]])
    sites = along(names, square, ("station", "axis"))
    g = qrbf.fit_classical(sites, along(names, square, ("station", "time")), KERNEL)
    assert_allclose(g(Wrapped(square, dims=("point", "axis"))), square, atol=1e-12)
    with pytest.warns(UserWarning, match=r"transpose\('station', \.\.\.\)"):
        qrbf.fit_classical(sites, along(names, square.T, ("time", "station")), KERNEL)
    with pytest.warns(UserWarning, match=r"transpose\('station', \.\.\.\)"):
        qrbf.fit_classical(
            along(names, square.T, ("axis", "station")), along(names, [1, 2]), KERNEL
        )
    with pytest.warns(UserWarning, match=r"transpose\(\.\.\., 'axis'\)"):
        g(Wrapped(square.T, dims=("axis", "point")))


@pytest.mark.parametrize("key", ["_FillValue", "missing_value", "nodata"])
@pytest.mark.parametrize("mark", [-9999, 9.96921e36, 0])
def test_a_declared_fill_value_is_refused_with_its_row(key, mark):
    holed = Wrapped(np.float32([1, 2, 3, mark, 5]), attrs={key: mark})
    whole = Wrapped([1, 2, 3, 4, 5], attrs={key: [mark, np.nan]})
    g = qrbf.fit_classical(whole, whole, KERNEL)
    assert g(4) == pytest.approx(4)
    for name, call in {
        "values": lambda: qrbf.fit(whole, holed, KERNEL),
        "sites": lambda: qrbf.fit(holed, whole, KERNEL),
        "points": lambda: g(holed),
    }.items():
        with pytest.raises(ValueError, match=f"^{name} .* row 3 is missing.*{key}"):
            call()


CUBE = pd.DataFrame(np.indices((3, 3, 3)).reshape(3, -1).T, columns=["x", "y", "z"])
BY_AXIS = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 2]])


def labelled(numbers, dims, names="xyz"):
    return Wrapped(numbers, dims=dims, indexes={"axis": list(names)})


@pytest.mark.parametrize(
    ("points", "values"),
    [
        (labelled(BY_AXIS, ("axis", "point")), [6, 5, 6]),
        (labelled(BY_AXIS[::-1], ("axis", "point"), "zyx"), [6, 5, 6]),
        (labelled(BY_AXIS[:, :2], ("axis", "point")), [6, 5]),
        (labelled(BY_AXIS[None], ("time", "axis", "point")), [[6, 5, 6]]),
        (labelled(BY_AXIS, ("point", "axis")), [1, 3, 9]),
        (pd.DataFrame(BY_AXIS, index=list("xyz")), [6, 5, 6]),
        (pd.DataFrame(BY_AXIS, index=list("xyz"), columns=list("abc")), [6, 5, 6]),
        (pd.DataFrame(BY_AXIS, index=list("xyz"), columns=list("xyz")), [1, 3, 9]),
    ],
)
def test_the_coordinates_lie_along_whichever_axis_has_their_names(points, values):
    g = qrbf.fit_classical(CUBE, CUBE @ [1, 2, 3], KERNEL, degree=1)
    assert_allclose(g(points), np.array(values, float), strict=True)


def test_rows_named_as_axes_are_warned_of_if_the_sites_have_no_such_names():
    by_axis = labelled(BY_AXIS, ("axis", "point"))
    g = qrbf.fit_classical(CUBE.to_numpy(), CUBE.x, KERNEL)
    with pytest.warns(UserWarning, match="points can be read two ways"):
        g(by_axis)
    with pytest.warns(UserWarning, match="sites can be read two ways"):
        qrbf.fit_classical(by_axis, [1, 2, 3], KERNEL)


@pytest.mark.parametrize("names", [["north", "east"], [b"north", b"east"]])
@pytest.mark.parametrize("dims", [("axis", "point"), ("point", "axis")])
def test_names_need_not_be_an_xarrays_index(f, names, dims):
    numbers = np.array([[1, 3], [4, 2]])
    coords = {"name": SimpleNamespace(dims=("axis",), values=np.array(names))}
    query = Wrapped(numbers if dims[0] == "axis" else numbers.T, dims=dims, coords=coords)
    assert_allclose(f(query), [2, -4], atol=1e-4)
