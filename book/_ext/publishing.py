"""What a published copy says of itself: its version, its buttons, and how to cite it.

The role `zip` links its words to the zip of notebooks, and the directive `citation` shows
CITATION.cff as BibTeX.
"""

import addresses
import downloads
import installing
import yaml
from docutils import nodes
from sphinx.util.docutils import SphinxDirective, SphinxRole

import qrbf

ICONS = {"Colab": "_static/images/logo_colab.png", "Binder": "_static/images/logo_binder.svg"}


class Zip(SphinxRole):
    def run(self):
        return [nodes.inline("", self.text, is_zip=True)], []


class Citation(SphinxDirective):
    def run(self):
        cff = yaml.safe_load((installing.ROOT / "CITATION.cff").read_text(encoding="utf-8"))
        fields = {
            "author": " and ".join(f"{{{author['name']}}}" for author in cff["authors"]),
            "title": cff["title"],
            "year": cff["date-released"].year,
            "note": f"Version {addresses.edition()}",
            "url": addresses.published().site,
        }
        lines = [f"  {name} = {{{value}}}," for name, value in fields.items() if value]
        text = "\n".join(["@misc{qrbf,", *lines, "}"])
        return [nodes.literal_block(text, text, language="bibtex")]


def link_zip(app, doctree, docname):
    if app.builder.format == "html":
        for node in [node for node in doctree.findall(nodes.inline) if "is_zip" in node]:
            address = "../" * docname.count("/") + downloads.ZIP
            node[:] = [nodes.reference("", "", *node.children, refuri=address, internal=True)]


def set_version(app, config):
    addresses.published()  # refuse a bad address before any notebook is run
    config.version = config.release = qrbf.__version__


def sign_page(app, docname, template, context, doctree):
    context["theme_extra_footer"] = f"Version {addresses.edition()}"


def button(text, address, icon):
    return {"type": "link", "text": text, "url": address, "icon": ICONS.get(text, icon)}


def menu(name, tooltip, icon, buttons):
    return {"type": "group", "label": name, "tooltip": tooltip, "icon": icon, "buttons": buttons}


def add_buttons(app, docname, template, context, doctree):
    if docname not in app.env.found_docs:
        return
    published = addresses.published()
    pathto = context["pathto"]
    menus = context["header_buttons"]  # not documented, so pyproject.toml caps the theme
    (saves,) = [group["buttons"] for group in menus if group.get("label") == "download-buttons"]
    saves.append(button("All notebooks", pathto(downloads.ZIP, 1), "fas fa-file-zipper"))
    saves.append(button("qrbf's wheel", pathto(installing.WHEEL, 1), "fas fa-cube"))
    if sources := published.sources(f"{docname}.md"):
        buttons = [button(text, address, "fas fa-code") for text, address in sources.items()]
        menus.insert(0, menu("source-buttons", "Source", "fas fa-code-branch", buttons))
    if downloads.has_notebook(app.env, docname):
        ways = published.launchers(docname.rpartition("/")[2])
        ways["On your computer"] = pathto("book/running")
        buttons = [button(text, address, "fas fa-laptop") for text, address in ways.items()]
        menus.insert(0, menu("launch-buttons", "Run this page", "fas fa-rocket", buttons))


def setup(app):
    app.add_role("zip", Zip())
    app.add_directive("citation", Citation)
    app.connect("config-inited", set_version)
    app.connect("html-page-context", sign_page)
    app.connect("doctree-resolved", link_zip)
    app.connect("html-page-context", add_buttons, priority=900)  # after the theme's own
    return {"parallel_read_safe": True}
