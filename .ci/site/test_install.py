"""A reader's way from the site to a running notebook, in an environment that has only Jupyter.

The tests share that environment, which is slow to fill, so one process runs them in this order.
"""

import os
import subprocess
import sys
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby

import nbformat
import pytest
from conftest import BUILD, ROOT, download

USE = """
import sys
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator

import qrbf

package = Path(qrbf.__file__).parent
assert package.is_relative_to(sys.prefix), f"qrbf came from {package}"
assert (package / "py.typed").exists(), "py.typed was not installed"

sites, points = np.linspace(0, 3, 7)[:, None], np.linspace(0, 3, 20)[:, None]
values = np.cos(2 * sites[:, 0])
f = qrbf.fit(sites, values, qrbf.Gaussian(sigma=0.4), tol=1e-3)
exact = RBFInterpolator(sites, values, kernel="gaussian", epsilon=1 / (0.4 * 2**0.5), degree=-1)
np.testing.assert_allclose(f(points), exact(points), atol=5e-3)
"""


class Reader:
    """A virtual environment, away from the checkout."""

    def __init__(self, home):
        self.home = home
        subprocess.run([sys.executable, "-m", "venv", home / "env"], check=True)
        self.env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        self.env |= {
            "PATH": f"{home / 'env/bin'}:{os.defpath}",
            "PIP_CONSTRAINT": (ROOT / "requirements.lock").as_uri(),
            "JUPYTER_PREFER_ENV_PATH": "1",
        }

    def attempt(self, *command, folder=None, **env):
        return subprocess.run(
            command, cwd=folder or self.home, env=self.env | env, capture_output=True, text=True
        )

    def run(self, *command, **options):
        done = self.attempt(*command, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def use_qrbf(self):
        self.run("python", "-W", "error", "-c", USE)
        self.run("qrbf", "verify", "truncation", "overlap", "swap-sign")


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    reader = Reader(tmp_path_factory.mktemp("reader"))
    reader.run("pip", "install", "nbclient", "ipykernel")
    return reader


def first_cell(file):
    return nbformat.read(file, 4).cells[0].source


def test_with_no_wheel_and_no_address_it_asks_for_the_wheel(reader, site, tmp_path):
    (tmp_path / "qrbf").mkdir()  # a folder is not the package
    cell = first_cell(site / "_sources/book/tour.ipynb")
    done = reader.attempt("python", "-c", cell, folder=tmp_path)
    assert "from the book's site, beside this notebook" in done.stderr
    assert "Installing" not in done.stdout


def test_a_download_installs_qrbf_from_the_site_and_runs(reader, browser, origin, tmp_path):
    assert reader.attempt("python", "-c", "import numpy").returncode
    file = download(browser, f"{origin}/book/tour.html", tmp_path)
    reader.run("jupyter", "execute", "--inplace", file)
    assert f"Installing {origin}/qrbf-" in nbformat.read(file, 4).cells[0].outputs[0].text
    reader.use_qrbf()
    assert reader.run("python", "-c", first_cell(file)) == ""


def test_the_zip_needs_no_network(reader, site, tmp_path):
    reader.run("pip", "uninstall", "--yes", "qrbf")
    with zipfile.ZipFile(site / "qrbf-notebooks.zip") as archive:
        archive.extractall(tmp_path)
    cell = first_cell(tmp_path / "tour.ipynb")
    said = reader.run("python", "-c", cell, folder=tmp_path, PIP_NO_INDEX="1")
    assert f"Installing {tmp_path}/qrbf-" in said
    reader.run("python", "-c", "import qrbf")


def test_an_older_qrbf_is_replaced_and_a_loaded_one_asks_for_a_restart(reader, site, tmp_path):
    old = tmp_path / "qrbf-0.0.1-py3-none-any.whl"
    with zipfile.ZipFile(old, "w") as wheel:
        about = "qrbf-0.0.1.dist-info"
        wheel.writestr("qrbf/__init__.py", '__version__ = "0.0.1"\n')
        wheel.writestr(f"{about}/METADATA", "Metadata-Version: 2.1\nName: qrbf\nVersion: 0.0.1\n")
        wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{about}/RECORD", "")
    reader.run("pip", "install", old)
    cell = first_cell(site / "_sources/book/tour.ipynb")
    done = reader.attempt("python", "-c", f"import qrbf\n{cell}", folder=site)
    assert "An older qrbf is loaded. Restart the kernel" in done.stderr
    assert reader.run("python", "-c", f"{cell}\nfrom qrbf import fit") == ""


def test_every_notebook_runs_with_changed_parameters_and_reruns_alike(reader, site):
    """Those that ask for no extra go first, so as to show that they need none."""
    cells = {file: first_cell(file) for file in sorted(BUILD.glob("checked/*.ipynb"))}
    files = sorted(cells, key=lambda file: (len(cells[file]), cells[file]))
    runs = []
    for cell, group in groupby(files, cells.get):
        reader.run("python", "-c", cell, folder=site)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            runs += pool.map(lambda f: reader.attempt("python", ROOT / ".ci/rerun.py", f), group)
    failed = [run.stdout + run.stderr for run in runs if run.returncode]
    assert runs and not failed, "\n".join(failed)


def test_the_source_distribution_and_a_git_address_hold_the_package(reader, site, tmp_path):
    build = [sys.executable, "-m", "build", "--sdist", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, ROOT], check=True)
    (source,) = tmp_path.glob("*.tar.gz")
    (wheel,) = site.glob("*.whl")
    with tarfile.open(source) as tar, zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if name.startswith("qrbf/")}
        assert packed <= {name.partition("/")[2] for name in tar.getnames()}
    for address in (source, f"git+{ROOT.as_uri()}"):
        reader.run("pip", "uninstall", "--yes", "qrbf")
        reader.run("pip", "install", address)
        reader.use_qrbf()
