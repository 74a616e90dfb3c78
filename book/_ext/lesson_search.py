"""Index the book's prose by section, for `_static/lesson-search.js`.

Sphinx's own index knows only which pages hold a word, and its snippets are raw TeX and code. This
one holds sentences. It also holds each glossary entry's lesson, which is the entry's first link
to another page, and the places that have names, such as "Exercise 6.1".
"""

import json
import posixpath
import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes

# After a full stop and before a capital or a formula, unless the stop ends an abbreviation.
SENTENCE_BREAK = re.compile(r"(?<=[.?!])(?<!Fig\.)(?<!Eq\.)(?<!al\.) (?=[A-Z]|\\\()")
READ = nodes.paragraph | nodes.caption | nodes.math_block | nodes.row | nodes.definition_list_item
UNREAD = nodes.Text | nodes.FixedTextElement | nodes.thead
GAP = "[formula]"
LONGEST_DISPLAY = 160  # characters of TeX; a snippet shows a gap for a longer one
WRAPPING = re.compile(r"\\(?:begin|end)\{(?:equation\*|split)\}|\\tag\{\w+\}")
# A heading such as "5. Inversion" or "Theorem A: what it states".
NAMED_HEADING = re.compile(r"(?P<chapter>\d+)\. |(?P<theorem>Theorem [A-Z])\b")


def formula(tex):
    """Marked for MathJax, with its spaces made unbreakable."""
    return r"\(" + re.sub(r"\s+", "\N{NO-BREAK SPACE}", tex) + r"\)"


def text(node):
    if "vector-file" in getattr(node, "attributes", {}).get("classes", []):
        return ""
    if isinstance(node, nodes.math):
        return formula(node.astext())
    if isinstance(node, nodes.math_block):
        tex = WRAPPING.sub("", node.astext()).strip()
        one_line = len(tex) <= LONGEST_DISPLAY and not re.search(r"\\\\|&", tex)
        return f" {formula(tex) if one_line else GAP} "
    if isinstance(node, nodes.Text):
        return node.astext()
    if isinstance(node, nodes.raw | nodes.image):
        return " "
    if isinstance(node, nodes.row):  # a cell alone says too little
        return " · ".join(filter(None, map(text, node.children)))
    if isinstance(node, nodes.definition_list_item):
        *terms, definition = node.children
        return f"{', '.join(map(text, terms))}: {' '.join(map(text, definition.children))}"
    return "".join(map(text, node.children))


def sentences(*paragraphs):
    found = []
    for paragraph in paragraphs:
        words = re.sub(r"[ \n]+", " ", text(paragraph)).strip()
        if isinstance(paragraph, nodes.math_block) and found:  # it belongs to what leads up to it
            found[-1] += f" {words}"
        elif isinstance(paragraph, nodes.definition_list_item):  # kept whole, with its headword
            found.append(words)
        elif words:
            found += SENTENCE_BREAK.split(words)
    return [sentence.replace("\N{NO-BREAK SPACE}", " ") for sentence in found]


def is_section(node):
    """sphinx-exercise wraps an exercise's body in a section too, but gives it no title."""
    return isinstance(node, nodes.section) and isinstance(node.next_node(), nodes.title)


def prose(node):
    """The paragraphs of a section, without its subsections' and without any code."""
    for child in node.children:
        if isinstance(child, READ):
            yield child
        elif is_section(child) or isinstance(child, UNREAD):
            continue
        elif not {"toctree-wrapper", "lesson-end"} & set(child.get("classes", [])):
            yield from prose(child)


def sections(doctree, url):
    for section in doctree.findall(is_section):
        top = section.parent is doctree
        # A heading with no words of its own borrows those of its first subsection.
        said = (sentences(*prose(part)) for part in section.findall(is_section))
        yield {
            "url": url if top else f"{url}#{section['ids'][0]}",
            "page": text(doctree.next_node(nodes.title)),
            "title": text(section[0]),
            "sentences": next(filter(None, said), []),
        }


def lessons(doctree, url):
    for glossary in doctree.findall(addnodes.glossary):
        for entry in glossary.findall(nodes.definition_list_item):
            *terms, definition = entry.children
            links = [link.get("refuri", "") for link in definition.findall(nodes.reference)]
            elsewhere = [
                posixpath.normpath(posixpath.join(posixpath.dirname(url), link))
                for link in links
                if re.match(r"[\w./-]+\.html", link)
            ]
            elsewhere = [link for link in elsewhere if not link.startswith(url)]
            said = sentences(*prose(definition))
            yield {
                "url": elsewhere[0] if elsewhere else f"{url}#{terms[0]['ids'][0]}",
                "terms": [term.astext() for term in terms],
                "related": [word.astext() for word in definition.findall(nodes.emphasis)],
                "sentences": [sentence for sentence in said if not sentence.startswith("See ")],
            }


def names(node, numbers):
    """The names by which a reader may ask for a node, each with its anchor."""
    for anchor in node["ids"]:
        if anchor.startswith("claim-"):
            yield f"Claim {anchor.removeprefix('claim-')}", anchor
        elif isinstance(node, nodes.math_block) and anchor.startswith("eq-"):
            yield f"Equation {anchor.removeprefix('eq-')}", anchor
        for kind, numbered in numbers.items():
            if anchor in numbered:
                yield f"{kind.capitalize()} {'.'.join(map(str, numbered[anchor]))}", anchor
    if is_section(node) and (heading := NAMED_HEADING.match(node[0].astext())):
        yield heading["theorem"] or f"Chapter {heading['chapter']}", node["ids"][0]


def places(doctree, url, numbers):
    for node in doctree.findall(nodes.Element):
        for name, anchor in names(node, numbers):
            said = sentences(node) if isinstance(node, READ) else sentences(*prose(node))
            yield {
                "url": f"{url}#{anchor}",
                "page": text(doctree.next_node(nodes.title)),
                "title": name,
                "snippet": " ".join(said[:2]),
            }


def stored(app, docname):
    """Where a page's part of the index waits, since a later build may not write that page again."""
    return Path(app.doctreedir, "lesson_search", f"{docname}.json")


def index_page(app, docname, template, context, doctree):
    if docname == "search":
        for script in (app.config.mathjax_path, "lesson-index.js", "lesson-search.js"):
            app.add_js_file(script, loading_method="defer")
    elif doctree:
        url = app.builder.get_target_uri(docname)
        part = {
            "sections": list(sections(doctree, url)),
            "lessons": list(lessons(doctree, url)),
            "places": list(places(doctree, url, app.env.toc_fignumbers.get(docname, {}))),
        }
        stored(app, docname).parent.mkdir(parents=True, exist_ok=True)
        stored(app, docname).write_text(json.dumps(part), encoding="utf-8")


def write_index(app, error):
    if error or app.builder.format != "html":
        return
    index = {"sections": [], "lessons": [], "places": []}
    for docname in app.env.collect_relations():  # in the order of the contents
        for kind, found in json.loads(stored(app, docname).read_text(encoding="utf-8")).items():
            index[kind] += found
    # A script and not JSON, which a browser would refuse to fetch from a file:// address.
    script = f"const LESSON_INDEX = {json.dumps(index, ensure_ascii=False)};\n"
    Path(app.outdir, "_static", "lesson-index.js").write_text(script, encoding="utf-8")


def setup(app):
    app.connect("html-page-context", index_page)
    app.connect("build-finished", write_index)
    return {"parallel_read_safe": True}
