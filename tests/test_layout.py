"""Imports point one way, from the command line down to the base."""

import ast
from pathlib import Path

import pytest

import qrbf
from qrbf._released import HOMES

PACKAGE = Path(qrbf.__file__).parent
# A part may import itself and the rows below it, but not its neighbours.
LAYERS = [
    {"cli"},
    {"claims", "gates", "simulation"},
    {"fitting"},
    {"preparation", "inversion"},
    {"readout", "resources", "kernels", "_numerics", "datasets", "plots"},
    {"_base"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
FILES = [
    path.relative_to(PACKAGE).as_posix()
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.parent != PACKAGE or path.name[0] != "_"
]


def imports(file):
    """Return the dotted names under qrbf that a file imports, inside functions too."""
    names = set()
    for node in ast.walk(ast.parse((PACKAGE / file).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports would escape this test"
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return {name.removeprefix("qrbf.") for name in names if name.split(".")[0] == "qrbf"}


@pytest.mark.parametrize("file", FILES)
def test_imports_point_down(file):
    own = file.removesuffix(".py").split("/")[0]
    for name in imports(file) - {"__version__"}:
        part = name.split(".")[0]
        assert part in DEPTH, f"import {name} from its home"
        allowed = DEPTH[part] > DEPTH[own] or part == own
        assert allowed, f"{file} imports {name}"


def test_the_engines_share_only_the_circuit():
    def reach(module):
        names = {name.split(".")[1] for name in imports(f"inversion/{module}.py") if inner(name)}
        return {module}.union(*map(reach, names))

    def inner(name):
        return name.startswith("inversion.")

    assert reach("registers") & reach("spectral") == {"circuit"}


def test_no_file_stands_where_a_short_name_does():
    assert not [name for name in HOMES if (PACKAGE / f"{name}.py").exists()]
