"""A build that is given its addresses, and the branch from which Colab and Binder read."""

import os
import subprocess
import sys

import nbformat
import pytest
from bs4 import BeautifulSoup
from conftest import ROOT

SITE = "https://example.org/book"
REPOSITORY = "https://github.com/owner/name"
CONTENTS = "{format: jb-book, root: book/running, chapters: [{file: book/tour}]}"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    (folder / "toc.yml").write_text(CONTENTS, encoding="utf-8")
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    command += [ROOT, "--toc", folder / "toc.yml", "--path-output", folder, "-q"]
    addresses = {"QRBF_SITE": f"{SITE}/", "QRBF_REPOSITORY": f"{REPOSITORY}.git"}
    subprocess.run(command, env=os.environ | addresses, check=True)
    return folder / "_build/html"


def buttons(site):
    page = BeautifulSoup((site / "book/tour.html").read_text(encoding="utf-8"), "html.parser")
    links = page.select(".dropdown-launch-buttons a, .dropdown-source-buttons a")
    return {link.get_text().strip(): link["href"] for link in links}


def test_with_no_address_the_only_way_is_ones_own_computer(site):
    assert buttons(site) == {"On your computer": "running.html"}


def test_the_buttons(published):
    assert buttons(published) == {
        "Colab": "https://colab.research.google.com/github/owner/name/blob/notebooks/tour.ipynb",
        "Binder": "https://mybinder.org/v2/gh/owner/name/notebooks?urlpath=lab/tree/tour.ipynb",
        "On your computer": "running.html",
        "Repository": REPOSITORY,
        "This page's source": f"{REPOSITORY}/blob/HEAD/book/tour.md?plain=1",
    }
    assert f"{{{SITE}}}" in (published / "book/running.html").read_text(encoding="utf-8")


def test_the_branch_holds_what_the_buttons_open(published, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path / "clone", check=True)

    (tmp_path / "clone").mkdir()
    run("git", "init", "-q", "--bare", "../remote")
    run("git", "clone", "-q", "../remote", ".")
    for _ in range(2):  # the second push replaces the first
        run("bash", ROOT / ".ci/push_notebooks.sh", published / "qrbf-notebooks.zip")
    run("git", "clone", "-q", "--branch", "notebooks", "../remote", "../binder")
    install = nbformat.read(tmp_path / "binder/tour.ipynb", 4).cells[0].source
    (wheel,) = (tmp_path / "binder").glob("*.whl")
    assert f'site="{SITE}"' in install and f'wheel="{wheel.name}"' in install
    assert (published / wheel.name).exists()
    assert wheel.name in (tmp_path / "binder/requirements.txt").read_text(encoding="utf-8")
