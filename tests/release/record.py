"""Record a release: every public name with its signature, a few pickled fits, the figures' names.

Run it once, in a checkout of the release: python record.py FOLDER. The folders 0.1.0, 0.2.0 and
0.3.0 hold the commits f4fad92, cf6a26c and e795a24, with formats 1, 2 and 3 of the pickles.
"""

import ast
import importlib
import inspect
import json
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import qrbf
from qrbf import claims, gates
from qrbf._released import HOMES

POINTS = [[0.4, 1.3], [2.2, 0.6], [1.5, 2.5]]


def parameters(function):
    """Return each parameter's name, kind and default, or None if there is no signature."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def offered(module):
    """Return a module's public names. A section of the ledger never offered what it imports."""
    names = getattr(module, "__all__", [])
    if not module.__name__.startswith("qrbf.claims.checks."):
        return names
    statements = ast.parse(inspect.getsource(module)).body
    imports = [line for line in statements if isinstance(line, ast.Import | ast.ImportFrom)]
    imported = {alias.asname or alias.name for line in imports for alias in line.names}
    return [name for name in names if name not in imported]


def interface():
    """Return the signature of every name in every __all__, and of the classes' members."""
    modules = ["qrbf", *(found.name for found in pkgutil.walk_packages(qrbf.__path__, "qrbf."))]
    modules += [f"qrbf.{short}" for short in HOMES]
    modules += [name for name in sys.modules if name.startswith("qrbf.claims.")]
    out = {}
    for path in (name for name in modules if "._" not in name):
        module = importlib.import_module(path)
        for name in offered(module):
            thing = getattr(module, name)
            ours = getattr(thing, "__module__", "").startswith("qrbf")
            out[f"{path}:{name}"] = parameters(thing) if ours else None
            if ours and inspect.isclass(thing):
                for member, value in inspect.getmembers(thing):
                    if member[0] != "_" or member == "__call__" and inspect.isfunction(value):
                        signature = parameters(value) if inspect.isfunction(value) else None
                        out[f"{path}:{name}.{member}"] = signature
        out[f"{path}:__name__"] = None  # the module can be imported, even if it exports nothing
    return out


def fits():
    sites = np.indices((4, 4)).reshape(2, -1).T + 0.2 * np.sin(np.arange(32)).reshape(16, 2)
    values = np.sin(sites[:, 0]) - sites[:, 1]
    given = qrbf.Circuit(8, 20.0, 0.005, copies_per_tick=10**8)
    columns, noise = np.column_stack([values, 100 + sites[:, 0] ** 2]), np.linspace(0.1, 0.2, 16)
    named = pd.DataFrame(sites, columns=["east", "north"])
    return {
        "gaussian": qrbf.fit(sites, values, qrbf.Gaussian(0.7)),
        "given-circuit": qrbf.fit(sites, values, qrbf.Gaussian(0.5), circuit=given),
        "matern": qrbf.fit(sites, values, qrbf.Matern(1.5), smoothing=0.1, threshold=0.01),
        "wendland": qrbf.fit(sites, values, qrbf.Wendland(2.5)),
        "classical": qrbf.fit_classical(sites, values, qrbf.Multiquadric(1.0)),
        "classical-wendland": qrbf.fit_classical(sites, values, qrbf.Wendland(2.5)),
        "walk": qrbf.fit(sites, values, qrbf.Gaussian(0.7), method="walk"),
        "walk-mixture": qrbf.fit(
            sites, columns, qrbf.InverseMultiquadric(1.2), smoothing=noise, degree=0, method="walk"
        ),
        "degree": qrbf.fit(sites, values, qrbf.Gaussian(0.7), degree=1),
        "columns": qrbf.fit(named, columns, qrbf.Matern(1.5, 4)),
        "wendland-degree": qrbf.fit(sites, columns, qrbf.Wendland(2.5), smoothing=0.1, degree=1),
        "wendland-walk": qrbf.fit(sites, values, qrbf.Wendland(2.5), smoothing=0.1, method="walk"),
        "classical-degree": qrbf.fit_classical(named, columns, qrbf.Gaussian(0.7), degree=2),
    }


def estimates(made):
    """Return the other results that a user may have pickled."""
    walk = made["walk"]
    return {
        "cost": walk.cost,
        "value-cost": walk.value_cost(POINTS[0], 0.1),
        "bill": gates.bill(walk),
        "measurement": walk.measure(POINTS, rng=0),
        "simulation": qrbf.simulate(qrbf.fit([0, 1], [1, 2], qrbf.Gaussian(1.0)), 0.4),
        "audit": qrbf.audit(walk.sites, walk.values, walk.kernel),
        "finding": claims.find("truncation").measure(seed=1),
    }


def results(f):
    out = {"values": f(POINTS).tolist(), "printed": repr(f)}
    if isinstance(f, qrbf.Fit):
        out["cost"] = vars(f.cost)
        out["method"], out["circuit"] = f.method, repr(f.circuit)
        offered = {"hadamard": True, "swap": f.degree < 0, "amplitude": not f.cost.copies}
        for readout in filter(offered.get, offered):
            out[readout] = np.array(f.measure(POINTS, 10**12, readout, rng=0)).tolist()
    return out


def figures(rows):
    """Return the JSON type of each figure, by claim, from the rows of ``qrbf verify --json``."""

    def kind(value):
        return f"list of {kind(value[0])}" if isinstance(value, list) else type(value).__name__

    return {row["id"]: {name: kind(v) for name, v in row["figures"].items()} for row in rows}


def write(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    folder, made = Path(sys.argv[1]), fits()
    folder.mkdir()
    write(folder / "interface.json", interface())
    write(folder / "results.json", {name: results(f) for name, f in made.items()})
    verified = subprocess.check_output([sys.executable, "-m", "qrbf", "verify", "--json"])
    rows = json.loads(verified)["claims"]
    write(folder / "figures.json", figures(rows))
    write(folder / "verdicts.json", {row["id"]: row["verdict"] for row in rows})
    (folder / "estimates.pickle").write_bytes(pickle.dumps(estimates(made)))
    for name, f in made.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(f))
