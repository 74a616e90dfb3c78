"""What `qrbf.audit` returns: rows that set a measurement beside its bound, a table and a plot."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qrbf._base.inputs import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Report", "Row"]

_HEADS = ("claim", "quantity", "measured", "paper", "corrected", "bound met")
# The plot draws ratios beyond 10^±_DECADES at its edge.
_DECADES = 12
# Rounding of under this share of a bound does not stop us saying that it is attained.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Row:
    """One claim on one problem: the ``quantity`` as ``measured``, and the paper's ``bound``.

    ``holds`` says whether it is kept, and is None where an assumption is not met or rounding hides
    the answer. ``note`` then says why, and gives the settings. ``ours`` is our sharper or corrected
    bound, and ``lower`` says that both are from below. A number that does not exist is None.
    """

    id: str
    quantity: str
    measured: float | None = None
    bound: float | None = None
    holds: bool | None = None
    ours: float | None = None
    lower: bool = False
    note: str = ""

    def _cells(self) -> tuple[str, ...]:
        sign = ">= " if self.lower else "<= "
        return (
            self.id,
            self.quantity,
            _number(self.measured),
            _number(self.bound, sign),
            _number(self.ours, sign),
            self._met(),
        )

    def _met(self) -> str:
        if self.holds is None or self.measured is None:
            return "not decided"
        if self.holds:
            return "paper's"
        if self.ours is None:
            return "not met"
        kept = self.measured >= self.ours if self.lower else self.measured <= self.ours
        return "corrected" if kept else "neither"


class Report(Mapping[str, Row]):
    """The rows of an audit, by claim id. It prints as a table, with each row's note below."""

    def __init__(self, title: str, rows: Iterable[Row]) -> None:
        self.title = title
        self._rows = {row.id: row for row in rows}

    def __getitem__(self, id: str) -> Row:
        if id not in self._rows:
            raise KeyError(f"this audit has no row {id!r}. Its rows are: {', '.join(self)}")
        return self._rows[id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        table = [_HEADS, *(row._cells() for row in self.values())]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
        notes = [textwrap.fill(note, 84, subsequent_indent="  ") for note in self._notes()]
        return "\n".join([self.title, "", *lines, "", *notes])

    def _repr_html_(self) -> str:
        def line(tag: str, cells: tuple[str, ...]) -> str:
            style = 'style="text-align:left;padding-right:1em;white-space:nowrap"'
            inner = "".join(f"<{tag} {style}>{html.escape(cell)}</{tag}>" for cell in cells)
            return f"<tr>{inner}</tr>"

        body = "".join(line("td", row._cells()) for row in self.values())
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self._notes())
        table = f"<table><thead>{line('th', _HEADS)}</thead><tbody>{body}</tbody></table>"
        return f"<div><p>{html.escape(self.title)}</p>{table}<ul>{notes}</ul></div>"

    def _notes(self) -> list[str]:
        return [f"{row.id}: {row.note}" for row in self.values() if row.note]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw how much of each bound the measurement uses, on ``ax`` or a new figure.

        A point to the right of 1 is a broken bound. For a lower bound the ratio is inverted, so
        that it reads the same way.
        """
        import matplotlib.pyplot as plt

        from qrbf import plots

        if ax is None:
            _, ax = plt.subplots(figsize=(6.4, 1.6 + 0.35 * len(self)), layout="constrained")
        rows = list(self.values())
        places = range(len(rows))
        theirs = [_used(row, row.bound) for row in rows]
        ours = [_used(row, row.ours) for row in rows]
        ax.plot(theirs, places, "o", ms=8, color=plots.BOUND, label="the paper's bound")
        ax.plot(ours, places, "D", ms=5, color=plots.REPAIR, label="corrected")
        ax.axvline(1, color=plots.GUIDE, linestyle="--", linewidth=1)
        for place, row in enumerate(rows):
            if math.isnan(theirs[place]):
                where = ax.get_yaxis_transform()
                ax.text(0.02, place, row._met(), color=plots.GUIDE, va="center", transform=where)
        drawn = [1, *(ratio for ratio in theirs + ours if not math.isnan(ratio))]
        ax.set(xscale="log", xlim=(min(drawn) / 10, max(drawn) * 10), ylim=(len(rows) - 0.5, -0.5))
        ax.set_xlabel("share of the bound used (met up to 1)")
        ax.set_yticks(places, list(self))
        ax.grid(axis="y", alpha=0.3)
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        return ax


def compare(
    id: str,
    quantity: str,
    measured: float,
    bound: float | Array,
    blur: float,
    *,
    ours: float | Array | None = None,
    lower: bool = False,
    note: str = "",
) -> Row:
    """Return the row for a measurement that rounding may have moved by as much as ``blur``."""
    measured = float(measured)
    bound = float(bound)
    room = measured - bound if lower else bound - measured
    holds: bool | None = room >= 0
    if abs(room) < blur <= _NEGLIGIBLE * bound:
        holds = True
        note += " The bound is attained, to rounding."
    elif abs(room) < blur:
        holds = None
        note += f" Not decided: rounding, of up to {blur:.0e}, hides the answer."
    elif abs(measured) < blur:
        note += f" The measurement is no more than rounding, of up to {blur:.0e}."
    # A sharper bound that lies under the rounding would look broken.
    sharper = None if ours is None or ours < blur else float(ours)
    return Row(
        id=id,
        quantity=quantity,
        measured=measured,
        bound=bound,
        holds=holds,
        ours=sharper,
        lower=lower,
        note=note.strip(),
    )


def unmet(id: str, quantity: str, reason: str, measured: float | None = None) -> Row:
    """Return the row for a bound that does not apply, and say why."""
    return Row(id, quantity, measured, note=f"Assumption not met: {reason}.")


def _used(row: Row, bound: float | None) -> float:
    """Return the share of a bound that the row's measurement uses, or NaN where there is none."""
    if row.holds is None or row.measured is None or not bound:
        return math.nan
    ratio = min(max(row.measured / bound, 10.0**-_DECADES), 10.0**_DECADES)
    return 1 / ratio if row.lower else ratio


def _number(value: float | None, sign: str = "") -> str:
    return "-" if value is None else f"{sign}{value:.3g}"
