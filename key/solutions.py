"""The worked solutions, and what the hidden tests make of them and of the common mistakes."""

from __future__ import annotations

import copy
import inspect
import tempfile
from dataclasses import dataclass
from pathlib import Path

import answers
import homework
import numpy as np
import runner
from chapters import Chapter, Hidden, Problem
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from runner import Verdict
from statements import cited_equations, installing

# An answer is the common mistake if it is within this share of the mistaken number, which allows
# for two figures, and within this share of the gap between that and the right one.
ROUNDING = 0.03
SHARE_OF_GAP = 0.25


@dataclass(frozen=True)
class Trial:
    """A run of a chapter's key. The verdicts are listed by problem's number, then by test."""

    solution: dict[str, list[NotebookNode]]
    right: dict[str, list[Verdict]]
    mistaken: dict[str, list[Verdict]]
    faults: list[str]


def notebook(chapter: Chapter, trial: Trial | None = None) -> NotebookNode:
    """The key to work in or, with a trial's outputs, to read."""
    cells = [new_markdown_cell(f"# {chapter.title}"), new_code_cell(chapter.imports)]
    if not trial:
        cells.insert(0, installing.cell(chapter.imports, chapter.page.site))
        cells.append(new_code_cell(inspect.getsource(answers.agrees).strip()))
    for problem in chapter.problems:
        cells.append(new_markdown_cell(homework.question(problem, problem.title)))
        cells.append(new_markdown_cell("### Solution"))
        cells += trial.solution[problem.number] if trial else problem.solution
        cells.append(new_markdown_cell(f"### Rubric\n\n{problem.rubric}"))
        cells.append(new_markdown_cell("### Tests"))
        cells.append(new_code_cell(problem.visible))
        cells += [new_code_cell(test.source) for test in problem.hidden]
        cells.append(new_code_cell(problem.mistake))
    if cited := cited_equations(" ".join(problem.statement for problem in chapter.problems)):
        cells.append(new_markdown_cell("\n\n".join(["## Equations from the book", *cited])))
    return new_notebook(cells=cells, metadata=homework.KERNEL)


def _complaints(cell: NotebookNode) -> list[str]:
    found = []
    for output in cell.outputs:
        if output.output_type == "error":
            found.append("\n".join(output.traceback))
        elif output.get("name") == "stderr":
            found.append(output.text)
    return found


def try_out(chapter: Chapter) -> Trial:
    """Test each solution as a student's would be tested, and again after its common mistake."""
    trial = Trial(solution={}, right={}, mistaken={}, faults=[])
    with tempfile.TemporaryDirectory() as folder, runner.started(Path(folder)) as kernel:

        def run(*cells: NotebookNode) -> None:
            for cell in cells:
                if cell.cell_type == "code":
                    failure = kernel.run(cell)
                    trial.faults.extend(_complaints(cell) or ([failure.error] if failure else []))

        def examine(problem: Problem) -> list[Verdict]:
            return [kernel.examine(test, chapter.imports) for test in problem.hidden]

        run(new_code_cell(chapter.imports), homework.helpers_cell())
        for problem in chapter.problems:
            number = problem.number
            trial.solution[number] = copy.deepcopy(problem.solution)
            run(*trial.solution[number], new_code_cell(homework.visible_source(problem)))
            trial.right[number] = examine(problem)
            run(new_code_cell(problem.mistake))
            trial.mistaken[number] = examine(problem)
    return trial


def is_the_mistake(test: Hidden, found: Verdict, right: Verdict, mistaken: Verdict) -> bool:
    """Whether every number that the common mistake changes has the value that it gives."""
    if found.outcome != "wrong" or mistaken.outcome != "wrong":
        return False
    matches = []
    for name in test.names:
        lists = [verdict.seen.get(name, []) for verdict in (found, right, mistaken)]
        if f"sorted({name})" in test.source:
            lists = [sorted(numbers) for numbers in lists]
        # A test stops at its first failure, so it may call a wrong function fewer times.
        for given, wanted, slip in zip(*lists, strict=False):
            if not np.isclose(slip, wanted, rtol=1e-6, atol=1e-12):
                allowed = min(ROUNDING * abs(slip), SHARE_OF_GAP * abs(slip - wanted))
                matches.append(abs(given - slip) <= allowed + 1e-12)
    return bool(matches) and all(matches)
