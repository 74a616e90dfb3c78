"""A chapter's homework as a notebook, in the form from which nbgrader releases it."""

from __future__ import annotations

import inspect
import textwrap

import answers
from chapters import VISIBLE, Chapter, Hidden, Problem
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from statements import cited_equations, installing

KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
INSTRUCTIONS = """\
These problems end {page} of the book *Quantum radial basis functions*, and have the numbers that
they have there. Each lists the names that your code must define, by any route: you may type in
what you found by hand. Give numbers to at least three significant digits, or more where the problem
asks, and several numbers as a list, an array or a `Qobj`. Add any cells that you need. Keep your
code above the problem's visible check, which catches only slips of form.

The notebook is marked by running it from the top, with the hidden tests put back. So before you
hand it in, restart the kernel and run all the cells. Hand in any file of your own that it needs."""
DEFINE = "**Define these names**"
HELPERS = "# The visible checks use these two functions."


def _indent(code: str) -> str:
    return textwrap.indent(code, "    ")


def _graded(
    cell: NotebookNode, name: str, points: int | None = None, solution: bool = False
) -> NotebookNode:
    cell.metadata.nbgrader = {
        "grade_id": name.replace(".", "_"),
        "grade": points is not None,
        "solution": solution,
        "locked": not solution,
        "task": False,
        "schema_version": 3,
    }
    if points is not None:
        cell.metadata.nbgrader["points"] = points
    return cell


def question(problem: Problem, title: str = "") -> str:
    heading = f"## Problem {problem.number}" + (f": {title}" if title else "")
    marks = f"{DEFINE} ({problem.test_marks} marks)."
    return "\n\n".join([heading, problem.statement, marks, problem.define])


def helpers_cell() -> NotebookNode:
    functions = [inspect.getsource(answers.as_numbers), inspect.getsource(answers.visible_check)]
    source = HELPERS + "\n" + "\n\n".join(functions).strip()
    return new_code_cell(source, metadata={"jupyter": {"source_hidden": True}})


def visible_source(problem: Problem) -> str:
    function = "problem_" + problem.number.replace(".", "_")
    body = problem.visible.partition("\n")[2]
    signature = f"def {function}({', '.join(problem.names)}):"
    return "\n".join([VISIBLE, "@visible_check", signature, _indent(body)])


def hidden_function(test: Hidden, imports: str) -> str:
    """The test as a function with its own imports, so that no name of a student's can upset it."""
    body = "\n".join([imports, inspect.getsource(answers.agrees), test.source.partition("\n")[2]])
    return f"def hidden_test({', '.join(test.names)}):\n{_indent(body)}"


def _hidden_source(test: Hidden, imports: str) -> str:
    arguments = ", ".join(f"as_numbers({name})" for name in test.names)
    lines = [
        test.source.partition("\n")[0],
        "### BEGIN HIDDEN TESTS",
        inspect.getsource(answers.as_numbers),
        hidden_function(test, imports),
        f"hidden_test({arguments})",
        "### END HIDDEN TESTS",
    ]
    return "\n".join(lines)


def _problem_cells(problem: Problem, imports: str) -> list[NotebookNode]:
    number = problem.number
    cells = [
        new_markdown_cell(question(problem)),
        _graded(new_code_cell(), f"code_{number}", solution=True),
        _graded(new_code_cell(visible_source(problem)), f"visible_{number}", points=0),
    ]
    for count, test in enumerate(problem.hidden, start=1):
        cell = new_code_cell(_hidden_source(test, imports))
        cells.append(_graded(cell, f"tests_{number}_{count}", points=test.marks))
    marks = problem.written_marks
    request = f"**Write out** the derivations and reasons that it asks for ({marks} marks)."
    cells.append(new_markdown_cell(request))
    cells.append(_graded(new_markdown_cell(), f"written_{number}", points=marks, solution=True))
    return cells


def notebook(chapter: Chapter) -> NotebookNode:
    link = chapter.page.reference(f"chapter {chapter.number}", "")
    cells = [
        installing.cell(chapter.imports, chapter.page.site),
        new_markdown_cell(f"# {chapter.title}\n\n{INSTRUCTIONS.format(page=link)}"),
        new_code_cell(chapter.imports),
        helpers_cell(),
    ]
    for problem in chapter.problems:
        cells += _problem_cells(problem, chapter.imports)
    if cited := cited_equations(" ".join(problem.statement for problem in chapter.problems)):
        cells.append(new_markdown_cell("\n\n".join(["## Equations from the book", *cited])))
    return new_notebook(cells=cells, metadata=KERNEL)
