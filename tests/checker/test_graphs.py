"""Honest graphs pass in both arithmetics, and one edit that makes a claim false does not."""

from functools import cache

import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.fields import HALF
from tests.games import planar, times

GAME = planar(N=2, horizon=3, x0=[1, 0.5])
GENERAL = {"a": [[0.3, 0.1], [0.1, 0.2]], "d": [[0.4, 0], [0, 0]], "a_fee": 0.05, "d_fee": 0.1}


@cache
def result(kind):
    if kind == "chain":
        return fd.certify(fd.solve(GAME, "eigen"), "envelope", GAME.x0)
    game = GAME if kind in ("plain", "unending") else GAME.replace(**GENERAL, noise=0.01)
    best = fd.saddle(game, steady=kind in ("unending", "rate"), aim=1)
    return best.with_claims(best.at(None, 0, 2e-2 if game.extras else 1e-5))


@pytest.mark.parametrize("kind", ["plain", "chain", "general", "rate", "unending"])
def test_honest_results_pass(kind, verify):
    assert verify(result(kind)).failures == ()


LOWER, UPPER = ("claims", 0, "lower_graph"), ("claims", 0, "upper_graph")


@pytest.mark.parametrize(
    ("kind", "where", "change"),
    [
        ("plain", ("claims", 0, "lower"), times(1 + 2e-5)),
        ("plain", ("claims", 0, "upper"), times(1 - 2e-5)),
        ("plain", (*UPPER, "nodes", 0, "matrices", HALF, 0), times(1 - 1e-7)),
        ("plain", (*UPPER, "nodes", 1, "matrices", HALF, 0), times(1 - 1e-7)),
        ("plain", (*LOWER, "nodes", 0, "matrices", HALF, 0), times(1 + 1e-7)),
        ("plain", (*LOWER, "nodes", 1, "matrices", HALF, 0), times(1 + 1e-7)),
        ("plain", (*LOWER, "nodes", 0, "matrices", HALF, -1), times(1.01)),
        ("plain", (*UPPER, "nodes", 0, "multipliers", 0, 1), times(0.5)),
        ("plain", (*UPPER, "nodes", 0, "multipliers", 0, 0), 2.0),
        ("plain", (*LOWER, "nodes", 0, "multipliers", 0, 3), times(0.9)),
        ("plain", (*LOWER, "nodes", 0, "couplings", 0), times(0.9)),
        ("plain", (*UPPER, "nodes", 0, "children", 0, 1), -1),
        ("plain", (*UPPER, "nodes", 0, "children", 0, 0), lambda link: link + 2),
        ("plain", (*UPPER, "controls", 0, "gains", 0), times(1.1)),
        ("plain", (*UPPER, "controls", 0, "gains"), None),
        ("plain", (*LOWER, "controls", 1, "gains"), None),
        ("plain", (*LOWER, "controls", 1, "gains", 0), times(2)),
        ("plain", (*LOWER, "controls", 1, "unbounded", 0), 1),
        ("chain", ("upper", 1, 1), times(1 - 1e-7)),
        ("chain", ("lower", 0, 0), times(1 + 1e-7)),
        ("general", ("game", "a"), times(0.99)),
        ("general", ("game", "d"), times(1.01)),
        ("general", ("game", "a_fee"), times(0.9)),
        ("general", ("game", "d_fee"), times(1.1)),
        ("general", ("game", "noise"), times(1.001)),
        ("general", ("game", "noise"), times(0.999)),
        ("general", ("upper_constant", 0, 0), times(0.999)),
        ("rate", ("rate",), times(0.999)),
        ("rate", ("game", "noise"), times(1.001)),
        ("unending", ("claims", 0, "horizon"), lambda horizon: horizon + 1),
        ("unending", (*UPPER, "nodes", 0, "matrices", HALF, -1), [1, 0, 1]),
    ],
)
def test_an_edit_is_rejected(edited, verify, kind, where, change):
    assert not verify(edited(result(kind), where, change))
