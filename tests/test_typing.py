"""Editors and mypy see the names that the book types."""

import re
from pathlib import Path

import pytest

import qrbf
from qrbf._released import HOMES

SHORT = {name: home for name, home in HOMES.items() if name[0] != "_"}


def test_mypy_knows_each_short_name_and_no_other(monkeypatch, tmp_path):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(Path(__file__).parents[1])  # the project's settings, and its cache
    program = ["import qrbf", f"from qrbf import {', '.join(SHORT)}"]
    program += [f"reveal_type({name}.__all__)" for name in SHORT]
    program += ["reveal_type(spectral.amplitudes)", "reveal_type(qrbf.simulate)", "qrbf.fitt"]
    (tmp_path / "program.py").write_text("\n".join(program))
    report, _, _ = api.run([str(tmp_path / "program.py")])

    *modules, amplitudes, simulate = re.findall(r'Revealed type is "(.*)"', report)
    assert len(modules) == len(SHORT) and "Any" not in modules
    assert "Circuit" in amplitudes and simulate.endswith("Simulation")
    errors = re.findall(r"program.py:\d+: error: (.*)", report)
    assert len(errors) == 1 and 'no attribute "fitt"' in errors[0]


def test_a_notebook_completes_the_names_that_load_on_demand():
    assert {*SHORT, "simulate", "audit"} <= set(dir(qrbf))
    assert all(hasattr(qrbf, name) for name in qrbf.__all__)
