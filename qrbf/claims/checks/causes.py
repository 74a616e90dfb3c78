"""The slips behind the failing verdicts. The book's replication report explains each."""

from typing import NamedTuple


class Cause(NamedTuple):
    """One slip of the paper, in a sentence, and the ids of the claims that fail through it."""

    slip: str
    claims: tuple[str, ...]


#: Every cause by its id, the gravest first. A slip enters the argument at its first claim.
CAUSES = {
    "trace-one": Cause(
        slip="The matrix has trace one, but 1/λ_min is taken as O(κ).",
        claims=("smallest-eigenvalue", "global-speedup"),
    ),
    "evolution-error": Cause(
        slip="The evolution is asked to be only as exact as the result: ε_E is taken as ε.",
        claims=("post-selection", "global-conditioning", "global-accuracy", "global-end-to-end"),
    ),
    "squared-overlap": Cause(
        slip="The swap test squares the overlap.",
        claims=("swap-sign", "swap-precision"),
    ),
    "lost-scale": Cause(
        slip="The scale ‖c‖·‖Φ‖ is dropped, which matters if ε is an absolute error.",
        claims=("global-evaluation", "compact-evaluation"),
    ),
    "entry-precision": Cause(
        slip="The distance behind an entry is estimated only to the result's precision ε.",
        claims=("compact-solve", "compact-accuracy", "compact-dimension"),
    ),
    "growing-cutoff": Cause(
        slip="The cutoff's growth with m is dropped.",
        claims=("preparation-cost",),
    ),
    "neighbour-search": Cause(
        slip="Finding the neighbours is not priced.",
        claims=("location-oracle",),
    ),
    "rare-basis-state": Cause(
        slip="The attempts at Φ(x) are not counted.",
        claims=("basis-state",),
    ),
}
