"""The cost per stage of x⁺ = x/2 + ξ, under a timer that pays x² at every other stage.

No attack succeeds. The state's variance settles at 4/3, which is the baseline, and the cost is 2.
"""

import numpy as np
import pytest

from tests.documents import (
    SIGNS,
    changed,
    claiming,
    graph,
    graphed,
    harmed,
    report,
    sole_failure,
    with_node,
)

TIMER = {"rule": "timer", "period": 2, "phase": 0}


def cycle(forms, gain):
    table = graph([[np.diag(form) for form in forms], []], "cycle", gain=gain)
    table["nodes"][0]["multipliers"][:] = 0
    return table


def long_run(**ends):
    return {"kind": "long_run", "alpha": 0, "k": 0, "x": [1], "tree": "0"} | ends


def baseline():
    lower, upper = cycle([(1.33, 0)], 1.32), cycle([(1.34, 0)], 1.35)
    return long_run(lower=1.32, upper=1.35, lower_graph=lower, upper_graph=upper)


def timed():
    document = graphed(E=[[0.5]], noise=[[1]], a_success=0, defence=TIMER, period=2)
    lower, upper = cycle([(2.39, 0), (1.59, 2.38)], 3.96), cycle([(2.41, 0), (1.61, 2.42)], 4.04)
    claim = long_run(lower=1.98, upper=2.02, lower_graph=lower, upper_graph=upper)
    return claiming(document, baseline=baseline(), **claim)


@pytest.mark.parametrize(
    ("where", "value", "fault"),
    [
        ("lower", 1.981, "does not give the lower end"),
        ("upper", 2.019, "does not give the upper end"),
        ("lower", 3, "lower is above its upper end"),
        ("lower_graph.gain", 4.01, "U <= F(beta, lambda)"),
        ("upper_graph.gain", 3.99, "U >= F(beta, lambda)"),
        ("upper_graph.nodes.0.matrices.1", np.diag([1.61, 2.4]), "U >= F(beta, lambda)"),
        ("lower_graph", None, "its lower end has no graph"),
        ("upper_graph", None, "its upper end has no graph"),
        ("lower_graph.nodes.0.matrices.0", np.inf, "a root of a lower cycle is infinite"),
        ("upper_graph.nodes.0.matrices", np.full((2, 2, 2), np.inf), "root of its upper graph"),
        ("baseline.lower", 1.321, "baseline, its cycle's gain does not give the lower end"),
        ("baseline.upper", 1.349, "baseline, its cycle's gain does not give the upper end"),
        ("baseline.upper", -np.inf, "baseline.upper has entries"),
        ("baseline.lower_graph.gain", 1.34, "U <= C + T"),
        ("baseline.upper_graph.gain", 1.33, "U >= C + T"),
        ("baseline.upper_graph.nodes.0.multipliers.0", -1, "has a negative entry"),
    ],
)
def test_one_fault_in_a_long_run(where, value, fault):
    assert report(timed()).failures == ()
    assert fault in sole_failure(changed(timed(), f"claims.0.{where}", value))


def test_an_infinite_upper_end_needs_no_proof_and_a_cycle_gives_no_infinite_lower_end():
    document = changed(timed(), "claims.0.upper", np.inf)
    assert report(document) and report(changed(document, "claims.0.upper_graph", None))
    assert "does not give the lower" in sole_failure(changed(document, "claims.0.lower", np.inf))


def test_an_upper_cycle_must_be_bounded_below():
    """With x⁺ = 2x + ξ the form −x² satisfies the inequality, and the true cost has no bound."""
    claim = long_run(lower=-2, lower_graph=cycle([(0, 0)], -1), upper=np.inf)
    document = graphed(E=[[2]], noise=[[1]], a_success=0, period=1)
    assert report(document := claiming(document, baseline=claim, **claim))
    false = claim | {"upper": 0, "upper_graph": cycle([(-1, 0)], 0), "baseline": claim}
    assert "the rate does not follow" in sole_failure(changed(document, "claims.0", false))


def test_an_infinite_cost_needs_unbounded_harm_in_the_running_costs():
    def ruin(alpha, delta=0, alone=None, **defence):
        game = {"E": [[0.5]], "noise": [[1]], "delta": (delta,), "defence": defence or None}
        document = harmed(period=1, **game)
        document = with_node(document, "lower", 0, np.inf) if defence else document
        claim = long_run(**dict.fromkeys(SIGNS, np.inf))
        return claiming(
            document, baseline=claim if alone else baseline(), **claim | {"alpha": alpha}
        )

    assert report(ruin(1)) and report(ruin(0, rule="clock", chance=0.5))
    for document in (ruin(0), ruin(1, delta=1), ruin(0, alone=True, rule="clock", chance=0.5)):
        assert "not shown to be unbounded" in sole_failure(document)
