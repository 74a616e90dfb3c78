"""Cui and Xiang's quantum radial basis function methods, simulated.

>>> import qrbf
>>> f = qrbf.fit([0, 1, 2], [1, 0, 1], qrbf.Gaussian(sigma=1.0), tol=1e-3)
>>> f([0.0, 0.5]).round(2)
array([1.  , 0.34])
"""

import importlib.util
from typing import TYPE_CHECKING

from qrbf import _released
from qrbf.fitting import fit
from qrbf.fitting.classical import fit_classical
from qrbf.fitting.cost import Cost
from qrbf.fitting.interpolant import Fit, Interpolant
from qrbf.fitting.value_cost import ValueCost
from qrbf.inversion.circuit import Circuit, SpectrumWarning
from qrbf.kernels import (
    Gaussian,
    InverseMultiquadric,
    Kernel,
    Matern,
    Multiquadric,
    Polyharmonic,
    Wendland,
)
from qrbf.readout import Measurement

if TYPE_CHECKING:  # what `__getattr__` loads, for editors and type checkers
    from qrbf import claims as claims, datasets as datasets, gates as gates, plots as plots
    from qrbf._base import inputs as inputs, limits as limits
    from qrbf._numerics import eigenbounds as _eigenbounds
    from qrbf.claims import bounds as bounds, cheapest as cheapest
    from qrbf.claims.audit import audit
    from qrbf.fitting import classical as classical, cost as cost
    from qrbf.fitting import interpolant as interpolant, planner as planner
    from qrbf.inversion import amplification as amplification, block_encoding as block_encoding
    from qrbf.inversion import circuit as circuit, lmr as lmr, product_formula as product_formula
    from qrbf.inversion import registers as registers, response as response, spectral as spectral
    from qrbf.preparation import amplitude_estimation as amplitude_estimation, coherent as coherent
    from qrbf.preparation import mixture as mixture, momentum as momentum, oracle as oracle
    from qrbf.preparation import packets as packets, powers as powers
    from qrbf.simulation import Simulation, simulate

    estimation = amplitude_estimation
    search = cheapest
    spectrum = _eigenbounds

__all__ = [
    "Circuit",
    "Cost",
    "Fit",
    "Gaussian",
    "Interpolant",
    "InverseMultiquadric",
    "Kernel",
    "Matern",
    "Measurement",
    "Multiquadric",
    "Polyharmonic",
    "Simulation",
    "SpectrumWarning",
    "ValueCost",
    "Wendland",
    "audit",
    "fit",
    "fit_classical",
    "simulate",
]
__version__ = "0.4.0"

_released.install()

# These need QuTiP, which is slow to load, so they wait until they are asked for.
_ON_DEMAND = {"audit": "claims.audit", "simulate": "simulation", "Simulation": "simulation"}

if not TYPE_CHECKING:  # a type checker that saw `__getattr__` would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name in _ON_DEMAND:
            return getattr(importlib.import_module(f"qrbf.{_ON_DEMAND[name]}"), name)
        if name.isidentifier() and name[0] != "_" and importlib.util.find_spec(f"qrbf.{name}"):
            return importlib.import_module(f"qrbf.{name}")
        raise AttributeError(f"module 'qrbf' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, *_released.HOMES})
