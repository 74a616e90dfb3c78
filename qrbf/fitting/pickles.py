"""The format of a pickled fit.

A change to what a fit stores raises `FORMAT`, and adds a migration to `qrbf._released`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

__all__: list[str] = []

FORMAT = 4
#: Each of these brings an object that was opened with this state up to date.
MIGRATIONS: list[Callable[[Any, dict[str, Any]], None]] = []


class Stored:
    """Pickles an object's attributes with the format's number, and migrates them on opening."""

    #: Attributes that are made again when they are needed.
    _not_stored: tuple[str, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name not in self._not_stored}
        return kept | {"_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("_format", 0) > FORMAT:
            raise ValueError(
                f"this fit was pickled in format {state['_format']}, and this qrbf reads formats "
                f"up to {FORMAT}. Open it with a later release."
            )
        vars(self).update({name: value for name, value in state.items() if name != "_format"})
        for migrate in MIGRATIONS:
            migrate(self, state)
