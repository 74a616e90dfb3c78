"""The `algorithm-map` directive: the whole algorithm in one picture, with some steps lit.

The arguments are keys of `STEPS`, or `all`. A body, if there is one, is the caption.
"""

import functools
from typing import NamedTuple

import pictures
from docutils import nodes
from docutils.parsers.rst import directives
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from sphinx.util.docutils import SphinxDirective

from qrbf.plots import QUANTUM

DPI = 72  # so that a point of type, a unit of the layout and a CSS pixel are the same
INK = "#222222"
PALE = "#F3F5F7"
EDGE = "#8A939B"


class Step(NamedTuple):
    title: str
    formula: str
    words: str
    spoken: str


STEPS = {
    "problem": Step(
        "The problem",
        r"$Kc = y$",
        "Sites give the\nmatrix $K$, and\nvalues give $y$",
        "the problem, in which sites and values give the linear system K c = y",
    ),
    "preparation": Step(
        "1. Prepare",
        r"$A = K/m$",
        "Coherent states,\ntraced out, leave a\ndensity matrix $A$",
        "step 1, in which tracing out coherent states leaves the density matrix A = K/m",
    ),
    "exponentiation": Step(
        "2. Exponentiate",
        r"$e^{-iAt}$",
        "Hamiltonian\nsimulation from\ncopies of $A$",
        "step 2, Hamiltonian simulation of A from its copies",
    ),
    "inversion": Step(
        "3. Invert",
        r"$|c\rangle \propto A^{-1}|y\rangle$",
        "HHL: estimate\neach eigenvalue\nand divide by it",
        "step 3, in which HHL makes the state of the coefficients c",
    ),
    "readout": Step(
        "4. Read out",
        r"$\langle c|\Phi(x)\rangle$",
        "A swap test with\nthe kernel's\nvalues at $x$",
        "step 4, which reads the value f(x) from an overlap",
    ),
    "oracle": Step(
        "Or: the compact method",
        r"$|i,j\rangle|0\rangle \mapsto |i,j\rangle|A_{ij}\rangle$",
        "Queries to a sparse $A$ give $e^{-iAt}$",
        "the compact method's oracle for a sparse matrix, which replaces steps 1 and 2",
    ),
}


class Layout(NamedTuple):
    """In pixels from the top left corner."""

    size: tuple[int, int]
    cards: dict[str, tuple[int, int, int, int]]  # left, top, width, height
    arrows: list[list[tuple[int, int]]]
    answer: tuple[int, int]
    wrapped: dict[str, Step]  # the steps whose lines break differently here


WIDE = Layout(
    (750, 206),
    {
        "problem": (1, 1, 112, 114),
        "preparation": (133, 1, 126, 114),
        "exponentiation": (279, 1, 132, 114),
        "inversion": (431, 1, 116, 114),
        "readout": (567, 1, 122, 114),
        "oracle": (133, 127, 278, 78),
    },
    [[(x, 58), (x + 20, 58)] for x in (113, 259, 411, 547, 689)]
    + [[(57, 115), (57, 166), (133, 166)], [(411, 166), (489, 166), (489, 115)]],
    (730, 58),
    {},
)
NARROW = Layout(
    (340, 488),
    {
        "problem": (1, 1, 338, 78),
        "preparation": (1, 99, 160, 114),
        "exponentiation": (1, 233, 160, 114),
        "oracle": (179, 99, 160, 170),
        "inversion": (1, 373, 126, 114),
        "readout": (147, 373, 130, 114),
    },
    [[(x, y), (x, y + 20)] for x, y in [(81, 79), (259, 79), (81, 213)]]
    + [[(45, 347), (45, 373)], [(259, 269), (259, 355), (100, 355), (100, 373)]]
    + [[(x, 430), (x + 20, 430)] for x in (127, 277)],
    (319, 430),
    {
        "problem": STEPS["problem"]._replace(
            words="Sites give the matrix $K$, and values give $y$"
        ),
        "oracle": STEPS["oracle"]._replace(
            title="Or: compact method",
            formula=r"$|i,j\rangle \mapsto |i,j\rangle|A_{ij}\rangle$",
            words="An oracle computes\nthe entries of a\nsparse $A$. Queries\ngive $e^{-iAt}$",
        ),
    },
)


def card(ax, step, box, lit):
    left, top, width, height = box
    face, edge, ink = (QUANTUM, QUANTUM, "white") if lit else (PALE, EDGE, INK)
    shape = "round,pad=0,rounding_size=7"
    ax.add_patch(FancyBboxPatch((left, top), width, height, shape, fc=face, ec=edge))
    write = functools.partial(ax.text, left + width / 2, ha="center", color=ink)
    write(top + 21, step.title, size=13, weight="bold")
    write(top + 47, step.formula, size=15)
    for line, words in enumerate(step.words.splitlines()):
        write(top + 69 + 17 * line, words, size=12.5)


def alt(lit):
    text = f"A map of the algorithm: {'; '.join(step.spoken for step in STEPS.values())}."
    if set(lit) == set(STEPS):
        return text
    return f"{text} This page is about {', and '.join(STEPS[name].spoken for name in lit)}."


@functools.cache
def draw(arguments, narrow=False):
    """The map, with the steps named in the string `arguments` lit."""
    lit = list(STEPS) if arguments.split() == ["all"] else arguments.split()
    if not lit or set(lit) - set(STEPS):
        raise ValueError(f"name steps from {', '.join(STEPS)}, or say all; not {arguments!r}")
    layout = NARROW if narrow else WIDE
    width, height = layout.size
    figure = Figure((width / DPI, height / DPI), layout="none")
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    ax.set_axis_off()
    for name, box in layout.cards.items():
        card(ax, (STEPS | layout.wrapped)[name], box, name in lit)
    for points in layout.arrows:
        head = "-|>,head_length=7,head_width=3.5"
        ax.add_patch(FancyArrowPatch(path=Path(points), arrowstyle=head, color=INK, lw=1.3))
    ax.text(*layout.answer, "$f(x)$", ha="center", va="center", size=18, color=INK)
    return pictures.picture(figure, DPI, alt(lit))


class AlgorithmMap(SphinxDirective):
    required_arguments = 1
    final_argument_whitespace = True
    has_content = True
    option_spec = {"name": directives.unchanged}

    def run(self):
        try:
            wide = draw(self.arguments[0])
            narrow = draw(self.arguments[0], narrow=True)
        except ValueError as error:
            raise self.error(str(error)) from None
        images = wide.node("desk-only"), narrow.node("phone-only")
        if self.content:
            return [pictures.figure(self, *images)]
        return [nodes.container("", *images, classes=["algorithm-map"])]


def setup(app):
    app.add_directive("algorithm-map", AlgorithmMap)
    return {"parallel_read_safe": True}
