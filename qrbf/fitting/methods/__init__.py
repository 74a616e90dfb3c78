"""The methods, one to a file. Each answers for itself, as `base.BaseMethod` sets out.

To add one, write its file and list it in `REGISTERED`. No other code asks which method it holds.
"""

from __future__ import annotations

from collections.abc import Callable

from qrbf.fitting.methods.base import BaseMethod, Inversion, Unknown
from qrbf.fitting.methods.copies import Copies
from qrbf.fitting.methods.encodings import Light, Packets
from qrbf.fitting.methods.oracles import Oracles
from qrbf.fitting.methods.own_solver import OwnSolver, Solver
from qrbf.fitting.methods.projection import Projection
from qrbf.fitting.methods.walk import Walk
from qrbf.fitting.settings import Settings
from qrbf.kernels import Kernel

__all__ = ["Inversion"]

#: Each name has one entry for global kernels, and one for kernels with a support.
REGISTERED: list[BaseMethod] = [
    Copies(),
    Oracles(),
    Walk(Light()),
    Walk(Packets()),
    Projection(Light()),
    Projection(Packets()),
]
#: Further places to look for methods. `qrbf._released` adds the table of earlier releases.
SOURCES: list[Callable[[], list[BaseMethod]]] = []


def choose(method: str | Solver, kernel: Kernel, **options: object) -> BaseMethod:
    """Return the method for this kernel, if it can take the options that are not None."""
    if callable(method):
        chosen: BaseMethod = OwnSolver(_encoding(kernel), method)
    else:
        chosen = _named(method, kernel)
    for option, reason in chosen.refuses.items():
        if options.get(option) is not None:
            raise ValueError(f"method={chosen.name!r} cannot take a {option}: {reason}")
    return chosen


def of_fit(name: str, settings: Settings) -> BaseMethod:
    """Return the method that made a fit. Its pickle may be opened where that one is unknown."""
    kernel = settings.problem.kernel
    candidates = [*_available(), OwnSolver(_encoding(kernel), solver=None)]
    for method in candidates:
        if method.name == name and method.compact == _is_compact(kernel):
            return method
    return Unknown(name)


def making(plan: object, kernel: Kernel) -> BaseMethod:
    """Return the first method whose plans are of this kind."""
    suitable = [method for method in REGISTERED if method.compact == _is_compact(kernel)]
    return next(method for method in suitable if isinstance(plan, method.plan_type))


def _named(name: str, kernel: Kernel) -> BaseMethod:
    available = _available()
    names = list(dict.fromkeys(method.name for method in available))
    if not isinstance(name, str) or name not in names:
        error = ValueError if isinstance(name, str) else TypeError
        raise error(
            f"method must be one of {', '.join(map(repr, names))}, or a function(low, high, error) "
            f"that returns a polynomial, not {name!r}"
        )
    compact = _is_compact(kernel)
    suitable = [method for method in available if method.compact == compact]
    for method in suitable:
        if method.name == name:
            return method
    others = dict.fromkeys(repr(method.name) for method in suitable)
    raise ValueError(
        f"method={name!r} cannot take {kernel}, which has {'a' if compact else 'no'} support. "
        f"Use method={' or '.join(others)}."
    )


def _available() -> list[BaseMethod]:
    added = [method for source in SOURCES for method in source()]
    return added + REGISTERED


def _is_compact(kernel: Kernel) -> bool:
    return getattr(kernel, "support", None) is not None


def _encoding(kernel: Kernel) -> Light | Packets:
    return Packets() if _is_compact(kernel) else Light()
