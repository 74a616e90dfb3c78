"""A progress bar for the loops that can take more than a few seconds."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
_WIDTH = 20  # characters in a full bar


def track(items: Sequence[_Item], label: str, show: bool) -> Iterator[_Item]:
    """Yield the items, and if ``show`` is true redraw a bar on standard error as they pass."""
    drawn = -1
    for done, item in enumerate(items, start=1):
        yield item
        percent = 100 * done // len(items)
        if show and percent > drawn:
            drawn = percent
            bar = "#" * (percent * _WIDTH // 100)
            line = f"\r{label} [{bar:<{_WIDTH}}] {percent:3d}%"
            print(line, end="\n" if percent == 100 else "", file=sys.stderr, flush=True)
