"""The tables' prices and the surface code's figures, beside Qualtran's.

`run.sh`, in this folder, installs Qualtran and runs this.
"""

import math

import numpy as np
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean, QROAMCleanAdjoint
from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value
from qualtran.surface_code import (
    AlgorithmSummary,
    CCZ2TFactory,
    PhysicalCostModel,
    PhysicalParameters,
    QECScheme,
    SimpleDataBlock,
)

from qrbf import gates
from qrbf.resources.toffolis import table


def toffolis(bloq):
    """Qualtran makes each controlled swap from four T gates, where we use one Toffoli gate."""
    counts = get_cost_value(bloq, QECGatesCost()).total_t_and_ccz_count()
    return int(counts["n_ccz"] + counts["n_t"] / 4)


print("rows  bits   read: ours, Qualtran   erase: ours, Qualtran")
rng = np.random.default_rng(0)
for address, width in [(2, 45), (4, 45), (7, 20), (9, 45), (9, 48), (10, 4), (12, 60)]:
    data = rng.integers(2**width, size=2**address)
    sizes = [{"target_bitsizes": (width,), "log_block_sizes": (k,)} for k in range(min(address, 7))]
    read = min(toffolis(QROAMClean.build_from_data(data, **size)) for size in sizes)
    erase = min(toffolis(QROAMCleanAdjoint.build_from_data(data, **size)) for size in sizes)
    ours = table(address, width)
    print(f"{2**address:4} {width:5} {ours[0]:12} {read:9} {ours[1]:13} {erase:9}")
    assert ours[:2] == (read, erase)

# Qualtran's factory has two stages, so the longest circuits cannot be compared.
print("\nqubits  Toffolis   rate  factory   physical qubits   seconds    faults")
for qubits, count, rate in [(293, 1_381_485, 1e-3), (100, 10**9, 1e-3), (314, 10**12, 1e-4)]:
    machine = gates.surface_code(qubits, count, error_rate=rate)
    model = PhysicalCostModel(
        physical_params=PhysicalParameters(physical_error=rate, cycle_time_us=1.0),
        data_block=SimpleDataBlock(data_d=machine.distance, routing_overhead=0.5),
        factory=CCZ2TFactory(*machine.factory),
        qec_scheme=QECScheme.make_gidney_fowler(),
    )
    task = AlgorithmSummary(n_algo_qubits=qubits, n_logical_gates=GateCounts(toffoli=count))
    ours = machine.physical_qubits, machine.seconds, machine.patch_faults + machine.factory_faults
    theirs = model.n_phys_qubits(task), 3600 * model.duration_hr(task), model.error(task)
    print(f"{qubits:6} {count:9.1e} {rate:6.0e}  {machine.factory}", end="")
    print("{:18,} {:9.3g} {:9.2e}".format(*ours))
    assert all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip(ours, theirs, strict=True)), theirs
print("All agree.")
