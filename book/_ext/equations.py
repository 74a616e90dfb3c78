r"""Link each "Eq. n" in the text to the one display that carries the paper's number, `\tag{n}`.

A number that no page displays, or that two do, is a warning, and so fails the build. To cite an
equation of another source, write "equation".
"""

import re

from docutils import nodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

logger = logging.getLogger(__name__)

TAG = re.compile(r"\\tag\{(\d+)\}")
NUMBER = r"\d+(?![.,]?\d)"
# "Eq. 20", "Eqs. 19 and 20", "Eqs. 7, 8 and 10", "Eqs. 19 to 21".
MENTION = re.compile(
    rf"\bEq\.\s+{NUMBER}|\bEqs\.\s+{NUMBER}(?:(?:,\s+|[-–]|\s+to\s+){NUMBER})*"
    rf"(?:,?\s+(?:and|or)\s+{NUMBER}(?:(?:[-–]|\s+to\s+){NUMBER})?)?"
)
LINK = re.compile(r"(?:Eqs?\.\s+)?(\d+)")
CODE = (nodes.FixedTextElement, nodes.literal, nodes.math, nodes.comment)
UNLINKED = (nodes.reference, nodes.title)  # a link cannot hold another, and contents link titles


def displays(env):
    """For each page, the paper's numbers that it displays, each with its TeX."""
    return vars(env).setdefault("paper_equations", {})


def collect(app, doctree):
    shown = displays(app.env)[app.env.docname] = []
    for block in list(doctree.findall(nodes.math_block)):
        tags = TAG.findall(block.astext())
        if len(tags) > 1:
            logger.warning("a display can carry only one \\tag", location=block)
        if tags:
            shown.append((tags[0], block.astext().strip()))
            block["ids"].append(f"eq-{tags[0]}")
            # Sphinx would wrap the whole display in `split`, where a tag is not allowed.
            body = rf"\begin{{split}}{TAG.sub('', block.astext()).strip()}\end{{split}}"
            block[:] = [nodes.Text(rf"\begin{{equation*}}{body}\tag{{{tags[0]}}}\end{{equation*}}")]
            block["nowrap"] = True


def forget(app, env, docname):
    displays(env).pop(docname, None)


def homes(env, number):
    return [page for page, shown in displays(env).items() for n, _ in shown if n == number]


def cited_elsewhere(env, docname, text):
    """The TeX of each equation that `text` cites and that a page other than `docname` displays."""
    cited = {n for mention in MENTION.findall(text) for n in LINK.findall(mention)}
    others = [shown for page, shown in displays(env).items() if page != docname]
    found = {int(n): tex for shown in others for n, tex in shown if n in cited}
    return [found[n] for n in sorted(found)]


def check_once(app, env):
    for number in sorted({n for shown in displays(env).values() for n, _ in shown}, key=int):
        if len(pages := homes(env, number)) > 1:
            logger.warning(f"Eq. {number} is displayed more than once: {', '.join(pages)}")


def within(node, kinds):
    return node is not None and (isinstance(node, kinds) or within(node.parent, kinds))


class LinkEquations(SphinxPostTransform):
    default_priority = 20  # after references are resolved and glued text is pasted

    def run(self):
        if self.app.builder.format == "latex":  # whose writer ignores a display's own ids
            for block in self.document.findall(nodes.math_block):
                block[:] = [nodes.Text(TAG.sub(self.labelled, block.astext()))]
        for parent in list(self.document.findall(nodes.TextElement)):
            if "Eq" in parent.astext() and not within(parent, CODE):
                parent[:] = [
                    new for old in joined(parent.children) for new in self.split(old, parent)
                ]

    def labelled(self, tag):
        return rf"{tag[0]}\label{{\detokenize{{{homes(self.env, tag[1])[0]}:eq-{tag[1]}}}}}"

    def split(self, node, parent):
        if not isinstance(node, nodes.Text):
            yield node
            return
        text = str(node)
        end = 0
        for mention in MENTION.finditer(text):
            for link in LINK.finditer(text, *mention.span()):
                yield nodes.Text(text[end : link.start()])
                yield self.link(re.sub(r"\s+", "\N{NO-BREAK SPACE}", link[0]), link[1], parent)
                end = link.end()
        yield nodes.Text(text[end:])

    def link(self, words, number, parent):
        pages = homes(self.env, number)
        if not pages:
            logger.warning(f"no page displays Eq. {number}: add \\tag{{{number}}}", location=parent)
        if not pages or within(parent, UNLINKED):
            return nodes.Text(words)
        here = self.env.docname
        anchor = f"eq-{number}"
        if self.app.builder.format == "latex":  # where all the pages are one document
            return nodes.reference("", words, refuri=f"%{pages[0]}#{anchor}", internal=True)
        return make_refnode(self.app.builder, here, pages[0], anchor, nodes.Text(words))


def joined(children):
    """MyST starts a new text node at each line of the source, even between "Eq." and its number."""
    result = []
    for child in children:
        if result and isinstance(child, nodes.Text) and isinstance(result[-1], nodes.Text):
            child = nodes.Text(str(result.pop()) + str(child))
        result.append(child)
    return result


def setup(app):
    app.connect("doctree-read", collect)
    app.connect("env-purge-doc", forget)
    app.connect("env-check-consistency", check_once)
    app.add_post_transform(LinkEquations)
    return {"parallel_read_safe": False}
