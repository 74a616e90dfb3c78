"""Run ruff's linter and formatter on the code cells of MyST notebooks.

Usage: lint_cells.py [--fix] PAGE.md ...
"""

import re
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat

CONFIG = Path(__file__).parent.parent / "pyproject.toml"
# Longer lines would scroll in the rendered page.
SETTINGS = ["--config", str(CONFIG), "--config", "line-length = 84"]
UNDEFINED_NAME = "F821"


def ruff(page, sources, *arguments):
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    notebook = nbformat.writes(nbformat.v4.new_notebook(cells=cells))
    command = [sys.executable, "-m", "ruff", *arguments, *SETTINGS]
    command += ["--stdin-filename", f"{page.stem}.ipynb", "-"]
    return subprocess.run(command, input=notebook, capture_output=True, encoding="utf-8")


def read(page):
    return jupytext.read(page, fmt="md:myst").cells


def code(cells):
    return [cell.source for cell in cells if cell.cell_type == "code"]


def readers_cells(cells):
    """Those that a download runs: neither the removed cells nor the solutions."""
    in_solution = False
    for cell in cells:
        if cell.cell_type == "markdown":
            for gate in re.findall(r"\{solution-(start|end)\}", cell.source):
                in_solution = gate == "start"
        elif not in_solution and "remove-cell" not in cell.metadata.get("tags", []):
            yield cell


def mend(page):
    """Sort the imports and format the code, leaving the rest of the file as it is."""
    sources = code(read(page))
    mended = sources
    for arguments in (["check", "--fix-only", "--select", "I"], ["format"]):
        if notebook := ruff(page, mended, *arguments).stdout:
            mended = code(nbformat.reads(notebook, as_version=4).cells)
    done = ""
    rest = page.read_text(encoding="utf-8")
    for old, new in zip(sources, mended, strict=True):
        start = rest.index(f"\n{old}\n", rest.index("{code-cell}")) + 1
        done += rest[:start] + new
        rest = rest[start + len(old) :]
    page.write_text(done + rest, encoding="utf-8")


def faults(page):
    cells = read(page)
    if not code(cells):
        return []
    check = ["check", "--output-format", "concise"]
    downloaded = code(readers_cells(cells))
    results = {
        "": ruff(page, code(cells), *check),
        ", to format": ruff(page, code(cells), "format", "--diff"),
        ", as downloaded": ruff(page, downloaded, *check, "--select", UNDEFINED_NAME),
    }
    return [
        f"{page}{heading}:\n{result.stdout}{result.stderr}"
        for heading, result in results.items()
        if result.returncode
    ]


if __name__ == "__main__":
    pages = [Path(argument) for argument in sys.argv[1:] if argument != "--fix"]
    if "--fix" in sys.argv:
        for page in pages:
            mend(page)
    sys.exit("\n".join(fault for page in pages for fault in faults(page)) or None)
