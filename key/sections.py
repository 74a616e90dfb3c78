"""Read a student's notebook, and find which problem each cell belongs to.

Cells get split, copied and deleted, and some hosted notebooks strip their metadata. So this goes
by the cells' text, and by nbgrader's metadata only where a problem's heading is gone.
"""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from pathlib import Path

import homework
from chapters import HIDDEN, VISIBLE, Chapter, Problem

HEADING = re.compile(r"^(?:#+ *|\*\*)(?:Problem|Exercise) (\d+)\.(\d+)", re.MULTILINE)
GRADE_ID = re.compile(r"(?:code|visible|tests|written)_(\d+)_(\d+)")
INSTALL = re.compile(r"# Installs qrbf.*?^del install$", re.MULTILINE | re.DOTALL)
# What the notebook held when it was handed out, apart from its questions and checks.
HANDED_OUT = re.compile(
    r"\A# \d+\. [^\n]*\n\nThese problems end .*?run all the cells\.(?: Hand in [^\n]*needs\.)?"
    r"|\*\*Write out\*\* the derivations[^\n]*marks\)\."
    r"|\A## Equations from the book(?:\s*\$\$.*?\$\$)*"
    r"|Your answer here\.|# Your code here\.|raise NotImplementedError\(\)\Z|"
    + HIDDEN.pattern.removesuffix(r"\n"),
    re.DOTALL,
)


@dataclass(frozen=True)
class Cell:
    is_code: bool
    source: str
    grade_id: str
    attachments: dict  # such as a photograph of the working
    outputs: list  # as the student saw them


@dataclass(frozen=True)
class Placed:
    cell: Cell
    problem: Problem | None  # None above the first problem
    is_check: bool
    own: str  # the part of the source that the student wrote


@dataclass(frozen=True)
class Work:
    file: Path
    chapter: Chapter
    cells: list[Placed]

    @property
    def is_attempted(self) -> bool:
        return any(placed.own for placed in self.cells)

    def has_section(self, problem: Problem) -> bool:
        return any(placed.problem is problem for placed in self.cells)

    def answer(self, problem: Problem) -> list[Placed]:
        """The student's cells for a problem, with any that are under no problem's heading."""
        own = [placed for placed in self.cells if placed.own or placed.cell.attachments]
        if not self.has_section(problem):
            return own
        return [placed for placed in own if placed.problem is problem or not placed.problem]


def joined(text: str | list[str]) -> str:
    """A notebook's file may hold a text as a list of lines."""
    whole = "".join(text).replace("\r\n", "\n")
    return whole.encode(errors="replace").decode()  # JSON allows half a character


def _cells(file: Path) -> list[Cell]:
    """The cells, read without nbformat's rules, which a notebook can break and still be marked."""
    content = file.read_bytes()
    if not content.strip():
        raise ValueError("is empty")
    try:
        try:
            notebook = json.loads(content)  # which knows byte-order marks and UTF-16
        except UnicodeDecodeError:
            notebook = json.loads(content.decode("cp1252", errors="replace"))
        cells = []
        for cell in notebook["cells"]:
            grading = (cell.get("metadata") or {}).get("nbgrader") or {}
            read = Cell(
                is_code=cell.get("cell_type") == "code",
                source=joined(cell.get("source") or ""),
                grade_id=str(grading.get("grade_id", "")),
                attachments=dict(cell.get("attachments") or {}),
                outputs=[dict(output) for output in cell.get("outputs") or []],
            )
            cells.append(read)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        is_page = content.lstrip().startswith((b"<", b"%PDF"))
        cause = "is a web page or a PDF" if is_page else "is damaged or cut short"
        raise ValueError(f"{cause}, and cannot be read as a notebook") from None
    return cells


def _chapter(file: Path, cells: list[Cell], chapters: list[Chapter]) -> Chapter:
    prose = "\n".join(cell.source for cell in cells if not cell.is_code)
    numbers = [int(chapter) for chapter, _ in HEADING.findall(prose)]
    numbers += [int(found[1]) for cell in cells if (found := GRADE_ID.match(cell.grade_id))]
    numbers += [chapter.number for chapter in chapters if f"# {chapter.title}" in prose]
    numbers += [chapter.number for chapter in chapters if chapter.name in file.name]
    chapter = max(chapters, key=lambda chapter: numbers.count(chapter.number))
    if chapter.number not in numbers:
        raise ValueError("names no chapter or problem of the course, so it was not marked")
    return chapter


def _by_names(text: str, chapter: Chapter) -> Problem | None:
    """The problem whose names the text lists. They outlast a change in the problems' numbers."""
    words = set(re.findall(r"\w+", text))
    listed = [problem for problem in chapter.problems if words >= set(problem.names)]
    return max(listed, key=lambda problem: len(problem.names), default=None)


def _by_number(found: re.Match | None, chapter: Chapter) -> Problem | None:
    number = found and f"{found[1]}.{found[2]}"
    return next((problem for problem in chapter.problems if problem.number == number), None)


def _opened(cell: Cell, chapter: Chapter) -> Problem | None:
    """The problem whose question, heading or visible check this cell is."""
    if cell.is_code:
        return _by_names(cell.source.partition(VISIBLE)[2], chapter)
    asked = _by_names(cell.source.partition(homework.DEFINE)[2], chapter)
    return asked or _by_number(HEADING.search(cell.source), chapter)


def _own(cell: Cell, chapter: Chapter) -> str:
    text = INSTALL.sub("", cell.source)
    given = [homework.helpers_cell().source]
    for problem in chapter.problems:
        given += [homework.question(problem), homework.visible_source(problem)]
    for source in given:
        text = text.replace(source, "")
    text = HANDED_OUT.sub("", text).strip()
    return "" if text == chapter.imports.strip() else text


def runnable(cell: Cell) -> str:
    """A code cell's source, less the part that would install packages."""
    return INSTALL.sub("", cell.source).strip()


def read(file: Path, chapters: list[Chapter]) -> Work:
    """Raises a ValueError whose words follow the file's name."""
    cells = _cells(file)
    chapter = _chapter(file, cells, chapters)
    openings = [_opened(cell, chapter) for cell in cells]
    headed = [opened for cell, opened in zip(cells, openings, strict=True) if not cell.is_code]
    placed = []
    problem = None
    for cell, opened in zip(cells, openings, strict=True):
        tagged = _by_number(GRADE_ID.match(cell.grade_id), chapter)
        if opened:
            problem = opened
        elif tagged and tagged not in headed:
            problem = tagged
        is_check = cell.is_code and opened is not None
        own = _own(cell, chapter)
        placed.append(Placed(cell=cell, problem=problem, is_check=is_check, own=own))
    return Work(file=file, chapter=chapter, cells=placed)
