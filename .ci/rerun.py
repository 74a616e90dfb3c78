"""Run notebooks as a reader would after editing their parameters.

Usage: rerun.py NOTEBOOK ...

A cell tagged `parameters` gives other values for its names in the metadata `rerun`, as in
`rerun: {sigma: 0.5}`. A notebook is a page (.md), or a download with the cells tagged `check` put
back, as the build leaves it in _build/checked. After the full run each section to try is run again,
and must give the same output.
"""

import ast
import contextlib
import difflib
import re
import sys
import tempfile
import zlib
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError


def tags(cell):
    return cell.metadata.get("tags", [])


def read(path):
    if path.suffix == ".ipynb":
        return nbformat.read(path, as_version=4)
    import jupytext  # only the book's own environment has it

    page = jupytext.read(path)
    page.cells = [c for c in page.cells if "check" in tags(c) or "remove-cell" not in tags(c)]
    return page


def numbers(value):
    """YAML reads 1e-3 as a string."""
    if isinstance(value, list):
        return [numbers(item) for item in value]
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return float(value)
    return value


def edited(source, values):
    """The source, with each name set to its new value wherever the cell assigns it."""
    lines = []
    unused = set(values)
    for statement in ast.parse(source).body:
        lines.append(ast.unparse(statement))
        targets = statement.targets if isinstance(statement, ast.Assign) else []
        names = {n.id for target in targets for n in ast.walk(target) if isinstance(n, ast.Name)}
        lines += [f"{name} = {numbers(values[name])!r}" for name in values if name in names]
        unused -= names
    if unused:
        raise ValueError(f"`rerun` names {', '.join(sorted(unused))}, which its cell does not set")
    return "\n".join(lines)


def sections(cells):
    """The reader's code cells, by index, from each `parameters` cell to the next or to a `##`."""
    found = []
    current = []
    for index, cell in enumerate(cells):
        if "parameters" in tags(cell):
            found.append(current := [])
        if cell.cell_type == "markdown" and re.search("^## ", cell.source, re.MULTILINE):
            current = []
        elif cell.cell_type == "code" and "check" not in tags(cell):
            current.append(index)
    return found


def shown(cell):
    """A cell's output as lines of text, with a checksum for each picture."""
    text = ""
    for output in cell.outputs:
        text += output.get("text", "")
        for kind, data in output.get("data", {}).items():
            is_picture = kind.startswith("image/") or "base64," in data
            text += f"{kind} {zlib.crc32(data.encode())}\n" if is_picture else f"{data}\n"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text).splitlines()


def execute(notebook, folder):
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}})
    client.reset_execution_trackers()
    with client.setup_kernel():
        for index, cell in enumerate(notebook.cells):
            client.execute_cell(cell, index)
        # Last first: rerunning an earlier section could put back a name that had been spoiled.
        for section in reversed(sections(notebook.cells)):
            for index in section:
                cell = notebook.cells[index]
                before = shown(cell)
                client.execute_cell(cell, index)
                if change := list(difflib.unified_diff(before, shown(cell), lineterm="", n=0)):
                    fault = "Run again after the rest, this cell gives another output:"
                    raise ValueError("\n".join([fault, cell.source, *change[2:]]))


def rerun(path):
    """Run one notebook in an empty folder, and return whether it passed."""
    notebook = read(path)
    changes = []
    try:
        for cell in notebook.cells:
            if values := cell.metadata.get("rerun"):
                cell.source = edited(cell.source, values)
                changes += [f"{name} = {value}" for name, value in values.items()]
        with tempfile.TemporaryDirectory() as folder:
            execute(notebook, folder)
    except (ValueError, CellExecutionError) as error:
        print(f"{path.name} FAILS with {', '.join(changes) or 'no change'}:\n{error}")
        return False
    print(f"{path.name} runs with {', '.join(changes) or 'no change'}")
    return True


if __name__ == "__main__":
    passed = [rerun(Path(name)) for name in sys.argv[1:] or sys.exit(__doc__)]
    sys.exit(not all(passed))
