"""Short two-column tables, for a terminal and for a notebook."""

from __future__ import annotations

import abc
import html

# A larger count is easier to read as a power of ten.
_MOST_IN_FULL = 10**7


class Tabled(abc.ABC):
    """Something that prints as a title over labelled values."""

    @abc.abstractmethod
    def _table(self) -> tuple[str, dict[str, object]]:
        """Return the title and the rows. Rows that hold None are left out."""

    def _cells(self) -> tuple[str, dict[str, str]]:
        title, rows = self._table()
        return title, {label: _show(value) for label, value in rows.items() if value is not None}

    def __repr__(self) -> str:
        title, rows = self._cells()
        width = max(map(len, rows))
        lines = [f"  {label:<{width}}  {text}" for label, text in rows.items()]
        return "\n".join([title, *lines])

    def _repr_html_(self) -> str:
        title, rows = self._cells()
        left = 'style="text-align:left;padding-right:1.5em"'
        body = "".join(
            f"<tr><td {left}>{html.escape(label)}</td><td>{html.escape(text)}</td></tr>"
            for label, text in rows.items()
        )
        head = f'<thead><tr><th colspan="2" {left}>{html.escape(title)}</th></tr></thead>'
        return f"<table>{head}<tbody>{body}</tbody></table>"


def _show(value: object) -> str:
    if isinstance(value, int) and value < _MOST_IN_FULL:
        return f"{value:,}"
    return f"{value:.3g}" if isinstance(value, int | float) else str(value)
