"""Where the book is published, from the variables QRBF_SITE and QRBF_REPOSITORY.

Either may be unset. Then nothing that needs it is shown. `edition` says which copy this is.
"""

import functools
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import qrbf

ROOT = Path(__file__).parents[2]
# Colab and Binder read a repository and not a site, so the workflow unzips the notebooks there.
BRANCH = "notebooks"
GITHUB = re.compile(r"https://github\.com/([\w.-]+/[\w.-]+)")


class Addresses(NamedTuple):
    site: str
    repository: str

    def launchers(self, notebook):
        """The services that can open a notebook, each with its address."""
        github = GITHUB.fullmatch(self.repository)
        if not github:
            return {}
        name = github[1]
        file = quote(f"{notebook}.ipynb")
        colab = f"https://colab.research.google.com/github/{name}/blob/{BRANCH}/{file}"
        binder = f"https://mybinder.org/v2/gh/{name}/{BRANCH}?urlpath=lab/tree/{file}"
        # Colab copies the notebook alone, which must then fetch the wheel from the site.
        return {"Colab": colab, "Binder": binder} if self.site else {"Binder": binder}

    def sources(self, path):
        """Links to the repository, and to a page's source if we know how its host spells that."""
        links = {"Repository": self.repository} if self.repository else {}
        if GITHUB.fullmatch(self.repository):
            links["This page's source"] = f"{self.repository}/blob/HEAD/{quote(path)}?plain=1"
        return links


def address(variable):
    value = os.environ.get(variable, "").strip()
    if value and not re.fullmatch(r"https?://[\w.:-]+(/[\w./%~+-]*)?", value):
        raise ValueError(f"{variable} must be a folder's full address, https://..., not {value!r}")
    return value.rstrip("/")


def published():
    return Addresses(address("QRBF_SITE"), address("QRBF_REPOSITORY").removesuffix(".git"))


@functools.cache
def edition(root=ROOT):
    """The version, and the commit if the book is built from a clone."""
    if not ((root / ".git").exists() and shutil.which("git")):
        return qrbf.__version__
    command = ["git", "describe", "--always", "--exclude=*", "--dirty=, with changes"]
    commit = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout.strip()
    return f"{qrbf.__version__} (commit {commit})" if commit else qrbf.__version__
