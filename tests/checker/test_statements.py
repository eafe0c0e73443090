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


NOISY = GAME.replace(noise=0.1, noise_law="gaussian")
LOOP = fd.OutputFeedback((0.5, 1, -0.1, -0.3), C=[1], sensor_noise=0.01, restart=True)


@pytest.mark.parametrize(
    ("game", "K", "rule", "words"),
    [
        (NOISY.replace(a_success=0.5), None, None, ["Gaussian", "with probability 0.5"]),
        (NOISY, None, fd.PeriodicRule(3, 1), ["stages 1, 4, 7", "one K for each phase"]),
        (
            GAME,
            LOOP,
            fd.RandomClock(0.3),
            ["0.3 at each", "(restart)", "noise v at 0", "this loop"],
        ),
        (GAME, -0.3, fd.Alarm(2, 0.5, 0.1), ["r'Ar > 0.5, and else 0.1", "rows (2)"]),
    ],
)
def test_a_result_and_its_checker_state_the_same_defence(game, K, rule, words):
    best = fd.saddle(game, K, steady=True, takeovers=rule, aim=0)
    result = best.with_claims(best.quadratic([1]))
    report = fd.verify(result)
    assert stated.claims(result) == stated.claims(result, report)
    assert stated.long_run(result).upper == report.rate == best.rate
    assert [word for word in words if word not in str(report)] == []


def test_a_long_run_has_its_place_among_the_claims_and_leaves_the_rate_alone():
    best = fd.saddle(NOISY, steady=True, aim=0)
    cost = best.long_run(1, rtol=0.2)
    result = best.with_claims(best.quadratic([1]), cost, best.fit([[1], [2]], rtol=0.5))
    report = fd.verify(result)
    assert [claim.kind for claim in report.claims] == ["value", "long_run", "fit"]
    said = report.claims[1].statement
    assert (said.number, said.alpha, said.ends) == (1, 1, cost)
    assert (said.baseline, said.excess) == (cost.baseline, cost.excess)
    assert report.rate == best.rate != cost.upper
    assert "enclose V0 at every state" in report.claims[2].text
    assert stated.claims(result) == stated.claims(result, report)
    dearer = replace(said, lower=cost.upper + 1, upper=cost.upper + 2)
    assert said.below(dearer) and not dearer.below(said)
    assert not said.below(replace(dearer, holders=(0,)))
    assert not said.below(replace(dearer, scope=replace(said.scope, noise="uniform")))


def test_a_defence_that_allows_unbounded_harm_has_no_rate():
    with pytest.warns(fd.FlipDynWarning, match="unbounded harm"):
        best = fd.saddle(NOISY.replace(N=1e-3), -0.3, steady=True, takeovers=0.3, aim=0)
    report = fd.verify(result := best.with_claims(best.long_run()))
    assert report.ok and report.rate is None and stated.long_run(result) is None
    assert report.claims[0].text.startswith("the long-run cost per stage is unbounded")
    assert "even while the defender holds the plant is unbounded" in str(report)
    assert "every horizon" not in str(report) + fd.tabulate(best).text()
