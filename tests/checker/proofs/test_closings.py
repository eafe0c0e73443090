"""What closes a graph, its units, unbounded harm, and a chain's likeness to the stated bounds."""

import numpy as np
import pytest

from tests.documents import (
    FAR,
    SIGNS,
    changed,
    claiming,
    graph,
    graphed,
    harmed,
    report,
    restated,
    sole_failure,
    steady,
    with_node,
)


@pytest.mark.parametrize("side", SIGNS)
@pytest.mark.parametrize("alpha", [0, 1])
def test_a_last_node_must_be_the_terminal_cost(side, alpha):
    document = with_node(graphed(), side, alpha, 3, depth=1)
    assert f"alpha = {alpha} is not the terminal cost" in sole_failure(document)


@pytest.mark.parametrize("power", [-40, 3])
def test_a_graph_proves_the_same_in_any_units(power):
    def bound(value):
        document = graphed(E=[[2]], B=[[1]], H=[[1]], N=[[10]], d=2) | {"K": np.full((1, 1, 1), -1)}
        chain = with_node(document, "upper", 0, value, alone=True, slack=0)["upper_graph"]
        chain["scale"][0] = power
        for nodes in chain["nodes"]:
            nodes["matrices"] *= 4.0**power
            nodes["slack"] *= 4.0**power
        return restated(document)

    assert report(bound(5.01))  # x² + u² + (2x + u)² + 2x²
    assert sole_failure(bound(4.99)).endswith("S >= Q")


@pytest.mark.parametrize(("root", "small", "lost"), [(-1e-300, 1, "root"), (-1, 1e-300, "game")])
def test_a_scale_may_lose_no_digit(root, small, lost):
    def scaled(power):
        lower = graph([[[[root]], [[4.0**power]]], []], scale=np.array([power]))
        lower["nodes"][0]["slack"][:] = 0
        return claiming(graphed(G1=[[small]]), x=[1], lower_graph=lower)

    assert report(scaled(0))
    failure = sole_failure(scaled(40 if lost == "root" else -40))
    assert "scale loses digits" in failure and failure.endswith(lost)


def unending(document, last, scale=0):
    """With a claim whose upper graph ends in this multiple of I."""
    unit = np.eye(len(document["game"]["E"]))
    upper = graph([[1.5 * FAR * unit, last * unit], []], "steady", scale=np.full(len(unit), scale))
    lower = graph([[-FAR * unit, unit], []])
    return claiming(document, x=unit[0] / 9, horizon=1, lower_graph=lower, upper_graph=upper)


def cycle(**changes):
    document = graphed(period=1, **{"E": [[0.5]]} | changes)
    unit = np.eye(len(document["upper_graph"]["scale"]))
    return with_node(with_node(document, "upper", 0, FAR * unit), "upper", 1, FAR * unit)


@pytest.mark.parametrize("make", [cycle, steady], ids=["cycle", "lines"])
def test_an_unending_claim_must_end_in_the_steady_bound_and_its_units(make):
    assert report(unending(make(), FAR))
    for document in (unending(make(), FAR - 1), unending(make(), FAR, scale=1)):
        assert "is not the steady bound" in sole_failure(document)


@pytest.mark.parametrize("alpha", [0, 1])
def test_a_steady_cycle_must_be_above_the_terminal_cost(alpha):
    assert report(cycle(E=[[0]], **{f"G{alpha}_final": [[FAR - 1]]}))
    failure = sole_failure(cycle(E=[[0]], **{f"G{alpha}_final": [[FAR + 1]]}))
    assert f"upper[{alpha}] is not above the terminal cost" in failure


def test_a_steady_cycle_s_gain_is_in_its_constants_and_its_rate():
    document = changed(cycle(d_fee=1), "upper_graph.gain", 5.0) | {"rate": 5.0}
    document["upper_constant"][:, 0] += 5.01
    assert report(document)
    assert "does not give the upper end" in sole_failure(document | {"rate": 4.99})
    for where, value in (("upper_constant.1.0", FAR + 4.99), ("upper_constant.0.1", FAR - 0.01)):
        assert "gain of each turn" in sole_failure(changed(document, where, value))


def both_free():
    document = graphed(d_fee=1) | {"free": "both", "K_reply": np.zeros((1, 1, 1))}
    for side in SIGNS:
        document[f"{side}_graph"]["controls"][0]["gains"] = np.zeros((1, 1, 2))
    return document


@pytest.mark.parametrize(
    ("where", "value", "fault"),
    [
        ("upper.0.0", 1, "upper[0] is not the matrix of its graph"),
        ("lower_constant.1.0", 1e6, "lower[1] is not the matrix of its graph"),
        ("upper_graph.nodes.0.matrices.0", [[FAR, 1], [1, FAR]], "linear in x"),
        ("upper_graph.controls.0.gains.0", [0, 1], "K is not the gain"),
        *((f"{name}.0", 1, f"{name} is not the gain") for name in ("K", "W", "K_reply", "W_reply")),
        ("lower_graph.nodes.0.children.0", [-1, 0], "a finite child for its own holder"),
        ("upper_graph.controls.1.unbounded.0", 1, "only a lower bound of the saddle game"),
        ("lower_graph.controls.0.unbounded.0", 1, "needs the adversary's input"),
        ("lower_graph.controls.1.unbounded.0", 1, "is not shown to be unbounded"),
    ],
)
def test_one_fault_in_a_chain(where, value, fault):
    assert report(both_free())
    assert fault in sole_failure(changed(both_free(), where, value))


def test_under_fixed_gains_no_harm_is_unbounded():
    document = graphed(H=[[1]], N=[[0.5]]) | {"charging": "paper"}
    for side in SIGNS:
        document[f"{side}_graph"]["controls"][1]["gains"] = None
    assert report(document)
    harm = changed(document, "lower_graph.controls.1.unbounded.0", 1)
    assert "only a lower bound of the saddle game" in sole_failure(harm)


def test_a_free_player_s_best_input_must_be_finite_and_is_paid_for():
    """With N = 10 the best w makes T1 = 10x², though the stored gain is 0."""
    assert report(graphed(H=[[1]], N=[[10]]))
    assert not report(with_node(graphed(H=[[1]], N=[[10]]), "upper", 1, 10.99, alone=True))
    assert not report(graphed(H=[[1]], N=[[4.9]]))
    assert "not shown to be unbounded" in sole_failure(harmed(N=[[5.1]]))


def test_an_infinite_child_gives_no_finite_upper_bound():
    document = with_node(graphed(horizon=2), "upper", 1, np.inf, depth=1)
    assert "a finite child for its own holder" in sole_failure(document)
    assert report(with_node(document, "upper", 1, np.inf))


def test_unbounded_harm_may_rest_on_infinite_children_but_not_on_some_of_them():
    document = graphed(horizon=2, H=[[1]], N=[[0.5]], noise=[[1]], noise_law="uniform")
    for alpha, depth in np.ndindex(2, 2):
        with_node(document, "upper", alpha, np.inf, depth)
    infinite, last = np.full((2, 2), np.inf), np.diag([5, 0])
    halves = {"directions": [[1]], "slabs": [2], "cuts": [0]}
    for depth in (0, 1):
        with_node(document, "lower", 1, np.inf, depth)
    document["lower_graph"]["controls"][1]["unbounded"][:] = 1
    lower = graph([[infinite, infinite, last], [infinite, infinite, last, -np.eye(2)]])
    lower["nodes"][0], lower["controls"][0] = (
        graph([[last], []])[key][1] | more
        for key, more in (("nodes", {}), ("controls", {"gains": None}))
    )
    lower["nodes"][1] |= {"depths": [0, 1, 2, 1], "children": [[-1, 0], [-1, 2], [-1, -1], [-1, 2]]}
    lower["controls"][1] |= {"children": [[2, 2], [4, -1]], "cells": [0, -1], "unbounded": [1, 1]}
    ends = {"lower": np.inf, "upper": np.inf}
    document = claiming(document, x=[1], alpha=1, lower_graph=lower | {"cells": [halves]}, **ends)
    assert report(document).failures == ()
    mixed = changed(document, "claims.0.lower_graph.controls.1.children.0", [2, 6])
    assert "or infinite children" in sole_failure(mixed)
    uncut = lower["controls"][1] | {"children": [[2, -1], [4, 4]], "cells": [-1, 0]}
    assert report(changed(document, "claims.0.lower_graph.controls.1", uncut)).failures == ()
