"""The `argument-graph` directive: the claims that one of the paper's theorems rests on.

The argument is the theorem's number, and the body is the caption. The boxes, their verdicts and the
arrows come from the ledger. Only each box's place is chosen here.
"""

import functools
import html
import itertools

import pictures
from docutils import nodes
from docutils.parsers.rst import directives
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from sphinx.util.docutils import SphinxDirective

from qrbf.claims import CAUSES, CLAIMS, about, ledger

DPI = 72  # so that a point of type, a unit of the layout and a CSS pixel are the same
WIDTH, HEIGHT = 130, 34  # of a box
ACROSS, DOWN = 158, 48  # from one box to the next
MARGIN = 3
INK, GREY, RED = "#222222", "#7D868E", "#A63A00"

# A verdict shows in its words and in its box's weight, and not only in colour.
STYLES = {
    "holds": {"fc": "#F3F5F7", "ec": GREY, "lw": 0.8},
    "caveat": {"fc": "#FFF3D1", "ec": INK, "lw": 1.4, "ls": (0, (4, 2))},
    "assumption": {"fc": "white", "ec": INK, "lw": 1.2, "ls": ":"},
    "fails": {"fc": RED, "ec": RED},
}
WORDS = {"holds": "✓ holds", "caveat": "! caveat", "assumption": "? assumed"}

# The argument runs from left to right. A dot is an empty place, through which arrows may pass.
LAYOUTS = {
    "1": """
tail-bound           truncation              cutoff-growth       displacement        .
.                    product-error           overlap-error       preparation-cost    .
overlap              partial-trace           matrix-error        classical-cost      global-speedup
.                    eigenvalue-perturbation .                   smallest-eigenvalue .
kernel-bounded       norm-bound              success-probability .               global-conditioning
inverse-perturbation state-error             matrix-tolerance    global-end-to-end   .
global-definite      .                       phase-error         .                   global-accuracy
qram                 inversion               solution-norm       swap-sign           .
lmr-step             .                       post-selection      .               global-evaluation
lmr-copies           controlled-lmr          swap-probability    swap-precision      .
""",
    "2": """
distance-amplitude entry-oracle         .                .                 compact-dimension
.                  oracle-uncomputation location-oracle  wendland-definite compact-accuracy
qram               .                    .                compact-sparsity  compact-solve
.                  inversion            .                .                 .
.                  .                    basis-state      .                 compact-evaluation
.                  .                    solution-norm    swap-sign         .
.                  .                    swap-probability swap-precision    .
""",
}


def places(theorem):
    """Each claim's column and row. The layout must hold just what the theorem rests on."""
    if theorem not in LAYOUTS:
        raise ValueError(f"name a theorem, {' or '.join(LAYOUTS)}; not {theorem!r}")
    found = {
        id: (column, row)
        for row, line in enumerate(LAYOUTS[theorem].strip().splitlines())
        for column, id in enumerate(line.split())
        if id != "."
    }
    stated = about(f"Theorem {theorem}")
    wanted = {claim.id for claim in stated + ledger.premises(stated)}
    if differing := wanted ^ set(found):
        raise ValueError(f"Theorem {theorem}'s layout and the ledger differ in {sorted(differing)}")
    return found


def corner(place):
    """The top left corner of the box at a place."""
    column, row = place
    return MARGIN + column * ACROSS, MARGIN + row * DOWN


def size(layout):
    """The picture's width and height."""
    left, top = corner(map(max, zip(*layout.values(), strict=True)))
    return left + WIDTH + MARGIN, top + HEIGHT + MARGIN


def verdict(claim):
    if claim.recorded != "fails":
        return WORDS[claim.recorded]
    return f"✗ fails: cause {list(CAUSES).index(claim.cause) + 1}"


def route(start, end, taken):
    """The path of an arrow between two places, which crosses no place that is taken."""
    (x0, y0), (x1, y1) = corner(start), corner(end)
    if start[0] == end[0]:
        passed = {(start[0], row) for row in range(start[1] + 1, end[1])}
        if end[1] > start[1] and not passed & taken:
            return Path([(x0 + WIDTH / 2, y0 + HEIGHT), (x1 + WIDTH / 2, y1)])
    y0, y1 = y0 + HEIGHT / 2, y1 + HEIGHT / 2
    # Follow the first row, change rows in the gap before some column, and follow the second row.
    for turn in range(end[0], start[0], -1):
        passed = {(column, start[1]) for column in range(start[0] + 1, turn)}
        passed |= {(column, end[1]) for column in range(turn, end[0])}
        if not passed & taken:
            right = corner((turn, 0))[0] - 6
            left = right + 6 - (ACROSS - WIDTH)
            middle = (left + right) / 2
            points = [(x0 + WIDTH, y0), (left, y0), (middle, y0), (middle, y1), (right, y1)]
            codes = [Path.MOVETO, Path.LINETO, *[Path.CURVE4] * 3, Path.LINETO]
            return Path([*points, (x1, y1)], codes)
    raise ValueError(f"no arrow can go from {start} to {end}: move a box")


def box(ax, claim, place, stated):
    left, top = corner(place)
    shape = "round,pad=0,rounding_size=5"
    ax.add_patch(FancyBboxPatch((left, top), WIDTH, HEIGHT, shape, **STYLES[claim.recorded]))
    ink = "white" if claim.recorded == "fails" else INK
    write = functools.partial(ax.text, left + WIDTH / 2, ha="center", color=ink)
    write(top + 14, claim.id, size=10.3, weight="bold" if stated else "normal")
    write(top + 28, verdict(claim), size=10.3)


def alt(theorem, layout):
    sentences = [f"A graph of the {len(layout)} claims in the argument for Theorem {theorem}."]
    for claim in CLAIMS.values():
        if claim.id in layout and claim.recorded == "fails":
            users = [id for id in layout if claim.id in CLAIMS[id].rests_on]
            used = f", and is used by {' and '.join(users)}" if users else ""
            sentences.append(f"{claim.id} fails{used}.")
    return " ".join(sentences)


@functools.cache
def draw(theorem):
    """The graph for the theorem of this number."""
    layout = places(theorem)
    stated = about(f"Theorem {theorem}")
    width, height = size(layout)
    figure = Figure((width / DPI, height / DPI), layout="none")
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    ax.set_axis_off()
    for id, place in layout.items():
        box(ax, CLAIMS[id], place, CLAIMS[id] in stated)
    for premise, id in itertools.product(layout, repeat=2):
        if premise in CLAIMS[id].rests_on:
            spoilt = CLAIMS[premise].recorded == "fails"
            arrow = FancyArrowPatch(
                path=route(layout[premise], layout[id], set(layout.values())),
                arrowstyle="-|>,head_length=4.5,head_width=2.2",
                color=RED if spoilt else GREY,
                linewidth=2.2 if spoilt else 0.8,
                zorder=3 if spoilt else 2,
            )
            ax.add_patch(arrow)
    return pictures.picture(figure, DPI, alt(theorem, layout))


class clickable(nodes.General, nodes.Element):
    """Holds a graph's picture. On the site, a link to its claim lies over each box."""


def open_html(writer, node):
    # On a phone the graph scrolls, since its words would be too small to read if it shrank.
    # It starts at its right end, where the theorem is.
    writer.body.append('<div style="overflow-x:auto;direction:rtl">')
    writer.body.append('<div style="position:relative;min-width:660px">')


def close_html(writer, node):
    layout = places(node["theorem"])
    width, height = size(layout)
    page = writer.builder.get_relative_uri(writer.builder.current_docname, "book/claims")
    for id, place in layout.items():
        left, top = corner(place)
        style = (
            f"position:absolute;left:{left / width:.2%};top:{top / height:.2%};"
            f"width:{WIDTH / width:.2%};height:{HEIGHT / height:.2%}"
        )
        title = html.escape(f"{id} ({CLAIMS[id].place}): {CLAIMS[id].statement}")
        writer.body.append(f'<a href="{page}#claim-{id}" title="{title}" style="{style}"></a>')
    writer.body.append("</div></div>")


def pass_by(writer, node):
    """In print there is only the picture."""


class ArgumentGraph(SphinxDirective):
    required_arguments = 1
    has_content = True
    option_spec = {"name": directives.unchanged}

    def run(self):
        theorem = self.arguments[0]
        try:
            image = draw(theorem).node()
        except ValueError as error:
            raise self.error(str(error)) from None
        image["width"] = "100%"
        return [pictures.figure(self, clickable("", image, theorem=theorem))]


def setup(app):
    app.add_node(clickable, html=(open_html, close_html), latex=(pass_by, pass_by))
    app.add_directive("argument-graph", ArgumentGraph)
    return {"parallel_read_safe": True}
