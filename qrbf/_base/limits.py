"""The sizes past which a job is refused, before anything is allocated."""

from __future__ import annotations

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

__all__ = [
    "BUILT_ROTATIONS",
    "CLOCK_QUBITS",
    "CLOCK_WORK",
    "CONDITION",
    "DENSE_SITES",
    "FOCK_AMPLITUDES",
    "HEADER_LINES",
    "LINE_LENGTH",
    "LITERAL_COPIES",
    "LITERAL_DIMENSION",
    "LITERAL_WORK",
    "LONG_CLOCK_QUBITS",
    "MIXED_WORK",
    "SHOTS",
    "SPARSE_ENTRIES",
    "SPARSE_WORK",
    "SPREAD",
    "has_memory",
    "require",
    "require_dense",
    "require_memory",
]

#: Sites in a dense matrix.
DENSE_SITES = 10_000
#: Stored entries of a sparse matrix.
SPARSE_ENTRIES = 50_000_000
#: Stored entries times matrix-vector products, in one run of products.
SPARSE_WORK = 200_000_000_000
#: Qubits in a clock that is stored, as in ``spectral.density_matrix``.
CLOCK_QUBITS = 24
#: Qubits in the clock of ``response.h`` and ``spectral.amplitudes``, which do not store it.
LONG_CLOCK_QUBITS = 60
#: Eigenvalues times T, in ``response.h`` with a window or a rotation of one's own.
CLOCK_WORK = 2**30
#: Pairs of sites times T², in ``spectral.density_matrix`` with finite copies.
MIXED_WORK = 20_000_000_000
#: Amplitudes in a state that is written out in the Fock basis, m·N^d for Eq. 15's state.
FOCK_AMPLITUDES = 50_000_000
#: Dimension of the largest operator that ``simulate``, ``registers`` or ``lmr`` forms.
LITERAL_DIMENSION = 4096
#: Copies that ``lmr.evolve`` consumes one by one. ``registers`` takes any number.
LITERAL_COPIES = 200_000
#: Entries of density matrices that one literal run may update, over all its copies.
LITERAL_WORK = 5_000_000_000
#: Rotations in a circuit that ``gates.circuit`` builds. It has about as many CX gates.
BUILT_ROTATIONS = 1_000_000
#: Condition number at which a matrix counts as numerically singular.
CONDITION = 1e14
#: Distance of a site from the centre, in kernel lengths. The cutoff is about its square.
SPREAD = 1e12
#: Shots in one estimate. NumPy's binomial sampler drifts above it.
SHOTS = 10**18
#: Lines of a file in which ``datasets.read_csv`` looks for the header.
HEADER_LINES = 10_000
#: Characters in one line of such a file, and in all the lines above its header.
LINE_LENGTH = 10_000_000

# A job this small always fits, so it need not wait while the system is asked.
_SMALL_BYTES = 1e7
# A dense problem holds about five m × m arrays of float64 at once.
_BYTES_PER_DENSE_ENTRY = 40


def require(size: float, limit: float, what: str, instead: str) -> None:
    """Refuse a job whose ``size`` passes ``limit``, and say what to do ``instead``."""
    if size > limit:
        raise ValueError(
            f"too large: {what} would be {_count(size)}, and the limit is {_count(limit)}. "
            f"{instead}"
        )


def has_memory(nbytes: float) -> bool:
    """Say whether this process may still have this much memory."""
    return nbytes <= _SMALL_BYTES or nbytes <= _memory()


def require_memory(nbytes: float, what: str, instead: str) -> None:
    """Refuse a job that needs more memory than this process may still have."""
    if not has_memory(nbytes):
        raise ValueError(
            f"too large: {what} would need about {nbytes / 1e9:.2f} GB of memory, and the limit "
            f"here is {_memory() / 1e9:.2f} GB. {instead}"
        )


def require_dense(m: int) -> None:
    """Refuse a dense problem on m sites unless its few m × m arrays fit."""
    instead = "Use fewer sites, or a Wendland kernel, whose matrix is sparse."
    require(m, DENSE_SITES, "the number of sites in a dense matrix", instead)
    require_memory(_BYTES_PER_DENSE_ENTRY * m * m, f"dense matrices on {m:,} sites", instead)


def _count(size: float) -> str:
    if size < 1e9:
        return f"{size:,.0f}"
    return f"{size:.2g}" if size < 1e300 else "over 1e+300"


def _memory() -> float:
    """Return the least of the machine's memory and what a container or ``ulimit -v`` leaves."""
    if sys.platform == "win32":
        return math.inf
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    caps = [os.sysconf("SC_PHYS_PAGES") * page]
    caps += _container_caps(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        with contextlib.suppress(OSError), open("/proc/self/statm") as file:
            pages_in_use = int(file.read().split()[0])
            address_space -= pages_in_use * page
        caps.append(address_space)
    return min(caps)


def _container_caps(membership: Path, root: Path) -> Iterator[int]:
    """Yield the memory cap of this process's control group and of each one above it, v1 or v2."""
    groups = ["0::/", "0:memory:/"]  # inside a container, its own group is mounted as the root
    with contextlib.suppress(OSError):
        groups += membership.read_text(encoding="utf-8").splitlines()
    for group in groups:
        _, controllers, path = group.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        is_v1 = bool(controllers)
        mount = root / "memory" if is_v1 else root
        name = "memory.limit_in_bytes" if is_v1 else "memory.max"
        own = Path(path.lstrip("/"))
        for folder in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no such group, or the word "max"
                yield int((mount / folder / name).read_text(encoding="utf-8"))
