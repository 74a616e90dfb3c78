"""How measurements become verdicts."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import stats

from qrbf import claims, lmr
from qrbf.claims import CLAIMS, Claim, Finding, ledger, tools


def verdict(check):
    return Claim("trial", "", "", check, "holds", "").measure().verdict


@pytest.mark.parametrize(
    ("as_stated", "with_condition", "expected"),
    [
        (True, True, "holds"),
        (False, True, "caveat"),
        (False, False, "fails"),
        (None, False, "assumption"),
    ],
)
def test_the_verdict_follows_the_measurement(as_stated, with_condition, expected):
    assert Finding(as_stated, "", with_condition=with_condition).verdict == expected


def test_a_seed_fixes_the_figures():
    claim = claims.find("inverse-perturbation")
    assert claim.measure(3).figures == claim.measure(3).figures != claim.measure(4).figures


def test_an_id_is_entered_once_and_undecided_is_never_on_record():
    with pytest.raises(ValueError, match="already"):
        ledger.claim("overlap", place="", statement="", recorded="holds", chapter="")(print)
    with pytest.raises(ValueError, match="recorded"):
        dataclasses.replace(CLAIMS["overlap"], recorded="undecided")


def test_only_a_named_proof_makes_the_evidence_proved():
    claim = Claim("trial", "", "", print, "fails", "")
    assert claim.evidence == "measured"
    assert dataclasses.replace(claim, proof="theorems#theorem-a").evidence == "proved"
    assert dataclasses.replace(claim, recorded="assumption").evidence == "assumed"


def test_an_exponent_has_scipys_interval_and_needs_a_decade(rng):
    x = np.geomspace(1, 100, 6)
    y = x**1.5 * rng.uniform(1, 2, 6)
    p, line = pickle.loads(pickle.dumps(tools.exponent(x, y))), stats.linregress(*np.log([x, y]))
    assert (p, p.uncertainty) == pytest.approx((line.slope, stats.t.ppf(0.975, 4) * line.stderr))
    assert (p.x, p.y) == (x.tolist(), y.tolist())
    with pytest.raises(ValueError, match="decade"):
        tools.exponent([1, 2, 9], [1, 4, 81])
    with pytest.raises(ValueError, match="rivals"):
        p.nearest(2, 2)


@pytest.mark.parametrize(
    ("power", "noise", "expected"),
    [
        (3.4, 1, "holds"),
        (3.6, 1, "fails"),
        (3.4, 1.5, "undecided"),  # the interval crosses the midpoint
        (4.6, 1, "undecided"),  # beyond both rivals
        (2.4, 1, "undecided"),
        (3, 0, "undecided"),  # no power law passes through zero
        (3, np.nan, "undecided"),
    ],
)
def test_an_exponent_picks_a_rival_or_nothing(power, noise, expected):
    x = np.geomspace(1, 30, 5)
    y = x**power * [1, noise, 1, noise, 1]
    assert verdict(lambda rng: Finding(tools.exponent(x, y).nearest(3, 4) == 3, "")) == expected


@pytest.mark.parametrize("found", [1.1, np.nan])
def test_a_simulation_that_misses_its_reference_gives_no_verdict(found):
    assert verdict(lambda rng: Finding(tools.agree(found, 1, "two") > 1, "")) == "undecided"
    assert verdict(lambda rng: tools.confirm(found <= 1, "it is small")) == "undecided"


def test_an_error_in_a_check_is_raised():
    with pytest.raises(ValueError, match="density matrix"):
        verdict(lambda rng: lmr.evolve([1, 0], np.eye(2), 1.0, 1))


def test_every_claim_has_a_sentence_and_a_chapter():
    assert all(c.chapter and c.statement.endswith(".") for c in CLAIMS.values())


def test_every_claim_can_be_found_by_its_place_and_by_its_section():
    assert all(claim in claims.about(claim.place) for claim in CLAIMS.values())
    assert claims.about("Sections 2 to 5") == list(CLAIMS.values())
    with pytest.raises(TypeError, match="place"):
        claims.about(10)
