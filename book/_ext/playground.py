"""The `playground` directive: a fit whose sites the reader drags. The body is the caption.

The figure holds a still picture, made with `qrbf`, which is what the PDF and the notebooks show.
In a browser, `_static/playground.js` replaces it.
"""

import functools
import json
import math

import numpy as np
import pictures
from docutils import nodes
from docutils.parsers.rst import directives
from matplotlib.figure import Figure
from sphinx.util.docutils import SphinxDirective

import qrbf
from qrbf import plots
from qrbf.inversion import spectral

START = {"sites": [-3, -1.4, 0, 1, 2.8], "values": [1, -1, 2, 0.5, 1.5], "sigma": 0.9, "qubits": 5}
ALT = (
    "A classical curve through five points, the circuit's curve close beside it, and their kernel "
    "matrix. On the site, the points can be dragged."
)


def simulate(sites, values, sigma, qubits):
    """The classical fit, the circuit, and the coefficients that it gives."""
    exact = qrbf.fit_classical(sites, values, qrbf.Gaussian(sigma))
    a = exact.matrix / len(sites)
    tick = 2 * math.pi
    per_tick = math.ceil(100 * tick**2 * 2**qubits)  # the copies then cost half a per cent
    circuit = qrbf.Circuit(qubits, tick, np.linalg.eigvalsh(a)[0] / 2, copies_per_tick=per_tick)
    scale = np.linalg.norm(values) / (circuit.c * len(sites))
    return exact, circuit, scale * spectral.amplitudes(a, values, circuit)


@functools.cache
def draw(argument=""):
    """The still picture. It takes an argument only because the other drawn directives do."""
    exact, circuit, coefficients = simulate(**START)
    x = np.linspace(-4, 4, 200)
    bumps = np.exp(-(np.subtract.outer(x, START["sites"]) ** 2) / (2 * START["sigma"] ** 2))
    figure = Figure((6, 2.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    left.plot(x, exact(x), color=plots.CLASSICAL, lw=3, label="classical")
    left.plot(x, bumps @ coefficients, "--", color=plots.QUANTUM, lw=2, label="circuit")
    left.plot(START["sites"], START["values"], "ko")
    title = f"{circuit.clock_qubits} clock qubits, {circuit.copies:,} copies"
    left.set(xlabel="$x$", ylabel="$f(x)$", title=title)
    left.legend(frameon=False)
    right.imshow(exact.matrix, cmap="Blues", vmin=0, vmax=2)
    for (i, j), entry in np.ndenumerate(exact.matrix):
        right.text(j, i, f"{entry:.2f}", ha="center", va="center", size=8)
    right.set(title=f"$K$, with κ = {np.linalg.cond(exact.matrix):.3g}", xticks=[], yticks=[])
    return pictures.picture(figure, 110, ALT)


class Playground(SphinxDirective):
    has_content = True
    option_spec = {"name": directives.unchanged}

    def run(self):
        return [pictures.figure(self, draw().node("playground"))]


def add_script(app, docname, template, context, doctree):
    if doctree and any("playground" in image["classes"] for image in doctree.findall(nodes.image)):
        app.add_js_file(
            "playground.js", loading_method="defer", **{"data-start": json.dumps(START)}
        )
        app.add_css_file("playground.css")


def setup(app):
    app.add_directive("playground", Playground)
    app.connect("html-page-context", add_script)
    return {"parallel_read_safe": True}
