"""All that exists only for programs and pickles of earlier releases. None of it may be removed.

Nothing else in the package imports this module: `install` hooks it in from above.
"""

from __future__ import annotations

import ast
import dataclasses
import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from qrbf._base.inputs import Array
from qrbf._base.labels import Labels
from qrbf.fitting import methods, pickles, planner, prepared
from qrbf.fitting.measurement import Experiment, Output, Work
from qrbf.fitting.methods.base import BaseMethod, Inversion
from qrbf.fitting.prepared import Prepared
from qrbf.fitting.problem import Problem
from qrbf.fitting.settings import DEFAULT_TOL, Settings
from qrbf.inversion.circuit import Circuit
from qrbf.kernels import Kernel, own_copy

__all__: list[str] = []


def install() -> None:
    """Make every released module, table and pickle available."""
    sys.meta_path.insert(0, _Finder())
    pickles.MIGRATIONS.append(_migrate)
    methods.SOURCES.append(_added_rows)
    vars(methods).update(Method=Method, METHODS=list(_ROWS), by_walk=_WALK.plan)
    methods.__all__ += ["METHODS", "Method"]
    vars(prepared).update(_PREPARERS)
    prepared.__all__ += ["from_light", "from_oracles"]
    _offer_attributes(sys.modules["qrbf.fitting"])


# Modules that have moved.

#: The short names of modules, and their homes.
HOMES = {
    "bounds": "claims.bounds",
    "search": "claims.cheapest",
    "cheapest": "claims.cheapest",
    "classical": "fitting.classical",
    "cost": "fitting.cost",
    "interpolant": "fitting.interpolant",
    "planner": "fitting.planner",
    "amplification": "inversion.amplification",
    "block_encoding": "inversion.block_encoding",
    "circuit": "inversion.circuit",
    "lmr": "inversion.lmr",
    "product_formula": "inversion.product_formula",
    "registers": "inversion.registers",
    "response": "inversion.response",
    "spectral": "inversion.spectral",
    "estimation": "preparation.amplitude_estimation",
    "amplitude_estimation": "preparation.amplitude_estimation",
    "coherent": "preparation.coherent",
    "mixture": "preparation.mixture",
    "momentum": "preparation.momentum",
    "oracle": "preparation.oracle",
    "packets": "preparation.packets",
    "powers": "preparation.powers",
    "inputs": "_base.inputs",
    "limits": "_base.limits",
    "spectrum": "_numerics.eigenbounds",
    "_problem": "fitting.problem",  # named in pickles of format 1
}
_SECTIONS = """preliminaries preparation exponentiation inversion error_analysis runtime compact
compact_runtime conclusion"""
#: Every old name under qrbf, and its home.
MOVED = HOMES | {
    **{f"claims.{name}": f"claims.checks.{name}" for name in _SECTIONS.split()},
    "claims.wendland": "claims.checks.compact",
    "fitting.matrices": "fitting.prepared",
    "simulation.circuits": "fitting.methods.literal",
    "simulation.entries": "fitting.methods.oracles",
    # These are named in pickled costs.
    "fitting._resources": "resources",
    "fitting._resources.surface": "resources.surface",
    "fitting._resources.toffolis": "resources.toffolis",
    "fitting._resources.value": "fitting.value_cost",
}


class _Finder(MetaPathFinder, Loader):
    """Answers an import of an old name with the very module that it stands for."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != "qrbf":
            return None
        if rest in MOVED:
            return ModuleSpec(name, self)
        parent = name.rpartition(".")[0]
        if parent in ("qrbf.simulation", "qrbf.claims"):  # which is being loaded, on demand
            _offer_attributes(sys.modules[parent])
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = MOVED[module.__name__.removeprefix("qrbf.")]
        found = importlib.import_module(f"qrbf.{home}")
        if home.startswith("claims.checks."):  # a section offered what it defines
            vars(found).setdefault("__all__", _defined_in(found))
        sys.modules[module.__name__] = found


def _defined_in(section: ModuleType) -> list[str]:
    """Return a section's own public names: its checks, their helpers and its constants."""
    imports = [
        line
        for line in ast.parse(inspect.getsource(section)).body
        if isinstance(line, ast.Import | ast.ImportFrom)
    ]
    imported = {alias.asname or alias.name for line in imports for alias in line.names}
    imported -= {"hard_rhs", "pairs"}  # which sections once defined
    return [name for name in vars(section) if name[0] != "_" and name not in imported]


def _offer_attributes(package: ModuleType) -> None:
    """Let a moved module be reached as an attribute of its old package, with no import."""

    def attribute(name: str) -> ModuleType:
        if f"{package.__name__}.{name}".removeprefix("qrbf.") not in MOVED:
            raise AttributeError(f"module {package.__name__!r} has no attribute {name!r}")
        return importlib.import_module(f"{package.__name__}.{name}")

    vars(package).setdefault("__getattr__", attribute)


# The table of methods, to which a program could add a row.


class Method(NamedTuple):
    """A row of ``METHODS``. A new method is better written as a solver, or as a `BaseMethod`."""

    name: str
    compact: bool
    prepare: Callable[[Problem, float, Circuit | None, bool], Prepared]
    plan: Callable[[Prepared, float, Circuit | None], Inversion]
    refuses: Mapping[str, str] = {}


_COPIES, _ORACLES, _WALK, _PACKET_WALK = methods.REGISTERED[:4]
_ROWS = [
    Method(method.name, method.compact, method.prepare, method.plan, method.refuses)
    for method in (_COPIES, _ORACLES, _WALK, _PACKET_WALK)
]


class _Row(BaseMethod):
    """A row says nothing of how it is read or counted, so its cost has to tell."""

    def __init__(self, row: Method) -> None:
        self.name = row.name
        self.compact = row.compact
        self.refuses = row.refuses
        self._row = row

    def prepare(
        self, problem: Problem, tol: float, given: Circuit | None, progress: bool
    ) -> Prepared:
        return self._row.prepare(problem, tol, given, progress)

    def plan(self, prepared: Prepared, accuracy: float, given: Circuit | None) -> Inversion:
        # A row may use all the accuracy that it is given.
        return self._row.plan(
            prepared, (planner.CLOCK_SHARE + planner.COPIES_SHARE) * accuracy, given
        )

    def experiment(
        self, settings: Settings, output: Output, x: Array, progress: bool
    ) -> Experiment:
        return _likeness(settings).experiment(settings, output, x, progress)

    def memory_reads(self, settings: Settings, work: Work, x: Array) -> int | None:
        return _likeness(settings).memory_reads(settings, work, x)


def _likeness(settings: Settings) -> BaseMethod:
    return _WALK if settings.cost.oracle_bits is None else _ORACLES


def _added_rows() -> list[BaseMethod]:
    return [_Row(row) for row in vars(methods)["METHODS"] if row not in _ROWS]


def from_light(
    problem: Problem, tol: float, given: Circuit | None, walk: bool, progress: bool
) -> Prepared:
    """Prepare a global kernel's matrix, for the walk or for Algorithm 1."""
    return (_WALK if walk else _COPIES).prepare(problem, tol, given, progress)


def from_oracles(problem: Problem, kernel: Kernel, tol: float, given: Circuit | None) -> Prepared:
    """Prepare a compact kernel's matrix as the oracles do. ``kernel`` is the problem's own."""
    return _ORACLES.prepare(problem, tol, given, False)


_PREPARERS = {
    "from_light": from_light,
    "from_oracles": from_oracles,
    "as_copies": _COPIES.prepare,
    "as_entries": _ORACLES.prepare,
    "as_purification": _WALK.prepare,
    "as_packets": _PACKET_WALK.prepare,
}


# Pickles. Each step is given a fit or its problem, whichever is being opened.


def _migrate(old: Any, state: dict[str, Any]) -> None:
    # The first two formats carry no number, and only the second has a polynomial.
    unnumbered = 2 if state.keys() & {"polynomials", "_beta"} else 1
    written = state.get("_format", unnumbered)
    for step in (_add_polynomial, _add_method, _add_stand_in)[written - 1 :]:
        step(old)


def _add_polynomial(old: Any) -> None:
    """Format 1 to 2: it had no polynomial, no labels, and one run, whose scale held the unit."""
    if hasattr(old, "coefficients"):
        old._beta = np.zeros((0, 1))
    else:
        old.labels = Labels()
        old._set_up_runs(degree=-1)
    if hasattr(old, "circuit"):
        old._amplitudes = old._amplitudes[:, None]
        old._scale = old._scale / old._problem.unit


def _add_method(old: Any) -> None:
    """Format 2 to 3: a fit names its method, and keeps its tol even if the circuit was given."""
    if hasattr(old, "circuit"):
        old._method = methods.making(old.circuit, old.kernel).name
        old._asked = old._tol or DEFAULT_TOL


def _add_stand_in(old: Any) -> None:
    """Format 3 to 4: a kernel may have a stand-in, and a cost has more lines, with defaults."""
    if hasattr(old, "coefficients"):
        old.kernel = own_copy(old.kernel)
    else:
        old._keep(old.kernel)
        old.polynomials.corner = 0.0
    if hasattr(old, "cost"):
        old.cost = dataclasses.replace(old.cost)
