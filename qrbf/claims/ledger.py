"""A claim, what its check finds, and how that becomes a verdict.

The book's page "The claims" gives the rule for verdicts. A check whose measurements cannot be
trusted gives ``undecided``, which is never on record.
"""

from __future__ import annotations

import difflib
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from qrbf._base import inputs
from qrbf.claims import _places
from qrbf.claims.checks.causes import CAUSES

__all__ = [
    "CLAIMS",
    "Claim",
    "Evidence",
    "Finding",
    "UndecidedError",
    "Verdict",
    "about",
    "claim",
    "find",
    "premises",
]

Verdict = Literal["holds", "caveat", "fails", "assumption", "undecided"]
Evidence = Literal["proved", "measured", "assumed"]


class UndecidedError(ValueError):
    """Ends a check whose measurements support no verdict. The keywords are the figures at fault."""

    def __init__(self, why: str, **figures: Any) -> None:
        super().__init__(why)
        self.figures = figures


@dataclass(frozen=True)
class Finding:
    """What a check measured: a ``summary`` of one sentence, and its ``figures`` by name.

    ``as_stated`` says whether they agree with the claim as the paper makes it, and is None if no
    simulation can test it. ``with_condition`` says whether the conclusion stands under a condition,
    or with a factor, that changes no exponent in a theorem's cost. ``decided`` is False if the
    check could not confirm what its verdict rests on, or if an exponent picked no power.
    """

    as_stated: bool | None
    summary: str
    figures: dict[str, Any] = field(default_factory=dict)
    with_condition: bool = False
    decided: bool = True

    @property
    def verdict(self) -> Verdict:
        """The verdict that the measurements give."""
        if not self.decided:
            return "undecided"
        if self.as_stated is None:
            return "assumption"
        if self.as_stated:
            return "holds"
        return "caveat" if self.with_condition else "fails"


_Check = Callable[[np.random.Generator], Finding]


@dataclass(frozen=True)
class Claim:
    """One statement of the paper, with its check and the verdict on record.

    ``place`` is where the paper makes it, ``statement`` is our restatement, and ``chapter`` names
    the section of the book that shows it, as ``page#heading``. ``proof`` names, in the same way,
    the section that proves the verdict or cites a proof, if there is one.

    ``rests_on`` holds the ids of the claims that the paper's argument uses for this one. Where the
    paper can be read in two ways, ``condition`` is the reading to which the verdict belongs.
    """

    id: str
    place: str
    statement: str
    check: _Check
    recorded: Verdict
    chapter: str
    repair: str | None = None
    proof: str | None = None
    rests_on: tuple[str, ...] = ()
    condition: str | None = None

    def __post_init__(self) -> None:
        inputs.choice("recorded", self.recorded, ("holds", "caveat", "fails", "assumption"))

    @property
    def evidence(self) -> Evidence:
        """What the verdict rests on. Cases and fitted exponents alone are only ``measured``."""
        if self.recorded == "assumption":
            return "assumed"
        return "proved" if self.proof else "measured"

    @property
    def cause(self) -> str | None:
        """The id in `CAUSES` of the slip through which the claim fails, if it does."""
        return next((id for id, cause in CAUSES.items() if self.id in cause.claims), None)

    def measure(self, seed: int = 0) -> Finding:
        """Run the check. Its random numbers do not depend on which other checks are run."""
        stream = [inputs.integer("seed", seed, 0), zlib.crc32(self.id.encode())]
        try:
            return self.check(np.random.default_rng(stream))
        except UndecidedError as doubt:
            return Finding(
                as_stated=False, summary=str(doubt), figures=doubt.figures, decided=False
            )


#: Every claim by its id, section by section.
CLAIMS: dict[str, Claim] = {}


def claim(
    id: str,
    *,
    place: str,
    statement: str,
    recorded: Verdict,
    chapter: str,
    repair: str | None = None,
    proof: str | None = None,
    rests_on: Iterable[str] = (),
    condition: str | None = None,
) -> Callable[[_Check], _Check]:
    """Enter the decorated check in the ledger. The arguments are the fields of `Claim`."""
    if isinstance(rests_on, str):
        raise TypeError(f"rests_on must be a sequence of ids, such as ({rests_on!r},)")

    def enter(check: _Check) -> _Check:
        if id in CLAIMS:
            raise ValueError(f"the ledger already has a claim with the id {id!r}")
        CLAIMS[id] = Claim(
            id=id,
            place=place,
            statement=statement,
            check=check,
            recorded=recorded,
            chapter=chapter,
            repair=repair,
            proof=proof,
            rests_on=tuple(rests_on),
            condition=condition,
        )
        return check

    return enter


def find(id: str) -> Claim:
    """Return the claim with this id, or raise an error that lists the close matches."""
    if id in CLAIMS:
        return CLAIMS[id]
    misspelt = difflib.get_close_matches(id.lower(), CLAIMS, n=5, cutoff=0.6)
    longer = [known for known in CLAIMS if id.lower() in known and known not in misspelt]
    if misspelt or longer:
        hint = f"Close matches: {', '.join(misspelt + longer)}"
    else:
        hint = f"The ids are: {', '.join(CLAIMS)}"
    raise ValueError(f"unknown claim id {id!r}. {hint}")


def about(place: str) -> list[Claim]:
    """Return the claims about a place, such as ``"Eqs. 27 to 31"``, or all those in a section."""
    if not isinstance(place, str):
        raise TypeError(f"place must be text such as 'Eq. 10', not {place!r}")
    wanted = _places.named(place)
    found = [each for each in CLAIMS.values() if wanted & _places.covered(each.place)]
    if not found:
        known = dict.fromkeys(each.place for each in CLAIMS.values())
        raise ValueError(f"no claim is about {place!r}. The places are: {'; '.join(known)}")
    return found


def premises(conclusions: Iterable[Claim]) -> list[Claim]:
    """Return the other claims that these rest on, directly or not, in the ledger's order.

    >>> [premise.id for premise in premises([find("cutoff-growth")])]
    ['tail-bound', 'truncation']
    """
    waiting = list(conclusions)
    given = {each.id for each in waiting}
    reached = set()
    while waiting:
        for id in waiting.pop().rests_on:
            if id not in reached:
                reached.add(id)
                waiting.append(find(id))
    return [each for each in CLAIMS.values() if each.id in reached - given]
