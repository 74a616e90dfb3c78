"""What each claim rests on makes a graph that agrees with the causes."""

import graphlib

import pytest

from qrbf.claims import CAUSES, CLAIMS, about, ledger


def beneath(id):
    return {premise.id for premise in ledger.premises([CLAIMS[id]])}


def test_the_argument_has_no_cycle_and_no_unknown_claim():
    graph = {id: claim.rests_on for id, claim in CLAIMS.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(CLAIMS)


@pytest.mark.parametrize(
    ("theorem", "own"),
    [
        ("Theorem 1", {"trace-one", "evolution-error", "growing-cutoff"}),
        ("Theorem 2", {"entry-precision", "neighbour-search", "rare-basis-state"}),
    ],
)
def test_which_causes_reach_which_theorem(theorem, own):
    argument = about(theorem) + ledger.premises(about(theorem))
    causes = {claim.cause for claim in argument} - {None}
    assert causes == own | {"squared-overlap", "lost-scale"}  # both share the readout


@pytest.mark.parametrize("cause", CAUSES)
def test_a_cause_enters_at_its_first_claim(cause):
    first, *others = CAUSES[cause].claims
    assert not beneath(first) & set(others)
    if not CLAIMS[first].place.endswith(("Theorem 1", "Theorem 2")) and cause != "squared-overlap":
        # The slip is a step of its own, so whatever else fails through it must use that step.
        assert all(first in beneath(other) for other in others)


def test_nothing_holds_on_a_failing_premise_but_one_that_can_be_assumed():
    for claim in CLAIMS.values():
        if claim.recorded != "fails":
            failing = {id for id in beneath(claim.id) if CLAIMS[id].recorded == "fails"}
            assert failing <= {"location-oracle"}, claim.id


def test_one_id_is_not_taken_for_its_letters():
    with pytest.raises(TypeError, match="rests_on"):
        ledger.claim("x", place="", statement="", recorded="holds", chapter="", rests_on="qram")
