"""Rewrite a page's MyST as plain Markdown, since JupyterLab shows roles and directives raw.

A role or directive that this module does not know is a warning, and so fails the build.
"""

import html
import json
import re
import textwrap
from pathlib import Path

import algorithm_map
import argument_graph
import circuits
import equations
import playground
import reading_time
from docutils.nodes import make_id
from myst_nb.core.variables import format_plain_text
from pybtex.richtext import Text
from sphinx.util import docname_join, logging

logger = logging.getLogger(__name__)

SITE = "@SITE@"  # stands in every link for the site's address, which the build may not know
FENCE = re.compile(
    r"^(?P<indent> *)(?P<fence>`{3,}|:{3,})(?:\{(?P<name>[\w:-]+)\})?(?P<argument>[^\n`]*)\n"
    r"(?P<options>(?: *:[\w-]+:[^\n]*\n)*)(?P<body>.*?)^ *(?P=fence) *$",
    re.MULTILINE | re.DOTALL,
)
MATHS = r"\$\$.+?\$\$|(?<!\\)\$[^$]+\$"
WORDS = r"(?:[^\[\]]|\[[^\[\]]*\])*"
# Maths and plain code spans are matched too, so that nothing inside them is taken for markup.
INLINE = re.compile(
    rf"(?P<maths>{MATHS})|\[(?P<words>{WORDS})\]\((?P<target>[^()\s]+)\)"
    rf"|(?:\{{(?P<name>[\w:-]+)\}})?(?P<ticks>`+)(?P<text>.+?)(?P=ticks)"
    rf"|(?P<mention>{equations.MENTION.pattern})",
    re.DOTALL,
)
TARGET_OR_COMMENT = re.compile(r"^(?:\([\w:-]+\)=|%.*)$\n?", re.MULTILINE)
OLD_ANCHOR = re.compile(r"""<span id=["'][^"']+["']> *</span>""")
SECOND_PART = re.compile(rf"^## {reading_time.SECOND_PART} *$", re.MULTILINE)
LIVE_FIGURE = "the live figure on the book's site"
BOXES = {"admonition", "caution", "hint", "important", "note", "seealso", "tip", "warning"}
DRAWN = {
    "algorithm-map": algorithm_map.draw,
    "argument-graph": argument_graph.draw,
    "circuit": circuits.draw,
    "playground": playground.draw,
}


def link(words, page, anchor=""):
    return f"[{words}]({SITE}/{page}.html{'#' if anchor else ''}{anchor})"


def image(png, alt, width=None):
    """The picture itself, and not an attachment, which Colab would not show."""
    size = f' width="{width}"' if width else ""
    alt = html.escape(" ".join(alt.split())).replace("$", "")
    return f'<img src="data:image/png;base64,{png.strip()}" alt="{alt}"{size}>'


def quoted(text):
    """A block quotation. Jupyter takes maths out first, so a ">" inside it would be typeset."""
    text = re.sub(MATHS, lambda maths: " ".join(maths[0].split()), text, flags=re.DOTALL)
    return textwrap.indent(text, "> ", lambda line: True)


def folded(title, text):
    return f"<details><summary>{title}</summary>\n\n{text}\n\n</details>"


class Plain:
    """One page's conversion, which remembers the sources that it cites."""

    def __init__(self, env, docname):
        self.env = env
        self.docname = docname
        self.folder = Path(env.mystnb_config.output_folder)
        self.sources = env.get_domain("cite").bibdata.data.entries
        self.cited = {}

    def fault(self, message):
        logger.warning(f"notebook download: {message}", location=self.docname)
        return ""

    def number(self, label):
        for kind, numbers in self.env.toc_fignumbers.get(self.docname, {}).items():
            if number := numbers.get(label) or numbers.get(make_id(label)):
                word = "Fig." if kind == "figure" else kind.capitalize()
                return f"{word} {'.'.join(map(str, number))}"
        return self.fault(f"nothing on this page is numbered and named {label!r}")

    def caption(self, label, text):
        return f"**{self.number(label)}.** {text}" if label else text

    def glued(self, text):
        key, _, spec = text.partition(":")
        path = self.folder / f"{self.docname}.glue.json"
        values = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
        if key not in values:
            return self.fault(f"this page glues nothing named {key!r}")
        return format_plain_text(values[key]["data"]["text/plain"], spec)

    def citation(self, key, textual):
        if key not in self.sources:
            return self.fault(f"no source is named {key!r}")
        entry = self.cited[key] = self.sources[key]
        names = [
            Text.from_latex(" ".join(person.last_names)).render_as("text")
            for person in entry.persons.get("author", [])
        ] or [key]
        who = f"{names[0]} et al." if names[2:] or "others" in names else " and ".join(names)
        year = entry.fields.get("year")
        words = who if not year else f"{who} ({year})" if textual else f"{who} {year}"
        listed = [found for found in self.env.get_domain("cite").citations if found.key == key]
        if not listed:
            return words
        return link(words, listed[0].bibliography_key.docname, listed[0].citation_id)

    def role(self, name, text):
        words, _, target = text.removesuffix(">").rpartition("<")
        if name == "glue:text":
            return self.glued(text)
        if name == "source":
            module, _, function = target.rpartition(".")
            page = "_modules/" + module.replace(".", "/")
            return link(f"{words}(`{target}`)" if words else f"`{target}`", page, function)
        if name == "term":
            terms = self.env.get_domain("std").data["terms"]
            home = terms.get(" ".join(target.lower().split()))
            return link(words.strip() or target, *home) if home else words.strip() or target
        if name == "numref":
            return self.number(text)
        if name in ("cite", "cite:p", "cite:t"):
            textual = name == "cite:t"
            cited = "; ".join(self.citation(key.strip(), textual) for key in text.split(","))
            return cited if textual else f"({cited})"
        return self.fault(f"the role {{{name}}} has no plain form")

    def reference(self, words, target):
        """A link within the book names a page, a heading's slug or a label."""
        words = re.sub(rf"\[({WORDS})\]\({SITE}[^)]*\)", r"\1", self.prose(words))  # no nesting
        if re.match(r"\w+:", target):
            return f"[{words}]({target})"
        file, _, anchor = target.partition("#")
        labels = self.env.get_domain("std").anonlabels
        page = docname_join(self.docname, file.removesuffix(".md")) if file else self.docname
        if page not in self.env.found_docs and not file.endswith(".md"):
            page = self.docname
            anchor = file
        slugs = self.env.metadata.get(page, {}).get("myst_slugs", {})
        if anchor in slugs:
            anchor = slugs[anchor][1]
        elif anchor in labels:
            page, anchor = labels[anchor]
        return link(words, page, anchor)

    def equation(self, mention):
        pages = equations.homes(self.env, mention[1])
        return link(mention[0], pages[0], f"eq-{mention[1]}") if pages else mention[0]

    def inline(self, match):
        if match["target"]:
            return self.reference(match["words"], match["target"])
        if match["mention"]:
            return equations.LINK.sub(self.equation, match[0])
        return self.role(match["name"], match["text"]) if match["name"] else match[0]

    def prose(self, text):
        text = OLD_ANCHOR.sub("", TARGET_OR_COMMENT.sub("", text))
        return SECOND_PART.sub(self.end_lesson, INLINE.sub(self.inline, text))

    def end_lesson(self, heading):
        notice = self.env.metadata[self.docname]["lesson_end"]
        return f"{heading[0]}\n\n> **{reading_time.NOTICE_TITLE}**\n>\n> {notice}\n"

    def drawing(self, draw, argument):
        try:
            picture = draw(argument)
        except ValueError as error:
            return self.fault(str(error))
        return image(picture.png, picture.alt, picture.width)

    def directive(self, match):
        name = match["name"]
        argument = match["argument"].strip()
        if name is None:
            return match[0]
        options = dict(re.findall(r":([\w-]+): *(.*)", match["options"]))
        body = self.markdown(textwrap.dedent(match["body"])).strip()
        if name == "admonition" and "dropdown" in options.get("class", "").split():
            text = folded(self.prose(argument), body)
        elif name in BOXES:
            title = self.prose(argument) if name == "admonition" else name.capitalize()
            lead = "" if name == "admonition" else self.prose(argument)
            text = quoted(f"**{title}**\n\n" + f"{lead}\n{body}".strip())
        elif name == "rubric":
            text = f"**{self.prose(argument)}**"
        elif name == "exercise":
            title = f" ({self.prose(argument)})" if argument else ""
            text = f"### {self.number(options.get('label', ''))}{title}\n\n{body}"
        elif name in DRAWN:
            picture = self.drawing(DRAWN[name], argument)
            text = f"{picture}\n\n{self.caption(options.get('name'), body)}"
            if name == "playground":
                live = link(LIVE_FIGURE, self.docname, make_id(options.get("name", "")))
                text += f"\n\n*This is a still picture. To move it, open {live}.*"
        else:
            text = self.fault(f"the directive {{{name}}} has no plain form")
        return textwrap.indent(text, match["indent"])

    def markdown(self, text):
        pieces = []
        end = 0
        for match in FENCE.finditer(text):
            pieces += [self.prose(text[end : match.start()]), self.directive(match)]
            end = match.end()
        return "".join(pieces) + self.prose(text[end:])
