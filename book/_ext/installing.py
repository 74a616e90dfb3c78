"""The wheel that the site carries, and the cell with which a notebook installs it."""

import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from nbformat.v4 import new_code_cell

import qrbf

ROOT = Path(__file__).parents[2]
WHEEL = f"qrbf-{qrbf.__version__}-py3-none-any.whl"

# The wheel is always given by its path or address: in a registry, "qrbf" may be anyone's.
CELL = """\
# Installs qrbf if it is missing or too old, and otherwise does nothing.
def install(wheel, site, others):
    import importlib.metadata
    import importlib.util
    import os
    import re
    import subprocess
    import sys

    def file_of(module):  # a mere folder of that name has none
        return getattr(importlib.util.find_spec(module), "origin", None)

    def needs_qrbf():  # read and not imported, since Python would keep an old version loaded
        if not file_of("qrbf"):
            return True
        with open(file_of("qrbf"), encoding="utf-8") as source:
            found = re.search(r'__version__ = "(\\d+)\\.(\\d+)\\.(\\d+)', source.read())
        return not found or tuple(map(int, found.groups())) < {version}

    wanted = [others[module] for module in others if not file_of(module)]
    if needs_qrbf():
        if sys.version_info < {python}:
            raise RuntimeError("qrbf needs Python {python[0]}.{python[1]} or later.")
        if not (site or os.path.exists(wheel)):
            raise RuntimeError(f"Put {{wheel}}, from the book's site, beside this notebook.")
        wanted.append(os.path.abspath(wheel) if os.path.exists(wheel) else f"{{site}}/{{wheel}}")
    if not wanted:
        return
    loaded = [name for name in {libraries} if name in sys.modules]
    print("Installing", *wanted)
    pip = [sys.executable, "-m", "pip", "install", *wanted]
    done = subprocess.run(pip, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise RuntimeError(f"pip could not install that:\\n{{done.stderr}}")
    importlib.invalidate_caches()
    for name in loaded:
        if getattr(sys.modules[name], "__version__", "") != importlib.metadata.version(name):
            raise RuntimeError(f"An older {{name}} is loaded. Restart the kernel, and run again.")
    if needs_qrbf():
        raise RuntimeError(f"An older qrbf, {{file_of('qrbf')}}, hides the one just installed.")
    print("Done.")


install(
    wheel="{wheel}",
    site="{site}",
    others={others},
)
del install"""


def cell(code, site):
    """The first cell of a notebook with this code. It also installs the extras that code uses."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    imported = set(re.findall(r"^ *(?:import|from) (\w+)", code, re.MULTILINE))
    if re.search(r"qiskit|gates\.circuit", code):
        imported |= {"qiskit", "qiskit_aer"}
    others = {}
    for requirements in project["optional-dependencies"].values():
        for requirement in requirements:
            if (module := re.match(r"[\w-]+", requirement)[0].replace("-", "_")) in imported:
                others[module] = requirement
    python = tuple(map(int, project["requires-python"].removeprefix(">=").split(".")))
    libraries = [re.match(r"\w+", requirement)[0] for requirement in project["dependencies"]]
    source = CELL.format(
        wheel=WHEEL,
        site=site,
        others=others,
        python=python,
        version=tuple(map(int, qrbf.__version__.split(".")[:3])),
        libraries=["qrbf", *libraries],
    )
    return new_code_cell(source, metadata={"jupyter": {"source_hidden": True}, "tags": ["install"]})


def build_wheel(folder):
    """Build from a copy, as setuptools would pack stale files from a checkout's `build` folder."""
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(ROOT / "qrbf", Path(copy, "qrbf"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, copy)
        script = "from setuptools import build_meta; build_meta.build_wheel('.')"
        subprocess.run([sys.executable, "-c", script], cwd=copy, stdout=subprocess.PIPE, check=True)
        return Path(shutil.copy(Path(copy, WHEEL), folder))
