"""Imports point one way, from the command line down to the base."""

import ast
import collections
import graphlib
import importlib
import pydoc
import re
from pathlib import Path

import pytest

import qrbf
from qrbf._released import HOMES, MOVED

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
ENDINGS = (".py", "/__init__.py")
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


def test_no_modules_import_each_other():
    def module(name):  # the longest part of a dotted name that is a file
        parts = name.split(".")
        paths = ("/".join(parts[:n]) + ending for n in (4, 3, 2, 1) for ending in ENDINGS)
        return next((path for path in paths if path in FILES), None)

    graph = {file: {module(name) for name in imports(file)} - {None, file} for file in FILES}
    graphlib.TopologicalSorter(graph).prepare()  # which raises at a cycle


def test_no_two_modules_share_a_name():
    names = collections.Counter(Path(file).stem for file in FILES)
    assert [name for name, count in names.items() if count > 1] == ["__init__"]


def test_the_book_imports_nothing_by_an_old_name():
    old = MOVED.keys() - {"limits"}  # `qrbf.limits` is where users find the size limits
    root = Path(__file__).parents[1]
    for page in [*root.glob("book/*.md"), *root.glob("key/*.md"), root / "README.md"]:
        text = page.read_text(encoding="utf-8")
        used = re.findall(r"\bqrbf\.([\w.]+)", text)
        for package, names in re.findall(r"from qrbf([\w.]*) import (.*)", text):
            used += [f"{package}.{name.split()[0]}"[1:] for name in names.split(",")]
        found = [name for name in used for each in old if f"{name}.".startswith(f"{each}.")]
        assert not found, page.name


@pytest.mark.parametrize("file", [file for file in FILES if "/_" not in f"/{file}"])
def test_help_shows_a_readable_signature(file):
    module = importlib.import_module("qrbf." + file.removesuffix(".py").replace("/", "."))
    for name in getattr(module, "__all__", []):
        if callable(thing := getattr(module, name)):
            assert "_SupportsArray" not in pydoc.render_doc(thing), name
