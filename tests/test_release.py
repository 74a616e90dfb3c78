"""Programs and pickles of every release keep working. release/record.py made the records."""

import collections
import importlib
import inspect
import json
import operator
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from release import record

import qrbf
from qrbf._released import HOMES

RELEASES = sorted((Path(__file__).parent / "release").glob("[0-9]*"))


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


# For each release and module, the names that it had, with the parameters of each.
INTERFACES = collections.defaultdict(dict)
for release in RELEASES:
    for key, parameters in recorded(release, "interface").items():
        module, name = key.split(":")
        INTERFACES[release.name, module][name] = parameters
PICKLES = {
    f"{release.name}/{name}": (release / f"{name}.pickle", was)
    for release in RELEASES
    for name, was in recorded(release, "results").items()
}


@pytest.mark.parametrize(("release", "module"), INTERFACES)
def test_a_star_import_still_gives_every_released_name(release, module):
    names = {}
    exec(f"from {module} import *", names)
    released = INTERFACES[release, module]
    assert {name for name in released if "." not in name and name[0] != "_"} <= set(names)


@pytest.mark.parametrize(("release", "module"), INTERFACES)
def test_every_released_call_still_binds(release, module):
    for name, was in INTERFACES[release, module].items():
        thing = operator.attrgetter(name)(importlib.import_module(module))
        if was is None:
            continue
        now = record.parameters(thing)
        ordered = [parameter[0] for parameter in was if parameter[1].startswith("POSITIONAL")]
        assert [parameter[0] for parameter in now[: len(ordered)]] == ordered, name
        required = {word: None for word, kind, default in was if not (default or "VAR" in kind)}
        inspect.signature(thing).bind(**required)
        for word, kind, default in was:
            kind_now, default_now = next(each[1:] for each in now if each[0] == word)
            assert kind_now in (kind, "POSITIONAL_OR_KEYWORD"), (name, word)
            assert default in (None, default_now), (name, word)


@pytest.mark.parametrize("short", [name for name in HOMES if name[0] != "_"])
def test_each_way_of_importing_gives_the_module_at_its_home(short):
    home, names = importlib.import_module(f"qrbf.{HOMES[short]}"), {}
    first = home.__all__[0]
    exec(f"from qrbf import {short} as a; import qrbf.{short} as b", names)
    exec(f"from qrbf.{short} import {first} as c", names)
    assert names["a"] is names["b"] is getattr(qrbf, short) is home
    assert names["c"] is getattr(home, first)
    assert home.__spec__.name == home.__name__ == f"qrbf.{HOMES[short]}"


def test_a_short_name_can_be_a_programs_first_import():
    code = "from qrbf.oracle import matrix; import qrbf.mixture; qrbf.mixture.widths; qrbf.planner"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", PICKLES)
def test_a_released_pickle_evaluates_measures_and_prints(name):
    path, was = PICKLES[name]
    f = pickle.loads(path.read_bytes())
    for again in (f, pickle.loads(pickle.dumps(f))):
        found = record.results(again)
        np.testing.assert_allclose(found["values"], was["values"], rtol=1e-12)
        assert set(was["printed"].split()) <= set(found["printed"].split())
        if "cost" in was:
            assert was["cost"].items() <= found["cost"].items()
            assert "rounds" in repr(again.cost)
            assert was.get("method", "paper") == found["method"]
            assert was.get("circuit", found["circuit"]) == found["circuit"]
            for readout in was.keys() & {"hadamard", "swap", "amplitude"}:
                (value, error), (old_value, old_error) = found[readout], was[readout]
                np.testing.assert_allclose(error, old_error, rtol=0.01)
                assert np.all(np.abs(np.subtract(value, old_value)) < 6 * np.array(error))


def test_other_pickled_results_open_whole():
    stored = pickle.loads((RELEASES[2] / "estimates.pickle").read_bytes())
    walk = pickle.loads((RELEASES[2] / "walk.pickle").read_bytes())
    assert stored["cost"] == walk.cost and stored["bill"] == qrbf.gates.bill(walk)
    assert stored["value-cost"].machine.distance > 3 and stored["value-cost"].error is None
    assert stored["simulation"].state.tr() > 0 and stored["finding"].verdict == "holds"
    assert all(repr(result) for result in stored.values())


def test_a_moved_module_is_still_an_attribute_of_its_package():
    code = (
        "import qrbf; qrbf.claims.wendland.__all__; qrbf.fitting.matrices.from_light; "
        "qrbf.simulation.circuits; assert 'np' not in qrbf.claims.inversion.__all__"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_released_compact_fit_counts_its_reads_when_a_value_is_priced():
    f = pickle.loads((RELEASES[2] / "wendland.pickle").read_bytes())
    cost = f.value_cost(record.POINTS[0], 0.1)
    assert cost.memory_reads > 1000 * cost.queries
