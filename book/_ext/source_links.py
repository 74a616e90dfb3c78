"""The `source` role: a link to a function's source, whether or not the API page documents it.

Write {source}`package.module.function` or {source}`words <package.module.function>`. The pages of
source are those of sphinx.ext.viewcode.
"""

import re

from docutils import nodes
from sphinx.errors import PycodeError
from sphinx.ext.viewcode import OUTPUT_DIRNAME
from sphinx.pycode import ModuleAnalyzer
from sphinx.util import logging
from sphinx.util.docutils import ReferenceRole

logger = logging.getLogger(__name__)


class Source(ReferenceRole):
    def run(self):
        kind = nodes.inline if self.has_explicit_title else nodes.literal
        return [nodes.inline("", "", kind("", self.title), source_of=self.target)], []


def links(doctree):
    return [node for node in doctree.findall(nodes.inline) if "source_of" in node]


def register(app, doctree):
    """Ask viewcode for each module's page, with an anchor at the function."""
    # Viewcode has no public way to ask, so pyproject.toml caps Sphinx.
    modules = vars(app.env).setdefault("_viewcode_modules", {})
    for node in links(doctree):
        target = node["source_of"]
        module, _, name = target.rpartition(".")
        try:
            analyzer = ModuleAnalyzer.for_module(module)
            analyzer.find_tags()
        except PycodeError:
            analyzer = None
        if not analyzer or name not in analyzer.tags:
            logger.warning(f"{module} defines no function or class {name!r}", location=node)
            continue
        *_, used, _ = modules.setdefault(module, (analyzer.code, analyzer.tags, {}, module))
        used.setdefault(name, app.env.docname)


def resolve(app, doctree, docname):
    for node in links(doctree):
        if app.builder.format != "html":  # there are no pages of source, so name the function
            if node.astext() != node["source_of"]:
                node += [nodes.Text(", "), nodes.literal("", node["source_of"])]
            continue
        module, _, name = node["source_of"].rpartition(".")
        page = app.builder.get_relative_uri(docname, "/".join([OUTPUT_DIRNAME, *module.split(".")]))
        node[:] = [nodes.reference("", "", *node.children, refuri=f"{page}#{name}", internal=True)]


def drop_back_links(app, page, template, context, doctree):
    """Viewcode's links back to the API break in a module of which `qrbf` re-exports a part."""
    if page.startswith(f"{OUTPUT_DIRNAME}/"):
        context["body"] = re.sub(r'<a class="viewcode-back".*?</a>\n?', "", context["body"])


def setup(app):
    app.setup_extension("sphinx.ext.viewcode")
    app.add_role("source", Source())
    app.connect("doctree-read", register)
    app.connect("doctree-resolved", resolve)
    app.connect("html-page-context", drop_back_links)
    return {"parallel_read_safe": True}
