"""The book's two settings, and the citation. Tests that need the built book are in .ci/site."""

import runpy
import subprocess
from pathlib import Path

import pytest
import yaml

import qrbf

ROOT = Path(__file__).parents[2]
ADDRESSES = runpy.run_path(str(ROOT / "book/_ext/addresses.py"))
published = ADDRESSES["published"]
SITE, GITHUB, OTHER = "https://example.org", "https://github.com/a/b", "https://example.org/a/b"


@pytest.mark.parametrize(
    ("site", "repository", "launchers", "sources"),
    [
        ("", "", [], []),
        (SITE, "", [], []),
        ("", GITHUB, ["Binder"], ["Repository", "This page's source"]),
        (SITE, GITHUB, ["Colab", "Binder"], ["Repository", "This page's source"]),
        (SITE, OTHER, [], ["Repository"]),
    ],
)
def test_a_button_is_shown_only_if_it_can_work(monkeypatch, site, repository, launchers, sources):
    monkeypatch.setenv("QRBF_SITE", site)
    monkeypatch.setenv("QRBF_REPOSITORY", repository)
    assert list(published().launchers("tour")) == launchers
    assert list(published().sources("book/tour.md")) == sources


@pytest.mark.parametrize(
    "value", ["example.org", "git@github.com:a/b.git", f"{SITE}/a b", "https://"]
)
@pytest.mark.parametrize("variable", ["QRBF_SITE", "QRBF_REPOSITORY"])
def test_half_an_address_is_refused(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(ValueError, match=variable):
        published()


def test_the_citation_has_the_version_and_the_books_title():
    citation, book = (
        yaml.safe_load((ROOT / name).read_text(encoding="utf-8"))
        for name in ("CITATION.cff", "_config.yml")
    )
    assert citation["version"] == qrbf.__version__
    assert citation["title"] == book["title"]


def test_a_copy_names_its_commit_and_owns_up_to_changes(tmp_path):
    def git(*arguments):
        command = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    edition = ADDRESSES["edition"].__wrapped__  # without its cache
    assert edition(tmp_path) == qrbf.__version__
    git("init", "-q")
    (tmp_path / "page").write_text("one", encoding="utf-8")
    git("add", "page")
    git("commit", "-qm", "Begin")
    git("tag", "-a", "v1", "-m", "A tag is no commit")
    commit = git("rev-parse", "--short", "HEAD")
    assert edition(tmp_path) == f"{qrbf.__version__} (commit {commit})"
    (tmp_path / "page").write_text("other", encoding="utf-8")
    assert edition(tmp_path) == f"{qrbf.__version__} (commit {commit}, with changes)"
