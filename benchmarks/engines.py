"""The closed form beside the literal engine, and beside itself with more copies."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from _tools import agree, inversion, peak_memory, race, report

from qrbf.inversion import registers, response, spectral
from qrbf.inversion.circuit import SpectrumWarning

# These runs time the engines, and are given few copies on purpose.
warnings.filterwarnings("ignore", "the copies are too few", SpectrumWarning)


def large_mixed_state():
    spectral.density_matrix(*inversion(64, 8, copies_per_tick=10**6))


def by_bins(matrix, values, circuit):
    """The amplitudes from one FFT an eigenvalue, as a check on the regrouped sum."""
    lam, vectors = np.linalg.eigh(matrix)
    h = [response.histogram(value, circuit) @ circuit.rotation() for value in lam]
    return vectors @ (h * (values @ vectors)) / np.linalg.norm(values)


if __name__ == "__main__":
    problem = inversion(8, 4, copies_per_tick=7)
    print(f"density_matrix: 8 sites, 4 clock qubits, {problem[2].copies} copies")
    (literal, closed), results = race(
        partial(registers.density_matrix, *problem), partial(spectral.density_matrix, *problem)
    )
    agree(*results, 1e-10)
    report("registers / spectral", literal, closed, "no target")

    print("density_matrix: 64 sites, 8 clock qubits, finite copies")
    (seconds,), (memory,) = race(partial(peak_memory, large_mixed_state), repeats=1)
    print(f"  peak memory: {memory:.2f} GB (target: 1), in {seconds:.1f} s")

    for engine, m, qubits in (spectral.amplitudes, 256, 12), (spectral.density_matrix, 16, 6):
        print(f"{engine.__name__}: {m} sites, {qubits} clock qubits")
        matrix, values, exact = inversion(m, qubits)
        few, many = (replace(exact, copies_per_tick=count) for count in (10, 10**18))
        times, results = race(*(partial(engine, matrix, values, c) for c in (many, few)), repeats=7)
        agree(results[0], engine(matrix, values, exact), 1e-8)
        if engine is spectral.amplitudes:
            gap = np.abs(results[1] - by_bins(matrix, values, few)).max()
            assert gap < 1e-14, gap
        report("10^18 copies a tick / 10", *times, "target: 0.5 to 2")
