"""Reading a survey of a million rows, beside NumPy's reader, which takes only the clean form."""

import tempfile
from pathlib import Path

import numpy as np
from _tools import agree, race, report

from qrbf import datasets

if __name__ == "__main__":
    table = np.random.default_rng(0).uniform([7e5, 4e6, 200], [8e5, 5e6, 900], (10**6, 3))
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder, "clean.csv")
        european = Path(folder, "european.csv")
        np.savetxt(clean, table, "%.2f", ",", header="east,north,height", comments="")
        text = clean.read_text(encoding="utf-8")
        european.write_text(text.replace(",", ";").replace(".", ","), encoding="utf-16")
        times, (first, second, expected) = race(
            lambda: datasets.read_csv(clean, ["east", "north"], "height"),
            lambda: datasets.read_csv(european, ["east", "north"], "height"),
            lambda: np.loadtxt(clean, delimiter=",", skiprows=1),
        )
    print("A survey file of 1,000,000 rows")
    agree(np.column_stack([*first, *second]), np.tile(expected, 2), 0)
    report("read_csv / loadtxt", times[0], times[2], "target: 5 or less")
    report("with semicolons, decimal commas and UTF-16", times[1], times[2], "no target")
