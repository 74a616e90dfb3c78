"""The registers of a circuit in gates."""

from __future__ import annotations

from typing import NamedTuple

from qrbf._base.inputs import Array

__all__: list[str] = []

#: The most that a polynomial of the walk may reach in gates. It keeps log(1 − |P|²) smooth, and
#: costs 2% more shots.
HEADROOM = 0.99


def qubits_for(levels: int) -> int:
    """Return the qubits that hold a register of this many levels."""
    return (levels - 1).bit_length()


class Layout(NamedTuple):
    """The sites in units of σ, and the levels of each mode: Fock states, or for a walk momenta.

    ``noise`` is the smoothing that is mixed into the state, and ``spacing`` that of the momenta.
    """

    sites: Array
    levels: int
    noise: Array
    spacing: float = 0.0

    @property
    def system(self) -> int:
        """The qubits that name a site."""
        return max(qubits_for(len(self.sites)), 1)

    @property
    def mode(self) -> int:
        """The qubits of one mode."""
        return max(qubits_for(self.levels), 1)

    @property
    def all_modes(self) -> int:
        """The qubits of all d modes."""
        return self.sites.shape[1] * self.mode

    @property
    def is_padded(self) -> bool:
        """Whether the system has levels that name no site."""
        return len(self.sites) < 2**self.system

    def modes(self, first: int) -> list[range]:
        """Return each mode's qubits, numbered from ``first``."""
        starts = range(first, first + self.all_modes, self.mode)
        return [range(start, start + self.mode) for start in starts]
