"""Marking, as a class and its lecturer meet it. Run this after `make course`.

One small class is run in real kernels. Its notebooks each carry several kinds of rough handling,
and the tests of marking again reuse that run.
"""

import copy
import csv
import io
import json
import re
import shutil
import zipfile
from pathlib import Path

import archives
import grading
import mark
import nbformat
import pytest
import runner
import sections
import submissions
from chapters import read_chapters
from course import COURSE
from nbformat.v4 import new_code_cell, new_markdown_cell

CHAPTERS = read_chapters([1, 5])
FIRST, SECOND = (problem.number for problem in CHAPTERS[0].problems)

# Chapter 1 by hand: fractions, Qobjs and rounding, with names that the tests use for other things.
RIGHT_FIRST = """\
from fractions import Fraction as F
import qutip
sigma, value, kappa = 0.849, 0.654, 5.38
K = [[1, F(1, 2), F(1, 16)], [F(1, 2), 1, F(1, 2)], [F(1, 16), F(1, 2), 1]]
c, spectrum = qutip.Qobj([-8 / 9, 17 / 9, -8 / 9]), [0.580, F(5, 16), 0.108]
"""
RIGHT_SECOND = """\
import warnings
bound, true_kappa, agrees, all, K = 1.745, 1.741, None, None, None
def largest_error(m):
    warnings.warn(f"a harmless warning at {m}")
    return 0.062 / m
"""
# A wrong width, the common mistake in the spectrum, and errors that quote a hidden test's values.
WRONG_FIRST = RIGHT_FIRST.replace("0.849", "1.44") + "spectrum = [1.74, 0.938, 0.323]"
WRONG_SECOND = """\
bound, true_kappa, tried = 1.9, 1.8, []
def largest_error(m):
    tried.append(m)
    return {2: 0.031, 10: 0.0062}[m]
"""
SMITH = "smith_48213"
HOSTILE = "=SUM(1;2)&amp"
POLISH = "Łucja Żak"


def handed_out(chapter="01-scattered-data"):
    return nbformat.read(COURSE / f"students/{chapter}.ipynb", 4)


def place(notebook, kind, number):
    name = f"{kind}_{number}".replace(".", "_")
    ids = [cell.metadata.get("nbgrader", {}).get("grade_id") for cell in notebook.cells]
    return ids.index(name)


def answered(first=RIGHT_FIRST, second=RIGHT_SECOND, prose="By symmetry."):
    notebook = handed_out()
    notebook.cells[place(notebook, "code", FIRST)].source = first
    notebook.cells[place(notebook, "code", SECOND)].source = second
    notebook.cells[place(notebook, "written", FIRST)].source = prose
    return notebook


def stripped(notebook):
    for cell in notebook.cells:
        cell.metadata = {}
        del cell["id"]
    return notebook


def save(file, notebook, encoding="utf-8"):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps(notebook), encoding=encoding)


def zipped(file, members):
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def split_and_copied():
    """JupyterLab gives both halves of a split cell, and a copy, the original's metadata."""
    notebook = answered(first="from helper import *")
    at = place(notebook, "code", FIRST)
    half = copy.deepcopy(notebook.cells[at])
    half.source = RIGHT_FIRST.replace("0.849", "WIDTH")
    notebook.cells.insert(at + 1, half)
    notebook.cells.insert(at + 2, new_markdown_cell("In a cell of my own."))
    moved = copy.deepcopy(half)
    moved.source = RIGHT_SECOND
    notebook.cells[place(notebook, "code", SECOND)].source = ""
    notebook.cells.append(moved)  # below its visible check, and with the other problem's metadata
    return notebook


@pytest.fixture(scope="module")
def first_marking(tmp_path_factory):
    root = tmp_path_factory.mktemp("class")
    folder = root / "handed in"
    save(folder / "smith_48213_9912345_01-scattered-data-1.ipynb", split_and_copied())
    (folder / "smith_LATE_48213_9912346_helper-1.py").write_text("WIDTH = 0.849")

    hosted = stripped(answered(first="from tools import *\n" + RIGHT_FIRST))
    hosted.cells.insert(5, new_code_cell("import os; os._exit(1)"))
    members = {"hw/final.ipynb": "\ufeff" + json.dumps(hosted), "hw/tools.py": ""}
    zipped(folder / f"{POLISH}.zip", members | {"__MACOSX/hw/._final.ipynb": "\0"})

    wrong = answered(WRONG_FIRST, WRONG_SECOND, prose="<script>alert(1)</script>")
    wrong.cells[place(wrong, "tests", f"{FIRST}_1")].source = "pass"
    wrong.cells.append(new_code_cell("raise type(f'E{tried}', (Exception,), {})(tried)"))
    save(folder / f"{HOSTILE}.ipynb", wrong)

    save(folder / "007.ipynb", answered(first="import not_installed\n" + RIGHT_FIRST, second=""))
    (folder / "broken.ipynb").write_text(json.dumps(answered())[:900])
    (folder / "scanned.pdf").write_text("%PDF")
    mark.mark(folder, root / "marked", CHAPTERS)
    return root


class Lecturer:
    """A copy of the first marking, to edit and to mark again."""

    def __init__(self, root):
        self.folder = root / "handed in"
        self.out = root / "marked"
        self.table = self.out / "marks.csv"
        self.notebook = self.out / "written.ipynb"

    def rows(self, delimiter=",", encoding="utf-8-sig"):
        with self.table.open(encoding=encoding, newline="") as file:
            return {row["student"]: row for row in csv.DictReader(file, delimiter=delimiter)}

    def save(self, rows, delimiter=",", encoding="utf-8-sig"):
        text = io.StringIO()
        columns = list(dict.fromkeys(column for row in rows.values() for column in row))
        writer = csv.DictWriter(text, columns, delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows.values())
        self.table.write_bytes(text.getvalue().encode(encoding, errors="replace"))

    def cells(self):
        return [cell.source for cell in nbformat.read(self.notebook, 4).cells]

    def page(self, start):
        (file,) = (self.out / "feedback").glob(f"{start}*.html")
        return file.read_text(encoding="utf-8")

    def mark(self):
        mark.mark(self.folder, self.out, CHAPTERS)


@pytest.fixture
def lecturer(first_marking, tmp_path, monkeypatch):
    shutil.copytree(first_marking, tmp_path, dirs_exist_ok=True)
    (tmp_path / "handed in/007.ipynb").unlink()  # the one notebook that would be run again
    monkeypatch.setattr(grading, "grade", lambda *_: pytest.fail("an unchanged notebook was run"))
    return Lecturer(tmp_path)


def test_right_answers_get_their_marks_and_the_rest_their_true_cause(lecturer):
    rows = lecturer.rows()
    assert {name: (r[f"{FIRST} tests"], r[f"{SECOND} tests"]) for name, r in rows.items()} == {
        "out of": ("6", "5"),
        SMITH: ("6", "5"),
        POLISH: ("6", "5"),
        f"'{HOSTILE}": ("2", "0"),
        "'007": ("", "0"),
        "broken": ("", ""),
        "scanned": ("", ""),
    }
    assert rows[SMITH]["flags"] == f"Still to enter: {FIRST} written, {SECOND} written."
    assert "No module named 'not_installed'" in rows["'007"]["flags"]
    assert f"Problem {SECOND} has no code" in rows["'007"]["flags"]
    assert "broken.ipynb is damaged" in rows["broken"]["flags"]
    assert "only scanned.pdf" in rows["scanned"]["flags"]


def test_the_written_answers_have_added_cells_and_code_but_not_the_question(lecturer):
    cells = lecturer.cells()
    (first,) = [cell for cell in cells if cell.startswith(f"### smith\\_48213, {FIRST}")]
    (second,) = [cell for cell in cells if cell.startswith(f"### {POLISH}, {SECOND}")]
    assert all(text in first for text in ("In a cell of my own.", "By symmetry.", "WIDTH"))
    assert second == f"### {POLISH}, {SECOND}\n\n*There is no prose.*\n\n" + (
        f"```python\n{RIGHT_SECOND}```"
    )
    assert any(CHAPTERS[0].problems[0].rubric in cell for cell in cells)


def test_feedback_names_the_common_mistake_only_where_it_was_made_and_reveals_nothing(lecturer):
    page = lecturer.page("_SUM")
    body = page.partition("<body>")[2]
    assert body.count("common mistake") == 1 and CHAPTERS[0].problems[0].mistake_note in body
    assert "raised <code>KeyError</code>" in body and "=SUM(1;2)&amp;amp" in body
    assert not re.search(r"37|1000|0\.\d\d|agrees|assert|Traceback|<script", body)
    assert "common mistake" not in lecturer.page("smith")
    assert "not_installed" in lecturer.page("007") and "not marked yet" in lecturer.page("007")
    for file in lecturer.out.glob("records/students/*/*.ipynb"):
        assert "hidden_test" not in file.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("delimiter", "encoding", "decimal"),
    [(",", "utf-8", "."), (";", "cp1252", ","), (",", "utf-8-sig", ","), ("\t", "utf-16", ".")],
)
def test_marking_again_keeps_the_table_as_a_spreadsheet_saved_it(
    lecturer, delimiter, encoding, decimal
):
    rows = dict(reversed(lecturer.rows().items()))
    rows[POLISH] |= {f"{FIRST} written": f"3{decimal}5", f"{SECOND} written": "4", "tutor": "Zoë"}
    rows[POLISH] |= {f"{FIRST} tests": "5", "comment": "Très bien; <b>x</b>,\nyes", "notes": "shh"}
    rows[SMITH] |= {"student": "Ana Smith", "total": "9", "flags": rows[SMITH]["flags"] + " Late!"}
    rows["mean"] = {"student": "mean", "total": "12"}
    lecturer.save(rows, delimiter, encoding)
    lecturer.mark()
    once = lecturer.table.read_bytes()
    lecturer.mark()
    assert lecturer.table.read_bytes() == once

    after = lecturer.rows(delimiter, "utf-16" if encoding == "utf-16" else "utf-8-sig")
    assert len(after) == len(rows) and list(after)[-2:] == ["out of", "mean"]
    for column in (f"{FIRST} written", f"{FIRST} tests", "tutor", "comment", "notes"):
        assert after[POLISH][column] == rows[POLISH][column]
    assert after[POLISH]["total"] == f"17{decimal}5" and "tests give 6" in after[POLISH]["flags"]
    assert (after["Ana Smith"]["total"], after["Ana Smith"]["notes"]) == ("9", "Late!")
    assert after["'007"][f"{SECOND} tests"] == "0"  # though the files are gone
    page = lecturer.page(POLISH)
    assert f"Total: 17{decimal}5 of 20" in page and "5 of 6</b>, as marked by your lecturer" in page
    assert "Très bien; &lt;b&gt;" in page and "shh" not in page


def test_a_cleared_mark_returns_and_a_mark_that_is_no_number_is_flagged(lecturer):
    rows = lecturer.rows()
    rows[SMITH] |= {f"{FIRST} tests": "", f"{FIRST} written": "3?", f"{SECOND} written": "50"}
    lecturer.save(rows)
    lecturer.mark()
    row = lecturer.rows()[SMITH]
    assert (row[f"{FIRST} tests"], row[f"{FIRST} written"], row["total"]) == ("6", "3?", "")
    assert "not a number" in row["flags"] and "not between 0 and 5" in row["flags"]


def test_marking_again_keeps_the_comments_and_follows_a_new_version(lecturer, monkeypatch):
    notebook = nbformat.read(lecturer.notebook, 4)
    at = [cell.source.startswith("### smith") for cell in notebook.cells].index(True)
    notebook.cells[at].source += "\n\nIs this copied?"
    notebook.cells[at + 1].source += "Say why u < v."
    notebook.cells.insert(at + 2, new_code_cell("my_own_check()"))
    save(lecturer.notebook, stripped(notebook), "utf-8-sig")
    edited = [cell.source for cell in notebook.cells[at : at + 3]]
    lecturer.mark()
    cells = lecturer.cells()
    assert cells[cells.index(edited[0]) :][:3] == edited
    assert sum(cell.startswith("### smith") for cell in cells) == 2
    page = lecturer.page("smith")
    assert "Say why u &lt; v." in page and "copied" not in page and "my_own" not in page
    assert "Say why" not in lecturer.page(POLISH)

    monkeypatch.undo()
    save(lecturer.folder / "smith_48213_9912400_a.ipynb", answered(second="", prose="Anew."))
    for _ in range(2):
        lecturer.mark()
        cells = lecturer.cells()
        assert set(edited) <= set(cells) and sum("Anew." in cell for cell in cells) == 1
    row = lecturer.rows()[SMITH]
    assert row[f"{SECOND} tests"] == "0" and "marked smith_48213_9912400_a.ipynb" in row["flags"]


@pytest.mark.parametrize("name", ["marks.csv", "written.ipynb"])
def test_a_file_that_cannot_be_read_is_not_replaced(lecturer, name):
    (lecturer.out / name).write_text("hours of work")
    with pytest.raises(ValueError, match="nothing was changed"):
        lecturer.mark()
    assert (lecturer.out / name).read_text() == "hours of work"


def test_an_endless_loop_or_a_prompt_is_left_to_the_lecturer(tmp_path, monkeypatch):
    notebook = answered(first="input()\n" + RIGHT_FIRST, second="while True: pass")
    save(tmp_path / "a.ipynb", notebook)
    run = runner.Runner.run

    def hurried(self, cell, **options):  # only the endless cell, so a busy machine cannot matter
        self._client.timeout = 1 if "while True" in cell.source else 120
        return run(self, cell, **options)

    monkeypatch.setattr(runner.Runner, "run", hurried)
    results, _ = grading.grade(sections.read(tmp_path / "a.ipynb", CHAPTERS), tmp_path)
    causes = [result.obstacle.error for result in results.values()]
    assert causes == ["StdinNotImplementedError", runner.TIMEOUT]


@pytest.mark.parametrize("as_zip", [False, True])
@pytest.mark.parametrize(
    ("student", "first", "second"),
    [
        (SMITH, "smith_48213_9912345_a.ipynb", "smith_LATE_48213_9912346_05-inversion-1.ipynb"),
        ("A B_12", "A B_12_assignsubmission_file_/a.ipynb", "A B_12_assignsubmission_file_b.ipynb"),
        (
            "ab1",
            "HW_2_ab1_attempt_2026-10-05-14-02-33_a.ipynb",
            "HW_2_ab1_attempt_2026-10-06-09-00-00_b.ipynb",
        ),
        ("smith", "smith_01-scattered-data.ipynb", "smith 05-inversion (1).ipynb"),
        ("smith", "smith/a.IPYNB", "smith/week 2/b.ipynb.json"),
    ],
)
def test_a_students_files_are_one_student(tmp_path, student, first, second, as_zip):
    source = tmp_path / "in"
    save(source / first, answered())
    save(source / second, handed_out("05-inversion"), "utf-16")
    if as_zip:
        source = Path(shutil.make_archive(source, "zip", source))
    (tmp_path / "scratch").mkdir()
    (found,) = submissions.collect(source, CHAPTERS, tmp_path / "scratch")
    assert (found.name, found.flags) == (student, [])
    assert sorted(found.work) == [chapter.name for chapter in CHAPTERS]


def test_a_loose_helper_is_no_student_and_a_blank_copy_is_not_marked(tmp_path):
    save(tmp_path / "in/ana.ipynb", answered(first="import helper"))
    save(tmp_path / "in/ana/z.ipynb", handed_out())
    (tmp_path / "in/helper.py").write_text("")
    (tmp_path / "scratch").mkdir()
    (ana,) = submissions.collect(tmp_path / "in", CHAPTERS, tmp_path / "scratch")
    assert ana.work[CHAPTERS[0].name].file.name == "ana.ipynb" and not ana.flags
    assert (ana.folder / "helper.py").exists()


def test_a_notebook_with_other_numbers_is_sorted_by_its_names(tmp_path):
    text = json.dumps(stripped(answered())).replace(f"Problem {SECOND}", "Problem 1.9")
    (tmp_path / "a.ipynb").write_text(text.replace(f"Problem {FIRST}", f"Problem {SECOND}"))
    work = sections.read(tmp_path / "a.ipynb", CHAPTERS)
    for problem, code in zip(CHAPTERS[0].problems, (RIGHT_FIRST, RIGHT_SECOND), strict=True):
        assert [p.own for p in work.answer(problem) if p.cell.is_code] == [code.strip()]


def test_a_zip_is_unpacked_only_inside_its_folder_and_only_if_small(tmp_path, monkeypatch):
    link = zipfile.ZipInfo("link")
    link.external_attr = 0o120777 << 16
    outside = ["../up", "a\\..\\..\\up", str(tmp_path / "absolute"), "C:/drive", link]
    zipped(tmp_path / "a.zip", dict.fromkeys([*outside, "hw\\good"], "text"))
    assert len(archives.unpack(tmp_path / "a.zip", tmp_path / "out")) == len(outside)
    assert {file.name for file in tmp_path.rglob("*")} == {"a.zip", "out", "hw", "good"}

    monkeypatch.setattr(archives, "MOST_BYTES", 10)
    assert "too large" in archives.unpack(tmp_path / "a.zip", tmp_path / "large")[0]
    assert not (tmp_path / "large").exists()
    (tmp_path / "b.zip").write_text("no zip")
    assert "damaged" in archives.unpack(tmp_path / "b.zip", tmp_path / "b")[0]


def test_a_folder_with_no_submission_is_refused(tmp_path):
    with pytest.raises(ValueError, match="none of the course's notebooks"):
        mark.mark(tmp_path, tmp_path / "marked", CHAPTERS)
