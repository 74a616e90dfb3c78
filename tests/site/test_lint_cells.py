"""The linter of a page's cells."""

import runpy
from pathlib import Path

import pytest

pytest.importorskip("jupytext")
pytest.importorskip("ruff")
LINT = runpy.run_path(str(Path(__file__).parents[2] / ".ci/lint_cells.py"))
SOLUTION = "```{{solution-start}} ex\n```\n\n{}```{{solution-end}}\n```\n\n"


def cell(code, tags=""):
    return f"```{{code-cell}} ipython3\n:tags: [{tags}]\n\n{code}\n```\n\n"


@pytest.mark.parametrize(
    ("source", "is_downloaded"),
    [
        (cell("a = 1", "hide-input"), True),
        (cell("a = 1", "remove-cell, check"), False),
        (SOLUTION.format(cell("a = 1")), False),
        (SOLUTION.format(cell("b = 1")) + cell("a = 1"), True),
    ],
)
def test_a_readers_cell_takes_names_only_from_cells_that_are_downloaded(
    tmp_path, source, is_downloaded
):
    page = tmp_path / "page.md"
    page.write_text(source + cell("print(a)"), encoding="utf-8")
    faults = LINT["faults"](page)
    assert len(faults) == (not is_downloaded)
    assert all("Undefined name `a`" in fault for fault in faults)


def test_mending_changes_the_code_alone(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Say\na=1\n\n" + cell("a=1") + "Say\na=1\n\n" + cell("a=1"), encoding="utf-8")
    assert LINT["faults"](page)
    LINT["mend"](page)
    assert page.read_text(encoding="utf-8") == 2 * ("Say\na=1\n\n" + cell("a = 1"))
