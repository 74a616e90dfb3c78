"""Typeset the replication report alone, as _build/report.pdf. The site must be built first.

The source is the page's downloadable notebook, in which the build has already filled in the
numbers, the citations and the pictures. Its links work if the site was built with its address.
"""

import base64
import re
import shutil
import sys
from pathlib import Path

import nbformat
import typeset
from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode
from mdit_py_plugins.dollarmath import dollarmath_plugin

import qrbf

BUILD = Path(__file__).resolve().parents[1] / "_build"
NOTEBOOK = BUILD / "html/_sources/book/report.ipynb"
FOLDER = BUILD / "report"
MOST_PAGES = 12
LONG_TABLE = 15  # rows, above which a table is set small and may run over pages
NARROWEST = 16  # characters, which a table's column counts as having at least

PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage[margin=24mm,bottom=26mm]{geometry}
\usepackage{amsmath,amssymb,braket,fontspec,newunicodechar,graphicx,xcolor}
\usepackage{array,booktabs,longtable,framed,needspace,enumitem,parskip,titlesec,fancyhdr}
\usepackage[colorlinks,urlcolor=link,pdftitle={qrbf: replication report}]{hyperref}
\definecolor{link}{HTML}{0072B2}
\setmainfont{FreeSerif}[Extension=.otf,BoldFont=*Bold,ItalicFont=*Italic,BoldItalicFont=*BoldItalic]
\setmonofont{DejaVu Sans Mono}[Scale=0.85]
\newfontfamily{\sparefont}{DejaVu Sans}[Scale=0.85]
\protected\def\inanyfont#1{\iffontchar\font`#1 #1\else{\sparefont#1}\fi}
\setlength{\emergencystretch}{3em}
\setlength{\parskip}{4.5pt plus 1pt}
\setlength{\tabcolsep}{4pt}
\renewcommand{\arraystretch}{1.2}
\setlist{nosep,leftmargin=1.5em}
\clubpenalty=10000 \widowpenalty=10000
\titlespacing*{\section}{0pt}{12pt}{3pt}
\titlespacing*{\subsubsection}{0pt}{7pt}{0pt}
\pagestyle{fancy}\fancyhf{}\renewcommand{\headrulewidth}{0pt}
\fancyfoot[L]{\small qrbf \version: replication report}\fancyfoot[R]{\small\thepage}
"""
TITLE = r"""\begin{center}{\LARGE\bfseries Replication report}\\[5pt]
{\large on Cui and Xiang, ``Quantum radial basis function methods for scattered data fitting''}
\\[5pt] The qrbf developers, version \version\end{center}
"""
ESCAPES = {mark: "\\" + mark for mark in "&%$#_{}"}
ESCAPES |= {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
WRAPPERS = {"strong": r"\textbf{%s}", "em": r"\emph{%s}", "list_item": r"\item %s"}
WRAPPERS |= {"bullet_list": "\\begin{itemize}\n%s\\end{itemize}\n\n"}
HEADINGS = {"h2": "section", "h3": "subsubsection"}
UNPRINTED = re.compile(r"\]\(.*?\)|\\[a-zA-Z]+|[{}^_$*]")  # a link's target, and TeX's commands
PICTURE = re.compile(r'<img src="data:image/png;base64,([^"]+)"')


def markdown(notebook):
    """The report's text: its prose and its cells' tables, without what only a notebook needs."""
    pieces = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and not cell.source.startswith("## Equations from"):
            pieces.append(cell.source)
        for output in cell.get("outputs", []):
            pieces.append(output["data"]["text/markdown"])
    text = "\n\n".join(pieces)
    return text[text.index("# Replication report") :]


def escaped(text):
    text = "".join(ESCAPES.get(letter, letter) for letter in text)
    return re.sub(r"\b(Eqs?\.|Remark|Theorem|Section|cause|chapter) (?=[\dA-Z]\b|\d)", r"\1~", text)


def inside(node):
    return "".join(map(latex, node.children))


def picture(node):
    path = FOLDER / f"figure-{node.map[0]}.png"
    path.write_bytes(base64.b64decode(PICTURE.search(node.content)[1]))
    # The minipage keeps the caption with it: the next paragraph closes it.
    graphic = rf"\includegraphics[width=\linewidth]{{{path.name}}}"
    return r"\medskip\begin{minipage}{\linewidth}" + graphic


def heading(node):
    """A heading. A section starts where its first table, figure or cause has room to follow."""
    room = r"\Needspace{18\baselineskip}" if node.tag == "h2" else ""
    return room + rf"\{HEADINGS[node.tag]}*{{{inside(node)}}}" + "\n"


def paragraph(node):
    before = node.previous_sibling
    if before is not None and before.type == "html_block":
        return "\\par\\smallskip\\small " + inside(node) + "\\end{minipage}\n\n"
    return inside(node) + "\n\n"


def table(node):
    """A table as wide as the text. A wordy column gets more of it, but less than in proportion."""
    rows = [row.children for part in node.children for row in part.children]
    weights = []
    for column in zip(*rows, strict=True):
        lengths = sorted(len(UNPRINTED.sub("", cell.children[0].content)) for cell in column)
        weights.append(max(lengths[len(lengths) * 4 // 5], NARROWEST) ** 0.8)
    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{\dimexpr{weight / sum(weights):.3f}\linewidth-8.2pt}}"
        for weight in weights
    )
    head = " & ".join(rf"\textbf{{{inside(cell)}}}" for cell in rows[0])
    body = "".join(" & ".join(map(inside, row)) + "\\\\\n" for row in rows[1:])
    top = rf"{{{columns}}}\toprule {head}\\ \midrule"
    if len(rows) > LONG_TABLE:
        lines = rf"{top}\endhead {body}\bottomrule"
        return rf"{{\footnotesize\begin{{longtable}}{lines}\end{{longtable}}}}"
    tabular = rf"\begin{{tabular}}{top} {body}\bottomrule\end{{tabular}}"
    return rf"\smallskip{{\small{tabular}}}" + "\\medskip\n\n"


def latex(node):
    """One node of the Markdown, as LaTeX. Markup that is not listed here stops the build."""
    match node.type:
        case "root" | "inline":
            return inside(node)
        case "text":
            return escaped(node.content)
        case "softbreak":
            return " "
        case "paragraph":
            return paragraph(node)
        case "heading" if node.tag == "h1":
            return TITLE
        case "heading":
            return heading(node)
        case "math_inline":
            return f"${node.content}$"
        case "math_block":
            return rf"\par\vspace{{-\baselineskip}}\[{node.content.strip()}\]"
        case "code_inline":
            return rf"\texttt{{{escaped(node.content)}}}"
        case "fence":
            verbatim = f"\\begin{{verbatim}}\n{node.content}\\end{{verbatim}}\n"
            return (
                rf"\begin{{minipage}}{{\linewidth}}\smallskip{verbatim}\end{{minipage}}"
                + "\\medskip\n\n"
            )
        case "link" if node.attrs["href"].startswith("http"):
            address = re.sub("([#%])", r"\\\1", node.attrs["href"])
            return rf"\href{{{address}}}{{{inside(node)}}}"
        case "link":  # to a neighbouring notebook
            return inside(node)
        case "blockquote":
            return rf"\Needspace{{9\baselineskip}}\begin{{framed}}{inside(node)}\end{{framed}}"
        case "table":
            return table(node)
        case "html_block" if PICTURE.search(node.content):
            return picture(node)
        case kind if kind in WRAPPERS:
            return WRAPPERS[kind] % inside(node)
    sys.exit(f"The report's PDF cannot show the markup {node.type!r}: add it to {__file__}")


def main():
    if not NOTEBOOK.exists():
        sys.exit(f"There is no {NOTEBOOK}. Run make book first.")
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    (BUILD / "report.pdf").unlink(missing_ok=True)

    parser = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin)
    text = markdown(nbformat.read(NOTEBOOK, as_version=4))
    body = latex(SyntaxTreeNode(parser.parse(text)))
    symbols = sorted(letter for letter in set(body) if not letter.isascii())
    lines = [
        PREAMBLE,
        rf"\newcommand{{\version}}{{{qrbf.__version__}}}",
        *(rf"\newunicodechar{{{symbol}}}{{\inanyfont{{{symbol}}}}}" for symbol in symbols),
        rf"\begin{{document}}{body}\end{{document}}",
    ]
    source = FOLDER / "report.tex"
    source.write_text("\n".join(lines), encoding="utf-8")
    typeset.main(source)

    log = source.with_suffix(".log").read_text(encoding="utf-8", errors="replace")
    pages = int(re.search(r"Output written on .*\((\d+) pages?", log)[1])
    if pages > MOST_PAGES:
        sys.exit(f"The report has {pages} pages, and is meant to have at most {MOST_PAGES}.")
    shutil.copy(source.with_suffix(".pdf"), BUILD / "report.pdf")
    print(f"The report is at _build/report.pdf ({pages} pages)")


if __name__ == "__main__":
    main()
