"""The state Ψ from the paper's own memory, in a few queries for all sites. Beyond the paper.

The memory gives a site's length ‖x‖ and its direction as a ket. With a = ‖x‖/σ, the state::

    Σₖ exp(−a²/2)·aᵏ/√k! · |k⟩|x⟩^⊗k

is the coherent state of Eq. 11 sorted by its total photon number k, and its overlaps are the
Gaussian's. Keeping k below a cutoff N takes N + 1 queries, and N is a little above the largest a².
Lengths are measured from the origin of the stored sites, so centre them before storing them.
"""

from __future__ import annotations

import math

import numpy as np
import qutip
from numpy.typing import ArrayLike

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._base.operators import preparation
from qrbf.preparation import coherent

__all__ = ["calls", "least_cutoff", "matrix", "superposition"]


def least_cutoff(sites: ArrayLike, sigma: float, error: float) -> int:
    """Return a cutoff at which every entry of K = m·A is within ``error`` of the Gaussian.

    An overlap moves by at most twice the probability that is cut off the farthest site's state.
    """
    a, _ = _polar(sites, sigma)
    delta = math.sqrt(inputs.fraction("error", error) / 2)  # the probability cut off is at most δ²
    return coherent.least_cutoff(a.max(), delta)


def calls(cutoff: int) -> int:
    """Return the memory queries in one preparation: N − 1 directions, and the length twice.

    The length is read to make the photon number's amplitudes, and read again to erase it.
    """
    return inputs.integer("cutoff", cutoff) + 1


def superposition(sites: ArrayLike, sigma: float, cutoff: int) -> qutip.Qobj:
    """Prepare Ψ query by query in QuTiP: an index, the photon number, then N − 1 registers.

    The length is taken as exact, so its register is erased perfectly and is left out. There must
    be two or more sites, and N = ``cutoff`` must be at least 2.
    """
    a, directions = _polar(sites, sigma)
    cutoff = inputs.integer("cutoff", cutoff, least=2)
    if len(a) < 2:
        raise ValueError("sites must be two or more, since QuTiP drops a register of one level")
    if directions.shape[1] == 1:  # for the same reason, a direction on a line gets a spare level
        directions = np.pad(directions, ((0, 0), (0, 1)))
    m, d = directions.shape
    size = m * cutoff * d ** min(cutoff - 1, 64)  # capped, so that the refusal can print it
    instead = "powers.matrix gives the same A in closed form."
    limits.require(size * max(d, cutoff), limits.FOCK_AMPLITUDES / 10, "a gate's entries", instead)
    dims = [m, cutoff] + [d] * (cutoff - 1)

    def query(rows: Array, register: int) -> qutip.Qobj:
        """Return the gate that prepares row j in this register, where the index holds j."""
        terms = []
        for j, row in enumerate(rows):
            load = preparation(row, [len(row)])
            terms.append(qutip.tensor(qutip.fock_dm(m, j), load).to("csr"))
        return qutip.expand_operator(sum(terms), dims, [0, register])

    every_site = qutip.Qobj(np.full(m, m**-0.5))
    ket = qutip.tensor(every_site, qutip.basis(dims[1:]))
    ket = query(_photon_amplitudes(a, cutoff), register=1) @ ket
    for i in range(1, cutoff):  # query i acts where there are at least i photons
        at_least_i = qutip.qdiags((np.arange(cutoff) >= i).astype(float), 0)
        change = query(directions, register=i + 1) @ ket - ket
        ket += qutip.expand_operator(at_least_i, dims, 1) @ change
    return ket


def matrix(sites: ArrayLike, sigma: float, cutoff: int) -> Array:
    """Return the A that `superposition` leaves in its index, in any number of dimensions."""
    a, directions = _polar(sites, sigma)
    cutoff = inputs.integer("cutoff", cutoff)
    m = len(a)
    instead = "Centre the sites, or use momentum.matrix."
    limits.require_dense(m)
    limits.require(max(m, 100) ** 2 * cutoff, limits.LITERAL_WORK, "sites^2 * cutoff", instead)

    # k copies of two directions overlap by their cosine to the k. Horner's rule sums over k.
    amplitudes = _photon_amplitudes(a, cutoff)
    cosines = directions @ directions.T
    overlaps = np.zeros((m, m))
    for k in reversed(range(cutoff)):
        overlaps *= cosines
        overlaps += np.outer(amplitudes[:, k], amplitudes[:, k])
    return overlaps / m


def _photon_amplitudes(a: Array, cutoff: int) -> Array:
    """Return the amplitude of each photon number, with a row for each site."""
    return np.array([coherent.amplitudes(length, cutoff) for length in a])


def _polar(sites: ArrayLike, sigma: float) -> tuple[Array, Array]:
    """Return what the memory holds: lengths over σ, and directions. The origin's may be any."""
    x, unit = inputs.rescaled("sites", inputs.sites(sites), inputs.positive("sigma", sigma))
    lengths = np.hypot.reduce(x, axis=1, initial=0)
    at_origin = lengths == 0
    x[at_origin, 0] = 1
    directions = x / np.where(at_origin, 1, lengths)[:, None]
    return lengths / unit, directions
