"""Turn the site into a book for print: parts, the site's numbers, and nothing that needs a screen.

The page's design is in preamble.tex, beside this file.
"""

import base64
import html
import io
import re
from pathlib import Path

import addresses
import pictures
import vector_files
from docutils import nodes
from equations import within
from PIL import Image
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging
from sphinx_exercise.nodes import solution_node

logger = logging.getLogger(__name__)

LINE = 92  # characters of a table that fit across the page
# Subscripts, letter-like symbols, arrows, operators and brackets, which some of the fonts lack.
SYMBOLS = [*range(0x1D62, 0x1D6B), *range(0x2090, 0x2300), *range(0x27E6, 0x2800), 0x2C7C]
INVISIBLE = re.compile(r"<!--.*|<span id=[^>]+>\s*(</span>\s*)?|</span>", re.DOTALL)
SLIDER = re.compile(
    r'class="qrbf-slider".*<img .*? width="(?P<width>\d+)".*?'
    r"<div[^>]*>(?P<label>.*?)<output[^>]*>(?P<value>.*?)</output>",
    re.DOTALL,
)


def latex(text):
    return nodes.raw("", text, format="latex")


def remove(node):
    node.parent.remove(node)


class Stills(SphinxPostTransform):
    """Drop the code that the site folds away, and print each slider at its first position."""

    default_priority = 3  # before MyST-NB chooses among an output's formats
    formats = ("latex",)

    def run(self):
        for box in list(self.document.findall(nodes.container)):
            kind = box.get("nb_element")
            hidden = box.get("hide_mode", "")
            if kind == "cell_code" and hidden == "all":
                remove(box)
            elif kind == "cell_code" and "input" in hidden:
                box[:] = [part for part in box if part.get("nb_element") != "cell_code_source"]
            elif kind == "mime_bundle" and (slider := SLIDER.search(box.astext())):
                box.replace_self(self.still(slider))
        for image in list(self.document.findall(nodes.image)):
            if "phone-only" in image["classes"]:
                remove(image)
            elif "desk-only" in image["classes"]:
                image["width"] = "100%"
            elif "playground" in image["classes"]:
                caption = image.parent.next_node(nodes.caption)
                caption += nodes.emphasis("", " This is a still picture of the site's live figure.")

    def still(self, slider):
        png = io.BytesIO()
        webp = io.BytesIO(vector_files.first_frame(slider.string))
        Image.open(webp).convert("RGB").save(png, "png")
        image = pictures.Picture(base64.b64encode(png.getvalue()).decode(), slider["width"], "")
        words = html.unescape(f"{slider['label']}{slider['value']}. On the site this is a slider.")
        frame = image.node()
        frame["candidates"] = {"?": frame["uri"]}
        return [frame, nodes.paragraph("", "", nodes.emphasis("", words))]


def arrange(app, document):
    """Make the front page a chapter of its own, and start a part at each of the captions."""
    front = document.next_node(nodes.section)
    pages = list(document.findall(addnodes.start_of_file))
    for contents in list(document.findall(nodes.compound)):
        if "toctree-wrapper" in contents["classes"]:
            remove(contents)
    parts = {tree.items[0]: tree.caption for tree in app.config.external_site_map.root.subtrees}
    book = nodes.section("", nodes.title("", app.config.html_title))  # LaTeX drops the first title
    document[document.index(front)] = book
    book += front
    for page in pages:
        if caption := parts.get(page["docname"]):
            book += latex(rf"\part{{{caption}}}")
        book += page


def number_figures(app, document):
    page = app.config.root_doc
    for node in list(document.findall(nodes.Element)):
        if isinstance(node, addnodes.start_of_file):
            page = node["docname"]
        elif isinstance(node, nodes.figure) and node.next_node(nodes.caption):
            number = app.env.toc_fignumbers[page]["figure"][node["ids"][0]]
            node.insert(0, latex(rf"\def\thefigure{{{'.'.join(map(str, number))}}}"))


def printed(entry):
    """Roughly what a table's cell prints, with a stand-in for each formula that does not break."""
    words = ""
    for text in entry.findall(nodes.Text):
        if isinstance(text.parent, nodes.math):
            words += "x" * len(re.sub(r"[{}^_ ]", "", re.sub(r"\\[a-zA-Z]+", "x", text)))
        elif isinstance(text.parent, nodes.literal):
            words += re.sub(r"[.,/]", "x ", text)
        else:
            words += " " if isinstance(text.parent, nodes.raw) else text
    return words


def fit(table):
    """Let a table run over pages, and if it is too wide, share the line among its columns."""
    rows = [[printed(entry) for entry in row] for row in table.findall(nodes.row)]
    columns = list(zip(*rows, strict=False))
    wanted = [max(map(len, column)) + 3 for column in columns]
    least = [max(map(len, " ".join(column).split()), default=0) + 4 for column in columns]
    if sum(wanted) > LINE:
        # Each column gets its longest word, and the wordy ones get more of what is left.
        spare = [max(most - low, 0) ** 0.7 for most, low in zip(wanted, least, strict=True)]
        share = max(LINE - sum(least), 0) / (sum(spare) or 1)
        for spec, low, more in zip(table.findall(nodes.colspec), least, spare, strict=False):
            spec["colwidth"] = round(low + share * more)
        table["classes"] = ["colwidths-given"]
    long = len(rows) > 12 or sum(len(cell) for row in rows for cell in row) > 8 * LINE
    if long and not within(table, (nodes.Admonition, nodes.figure)):
        table["classes"].append("longtable")


def move_answers(section):
    """Paper cannot fold an answer away, so it goes to the end of its chapter."""
    answers = [box for box in section.findall(nodes.admonition) if box[0].astext() == "Answer"]
    if not answers:
        return
    numbered = nodes.enumerated_list(enumtype="arabic", prefix="", suffix=".")
    for answer in answers:
        remove(answer)
        numbered += nodes.list_item("", *answer.children[1:])
    section += nodes.paragraph("", "", nodes.emphasis("", "The answers end this chapter."))
    section.parent += nodes.section("", nodes.title("", "Answers to “Check yourself”"), numbered)


def finish(app, document, docname):
    if app.builder.format != "latex":
        return
    for raw in list(document.findall(nodes.raw)):
        if raw["format"] == "html" and re.fullmatch(r"<br */?>", raw.astext()):
            raw.replace_self(latex(r"\newline "))
        elif raw["format"] == "html" and not INVISIBLE.fullmatch(raw.astext()):
            logger.warning(f"the PDF cannot show the HTML {raw.astext()[:40]!r}", location=raw)
    for solution in list(document.findall(solution_node)):  # in a box, its code could not break
        title, *body = solution.children
        solution.parent.replace(solution, [nodes.rubric("", "", *title.children), *body])
    for section in list(document.findall(nodes.section)):
        if section[0].astext() == "Check yourself":
            move_answers(section)
    for table in document.findall(nodes.table):
        fit(table)
    arrange(app, document)
    number_figures(app, document)


def configure(app, config):
    preamble = rf"\newcommand{{\bookversion}}{{{addresses.edition()}}}" + "\n"
    preamble += Path(__file__).with_name("preamble.tex").read_text(encoding="utf-8")
    for symbol in map(chr, SYMBOLS):
        preamble += rf"\newunicodechar{{{symbol}}}{{\inanyfont{{{symbol}}}}}" + "\n"
    config.latex_elements = config.latex_elements | {"preamble": preamble}


def setup(app):
    app.add_post_transform(Stills)
    app.connect("config-inited", configure)
    app.connect("doctree-resolved", finish, priority=900)
    return {"parallel_read_safe": True}
