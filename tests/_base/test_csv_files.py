"""One survey, saved in the ways that people save it."""

import contextlib
import os
import re
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from qrbf import limits
from qrbf._base import csv_files
from qrbf.datasets import read_csv

CLEAN = "east,north,height\n730100.5,4035000,273.25\n731200,4036500.5,900\n735000,4039000,-12.5\n"
TABLE = np.array([[730100.5, 4035000, 273.25], [731200, 4036500.5, 900], [735e3, 4039e3, -12.5]])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",", " ")
ROWS = SPACED.split("\n", 1)[1]


def each_line(edit, text=CLEAN):
    return "".join(edit(i, line) + "\n" for i, line in enumerate(text.splitlines()))


@pytest.fixture
def read(tmp_path):
    def read(text, sites=("east", "north"), values="height", **options):
        path = tmp_path / "survey.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return np.column_stack(read_csv(path, sites, values, **options))

    return read


FORMS = {
    "clean": CLEAN,
    "id first": each_line(lambda i, line: f"{i or 'id'},{line}"),
    "reversed": each_line(lambda i, line: ",".join(line.split(",")[::-1])),
    "notes": each_line(lambda i, line: line + [",notes", ",", ',"wet,\nsoft"', ',5" pipe'][i]),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands by points": EUROPEAN.replace("4036500", "4.036.500"),
    "thousands by commas": CLEAN.replace("4036500.5", '"4,036,500.5"'),
    "thousands by spaces": EUROPEAN.replace("4036500", "4\xa0036\xa0500"),
    "tabs": EUROPEAN.replace(";", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": "# " + each_line(lambda i, line: "  " + line.replace(",", "   ") + " " * i),
    "title": 'Survey of east, north and height, with a 5" rod\n\n' + CLEAN,
    "excel's hint": "sep=;\n" + EUROPEAN,
    "capitals": CLEAN.upper().replace(",", " , "),
    "blank rows": CLEAN.replace("\n", "\n,,\n\n"),
    "spare separator": each_line(lambda i, line: line + "," * (i > 0)),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "typeset": CLEAN.replace("-12.5", "−1.25E+01"),
    **{code: f"Café\n{CLEAN}".encode(code) for code in ("cp1252", "utf-16", "utf-16-le")},
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "fortran": CLEAN.replace("-12.5", "-1.25D+01"),
    "no last newline": CLEAN.rstrip(),
    **{
        f"{lead!r} before {name}": lead + text
        for lead in (
            "/ ",
            "//",
            "% ",
            "!",
            "#\t",
            "* ",
            "-- ",
            "REM ",
            "# Columns: ",
            "VARIABLES = ",
        )
        for name, text in {"commas": CLEAN, "spaces": SPACED}.items()
    },
    "; before spaces": "; " + SPACED,
    "a mark and a spare column": "/ " + each_line(lambda i, line: f"{line} {i or 'alt'}", SPACED),
    "a column called #": each_line(lambda i, line: f"{i or '#'},{line}"),
    "a column with no name": each_line(lambda i, line: f"{i or ''};{line}", EUROPEAN),
    "samples called #1": each_line(lambda i, line: f"{f'#{i}' if i else 'id'},{line}"),
    "a spreadsheet's error first": each_line(lambda i, line: f"{['id', 1, '#N/A', 3][i]},{line}"),
    "a path first": each_line(lambda i, line: f"{['file', '/data/a', 'b', 'c'][i]},{line}"),
    "a flag first": each_line(lambda i, line: f"{['flag', '!', '', '%'][i]},{line}"),
    "a sentence, then numbers": "Height by east and north\n1 2 3 4 5\n" + CLEAN,
    "a sentence, then an origin": "# height from east north\n# origin 5 6 7\n" + SPACED,
    "a name that links words": each_line(lambda i, line: f"{i or 'at'} {line}", SPACED),
    "title of the names": "Height east north\n" + SPACED,
    "title of the names, by commas": "Height, east, north\n" + EUROPEAN,
    "title, then numbers": "Height by east and north\n2024\nCruise 12 of 2024 leg\n" + SPACED,
    "long preamble": "# Height by east and north\n" + "# gain = 1.5\n" * 3000 + SPACED,
    "title with an open quote": '"Survey\n' + CLEAN,
    "spaces over tabs": "east north height\n" + ROWS.replace(" ", "\t"),
    "tabs over spaces": "east\tnorth\theight\n" + ROWS,
    "commas over spaces": "# east, north, height\n" + ROWS,
    "spaces over commas": "# east north height\n" + ROWS.replace(" ", ","),
    "aligned by tabs": "east\t\tnorth\theight\n" + ROWS.replace(" ", " \t", 3),
    "units among the names": "east (m) north (m) height [m]\n" + ROWS,
    "a name on two lines": each_line(lambda i, line: ['"Site\nname, long",', "a,"][i > 0] + line),
    "gslib": "Wells\n3\neast\nnorth\nheight\n" + ROWS,
    "gslib with a grid and units": "Height east north\n3 1 1\neast m\nnorth m\nheight m\n" + ROWS,
    "25,003 names": each_line(lambda i, line: f"{'other,' if i == 0 else '0,'}" * 25_000 + line),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_ordinary_form_gives_the_same_numbers(read, text):
    assert_array_equal(read(text), TABLE)


def test_a_name_gives_a_vector_and_a_list_gives_columns(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text(CLEAN.replace("height", "Höhe (m)"), encoding="cp1252")
    x, y = read_csv(str(path), "north", ["höhe (m)", "east"])
    assert_array_equal(x, TABLE[:, 1], strict=True)
    assert_array_equal(y, TABLE[:, [2, 0]], strict=True)


@pytest.mark.parametrize(
    ("row", "missing"),
    [
        ("1,2,", None),
        ("1,NaN,3", None),
        ("1,2", None),
        ("m,m,m", None),
        ("east,north,height", None),
        ("# checked", None),
        ('# checked, twice, with a 5" rod, "by hand', None),
        ("#1,2,3", None),
        ("1,2,-", "-"),
        ("1,2,-9999.0", -9999),
        ("-9999,2,3", ["#REF!", -9999]),
        ("1,#REF!,3", ["#REF!", -9999]),
    ],
)
def test_a_row_with_a_gap_is_left_out_with_the_files_own_line(read, row, missing):
    text = "Title\n\n" + CLEAN.replace("900\n", f"900\n{row}\n")
    with pytest.warns(UserWarning, match="^left out.*: line 6$") as caught:
        assert_array_equal(read(text, missing=missing), TABLE)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_row_of_totals_is_no_site(read):
    with pytest.warns(UserWarning, match="total.*line 5$"):
        assert_array_equal(read(FORMS["id first"] + "Total:,1,2,3\n"), TABLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(".", ","), "line 2 has 5 fields, but the header has 3"),
        (FORMS["notes"].replace("-12.5", "-12,5"), "line 5 has 5 fields"),
        (FORMS["notes"].replace("273.25", "273,25").replace("730100.5", "730100,5"), "line 2 has"),
        (CLEAN.split("\n", 1)[1], "line 1, which holds .'730100.5'.*no header"),
        ("Title\n" + EUROPEAN.replace("height", "z"), r"line 2, which holds \['east', 'north', 'z"),
        (CLEAN.replace("900\n", "#REF!\n"), "line 3 holds '#REF!' in 'height'.*missing"),
        (FORMS["notes"].replace("735000", "-"), "line 5 holds '-' in 'east'"),
        (CLEAN.replace("900\n", "inf\n"), "line 3 holds 'inf'"),
        (CLEAN.replace("900\n", "9 0\n"), "line 3 holds '9 0'"),
        (EUROPEAN.replace("-12,5", "-12.5"), "line 4 holds '-12.5'.*decimal mark ','"),
        (CLEAN.replace("900\n", '"900\n'), "line 3 has a stray quotation mark"),
        (each_line(lambda i, line: f"{line},{i or 'Height'}"), "two columns named 'height'"),
        ("east,north,height\n", "no row with a number"),
        ("", "no line names"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(1, 256)) + bytes(9), "not text"),
        ("C " + each_line(lambda i, line: f"{line} {i or 'id'}", SPACED), "line 1, has 5 names"),
        ("# " + each_line(lambda i, line: f"{i or ''} {line}", SPACED), "has 3 names.*4 fields"),
        ("height from east north\n5 6 7 8\n" + CLEAN, "lines 1 and 3 both name the columns"),
        (CLEAN + "north,east,height\n1,2,3\n", "lines 1 and 5 both name the columns"),
        (f"# {SPACED}# north east height\n1 2 3\n", "lines 1 and 5 both name the columns"),
        ("\n" * (limits.HEADER_LINES + 1) + CLEAN, "within the first 10,000 lines"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_refusal_names_the_cause_and_the_line(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_columns_go_by_name_and_not_by_number(read):
    with pytest.raises(TypeError, match="columns' names"):
        read(CLEAN, [0, 1], 2)


@pytest.mark.parametrize(
    "row", ["1e6,4e6,-9999", "-9999,4e6,300", "1e6,4e6,-3.4e38", "1e6,4e6,9999"]
)
def test_an_undeclared_mark_is_kept_with_a_warning(read, row):
    with pytest.warns(UserWarning, match="far from its other numbers, on line 5.*missing"):
        assert len(read(CLEAN + row)) == 4


def test_a_height_of_999_among_its_like_is_no_mark(read):
    assert read(CLEAN + "1e6,4e6,999")[3, 2] == 999


@pytest.mark.parametrize(
    ("row", "height"), [("1;2;1.234", 1.234), ("1\t2\t1,234", 1.234), ('1,2,"1,234"', 1234)]
)
def test_a_number_with_two_readings_is_warned_of(read, row, height):
    with pytest.warns(UserWarning, match="line 2 holds '1.234' in 'height'.*two ways"):
        assert read(row[1].join(["east", "north", "height"]) + "\n" + row)[0, 2] == height


def test_a_short_row_is_warned_of(read):
    with pytest.warns(UserWarning, match="shifted.*line 2$"):
        assert_array_equal(read(FORMS["notes"].replace("273.25,", "273.25")), TABLE)


@given(st.floats(-1e19, 1e19), st.sampled_from([",.", ";,", "\t.", " ."]))
def test_no_digit_is_lost(tmp_path_factory, number, style):
    path, (separator, mark) = tmp_path_factory.mktemp("digits") / "one.csv", style
    path.write_text(f"x,y\n0.5,{number!r}".translate({44: separator, 46: mark}), encoding="utf-8")
    assert read_csv(path, "x", "y")[1] == [number]


def test_a_title_as_wide_as_the_rows_is_no_header(read):
    text = "Depth by east and north\neast north depth temp sal\n10 20 3 8 35"
    assert_array_equal(read(text, values="depth"), [[10, 20, 3]])


def test_a_remark_that_could_be_the_header_is_warned_of(read):
    with pytest.warns(UserWarning, match="lines 1 and 2 could both be the header"):
        read("east north height\n# height east north\n" + ROWS)


@pytest.mark.parametrize("mark", ["#", "# ", "%", "!", "//", "  #", ";"])
@pytest.mark.parametrize("separator", ", \t")
def test_a_row_that_is_commented_out_is_left_out(read, mark, separator):
    rows = ["id,east,north,height", f"{mark}0,1,0,99", "1,0,0,5", f"{mark}2,1,0,99"]
    with pytest.warns(UserWarning, match="^left out.*: lines 2, 4$"):
        assert_array_equal(read("\n".join(rows).replace(",", separator)), [[0, 0, 5]])


def test_a_space_between_tabs_shifts_no_column(read):
    with pytest.warns(UserWarning, match="short of fields"):
        assert_array_equal(read("id\teast\tnorth\theight\tnote\nWell 7\t1\t2\t3"), [[1, 2, 3]])


@pytest.mark.parametrize("block", [1, 30])
@pytest.mark.parametrize("form", ["clean", "notes", "thousands by points", "blank rows", "gslib"])
def test_the_blocks_may_end_anywhere(read, monkeypatch, block, form):
    monkeypatch.setattr(csv_files, "_BLOCK", block)
    last_line = FORMS[form].count("\n") + 1
    with pytest.warns(UserWarning, match=f"^left out.*: line {last_line}$"):
        assert_array_equal(read(FORMS[form] + "# end"), TABLE)


def test_the_last_row_can_decide_the_decimal_mark(read):
    text = "east\tnorth\theight\n" + "1\t2\t1.234\n" * 20_000
    assert read(text)[0, 2] == 1.234
    assert read(text + "1\t2\t0,5\n")[0, 2] == 1234


@pytest.mark.parametrize(
    ("row", "message"), [("1,2,3,4", "has 4 fields"), ("1,2,inf", "holds 'inf'"), ('1,2,"3', "has")]
)
def test_a_fault_deep_in_a_clean_file_is_found_with_its_line(read, row, message):
    with pytest.raises(ValueError, match=f"line 30002 {message}"):
        read("east,north,height\n" + "1.5,2,3\n" * 30_000 + row)


def test_a_line_past_the_limit_is_refused_by_it(read, monkeypatch):
    monkeypatch.setattr(limits, "LINE_LENGTH", 100)
    with pytest.raises(ValueError, match="line 1 is longer than the limit of 100 characters"):
        read("1," * 51)


def test_a_large_file_takes_little_more_memory_than_its_numbers(tmp_path):
    path = tmp_path / "large.csv"
    path.write_text("x,y,z\n" + "730100.125,4035000.125,273.125\n" * 200_000, encoding="utf-8")
    tracemalloc.start()
    sites, values = read_csv(path, ["x", "y"], "z")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(values) == 200_000 and peak < 2 * (sites.nbytes + values.nbytes)


@pytest.mark.parametrize("mark", ["", "# "])
def test_a_sentence_under_the_header_does_not_replace_it(read, mark):
    text = f"{mark}east north depth temp sal\n{mark}Depth by east and north\n10 20 3 8 35"
    with pytest.warns(UserWarning, match="^left out.*line 2$"):
        assert_array_equal(read(text, values="depth"), [[10, 20, 3]])


def test_a_title_that_alone_has_the_names_is_warned_of(read):
    with pytest.warns(UserWarning) as caught:
        read("Height by east and north\nE,N,H,temp,sal\n10,20,3,8,35")
    assert "line 1 is taken for the header" in str(caught[0].message)


@pytest.mark.parametrize(
    "text",
    [
        "east north height note\n" + ROWS,
        "east north height # in metres\n" + ROWS,
        "east\tnorth\theight\tnote\n" + ROWS.replace(" ", "\t").replace(".", ","),
        each_line(lambda i, line: f"{i or '#'},{line}{'' if i else ',note'}"),
        each_line(
            lambda i, line: f"{i or '#'}\t{line}" + ["\tnote", "", "", "\twet"][i], CLEAN
        ).replace(",", "\t"),
    ],
)
def test_rows_may_lack_their_last_fields(read, text):
    with pytest.warns(UserWarning, match="short of fields"):
        assert_array_equal(read(text), TABLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("//,east,north,height,alt\n1,2,3,4", "line 1, has more fields.*comment mark"),
        ("east % north height note\n1 2 3 4", "line 1, has more fields.*a unit"),
        ("id east north height note\n7 1 2 3", "line 1, has 5 names.*may shift"),
        ("#\teast\tnorth\theight\tnote\n1\t2\t3\t4", "line 1, has more fields.*comment mark"),
    ],
)
def test_a_header_that_can_be_placed_in_two_ways_is_warned_of(read, text, message):
    with pytest.warns(UserWarning) as caught:
        assert_array_equal(read(text), [[1, 2, 3]])
    assert re.search(message, str(caught[0].message))


@pytest.mark.parametrize(
    "ending",
    [",height,north,east\nMean,1,2,3", "min,1,2,3\nMax:,1,2,3", "Median,1,2,3\nSt. dev.,1,2,3"],
)
def test_a_summary_under_the_table_is_left_out(read, ending):
    with pytest.warns(UserWarning, match="^left out.*lines 5, 6$"):
        assert_array_equal(read(FORMS["id first"] + ending), TABLE)


@pytest.mark.parametrize("second", ["\ufeffnorth,east,height", "# Columns: north, east, height"])
@pytest.mark.parametrize("block", [1, 1000])
def test_rows_under_a_header_in_another_order_are_refused(read, monkeypatch, second, block):
    monkeypatch.setattr(csv_files, "_BLOCK", block)
    with pytest.raises(ValueError, match="lines 1 and 5 both name the columns"):
        read(f"{CLEAN}{second}\n1,2,3\n")


@pytest.mark.parametrize("units", ["m,m,1/s", "(m),(m),(10^3 kg)", "5s,10n,10n"])
def test_units_may_hold_digits(read, units):
    with pytest.warns(UserWarning, match="^left out.*line 2$"):
        assert_array_equal(read(CLEAN.replace("\n", f"\n{units}\n", 1)), TABLE)


def test_a_comment_may_be_indented_by_a_tab(read):
    with pytest.warns(UserWarning, match="^left out.*line 3$"):
        assert_array_equal(read("id east north height\n1 0 0 5\n\t#2 1 0 99"), [[0, 0, 5]])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_only_as_far_as_is_needed(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    written = []

    def through_pipe(text, repeats):
        def write():
            with contextlib.suppress(BrokenPipeError), path.open("wb") as pipe:
                written.extend(pipe.write(text.encode()) for _ in range(repeats))

        writer = threading.Thread(target=write)
        writer.start()
        try:
            return np.column_stack(read_csv(path, ["east", "north"], "height"))
        finally:
            writer.join()

    long = EUROPEAN + EUROPEAN.split("\n", 1)[1] * 9999
    assert_array_equal(through_pipe(long.replace(";", "\t"), 1), np.tile(TABLE, (10_000, 1)))
    written.clear()
    with pytest.raises(ValueError, match="no line names"):
        through_pipe("no table\n" * 1000, 10_000)
    assert sum(written) < 2e6  # of 90 MB
