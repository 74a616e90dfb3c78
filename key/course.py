"""Write the homework to hand out, and beside it an nbgrader course with the hidden tests.

Usage: course.py [CHAPTER'S NUMBER ...]
"""

from __future__ import annotations

import logging
import os
import shutil
import sys
import sysconfig
import warnings
from pathlib import Path

import homework
import nbformat
import solutions
from chapters import Chapter, read_chapters
from nbgrader.converters import GenerateAssignment
from nbgrader.coursedir import CourseDirectory
from statements import ROOT, installing
from traitlets.config import PyFileConfigLoader

COURSE = ROOT / "_build/course"


def _release(instructor: Path, chapter: Chapter) -> Path:
    """Have nbgrader take out the hidden tests, and return the notebook that is left."""
    config = PyFileConfigLoader("nbgrader_config.py", str(instructor)).load_config()
    folders = CourseDirectory(root=str(instructor), assignment_id=chapter.name)
    log = logging.getLogger(__name__)
    log.setLevel(logging.ERROR)
    with warnings.catch_warnings():  # remarks on nbgrader's own code, which a lecturer cannot mend
        warnings.filterwarnings("ignore", "Object of type .* not in session|Cell is missing an id")
        GenerateAssignment(coursedir=folders, config=config, log=log).start()
    return instructor / "release" / chapter.name / f"{chapter.name}.ipynb"


def _write(notebook: nbformat.NotebookNode, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, file)


def build(chapters: list[Chapter]) -> None:
    # nbgrader runs the program alembic, which must be found even in an inactive environment.
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    instructor = COURSE / "instructor"
    students = COURSE / "students"
    for folder in (instructor, students):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
    shutil.copy(ROOT / "key/nbgrader_config.py", instructor)
    for chapter in chapters:
        file = f"{chapter.name}.ipynb"
        _write(homework.notebook(chapter), instructor / "source" / chapter.name / file)
        _write(solutions.notebook(chapter), instructor / "key" / file)
        shutil.copy(_release(instructor, chapter), students)
    installing.build_wheel(students)


if __name__ == "__main__":
    try:
        build(read_chapters([int(number) for number in sys.argv[1:]]))
    except ValueError as error:
        sys.exit(str(error))
    print(f"Hand out from {COURSE / 'students'}, and keep {COURSE / 'instructor'} to yourself.")
