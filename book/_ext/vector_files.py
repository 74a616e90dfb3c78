"""Save figures as PDFs for slides, each named by the checksum of the picture that a page shows.

The name joins the two without any help from the page, and spares a later build from drawing an
unchanged figure again. This module runs in the pages' kernels too, so it does not import Sphinx.
"""

import base64
import hashlib
import io
import logging
import os
import re
from pathlib import Path

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase

FOLDER_VARIABLE = "QRBF_VECTOR_FILES"
TRUETYPE = 42  # Matplotlib's default is Type 3, which publishers and some viewers refuse
MAP_DPI = 200  # for the parts of a figure that are made of pixels
SLIDER_FRAME = re.compile(r'class="qrbf-slider".*?<img src="data:image/\w+;base64,([^"]+)"', re.S)

figures = {}  # those that have been drawn, by their pictures' checksums


def remember(picture, figure):
    figures[hashlib.sha256(picture).digest()] = figure


def find(picture):
    """The PDF of the figure with these bytes, saved now if need be; or None if it is unknown."""
    checksum = hashlib.sha256(picture)
    path = Path(os.environ[FOLDER_VARIABLE], f"{checksum.hexdigest()}.pdf")
    figure = figures.get(checksum.digest())
    if figure is not None and not path.exists():
        logging.getLogger("fontTools").setLevel(logging.ERROR)  # it remarks on the fonts' dates
        drawn = io.BytesIO()
        with matplotlib.rc_context({"pdf.fonttype": TRUETYPE}):
            figure.savefig(drawn, format="pdf", dpi=MAP_DPI, bbox_inches="tight")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(drawn.getvalue())
    return path if path.exists() else None


def first_frame(html):
    """The picture that a slider starts with, or None if the HTML is no slider."""
    frame = SLIDER_FRAME.search(html)
    return base64.b64decode(frame[1]) if frame else None


def watch(shell):
    """In a page's kernel, save each figure that a cell shows, and each slider's first frame."""
    print_figure = FigureCanvasBase.print_figure

    def print_and_save(canvas, file, *arguments, **options):
        result = print_figure(canvas, file, *arguments, **options)
        if isinstance(file, io.BytesIO) and options.get("format") != "pdf":
            remember(file.getvalue(), canvas.figure)
            if options.get("format") == "png":
                find(file.getvalue())
        return result

    def save_slider(cell):
        html = getattr(cell.result, "_repr_html_", str)()
        if frame := first_frame(html or ""):
            find(frame)
        figures.clear()

    FigureCanvasBase.print_figure = print_and_save
    shell.events.register("post_run_cell", save_slider)
