"""Give each executed page a plain notebook that runs anywhere, and zip them all with the wheel."""

import copy
import json
import re
import shutil
import zipfile
from pathlib import Path

import addresses
import equations
import installing
import nbformat
import plain
from nbformat.v4 import new_code_cell, new_markdown_cell
from plain import FENCE, SITE
from pybtex.style.formatting.plain import Style

ZIP = "qrbf-notebooks.zip"
SITE_LINK = re.compile(
    rf"\[(?P<words>{plain.WORDS})\]\({SITE}/(?P<page>[^)#]+)\.html#?(?P<anchor>[^)]*)\)"
)
UNTRUSTED = (
    "*This slider moves only once the notebook is trusted. Run its cell, or choose "
    "Trust Notebook in JupyterLab's command palette.*"
)


def printed(cell):
    """A cell's outputs, as Markdown."""
    alt = cell.metadata.get("mystnb", {}).get("image", {}).get("alt", "The code's figure")
    for output in cell.outputs:
        data = output.get("data", {})
        if "image/png" in data:
            width = output.metadata.get("image/png", {}).get("width")
            yield plain.image(data["image/png"], alt, width)
        elif "text/markdown" in data:
            yield data["text/markdown"]
        else:
            yield f"```text\n{output.get('text', data.get('text/plain', '')).rstrip()}\n```"


class Page(plain.Plain):
    """One page's cells. Those tagged `check` are for CI, and the reader's copy drops them."""

    def __init__(self, env, docname):
        super().__init__(env, docname)
        self.cells = []
        self.solution = None  # the pieces of the solution that is being read

    def add_text(self, text):
        if text and self.solution is not None:
            self.solution.append(text)
        elif text:
            self.cells.append(new_markdown_cell(text))

    def close_solution(self):
        """A folded code cell shows its first line, and unfolds when run. So all of it is text."""
        text = "\n\n".join(self.solution)
        self.solution = None
        self.add_text(plain.folded("Solution", text))

    def add_prose(self, source):
        end = 0
        for match in FENCE.finditer(source):
            if match["name"] in ("solution-start", "solution-end"):
                self.add_text(self.markdown(source[end : match.start()]).strip())
                if match["name"] == "solution-start":
                    self.solution = []
                else:
                    self.close_solution()
                end = match.end()
        self.add_text(self.markdown(source[end:]).strip())

    def check(self, cell, tags):
        # MyST-NB reports stderr only from outputs that it shows.
        if any(output.get("name") == "stderr" for output in cell.outputs):
            self.fault(f"a cell wrote to stderr: {cell.source[:60]!r}")
        if "check" in tags and "remove-cell" not in tags:
            self.fault("a cell tagged check must also be tagged remove-cell")
        if "rerun" in cell.metadata and "parameters" not in tags:
            self.fault("`rerun` belongs to a cell tagged parameters")
        if "myst_nb" in cell.source and ("check" in tags or "remove-cell" not in tags):
            self.fault("glue belongs in a cell tagged remove-cell alone")

    def add_code(self, cell):
        tags = set(cell.metadata.get("tags", []))
        figure = cell.metadata.get("mystnb", {}).get("figure", {})
        self.check(cell, tags)
        if "check" in tags or (self.solution is not None and "remove-cell" not in tags):
            self.cells.append(new_code_cell(cell.source, metadata={"tags": ["check"]}))
        if "remove-cell" in tags:
            return
        for output in cell.outputs:
            if "text/markdown" in output.get("data", {}):
                output.data["text/markdown"] = self.markdown(output.data["text/markdown"])
        if self.solution is not None:
            self.solution += [f"```python\n{cell.source}\n```", *printed(cell)]
        else:
            folded = {"source_hidden": bool(tags & {"hide-cell", "hide-input", "remove-input"})}
            kept = {"rerun": cell.metadata["rerun"]} if "rerun" in cell.metadata else {}
            cell.metadata = {"jupyter": folded, "tags": sorted(tags & {"parameters"})} | kept
            self.cells.append(cell)
        if any("qrbf-slider" in o.get("data", {}).get("text/html", "") for o in cell.outputs):
            self.add_text(UNTRUSTED)
        if "caption" in figure:
            self.add_text(self.caption(figure.get("name"), self.markdown(figure["caption"])))

    def add_appendices(self, prose):
        if cited := equations.cited_elsewhere(self.env, self.docname, prose):
            displays = [f"$$\n{tex}\n$$" for tex in cited]
            self.add_text("\n\n".join(["## Equations from other pages", *displays]))
        entries = Style().format_entries(self.cited.values())
        if sources := [f"- {entry.text.render_as('text')}" for entry in entries]:
            self.add_text("\n".join(["## Sources", "", *sources]))

    def opening(self):
        config = self.env.config
        code = "\n".join(cell.source for cell in self.cells if cell.cell_type == "code")
        credit = new_markdown_cell(
            f"This notebook is [a page]({SITE}/{self.docname}.html#top) of the book "
            f"*{config.html_title}*, version {addresses.edition()}. The numbers in its prose "
            "are those of the book's own run. "
            "To run a solution's code, copy it into a new cell."
        )
        return [installing.cell(code, SITE), credit]

    def notebook(self):
        executed = nbformat.read(self.folder / f"{self.docname}.ipynb", as_version=4)
        for cell in executed.cells:
            if cell.cell_type == "code":
                self.add_code(cell)
            else:
                self.add_prose(cell.source)
        self.add_appendices("\n".join(c.source for c in executed.cells if c.cell_type != "code"))
        metadata = {key: executed.metadata[key] for key in ("kernelspec", "language_info")}
        return nbformat.v4.new_notebook(cells=self.opening() + self.cells, metadata=metadata)


def has_notebook(env, docname):
    return bool(env.nb_metadata.get(docname, {}).get("exec_data"))


def neighbour(env, match):
    """With no site to link to, link to the page's notebook, which the zip puts alongside."""
    page = match["page"]
    only_on_the_site = match["anchor"] == "top" or match["words"] == plain.LIVE_FIGURE
    if only_on_the_site or not has_notebook(env, page):
        return match["words"]
    titles = {id: title for _, id, title in env.metadata[page].get("myst_slugs", {}).values()}
    heading = titles.get(match["anchor"], "").replace(" ", "-")
    anchor = f"#{heading}" if re.fullmatch(r"[\w,.:?-]+", heading) else ""
    return f"[{match['words']}]({Path(page).name}.ipynb{anchor})"


def addressed(env, notebook, site):
    """The notebook's file, with the site's address filled in, or with nothing that needs it."""
    notebook = copy.deepcopy(notebook)

    def fill(text):
        if not site:
            text = SITE_LINK.sub(lambda match: neighbour(env, match), text)
        return text.replace(SITE, site)

    for cell in notebook.cells:
        cell.source = fill(cell.source)
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "text/markdown" in data:
                data["text/markdown"] = fill(data["text/markdown"])
    return nbformat.writes(notebook)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def offer(app, docname, template, context, doctree):
    if not has_notebook(app.env, docname):
        return
    site = addresses.published().site
    notebook = Page(app.env, docname).notebook()
    checked = Path(app.outdir).parent / "checked" / f"{Path(docname).name}.ipynb"
    write(checked, addressed(app.env, notebook, site))
    notebook.cells = [c for c in notebook.cells if "check" not in c.metadata.get("tags", [])]
    write(Path(app.outdir, "_sources", f"{docname}.ipynb"), addressed(app.env, notebook, site))
    # What the button saves: see download.js.
    text = json.dumps(addressed(app.env, notebook, site or SITE))
    write(Path(app.outdir, "_sources", f"{docname}.ipynb.js"), f"saveNotebook({text});\n")
    context["ipynb_source"] = f"{docname}.ipynb"  # the theme makes the button


def forget(app):
    """A page that has gone must not leave its notebook for CI, nor an old version its wheel."""
    if app.builder.format == "html":
        for old in Path(app.outdir).glob("qrbf-*.whl"):
            old.unlink()
        for old in (Path(app.outdir).parent / "checked").glob("*.ipynb"):
            if not Path(app.srcdir, "book", f"{old.stem}.md").exists():
                old.unlink()


def bundle(app, failure):
    if failure or app.builder.format != "html":
        return
    site = Path(app.outdir)
    shutil.copy(Path(__file__).with_name("download.js"), site / "_static")
    files = [installing.build_wheel(site)]
    pages = [page for page in sorted(app.env.found_docs) if has_notebook(app.env, page)]
    files += [site / "_sources" / f"{page}.ipynb" for page in pages]
    with zipfile.ZipFile(site / ZIP, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
        # For pip, and with the Python version for Binder.
        archive.writestr("requirements.txt", f"./{installing.WHEEL}[gates]\n")
        archive.writestr("runtime.txt", "python-3.11\n")


def setup(app):
    app.add_js_file("download.js")
    app.connect("builder-inited", forget)
    app.connect("html-page-context", offer)
    app.connect("build-finished", bundle)
    return {"parallel_read_safe": True}
