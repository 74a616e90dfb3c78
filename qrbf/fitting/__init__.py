"""The four steps of Algorithm 1, joined into a fit.

`problem` checks the data. One of the `methods` prepares its matrix and plans a circuit, `quantum`
runs that, and `guarantee` holds it to ``tol``. The result is an `interpolant` with its `cost`.
`measurement` reads it with a finite number of shots, and `value_cost` prices one value.
`classical` is the baseline.
"""

from qrbf.fitting.quantum import fit

__all__ = ["fit"]
