"""What the notebooks hold, and how a reader gets them."""

import json
import re
import zipfile

import jupytext
import nbformat
import pytest
from bs4 import BeautifulSoup
from conftest import BUILD, broken, download

import qrbf

NAMES = [path.stem for path in sorted(BUILD.glob("checked/*.ipynb"))]
LINK = re.compile(r"\]\(([^()\s]+)\)")


def texts(notebook):
    """Its Markdown, less the code and the maths in it."""
    pieces = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pieces += [output.get("data", {}).get("text/markdown", "") for output in outputs]
    return re.sub(r"(`+|\$+).+?\1", "", "\n".join(pieces), flags=re.DOTALL)


def written(site, name):
    """The page's cells, as its author wrote them."""
    return jupytext.read(site / f"_sources/book/{name}.md").cells


def saved(site, name):
    """The notebook that the button saves, before the site's address is filled in."""
    script = (site / f"_sources/book/{name}.ipynb.js").read_text(encoding="utf-8")
    return nbformat.reads(json.loads(script[script.index("(") + 1 : script.rindex(")")]), 4)


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_keeps_its_pages_links_and_links_back(site, name):
    links = set(LINK.findall(texts(saved(site, name))))
    assert f"@SITE@/book/{name}.html#top" in links
    assert [link for link in links if not link.startswith(("@SITE@/", "https://"))] == []
    assert broken(links, "@SITE@", site) == []
    prose = "\n".join(cell.source for cell in written(site, name) if cell.cell_type == "markdown")
    for page in set(re.findall(r"\]\(([\w-]+)\.md[#)]", prose)):
        assert any(link.startswith(f"@SITE@/book/{page}.html") for link in links)


@pytest.mark.parametrize("name", NAMES)
def test_only_ci_gets_the_checks_and_runs_the_solutions(site, name):
    def code(notebook):
        return [cell.source for cell in notebook.cells if cell.cell_type == "code"]

    checked = nbformat.read(BUILD / f"checked/{name}.ipynb", 4)
    for_ci = []
    for_readers = []
    in_solution = False
    for cell in written(site, name):
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown":
            for gate in re.findall(r"\{solution-(start|end)\}", cell.source):
                in_solution = gate == "start"
        elif "check" in tags or "remove-cell" not in tags:
            for_ci.append(cell.source)
            if "check" not in tags and not in_solution:
                for_readers.append(cell.source)
    assert code(checked)[1:] == for_ci  # after the cell that installs qrbf
    assert code(saved(site, name))[1:] == for_readers


@pytest.mark.parametrize("name", NAMES)
def test_a_live_figures_still_picture_links_to_it(site, name):
    prose = "\n".join(cell.source for cell in written(site, name))
    links = re.findall(r"\[the live figure on the book's site\]\(.*#.+\)", texts(saved(site, name)))
    assert len(links) == prose.count("{playground}")


@pytest.mark.parametrize("name", [path.stem for path in sorted(BUILD.glob("html/book/*.html"))])
def test_every_figure_has_a_vector_file_with_no_type_3_font(site, name):
    article = BeautifulSoup((site / f"book/{name}.html").read_bytes(), "html.parser").article
    links = [link["href"] for link in article.select("a.vector-file")]
    assert len(set(links)) == len(article.select("img:not(.phone-only)"))
    for link in links:
        pdf = (site / "book" / link).read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf, link


@pytest.mark.parametrize("scheme", ["http", "file"])
def test_the_button_saves_a_notebook_that_knows_the_site(browser, origin, site, scheme, tmp_path):
    root = origin if scheme == "http" else site.as_uri()
    file = download(browser, f"{root}/book/tour.html", tmp_path)
    assert file.name == "tour.ipynb"
    notebook = nbformat.read(file, 4)
    assert f'site="{root}"' in notebook.cells[0].source
    assert f"]({root}/book/tour.html#top)" in notebook.cells[1].source


def test_the_zip_has_every_notebook_and_the_wheel_and_no_dead_link(site):
    wheel = f"qrbf-{qrbf.__version__}-py3-none-any.whl"
    with zipfile.ZipFile(site / "qrbf-notebooks.zip") as archive:
        notebooks = {name for name in archive.namelist() if name.endswith(".ipynb")}
        assert notebooks == {f"{name}.ipynb" for name in NAMES}
        assert archive.read(wheel) == (site / wheel).read_bytes()
        for name in notebooks:
            text = archive.read(name).decode()
            assert "@SITE@" not in text
            links = LINK.findall(texts(nbformat.reads(text, 4)))
            assert {link.split("#")[0] for link in links if "://" not in link} <= notebooks
