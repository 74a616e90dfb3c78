"""What the chapters draw with: one style, one set of colours, a few helpers and a slider."""

from __future__ import annotations

import base64
import html
import io
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

__all__ = [
    "BOUND",
    "CLASSICAL",
    "GUIDE",
    "OTHER",
    "QUANTUM",
    "REPAIR",
    "TRUTH",
    "axes",
    "curves",
    "legend",
    "loglog",
    "panel",
    "show",
    "slider",
    "style",
]

# From Okabe and Ito's palette, which survives the common kinds of colour blindness.
QUANTUM = "#0072B2"  #: What the simulated circuit gives.
BOUND = "#D55E00"  #: The paper's bound, claim or method.
REPAIR = "#009E73"  #: Our sharper bound or repaired method.
CLASSICAL = "#E69F00"  #: The classical baseline.
OTHER = "#CC79A7"  #: A second measurement on the same axes.
TRUTH = "#000000"  #: The exact answer, and the data.
GUIDE = "#808080"  #: Reference lines.

# Each colour has a marker and a dash of its own, so that no curve is known by colour alone.
_MARKERS = {BOUND: "s", REPAIR: "^", CLASSICAL: "D", OTHER: "v"}
_DASHES = {BOUND: "--", REPAIR: "-.", OTHER: ":", GUIDE: "--"}

_WIDTH = 6.4  # of every figure, in inches
_SKY_BLUE = "#56B4E9"  # the palette's next colour, for a sixth curve


def style() -> None:
    """Set Matplotlib's defaults to the book's: type that a phone can show, on a white ground.

    In a notebook, figures are also drawn at twice the density, for screens that can show it.
    """
    if "inline" in plt.get_backend():
        import_module("matplotlib_inline.backend_inline").set_matplotlib_formats("retina")
    plt.rcParams.update(
        {
            "figure.figsize": (_WIDTH, 3.6),
            "figure.dpi": 96,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "font.size": 14.5,  # 11 pixels, when the figure is 350 wide
            "axes.titlesize": "medium",
            "figure.labelsize": "medium",
            "legend.handlelength": 1.5,
            "legend.handletextpad": 0.4,
            "legend.columnspacing": 1.2,
            "legend.frameon": False,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.prop_cycle": cycler(color=[QUANTUM, BOUND, REPAIR, CLASSICAL, OTHER, _SKY_BLUE]),
            "lines.linewidth": 2,
            "lines.markersize": 5,
        }
    )


def axes(
    xlabel: str | list[str], ylabel: str | list[str], *, height: float = 3.3, **settings: Any
) -> Any:
    """Start a figure, `height` inches tall, and return its labelled axes.

    `settings` go to `Axes.set`. A list for `xlabel`, `ylabel` or `title` makes a row of panels,
    and then every list holds one entry for each panel. Panels with one `ylabel` share that axis.
    """
    labels = (xlabel, ylabel, settings.get("title"))
    lists = [label for label in labels if isinstance(label, list)]
    is_row = bool(lists)
    count = max(map(len, lists), default=1)
    share_y = isinstance(ylabel, str)
    _, grid = plt.subplots(1, count, figsize=(_WIDTH, height), sharey=share_y, squeeze=False)
    panels = grid[0]

    for name, value in {"xlabel": xlabel, "ylabel": ylabel, **settings}.items():
        values = value if is_row and isinstance(value, list) else [value] * count
        if len(values) != count:
            raise ValueError(f"{name} must have one entry for each of {count} panels: {value}")
        for ax, own_value in zip(panels, values, strict=True):
            ax.set(**{name: own_value})
    if share_y:
        plt.setp(panels[1:], ylabel="")
    return panels if is_row else panels[0]


def curves(
    ax: Axes, x: ArrayLike, ys: Mapping[str, ArrayLike], *colours: str, dots: bool = False
) -> None:
    """Plot each labelled curve of `ys` in its colour, with that colour's dash or its `dots`."""
    if len(colours) != len(ys):
        raise ValueError(f"give one colour for each of the {len(ys)} curves, not {len(colours)}")
    for (label, y), colour in zip(ys.items(), colours, strict=True):
        if dots:
            look = _MARKERS.get(colour, "o") + "-"
            width = 1
        else:
            look = _DASHES.get(colour, "-")
            width = 1 if colour in (TRUTH, GUIDE) else 2
        ax.plot(x, y, look, color=colour, label=label, linewidth=width)


def legend() -> Figure:
    """Finish the current figure and return it: one legend on top, and plain short log axes."""
    figure = plt.gcf()
    entries: dict[str, Any] = {}  # by label, so that a curve in several panels is listed once
    for ax in figure.axes:
        if ax.get_legend() is None:
            handles, labels = ax.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        _plain_ticks(ax.xaxis)
        _plain_ticks(ax.yaxis)

    # Use as many columns as fit across the figure, and make it taller by what they take.
    for columns in range(len(entries), 0, -1):
        box = figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
        extent = box.get_window_extent()
        fits = extent.width < 0.98 * figure.bbox.width
        if fits or columns == 1:
            figure.set_figheight(figure.get_figheight() + extent.height / figure.dpi)
            break
        box.remove()
    return figure


def _plain_ticks(axis: Axis) -> None:
    """Label a log axis that holds too few powers of ten with plain numbers, such as 1, 2 and 5."""
    low, high = sorted(axis.get_view_interval())
    has_default_ticks = isinstance(axis.get_major_locator(), LogLocator)
    short_to_write = 1e-3 < low < high < 1e4
    if has_default_ticks and short_to_write and high < 50 * low:
        multiples = (1, 3) if high > 12 * low else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=multiples))
        axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def show() -> None:
    """Finish the current figure with `legend`, and show it."""
    legend()
    plt.show()


def panel(
    ax: Axes,
    values: ArrayLike,
    *,
    title: str = "",
    label: str = "",
    extent: tuple[float, float, float, float] | None = None,
    diverging: bool = False,
    **options: Any,
) -> AxesImage:
    """Draw a real matrix or map under `title`, with `label` beside its colour bar.

    A map has an `extent`, (left, right, bottom, top), and row 0 at the bottom. `diverging` puts
    white at zero, and `vmax` then sets both ends. `options` go to `imshow`.
    """
    array = np.asarray(values)
    if array.ndim != 2 or np.iscomplexobj(array):
        raise ValueError(f"values must be a real 2-D array, not {array.dtype} {array.shape}")
    if diverging:
        options.pop("vmin", None)
        norm = CenteredNorm(halfrange=options.pop("vmax", None))
        options = {"cmap": "RdBu_r", "norm": norm} | options
    if extent is None:
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(5, integer=True))
    else:
        options = {"origin": "lower", "extent": extent} | options
    image = ax.imshow(array, **options)
    ax.set_title(title)
    # An inset keeps the bar as tall as the image, whatever its aspect.
    bar = ax.inset_axes((1.04, 0, 0.05, 1))
    ax.figure.colorbar(image, cax=bar, label=label)
    return image


def loglog(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    *,
    label: str = "",
    fit: slice = slice(None),
    **options: Any,
) -> float:
    """Plot y against x on log axes with a fitted power law, and return its slope.

    The line is fitted to the points in `fit`, and its slope joins `label`. `options` go to `plot`.
    """
    xs = np.asarray(x, dtype=float)
    ys = np.asarray(y, dtype=float)
    for name, array in (("x", xs), ("y", ys)):
        if not np.all(np.isfinite(array) & (array > 0)):
            raise ValueError(f"{name} must be positive and finite to go on log axes")
    if xs.ndim != 1 or xs.shape != ys.shape or np.unique(xs[fit]).size < 2:
        raise ValueError("x and y must be equally long vectors, with two or more x to fit")

    log_x = np.log(xs[fit])
    slope, intercept = np.polyfit(log_x, np.log(ys[fit]), 1)
    power_law = np.exp(intercept + slope * log_x)
    text = f"slope {slope:z.2f}".replace("-", "\N{MINUS SIGN}")
    marker = _MARKERS.get(options.get("color", ""), "o")
    options = {"marker": marker, "linestyle": "none"} | options
    (points,) = ax.loglog(xs, ys, label=f"{label}, {text}" if label else text, **options)
    ax.plot(xs[fit], power_law, color=points.get_color(), linewidth=1)
    return float(slope)


@dataclass(frozen=True)
class _Html:
    """Markup that a notebook shows as it is."""

    text: str = field(repr=False)

    def _repr_html_(self) -> str:
        return self.text


# A frame is drawn at twice the density, and as a PNG would be several times as large.
_WEBP = {"lossless": True, "quality": 30, "method": 1}

# An inline handler needs no ids and no script element, so it works wherever the HTML is put.
_ON_INPUT = (
    "const box = this.closest('.qrbf-slider'), image = box.querySelector('img');"
    "const [text, alt, source] = (box.frames ??= JSON.parse(box.dataset.frames))[this.value];"
    "image.src = source; image.alt = alt;"
    "box.querySelector('output').textContent = text; this.setAttribute('aria-valuetext', text);"
)


class _Frame(NamedTuple):
    """One position of a slider. `_ON_INPUT` reads these fields in this order."""

    text: str
    alt: str
    source: str


def _data_address(figure: Figure) -> str:
    """Return the figure as an address that holds the image itself."""
    image = io.BytesIO()
    figure.savefig(image, format="webp", dpi=2 * figure.dpi, pil_kwargs=_WEBP)
    return "data:image/webp;base64," + base64.b64encode(image.getvalue()).decode()


def slider(
    draw: Callable[[Any], Figure],
    values: Iterable[Any],
    *,
    label: str,
    alt: str,
    start: int = 0,
    text: Callable[[Any], str] = str,
) -> _Html:
    """A range input over frames rendered ahead: it needs no kernel and no network.

    Leave the result as a cell's last line. `draw` makes a figure of one size for each of `values`.
    The words shown are `label` and `text(value)`, and `alt` describes the picture. The frame at
    index `start` comes first, and is the one that the PDF prints.
    """
    values = list(values)
    if len(values) < 2:
        raise ValueError(f"values must hold at least two values, not {len(values)}")
    if not 0 <= start < len(values):
        raise ValueError(f"start must be an index from 0 to {len(values) - 1}, not {start}")

    frames = []
    sizes = set()
    for value in values:
        figure = draw(value)
        if not isinstance(figure, Figure):
            raise TypeError(f"draw must return a Matplotlib Figure, not {type(figure).__name__}")
        source = _data_address(figure)
        sizes.add(figure.canvas.get_width_height())
        plt.close(figure)
        words = text(value)
        frames.append(_Frame(text=words, alt=f"{alt} ({label}: {words})", source=source))
    if len(sizes) > 1:
        raise ValueError(f"draw must return figures of one size, not {sorted(sizes)}")

    width, height = sizes.pop()
    shown, described, source = map(html.escape, frames[start])
    label = html.escape(label)
    return _Html(
        f'<div class="qrbf-slider" style="max-width:{width}px;margin:auto"'
        f' data-frames="{html.escape(json.dumps(frames))}">'
        f'<img src="{source}" alt="{described}" width="{width}" height="{height}"'
        ' style="max-width:100%;height:auto">'
        f'<div style="text-align:center">{label}: <output aria-live="off">{shown}</output></div>'
        f'<input type="range" min="0" max="{len(values) - 1}" value="{start}" autocomplete="off"'
        f' aria-label="{label}" aria-valuetext="{shown}" oninput="{_ON_INPUT}"'
        ' data-lm-suppress-shortcuts="true"'  # or JupyterLab takes the arrow keys
        ' style="display:block;width:90%;height:2em;margin:auto"></div>'
    )
