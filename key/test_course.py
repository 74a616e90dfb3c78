"""The homework as it is handed out. Run this after `make book` and `make key`.

`make key` has shown that the key gets full marks, and that each common mistake does not.
QRBF_BUILD names another folder than `_build` for the book.
"""

import dataclasses
import os
import re
import subprocess
import zipfile
from pathlib import Path

import homework
import nbformat
import numpy as np
import pytest
import qutip
from answers import agrees
from chapters import Hidden, read_chapters
from course import COURSE
from statements import ROOT

SITE = Path(os.environ.get("QRBF_BUILD", ROOT / "_build")) / "html"
CHAPTERS = read_chapters()
PROBLEMS = [problem for chapter in CHAPTERS for problem in chapter.problems]
each_chapter = pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)


def secrets():
    """Runs of plain words from the solutions and rubrics, which survive any format, and markers."""
    prose = [p.rubric for p in PROBLEMS]
    prose += [cell.source for p in PROBLEMS for cell in p.solution if cell.cell_type == "markdown"]
    runs = re.findall(r"(?:[a-zA-Z]+,? ){9,}", "\n".join(prose))
    assert len(runs) > len(PROBLEMS)
    return {*runs, "agrees(", "HIDDEN TESTS", "hidden_test", "Common mistake:"}


def leaks(folder):
    texts = []
    for file in folder.rglob("*"):
        if file.suffix in (".zip", ".whl"):
            with zipfile.ZipFile(file) as archive:
                texts += map(archive.read, archive.namelist())
        elif file.is_file() and "_static" not in file.parts and file.suffix != ".png":
            texts.append(file.read_bytes())
    assert texts, f"there is nothing in {folder}"
    text = b" ".join(texts)
    return {secret for secret in secrets() if secret.encode() in text}


@pytest.mark.parametrize("folder", [SITE, COURSE / "students"], ids=["site", "students"])
def test_no_solution_rubric_or_hidden_test_is_given_out(folder):
    assert not leaks(folder)


def test_the_search_for_leaks_finds_the_key():
    assert leaks(COURSE / "instructor") == secrets()


@each_chapter
def test_a_students_notebook_starts_as_a_download_does_and_holds_no_other_code(chapter):
    cells = nbformat.read(COURSE / f"students/{chapter.name}.ipynb", 4).cells
    install, imports, helpers, *rest = (cell.source for cell in cells if cell.cell_type == "code")
    assert re.search(r'wheel="(.*)"', install)[1] in os.listdir(COURSE / "students")
    assert ("qiskit" in install) == ("qiskit" in imports)
    assert helpers.startswith(homework.HELPERS)
    shown = [code for code in rest if re.search(r"^[^#]", code, re.MULTILINE)]
    assert [code.partition("\n")[0] for code in shown] == ["# Visible check."] * 2
    assert not any(cell.get("outputs") for cell in cells)


@each_chapter
def test_a_problem_has_the_number_that_its_chapter_shows(chapter):
    page = (SITE / f"book/{chapter.name}.html").read_text(encoding="utf-8")
    handed_out = (COURSE / f"students/{chapter.name}.ipynb").read_text(encoding="utf-8")
    shown = [
        re.search(rf'id="{problem.label}".*?caption-number">\w+ ([\d.]+)', page, re.DOTALL)[1]
        for problem in chapter.problems
    ]
    assert shown == [problem.number for problem in chapter.problems]
    assert shown == re.findall(r"## Problem ([\d.]+)", handed_out)


def hidden_cells(chapter):
    cells = homework.notebook(chapter).cells
    return [cell.source for cell in cells if cell.source.startswith("# Hidden test")]


@each_chapter
def test_each_problem_has_ten_marks_and_an_empty_answer_passes_no_test(chapter):
    assert [problem.test_marks + problem.written_marks for problem in chapter.problems] == [10, 10]
    for source in hidden_cells(chapter):
        with pytest.raises(NameError):
            exec(source, {})


def test_a_test_may_use_only_the_names_that_are_asked_for():
    extra = Hidden(source="assert f(0) == 0", marks=1, names=[])
    problem = dataclasses.replace(PROBLEMS[0], hidden=[*PROBLEMS[0].hidden, extra])
    with pytest.raises(ValueError, match=rf"{problem.number} .*\['f'\]"):
        problem.check(CHAPTERS[0].imports)


def test_answers_are_compared_by_value_and_shape():
    assert agrees(qutip.Qobj([0.6, 0.8]), [0.6, 0.8]) and agrees([1 / 3], 0.333)
    assert not (agrees([], 1) or agrees(1, [1, 1]) or agrees(float("nan"), 1) or agrees(0, 1e-6))


def test_qobjs_pass_the_visible_check_and_nbgraders_cells():
    chapter = CHAPTERS[4]
    problem = chapter.problems[0]
    amplitudes = qutip.Qobj([11, 1]) / 250**0.5
    student = {
        "np": np,
        "clock_qubits": 3,
        "bins": np.array([[5], [3]]),
        "amplitudes": amplitudes,
        "p": amplitudes.overlap(amplitudes),  # a complex number
        "length": 2.945,
        "c": qutip.Qobj([44 / 15, 4 / 15]),
    }
    exec(homework.helpers_cell().source, student)
    for source in [homework.visible_source(problem), *hidden_cells(chapter)[: len(problem.hidden)]]:
        exec(source, student)
    student["amplitudes"] = 1j * amplitudes
    for source in [homework.visible_source(problem), hidden_cells(chapter)[1]]:
        with pytest.raises(AssertionError):
            exec(source, student)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this copy is not under git")
def test_git_ignores_the_submissions_and_the_marks():
    files = ["homework/smith/helper.py", "week 3/smith.ipynb", "week 3-marked/marks.csv", "a.zip"]
    done = subprocess.run(["git", "check-ignore", *files], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.splitlines() == files


def test_the_three_class_track_asks_for_at_most_an_hour_before_each_class():
    def minutes(page):
        text = (SITE / f"book/{page}.html").read_text(encoding="utf-8")
        return int(re.search(r"About (\d+) minutes? to read", text)[1])

    text = (ROOT / "book/teaching.md").read_text(encoding="utf-8")
    readings = re.findall(r"^\| \d\. [^|]*\|([^|]*)\|", text, re.MULTILINE)
    times = [sum(map(minutes, re.findall(r"\(([\w-]+)\.md\)", pages))) for pages in readings]
    assert len(times) == 3 and all(0 < time <= 60 for time in times), times


def test_the_lecture_fills_its_75_minutes_without_a_gap():
    text = (ROOT / "book/teaching.md").read_text(encoding="utf-8")
    times = [
        int(time) for span in re.findall(r"^\| (\d+) to (\d+) \|", text, re.M) for time in span
    ]
    assert times[0] == 0 and times[-1] == 75 and times[1:-1:2] == times[2::2]
