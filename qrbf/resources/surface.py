"""From logical qubits and Toffoli gates to physical qubits and time, in the surface code."""

import itertools
import math
from dataclasses import dataclass

from qrbf._base import inputs
from qrbf._base.tables import Tabled

__all__: list[str] = []

_THRESHOLD = 1e-2  # the error rate above which a larger code does worse
_CYCLE_SECONDS = 1e-6
_ROUTING = 1.5  # patches for each logical qubit, with the space to move it
# Gidney and Fowler's factory. A Toffoli gate takes this many cycles for each unit of distance.
_CYCLES = 5.5
_LAST_DISTANCE = 31
_DISTANCE_BEFORE_LAST = 15
_PATCHES_IN_A_UNIT = 32
# The places where a patch's fault spoils a raw T state, a distilled one, or a Toffoli's state.
_RAW_VOLUME = 100
_T_VOLUME = 1100
_TOFFOLI_VOLUME = 1000
# The ways for three bad inputs of 15 to pass unseen, and for two of 8.
_UNSEEN_TRIPLES = 35
_UNSEEN_PAIRS = 28


@dataclass(frozen=True, repr=False)
class Machine(Tabled):
    """What one circuit takes on an error-corrected machine.

    Attributes
    ----------
    distance, seconds
        The surface code's distance, and the time of the circuit.
    physical_qubits
        All the qubits, with the space for routing and the factory of Toffoli gates.
    patch_faults, factory_faults
        The expected faults in the whole circuit: failed patches, and bad states from the factory.
    factory
        The distance of each of the factory's stages, from the first to the last.
    """

    distance: int
    physical_qubits: int
    seconds: float
    patch_faults: float | None = None
    factory_faults: float | None = None
    factory: tuple[int, ...] = (15, 31)

    def _table(self) -> tuple[str, dict[str, object]]:
        return "One circuit in the surface code", {
            "code distance": self.distance,
            "factory's distances": self.factory,
            "physical qubits": self.physical_qubits,
            "seconds": self.seconds,
            "faults of patches": self.patch_faults,
            "faults of the factory": self.factory_faults,
        }


def surface_code(
    qubits: int, toffolis: int, *, error_rate: float = 1e-3, failure: float = 1e-3
) -> Machine:
    """Return a machine with one factory for a circuit of these logical qubits and Toffoli gates.

    At distance d a logical qubit is a patch of 2d² physical ones, and routing adds half as many
    patches again. A patch fails with probability 0.1·(error_rate/0.01)^((d + 1)/2) in each cycle
    of a microsecond, where ``error_rate`` is the chance that a physical gate fails. The patches
    may expect ``failure`` faults in the whole circuit, and so may the factory.

    The factory is Gidney and Fowler's, with the distances (d₁, d₂) = (15, 31) or more. A Toffoli
    gate takes 5.5·max(d, 2d₁ + 1, d₂) cycles, and Clifford gates take none. Where two stages are
    not enough, we put more in front, which goes beyond their paper.

    Examples
    --------
    >>> machine = surface_code(100, 10**6)
    >>> print(machine.distance, machine.physical_qubits, f"{machine.factory_faults:.1e}")
    25 335404 5.3e-05

    References
    ----------
    Gidney and Fowler, "Efficient magic state factories with a catalyzed CCZ to 2T
    transformation", arXiv:1812.01238.
    """
    qubits = inputs.integer("qubits", qubits)
    toffolis = inputs.integer("toffolis", toffolis)
    rate = inputs.positive("error_rate", error_rate)
    failure = inputs.fraction("failure", failure)
    if rate > 0.99 * _THRESHOLD:
        raise ValueError(
            f"error_rate must be clearly under the code's threshold of {_THRESHOLD}, not "
            f"{error_rate}: a larger code would not help"
        )
    stages = _stages(rate, failure / toffolis)
    patches = math.ceil(_ROUTING * qubits)
    for distance in itertools.count(3, 2):
        cycles = _CYCLES * max(distance, 2 * stages[-2] + 1, stages[-1]) * toffolis
        patch_faults = patches * cycles * _fault(rate, distance)
        if patch_faults <= failure:
            break
    return Machine(
        distance=distance,
        physical_qubits=patches * _patch_qubits(distance) + _factory_qubits(stages),
        seconds=cycles * _CYCLE_SECONDS,
        patch_faults=patch_faults,
        factory_faults=toffolis * _factory_error(rate, stages),
        factory=stages,
    )


def _fault(rate: float, distance: int) -> float:
    """Return the chance that a patch fails in one cycle."""
    return 0.1 * (rate / _THRESHOLD) ** ((distance + 1) / 2)


def _patch_qubits(distance: int) -> int:
    return 2 * distance**2


def _raw_error(rate: float, first_distance: int) -> float:
    """Return the error of a raw T state, which is made at half of the first stage's distance."""
    return rate + _RAW_VOLUME * _fault(rate, first_distance // 2)


def _factory_error(rate: float, stages: tuple[int, ...]) -> float:
    """Each stage makes one T state from 15, but the last makes a Toffoli's state from 8."""
    error = _raw_error(rate, stages[0])
    for distance in stages[:-1]:
        error = _UNSEEN_TRIPLES * error**3 + _T_VOLUME * _fault(rate, distance)
    return _UNSEEN_PAIRS * error**2 + _TOFFOLI_VOLUME * _fault(rate, stages[-1])


def _stages(rate: float, allowed: float) -> tuple[int, ...]:
    """Work back from the last stage. Each leaves half of its allowed error to its inputs."""

    def least_distance(start: int, fault: float) -> int:
        return next(d for d in itertools.count(start, 2) if _fault(rate, d) <= fault)

    stages = [least_distance(_LAST_DISTANCE, allowed / 2 / _TOFFOLI_VOLUME)]
    allowed = math.sqrt(allowed / 2 / _UNSEEN_PAIRS)
    while len(stages) < 2 or allowed < 1.1 * rate:  # a raw T state errs a little over rate
        start = _DISTANCE_BEFORE_LAST if len(stages) < 2 else 3
        stages.insert(0, least_distance(start, allowed / 2 / _T_VOLUME))
        allowed = (allowed / 2 / _UNSEEN_TRIPLES) ** (1 / 3)
    while _raw_error(rate, stages[0]) > allowed:
        stages[0] += 2
    return tuple(stages)


def _factory_qubits(stages: tuple[int, ...]) -> int:
    """Six units feed the last one. A unit needs 15 inputs, and its time grows as its distance."""
    units = [6, 1]
    for later, earlier in itertools.pairwise(stages[-2::-1]):
        units.insert(0, math.ceil(15 * units[0] * earlier / later))
    return sum(
        count * _PATCHES_IN_A_UNIT * _patch_qubits(distance)
        for count, distance in zip(units, stages, strict=True)
    )
