"""Each of the paper's algorithms run literally by `simulate`, at the default tol."""

from functools import partial

import numpy as np
from _tools import agree, halton, race

import qrbf
from qrbf import simulate
from qrbf.inversion import spectral

TOL = 1e-2

if __name__ == "__main__":
    sites, values, _ = halton(8)
    f, point = qrbf.fit(sites, values, qrbf.Gaussian(0.24)), [0.4, 0.6]
    print(f"Algorithm 1: 8 sites, {f.cost.clock_qubits} clock qubits, {f.cost.copies:.1e} copies")
    (seconds,), (run,) = race(partial(simulate, f, point), repeats=1)
    agree(run.value, f(point), 1e-6)
    agree(run.state.full(), spectral.density_matrix(f.matrix, values, f.circuit), 1e-6)
    print(f"  simulate: {seconds:.1f} s (target: 20)")

    sites, values, _ = halton(6)
    kernel = qrbf.Wendland(0.9)
    f, exact = qrbf.fit(sites, values, kernel), qrbf.fit_classical(sites, values, kernel)
    print(f"The compact method: 6 sites, {f.cost.oracle_bits} bits in each estimate")
    (seconds,), (run,) = race(partial(simulate, f, point), repeats=1)
    phi = kernel(np.linalg.norm(sites - point, axis=1))
    bound = TOL * np.linalg.norm(exact.coefficients) * np.linalg.norm(phi)
    miss = abs(run.value - exact(point))
    if miss > bound or any(stage.error > stage.allowed for stage in run.stages if stage.allowed):
        raise SystemExit(f"a stage passes its share, or the value its bound {bound:.1e}:\n{run}")
    print(f"  the value is {miss:.1e} from a direct solve's, and its bound is {bound:.1e}")
    print(f"  simulate: {seconds:.1f} s (target: 60)")
