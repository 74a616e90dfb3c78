"""The `circuit` directive: a figure of one of the book's circuits, sized to be read on a phone.

The argument names a circuit in `circuit_diagrams.CIRCUITS` and the body is the caption.
"""

import functools

import pictures
from circuit_diagrams import CIRCUITS, METER
from docutils.parsers.rst import directives
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Rectangle
from sphinx.util.docutils import SphinxDirective

INK = "#222222"
BANDS = ("#EEF1F4", "#FAF3E6")
# The room for a figure, in CSS pixels.
PHONE = 350
DESK = 760
ROW = 50
BOX = 30


class Sheet:
    """A drawing in pixels, addressed by time and by row. Time runs across it, or downwards."""

    def __init__(self, diagram, downwards):
        self.downwards = downwards
        self.pitch = 66 if downwards else ROW
        self.edges = [0]
        for gates in diagram.columns:
            length = BOX + 6 if downwards and gates[0].rows else max(gate.width for gate in gates)
            self.edges.append(self.edges[-1] + length + 6)
        self.rows = 1 + max(wire.row for wire in diagram.wires)
        self.figure = Figure((1, 1), dpi=72, layout="none")  # so that a point is a pixel
        self.ax = self.figure.add_axes((0, 0, 1, 1), xlim=(0, 72), ylim=(72, 0))
        self.ax.set_axis_off()

    def at(self, time, row):
        return (row * self.pitch, time) if self.downwards else (time, row * self.pitch)

    def middle(self, column):
        return (self.edges[column] + self.edges[column + 1]) / 2

    def line(self, *points, **style):
        style = {"color": INK, "lw": 1.2, "zorder": 2} | style
        self.ax.plot(*zip(*points, strict=True), clip_on=False, **style)

    def box(self, first, last, spare, **style):
        """The rectangle between two points, with (x, y) to spare round it."""
        x0, y0 = first
        x1, y1 = last
        dx, dy = spare
        size = x1 - x0 + 2 * dx, y1 - y0 + 2 * dy
        self.ax.add_patch(Rectangle((x0 - dx, y0 - dy), *size, lw=0, clip_on=False, **style))

    def write(self, point, text, **style):
        style = {"ha": "center", "va": "center", "size": 13, "color": INK, "zorder": 5} | style
        self.ax.text(*point, text, linespacing=1.1, **style)

    def wire(self, wire):
        start = self.edges[wire.first]
        end = self.edges[wire.last]
        self.line(self.at(start, wire.row), self.at(end, wire.row))
        before = {"va": "bottom"} if self.downwards else {"ha": "right"}
        after = {"va": "top"} if self.downwards else {"ha": "left"}
        self.write(self.at(start - 3, wire.row), f"{wire.name}\n{wire.start}", **before)
        self.write(self.at(end + 4, wire.row), wire.end, **after)

    def gate(self, gate, column):
        time = self.middle(column)
        first = self.at(time, min(gate.rows))
        last = self.at(time, max(gate.rows))
        for row in gate.controls:
            self.line(first, self.at(time, row), marker="o", ms=7, markevery=[1])
        width = min(gate.width, self.pitch - 10) if self.downwards else gate.width
        self.box(first, last, (width / 2, BOX / 2 + 2), color=gate.colour, zorder=3)
        x, y = self.at(time, sum(gate.rows) / len(gate.rows))
        if gate.label == METER:
            dial = Arc((x, y + 7), 20, 22, theta1=180, theta2=360, color="white", lw=1.3, zorder=4)
            self.ax.add_patch(dial).set_clip_on(False)
            self.line((x, y + 7), (x + 8, y - 9), color="white", zorder=4)
        else:
            self.write((x, y), gate.label, color="white", size=14 if "$" in gate.label else 12.5)

    def band(self, title, first, last, colour):
        start = self.edges[first]
        end = self.edges[last]
        top = -0.8 if self.downwards else -0.9
        corners = self.at(start, top), self.at(end, self.rows - 0.5)
        self.box(*corners, (0, 0), color=colour, zorder=1)
        turn = 90 * self.downwards
        self.write(self.at((start + end) / 2, top + 0.22), title, weight="bold", rotation=turn)


@functools.cache
def draw(name, narrow=False):
    """The named circuit's picture. If `narrow`, time runs downwards."""
    if name not in CIRCUITS:
        raise ValueError(f"no circuit is named {name!r}; choose from {', '.join(CIRCUITS)}")
    diagram = CIRCUITS[name]
    sheet = Sheet(diagram, narrow)
    for number, band in enumerate(diagram.bands):
        sheet.band(*band, BANDS[number % 2])
    for wire in diagram.wires:
        sheet.wire(wire)
    for column, gates in enumerate(diagram.columns):
        for gate in gates:
            if gate.rows:
                sheet.gate(gate, column)
    sheet.write(sheet.at(sheet.edges[-1] / 2, sheet.rows - 0.2), diagram.result, size=14)
    width = sheet.figure.get_tightbbox().width * 72
    return pictures.picture(sheet.figure, 72 * min(1.3, DESK / width), diagram.alt)


class Circuit(SphinxDirective):
    required_arguments = 1
    has_content = True
    option_spec = {"name": directives.unchanged}

    def run(self):
        name = self.arguments[0]
        try:
            across = draw(name)
        except ValueError as error:
            raise self.error(str(error)) from None
        if across.width < 1.5 * PHONE:
            return [pictures.figure(self, across.node())]
        downwards = draw(name, narrow=True)
        return [pictures.figure(self, across.node("desk-only"), downwards.node("phone-only"))]


def setup(app):
    app.add_directive("circuit", Circuit)
    return {"parallel_read_safe": True}
