from dataclasses import replace

import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.checker.statements import Enclosure, Horizons, LongRun, Scope
from flipdyn_sdp.results import stated
from tests.games import scalar

GAME = scalar(N=2, E=0.6, horizon=3)


@pytest.mark.parametrize(
    ("changes", "steady", "lower", "upper"),
    [
        ({}, False, Horizons(3, 3), Horizons(3, 3)),
        ({"d_fee": 0.1}, True, Horizons(3, 3), Horizons(3, 3)),
        ({"G0_final": 2}, True, Horizons(3, 3), Horizons(1, None)),
        ({}, True, Horizons(3, None, unending=True), Horizons(1, None, unending=True)),
    ],
)
def test_each_end_has_its_own_horizons(changes, steady, lower, upper):
    best = fd.saddle(GAME.replace(**changes), steady=steady, aim=0)
    result = best.with_claims(best.quadratic([1]))
    claim = fd.verify(result).statements[0]
    assert (claim.lower_horizons, claim.upper_horizons) == (lower, upper)
    assert stated.enclosures(result) == [claim]
    for L in (1, 3, 9):
        truth = fd.saddle(best.game.replace(horizon=L)).quadratic([1])
        assert claim.lower <= truth.upper or not lower.meet(Horizons(L, L))
        assert claim.upper >= truth.lower or not upper.meet(Horizons(L, L))


def test_the_scope_names_the_game():
    noisy = fd.saddle(GAME.replace(noise=0.1, N=1e-3), K=-1, steady=True, aim=0)
    (rate,) = (each for each in fd.verify(noisy).statements if isinstance(each, LongRun))
    scope = Scope("applied", "adversary", "stored", steady=True, affine=True, noise="any")
    assert rate == LongRun(scope, holders=(0,), upper=noisy.rate)
    assert {each.scope for each in fd.verify(fd.solve(GAME)).statements} == {Scope("paper")}


def test_intervals_are_compared_only_where_their_scopes_meet():
    subject = Scope("applied", "adversary"), 0, "value", 0
    low, high = (
        Enclosure(*subject, v, v + 1, (1.0,), 0, None, False, *horizons, "claim")
        for v, horizons in ((1, (Horizons(9, 9), Horizons(9, None))), (5, [Horizons(12, 12)] * 2))
    )
    assert low.below(high) == Horizons(12, 12) and high.below(low) is None
    for change in (
        {"lower_horizons": Horizons(8, 8)},
        {"lower": 2},
        {"alpha": 1},
        {"x": (2.0,)},
        {"k": 1},
        {"scope": Scope("paper")},
        {"scope": Scope("applied", "adversary", noise="any")},
    ):
        assert low.below(replace(high, **change)) is None
