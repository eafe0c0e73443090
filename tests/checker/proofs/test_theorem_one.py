"""Each inequality of Theorem 1's takeover move, broken alone.

Unless a case says otherwise δ = 4, p = 1 and q = 2, so that φ = 1.5.
"""

import numpy as np
import pytest

from tests.documents import FAR, changed, graphed, harmed, report, sole_failure, with_node

ABOVE, BELOW = ("upper", "lower"), ("lower", "upper")  # by α, the side on which S is so
TANGENT, ROOT_2 = (0, 2**0.5 / 4, 0, 0), 2**0.5
CAPPED = {"multipliers": (1, 0, 0, 0.75), "couplings": 1.51}
SPARE = {"slack": 1e-6, "multipliers": (1, 0, ROOT_2, 1.07), "couplings": 1.42}


def stage(sides, alpha, S, delta=4, p=1, q=2, success=1, slack=None, **proof):
    game = {"ad"[alpha]: p, "da"[alpha]: q, "ad"[alpha] + "_success": success}
    matrix = 2 + delta - S if alpha else 2 + S
    return with_node(graphed((delta,), **game), sides[alpha], alpha, matrix, slack=slack, **proof)


@pytest.mark.parametrize("alpha", [0, 1])
@pytest.mark.parametrize(
    ("sides", "honest", "fault", "inequality"),
    [
        (ABOVE, {"S": 1.51, "multipliers": TANGENT}, {"S": 1.49}, "S >= lambda (Delta - P) +"),
        (ABOVE, {"S": 0.51, "delta": 1.5}, {"S": 0.49}, "S >= lambda (Delta - P) +"),
        (ABOVE, {"S": 0.01, "delta": 0.5}, {"S": -0.01}, "S >= 0"),
        (ABOVE, {"S": 2.01, "alone": True}, {"S": 1.99}, "S >= Q"),
        (ABOVE, {"S": 0.01, "success": 0}, {"S": -0.01}, "S >= 0"),
        (ABOVE, {"S": 1.01, "success": 0.5}, {"success": 0.51}, "S >= lambda"),
        (ABOVE, {"S": 2.01, "delta": 3, "q": 5, "slack": [[1], [0]]}, {"S": 1.99}, "S >= lambda"),
        (
            ABOVE,
            {"S": 1.51, "multipliers": TANGENT, "slack": 0, "couplings": 1.41},
            {"S": 1.49, "couplings": 1.6},
            "[[P, Z], [Z', Q]] >= 0",
        ),
        (BELOW, {"S": 0.49, "delta": 1.5}, {"S": 0.51}, "S <= lambda (Delta - P)"),
        (BELOW, {"S": 0.99}, {"S": 1.01}, "S <= lambda (Q - P)"),
        (BELOW, {"S": 0.49, "multipliers": (0.5, 0, 0, 0)}, {"S": 0.51}, "S <= lambda (Q - P)"),
        (BELOW, {"S": 0.99, "slack": [[0], [1]]}, {"S": 1.01}, "S <= lambda (Q - P)"),
        (BELOW, {"S": -0.01, "alone": True}, {"S": 0.01}, "S <= 0"),
        (BELOW, {"S": -0.01, "success": 0}, {"S": 0.01}, "S <= 0"),
        (BELOW, {"S": 0.49, "success": 0.375}, {"success": 0.37}, "S <= lambda (Delta - P)"),
        (BELOW, CAPPED | {"S": 1.43}, {"S": 1.44}, "[[Q - S/lambda"),
        (BELOW, CAPPED | {"S": 1.43}, {"S": 1.6, "couplings": 1}, "Lambda = "),
        (
            BELOW,
            CAPPED | {"S": 1.43},
            {"S": 1.6, "multipliers": (1, 0, 0, 0.6), "couplings": 1.21},
            "sqrt(pq) <= x'Rx",
        ),
        (BELOW, SPARE | {"S": 1.49}, {"S": 1.501}, "[[Q - S/lambda"),
        (
            BELOW,
            SPARE | {"S": 1.49, "multipliers": (1, 0, ROOT_2, 0.71)},
            {"multipliers": (1, 0, ROOT_2, 0.7)},
            "sqrt(pq) <= x'Rx",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_inequality(alpha, sides, honest, fault, inequality):
    assert report(stage(sides, alpha, **honest)).failures == ()
    assert f"fails {inequality}" in sole_failure(stage(sides, alpha, **honest | fault))


@pytest.mark.parametrize(("price", "inequality"), [("a", "P >= 0"), ("d", "Q >= 0")])
def test_a_price_must_be_semidefinite_once_it_is_raised(price, inequality):
    document = graphed((4, 4), **{price: np.diag([1, -1e-13])})
    assert report(with_node(document, "upper", 0, FAR * np.eye(2), alone=True))
    failure = sole_failure(changed(document, "upper_graph.nodes.0.slack.0", 0))
    assert failure.endswith(inequality)


def test_only_plain_prices_in_the_game_s_own_units_need_no_slack():
    scaled = changed(graphed(), "upper_graph.scale.0", 1)
    for nodes in scaled["upper_graph"]["nodes"]:
        nodes["matrices"] *= 4
    for document in (graphed(a=[[1]]), scaled):
        assert report(document)
        assert "or else a slack" in sole_failure(
            changed(document, "upper_graph.nodes.0.slack", None)
        )


def test_against_unbounded_harm_the_defender_pays_its_price_and_no_more():
    assert report(with_node(harmed(d=2), "lower", 0, 3.99))
    assert sole_failure(with_node(harmed(d=2), "lower", 0, 4.01)).endswith("S <= Q")
