"""written.ipynb: each rubric, and under it every student's answer and a cell for a comment.

The marker knows its own cells by their first lines, and replaces only those that are as it left
them. All other cells are the lecturer's, and stay where they are.
"""

from __future__ import annotations

import hashlib
import re
from pathlib import Path

import homework
import nbformat
from chapters import Chapter, Problem
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook
from sections import Placed, joined
from submissions import Student

OPENING = """\
# Written answers

Enter the marks in `marks.csv`. What you type in a cell headed "Comment for …", below its first
line, goes on that student's feedback page. Any other cell that you add or change is kept, and is
shown to no student. Save this notebook and close it before you mark again."""
MOST_PRINTED = 2000  # characters of one cell's output
PICTURES = ("image/png", "image/jpeg", "image/gif")


def _fenced(text: str, language: str = "") -> str:
    longest = max(map(len, re.findall("`+", text)), default=0)
    fence = "`" * max(3, longest + 1)
    return f"{fence}{language}\n{text}\n{fence}"


def _literal(name: str) -> str:
    return re.sub(r"([\\`*_$<>&\[\]#~|])", r"\\\1", " ".join(name.split()))


def _comment_heading(name: str, problem: Problem) -> str:
    return f"**Comment for {_literal(name)} on {problem.number}:**"


def _pictures(bundle: object) -> dict[str, str]:
    kinds = [kind for kind in PICTURES if isinstance(bundle, dict) and kind in bundle]
    return {kind: joined(bundle[kind]) for kind in kinds}


def _prose(placed: Placed, attachments: dict) -> str:
    """The student's Markdown, with its pictures renamed, as two cells may each have image.png."""
    text = placed.own
    for name, bundle in placed.cell.attachments.items():
        fresh = f"picture-{len(attachments)}"
        attachments[fresh] = _pictures(bundle)
        for spelling in {name, name.replace(" ", "%20")}:
            text = text.replace(f"attachment:{spelling}", f"attachment:{fresh}")
        if f"attachment:{fresh}" not in text:
            text += f"\n\n![a picture](attachment:{fresh})"
    # Close a fence that was left open, which would swallow the cells after it.
    return text + "\n```" * (len(re.findall(r"^ *```", text, re.MULTILINE)) % 2)


def _code(placed: Placed, attachments: dict) -> str:
    """The student's code, with what it printed and drew for them."""
    parts = [_fenced(placed.own, "python")]
    printed = ""
    for output in placed.cell.outputs:
        data = output.get("data") or {}
        if pictures := _pictures(data):
            fresh = f"picture-{len(attachments)}"
            attachments[fresh] = pictures
            parts.append(f"![a figure](attachment:{fresh})")
        else:
            printed += joined(output.get("text") or data.get("text/plain") or "")
    if printed.strip():
        parts.insert(1, "It printed:\n\n" + _fenced(printed.strip()[:MOST_PRINTED]))
    return "\n\n".join(parts)


def _answer_cell(name: str, problem: Problem, answer: list[Placed]) -> NotebookNode:
    attachments = {}
    parts = [f"### {_literal(name)}, {problem.number}"]
    if all(placed.cell.is_code for placed in answer):
        parts.append("*There is no prose.*" if answer else "*There is no answer.*")
    for placed in answer:
        shown = _code if placed.cell.is_code else _prose
        parts.append(shown(placed, attachments))
    cell = new_markdown_cell("\n\n".join(parts))
    if attachments:
        cell.attachments = nbformat.from_dict(attachments)
    return cell


def _fresh_cells(chapters: list[Chapter], students: list[Student]) -> list[NotebookNode]:
    cells = [new_markdown_cell(OPENING)]
    for chapter in chapters:
        for problem in chapter.problems:
            heading = f"## Problem {problem.number} ({problem.written_marks} written marks)"
            cells.append(new_markdown_cell(f"{heading}\n\n{problem.rubric}"))
            for student in students:
                if work := student.work.get(chapter.name):
                    cells.append(_answer_cell(student.name, problem, work.answer(problem)))
                    cells.append(new_markdown_cell(_comment_heading(student.name, problem) + "\n"))
    return cells


def _digest(cell: NotebookNode) -> str:
    return hashlib.sha256(cell.source.strip().encode()).hexdigest()


def _heading(cell: NotebookNode) -> str:
    comment = re.match(r"\*\*Comment for .*? on \d+\.\d+:\*\*", cell.source.lstrip())
    return comment[0] if comment else cell.source.strip().partition("\n")[0]


def read(file: Path) -> list[NotebookNode]:
    if not file.exists():
        return []
    try:
        return nbformat.v4.reads(file.read_text(encoding="utf-8-sig")).cells
    except (ValueError, AttributeError, TypeError):
        raise ValueError(
            f"{file} cannot be read as a notebook, so nothing was changed. "
            "Mend it, or move it away to start afresh."
        ) from None


def update(
    earlier: list[NotebookNode],
    chapters: list[Chapter],
    students: list[Student],
    memory: dict[str, str],
) -> NotebookNode:
    """Merge the answers with the lecturer's cells. `memory` has each cell's digest as written."""
    fresh = {_heading(cell): cell for cell in _fresh_cells(chapters, students)}
    kept = {heading: [] for heading in ["", *fresh]}  # the lecturer's cells, by the one they follow
    edited = set()
    above = ""
    for cell in earlier:
        heading = _heading(cell)
        if heading in fresh:
            above = heading
            if _digest(cell) in (memory.get(heading), _digest(fresh[heading])):
                continue
            edited.add(heading)
        kept[above].append(cell)
    cells = kept[""]
    for heading, cell in fresh.items():
        is_new = memory.get(heading) != _digest(cell) and not heading.startswith("**Comment")
        if heading not in edited or is_new:
            cells.append(cell)
        elif any(_digest(old) == _digest(cell) for old in earlier):
            cells.append(cell)  # a new version, which already stood beside the edited old one
        cells += kept[heading]
        memory[heading] = _digest(cell)
    for place, cell in enumerate(cells):
        cell["id"] = f"cell-{place}"  # an editor may have dropped or repeated some
    return new_notebook(cells=cells, metadata=homework.KERNEL)


def comment(notebook: NotebookNode, name: str, problem: Problem) -> str:
    heading = _comment_heading(name, problem)
    cells = [cell for cell in notebook.cells if _heading(cell) == heading]
    return "\n\n".join(cell.source.strip().removeprefix(heading).strip() for cell in cells).strip()
