"""The `playground` directive: a figure with handles that the reader drags. The body is the caption.

The argument names the figure: `overlap`, `clock` or `tests`, or nothing for the whole fit.
The page holds a still picture, made with `qrbf`, which is what the PDF and the notebooks show.
In a browser, `_static/playground.js` replaces it.
"""

import functools
import json
import math
from itertools import pairwise

import numpy as np
import pictures
from docutils import nodes
from docutils.parsers.rst import directives
from matplotlib.figure import Figure
from sphinx.util.docutils import SphinxDirective

import qrbf
from qrbf import plots, readout
from qrbf.inversion import response, spectral

# Where each figure starts, in the still picture and in the browser alike.
STARTS = {
    "fit": {
        "sites": [-3, -1.4, 0, 1, 2.8],
        "values": [1, -1, 2, 0.5, 1.5],
        "sigma": 0.9,
        "qubits": 5,
    },
    "overlap": {"displacements": [-1.5, -0.5, 1.0]},
    "clock": {"eigenvalue": 0.25, "qubits": 2},
    "tests": {"x": 2, "digits": 3},  # the shots are 10 to the power of `digits`
}
TICK = 2 * math.pi
DEVIATIONS = 1.96  # 95% of experiments fall within this many standard deviations


def bumps(x, sites, sigma=1.0):
    return np.exp(-(np.subtract.outer(x, sites) ** 2) / (2 * sigma**2))


def show_matrix(ax, matrix, title, size):
    ax.imshow(matrix, cmap="Blues", vmin=0, vmax=2)
    for (i, j), entry in np.ndenumerate(matrix):
        ax.text(j, i, f"{entry:.2f}", ha="center", va="center", size=size)
    ax.set(title=title, xticks=[], yticks=[])


def fit(figure, sites, values, sigma, qubits):
    exact = qrbf.fit_classical(sites, values, qrbf.Gaussian(sigma))
    a = exact.matrix / len(sites)
    per_tick = math.ceil(100 * TICK**2 * 2**qubits)  # the copies then cost half a per cent
    circuit = qrbf.Circuit(qubits, TICK, np.linalg.eigvalsh(a)[0] / 2, copies_per_tick=per_tick)
    scale = np.linalg.norm(values) / (circuit.c * len(sites))
    coefficients = scale * spectral.amplitudes(a, values, circuit)

    figure.set_figheight(2.6)
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    x = np.linspace(-4, 4, 200)
    quantum = bumps(x, sites, sigma) @ coefficients
    left.plot(x, exact(x), color=plots.CLASSICAL, lw=3, label="exact curve")
    left.plot(x, quantum, "--", color=plots.QUANTUM, lw=2, label="quantum algorithm")
    left.plot(sites, values, "ko")
    title = f"{qubits} clock qubits, {circuit.copies:,} copies"
    left.set(xlabel="$x$", ylabel="$f(x)$", title=title)
    left.legend(frameon=False, loc="lower right")
    show_matrix(right, exact.matrix, f"$K$, with κ = {np.linalg.cond(exact.matrix):.3g}", size=8)
    return (
        "The exact curve through five points, the quantum algorithm's curve close beside it, and "
        "their kernel matrix."
    )


def overlap(figure, displacements):
    count = len(displacements)
    matrix = qrbf.fit_classical(displacements, np.ones(count), qrbf.Gaussian(1.0)).matrix
    figure.set_figheight(4.2)
    panels = figure.subplot_mosaic("ww;gk", width_ratios=(3, 2))
    q = np.linspace(-4.5, 4.5, 300)
    waves = (2 / np.pi) ** 0.25 * np.exp(-(np.subtract.outer(displacements, q) ** 2))
    panels["w"].plot(q, waves.T, "k", lw=1.5)
    for j, a in enumerate(displacements):
        panels["w"].text(a, 0.93, str(j + 1), ha="center")
    panels["w"].set(xlabel="position of the oscillator", ylabel="amplitude", ylim=(0, 1.1))

    distances = np.linspace(0, 6, 100)
    panels["g"].plot(distances, bumps(distances, 0), "k", lw=1.5)
    panels["g"].set(xlabel="distance between two displacements", ylabel="overlap", ylim=(0, 1.1))
    colours = {(0, 1): plots.QUANTUM, (1, 2): plots.CLASSICAL, (0, 2): plots.OTHER}
    for (i, j), colour in colours.items():
        name = f"$K_{{{i + 1}{j + 1}}}$"
        product = waves[i] * waves[j]
        panels["w"].fill_between(q, product, color=colour, alpha=0.45, label=f"area {name}")
        point = (abs(displacements[i] - displacements[j]), matrix[i, j])
        panels["g"].plot(*point, "o", color=colour, ms=8)
        panels["g"].annotate(name, point, xytext=(5, 5), textcoords="offset points")
    panels["w"].legend(frameon=False)
    show_matrix(panels["k"], matrix, "$K$", size=10)
    return (
        "Three bell-shaped coherent states. The area under the product of two is their overlap, "
        "which lies on a Gaussian curve and is an entry of the kernel matrix."
    )


def clock(figure, eigenvalue, qubits):
    """A still picture cannot move the eigenvalue, so it has a second row for one between bins."""
    circuit = qrbf.Circuit(qubits, TICK, eigenvalue, window="flat")
    levels = circuit.levels
    colours = [plots.TRUTH, plots.BOUND, plots.REPAIR, plots.OTHER]
    figure.set_figheight(3.9)
    rows = figure.subplots(2, levels)
    for row, lam in zip(rows, (eigenvalue, eigenvalue + 0.2 / levels), strict=True):
        row[0].set_ylabel(f"λ = {lam:g}", size=12)
        for k, (ax, chance) in enumerate(zip(row, response.histogram(lam, circuit), strict=True)):
            terms = np.exp(2j * np.pi * (k / levels - lam) * np.arange(levels)) / levels
            sums = np.append(0, terms.cumsum())
            points = np.column_stack([sums.real, sums.imag])
            points -= (points.min(axis=0) + points.max(axis=0)) / 2
            ax.plot(*points[[0, -1]].T, color=plots.QUANTUM, lw=7, alpha=0.4, solid_capstyle="butt")
            for colour, (tail, head) in zip(colours, pairwise(points), strict=True):
                look = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 1.5}
                ax.annotate("", head, tail, arrowprops=look)
            ax.set(xlim=(-0.6, 0.6), ylim=(-0.6, 0.6), xticks=[], yticks=[], aspect=1)
            ax.set(title=f"bin {k}", xlabel=f"probability {chance:.2f}")
    return (
        "In each of four bins, four arrows are laid head to tail. With the eigenvalue on bin 1 "
        "they line up there, and cancel in the others. A little off the bin, they bend, and no "
        "longer quite cancel."
    )


def tests(figure, x, digits):
    sites = [0, 1]
    curve = qrbf.fit_classical(sites, [1, 0], qrbf.Gaussian(1.0))
    c = curve.coefficients / np.linalg.norm(curve.coefficients)
    phi = bumps(x, sites) / np.linalg.norm(bumps(x, sites))
    v = c @ phi
    figure.set_figheight(4.2)
    panels = figure.subplot_mosaic("ff;sh", height_ratios=(1, 2))
    line = np.linspace(-1.2, 3.2, 200)
    panels["f"].axhline(0, color=plots.GUIDE, lw=0.5)
    panels["f"].plot(line, curve(line), "k", x, curve(x), "ko")
    panels["f"].set(xlabel="$x$", ylabel="$f(x)$", title=f"At $x = {x}$ the overlap is ${v:.2f}$")

    overlaps = np.linspace(-1, 1, 2001)
    sides = [
        ("s", "Swap test", plots.BOUND, (1 + overlaps**2) / 2, readout.swap_probability(c, phi)),
        ("h", "Hadamard test", plots.REPAIR, (1 + overlaps) / 2, (1 + v) / 2),
    ]
    for key, title, colour, chances, p in sides:
        ax = panels[key]
        noise = DEVIATIONS * math.sqrt(p * (1 - p) / 10**digits)
        ax.axhspan(p - noise, p + noise, color=plots.GUIDE, alpha=0.3, lw=0)
        possible = abs(chances - p) < noise
        ax.fill_between(overlaps, p + noise, where=possible, color=colour, alpha=0.35, lw=0)
        ax.plot(overlaps, chances, color=colour, lw=2)
        ax.plot(v, p, "ko")
        ax.set(title=title, xlabel="overlap $v$", ylabel="$p_0$", xlim=(-1, 1), ylim=(0, 1))
    return (
        "The chance of reading 0 is a parabola in the overlap for the swap test, so two ranges of "
        "overlaps explain its shots. For the Hadamard test it is a straight line, and one does."
    )


# Each draws on a figure, and returns its alt text.
STILLS = {"fit": fit, "overlap": overlap, "clock": clock, "tests": tests}


@functools.cache
def draw(argument=""):
    """The still picture of the figure that the directive's argument names."""
    name = argument or "fit"
    if name not in STILLS:
        raise ValueError(f"no live figure is named {name!r}: choose from {', '.join(STILLS)}")
    figure = Figure((6, 3), layout="constrained")
    alt = STILLS[name](figure, **STARTS[name])
    return pictures.picture(figure, 110, alt)


class Playground(SphinxDirective):
    has_content = True
    optional_arguments = 1
    option_spec = {"name": directives.unchanged}

    def run(self):
        name = self.arguments[0] if self.arguments else "fit"
        try:
            picture = draw(name)
        except ValueError as error:
            raise self.error(str(error)) from error
        return [pictures.figure(self, picture.node("playground", f"playground-{name}"))]


def add_script(app, docname, template, context, doctree):
    if doctree and any("playground" in image["classes"] for image in doctree.findall(nodes.image)):
        starts = {"data-starts": json.dumps(STARTS)}
        app.add_js_file("playground.js", loading_method="defer", **starts)
        app.add_css_file("playground.css")


def setup(app):
    app.add_directive("playground", Playground)
    app.connect("html-page-context", add_script)
    return {"parallel_read_safe": True}
