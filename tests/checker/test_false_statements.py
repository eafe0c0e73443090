"""Hand-made results that once got a false or an empty statement past `verify`, or broke it."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.break_even import read_break_even
from flipdyn_sdp.certificate.fields import Fields, halved
from flipdyn_sdp.certificate.graphs import (
    NO_CHILD,
    ONE_CELL,
    ControlsRecord,
    GraphRecord,
    NodesRecord,
)
from flipdyn_sdp.checker import break_even
from flipdyn_sdp.checker.report import Caveats, success
from flipdyn_sdp.checker.statements import Horizons, Scope
from flipdyn_sdp.report.tables.break_even import crossing_table
from flipdyn_sdp.results import wording
from tests import documents
from tests.checker.test_break_even import changed, pair

NOISE = 0.01


@pytest.fixture(scope="module")
def undefended():
    """The defender never attempts, so an adversary who holds the plant keeps it for nothing."""
    game = fd.Game(E=0.5, B=1, H=1, G0=1, G1=1, M=1, N=10, a=1, d=1, horizon=2, noise=NOISE)
    result = fd.saddle(game, steady=True, takeovers=fd.RandomClock(0))
    return result, result.long_run(alpha=1)


def lower_cycle(claim, P, gain, W=0.0, unbounded=False):
    """The claim with one lower node, P·x², which the attack w = W·x leads back to."""
    zero, one = np.zeros(1, int), np.zeros((1, 1), int)
    node = NodesRecord(zero, np.diag([P, 0.0])[None], np.array([[NO_CHILD, 0]]), np.zeros((1, 4)))
    control = ControlsRecord(zero, one, zero + ONE_CELL, np.array([[[W, 0.0]]]), zero < unbounded)
    none = [
        replace(each, **{name: X[:0] for name, X in vars(each).items() if X is not None})
        for each in (node, control)
    ]
    parts = {"nodes": (none[0], node), "controls": (none[1], control), "cells": ()}
    graph = replace(claim.lower_graph, scale=np.zeros(2, int), gain=gain, **parts)
    return claim._replace(lower=gain, upper=np.inf, lower_graph=graph, upper_graph=None)


def test_a_hand_made_cycle_below_the_value_verifies(undefended):
    result, claim = undefended
    assert fd.verify(result.with_claims(lower_cycle(claim, 1.3, 1.29 * NOISE)))


@pytest.mark.parametrize(
    "forgery",
    [
        {"P": 9.0, "gain": 8.9 * NOISE, "W": 4.5},  # past the Riccati equation's greater root
        {"P": 11.0, "gain": 1e9, "unbounded": True},  # N < HᵀPH, so the node need prove nothing
    ],
)
def test_a_lower_cycle_cannot_rest_on_an_attack_that_only_blows_the_state_up(undefended, forgery):
    result, claim = undefended
    assert forgery["gain"] > 6 * claim.upper
    report = fd.verify(result.with_claims(lower_cycle(claim, **forgery)))
    assert "grows faster with the state than" in "".join(report.failures)


def test_a_claim_s_own_upper_cycle_holds_its_lower_one_down_too(undefended):
    result, claim = undefended
    graph = result.upper_envelopes
    nodes = tuple(replace(each, matrices=each.matrices * 0 + np.inf) for each in graph.nodes)
    silent = {"upper": result.upper + np.inf, "upper_envelopes": replace(graph, nodes=nodes)}
    result = replace(result, rate=np.inf, **silent)
    assert fd.verify(result.with_claims(claim))
    forged = lower_cycle(claim, 11.0, claim.upper, unbounded=True)
    forged = forged._replace(upper=claim.upper, upper_graph=claim.upper_graph)
    report = fd.verify(result.with_claims(forged))
    assert "grows faster with the state than" in "".join(report.failures)


def test_a_baseline_s_ends_must_be_in_order(undefended):
    result, claim = undefended
    baseline = claim.baseline._replace(lower=2 * claim.baseline.upper)
    report = fd.verify(result.with_claims(claim._replace(baseline=baseline)))
    assert report.failures == ("claims[0].baseline.lower is above its upper end",)


def saved(result, path):
    fd.save(result, path)
    return json.loads(path.read_text())


def test_a_fit_cannot_have_a_horizon_of_its_own(tmp_path):
    """Its lower end takes in the result's own bound, which is for another horizon."""
    result, path = fd.saddle(fd.example("paper-scalar", N=5), steady=True), tmp_path / "fit.json"
    document = saved(result.with_claims(result.at([1])), path)
    assert document["claims"][0]["horizon"] and fd.verify(path)
    document["claims"][0]["kind"] = "fit"
    path.write_text(json.dumps(document))
    assert "a fit is for one horizon" in "".join(fd.verify(path).failures)


def test_a_timer_s_period_alone_takes_no_memory(tmp_path):
    game, path = fd.example("paper-scalar", N=50, E=0.5, horizon=2), tmp_path / "timer.json"
    document = saved(fd.saddle(game, steady=True, takeovers=fd.PeriodicRule(2)), path)
    graph = document["upper_graph"]
    document["defence"]["period"] = graph["stages"] = 10**7
    for nodes in graph["nodes"]:
        nodes["children"] = [[NO_CHILD] * 2] * 2
    empty = {name: [] for name in ("depths", "children", "cells", "unbounded")}
    graph["controls"] = [empty, empty]
    path.write_text(json.dumps(document))
    tracemalloc.start()
    report, (_, peak) = fd.verify(path), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert "one node of each kind for each stage" in report.failures[0] and peak < 10**7


def in_other_units(graph, power):
    """The same proof, with a unit of the state that is 2 to this power times as large."""
    nodes = tuple(
        replace(
            each,
            **{
                name: np.ldexp(X, 2 * power)
                for name in ("matrices", "couplings", "slack")
                if (X := getattr(each, name)) is not None
            },
        )
        for each in graph.nodes
    )
    controls = tuple(
        each if each.gains is None else replace(each, gains=np.ldexp(each.gains, power))
        for each in graph.controls
    )
    return replace(graph, scale=graph.scale + power, nodes=nodes, controls=controls)


@pytest.mark.parametrize("power", [-430, 430])
def test_a_verified_controller_plays_the_same_in_any_units(tmp_path, power):
    result = fd.saddle(fd.example(horizon=3, N=5, a=np.diag([0.1, 0.2])), aim=0)
    claim, path = result.at([1, 0.3], 0, 1e-6), tmp_path / "defence.npz"
    moved = claim._replace(upper_graph=in_other_units(claim.upper_graph, power))
    fd.save(result.with_claims(moved), path)
    assert fd.verify(path)
    own, loaded = result.strategy(claim).start(), fd.load(path).strategy().start()
    assert (chance := own.takeover_probability(claim.x)) < 1
    assert loaded.takeover_probability(claim.x) == pytest.approx(chance)
    assert loaded.step(claim.x, 0) == pytest.approx(own.step(claim.x, 0))


@pytest.mark.parametrize(
    ("grows", "own", "horizons", "at_high"),
    [
        (False, (3, 2), Horizons(3, 3), (-np.inf, 4)),  # the high end's 3 is for L = 2 alone
        (True, (2, 3), Horizons(3, None, True), (3, 4)),
        (True, (2, None), Horizons(5, None, True), (3, 4)),  # the game's own L is 5
    ],
)
def test_a_break_even_shows_only_ends_that_hold_for_its_horizons(
    monkeypatch, grows, own, horizons, at_high
):
    def trusting(result, *_):
        result = replace(result, game=replace(result.game, horizon=5))
        return success(result, Caveats(set(), set()), None, grows)

    monkeypatch.setattr(break_even, "check", trusting)
    changes = dict(zip(("low.claims.0.horizon", "high.claims.0.horizon"), own, strict=True))
    stored = read_break_even(changed(pair(make=documents.steady), changes))
    (said,) = break_even.check_break_even(stored).statements
    assert (said.horizons, said.at_low, said.at_high) == (horizons, (5, 6), at_high)
    assert f"[{at_high[0]}, 4]" in str(crossing_table(said, "", 3))


@pytest.mark.parametrize(
    ("law", "relation"),
    [("any", "uncorrelated"), ("gaussian", "independent"), ("uniform", "independent")],
)
def test_a_loop_s_scope_names_what_its_proof_assumes(law, relation):
    """Cells multiply the chances of the two noises, and a lower graph's attack reads all of z."""
    scope = Scope("applied", "adversary", noise=law, feedback="output", sensor_noise=True)
    assert f"for {relation} sensor noise" in wording.game(scope)
    assert "the adversary sees s and v" in wording.game(scope)


def test_skew_triangles_stand_for_what_was_saved():
    matrices = np.array([[[1.0, 2], [-2, 3]]])
    assert halved(matrices)["skew_triangles"].tolist() == [[1, 2, 3]]
    read = Fields({"Z": {"skew_triangles": [[1, 2, 3]]}}).floats("Z", (1, 2, 2))
    assert np.array_equal(read, matrices)


def test_a_bound_in_skew_triangles_is_not_taken_for_symmetric():
    document = documents.bounds()
    triangles = document["upper"][..., [0, 0, 1], [0, 1, 1]]
    triangles[0, 0, 1] = 1
    assert documents.report(document | {"upper": {"upper_triangles": triangles}})
    failure = documents.sole_failure(document | {"upper": {"skew_triangles": triangles}})
    assert "upper is not symmetric" in failure


def without_gains(N, root, share=0.0):
    """One stage from x = 1 under K = −1/2, where keeping the plant costs 1.5. No node has gains."""
    costs = {"G0": 1, "G1": 1, "M": 1, "N": np.diag([N, 1e3]), "a": 0.1, "d": 0.2}
    result = fd.saddle(fd.Game(E=1, B=1, H=[[1, 0]], horizon=1, **costs), K=-0.5)
    leaf, zero = [NO_CHILD] * 2, np.zeros(1, int)
    held = NodesRecord(
        np.arange(2), np.array([[[root]], [[1]]]), np.array([[0, 0], leaf]), np.eye(2, 4) * share
    )
    lost = NodesRecord(zero + 1, np.ones((1, 1, 1)), np.array([leaf]), np.zeros((1, 4)))
    controls = tuple(
        ControlsRecord(zero, np.array([[link]]), zero + ONE_CELL, None, zero > 0) for link in (2, 0)
    )
    graph = GraphRecord(1, "terminal", zero, (held, lost), controls)
    return result, result.quadratic([1])._replace(upper=root + 1e-9, upper_graph=graph)


@pytest.mark.parametrize(("root", "holds"), [(2.901, True), (2.899, False)])
def test_an_omitted_attack_is_the_best_one(root, holds):
    """A defender who never guards pays 1 + N/(N − 1) − a."""
    result, claim = without_gains(2, root, share=1.0)
    assert fd.verify(result.with_claims(claim)).ok == holds


@pytest.mark.parametrize("W", [None, np.zeros((1, 2, 1))])
@pytest.mark.parametrize("spare", [2.0**-52, 2.0**-45, 1e-3])
def test_a_controller_keeps_its_bound_where_rounding_hides_the_best_attack(tmp_path, spare, W):
    result, claim = without_gains(1 + spare, 1.701)
    held, lost = claim.upper_graph.controls
    graph = replace(claim.upper_graph, controls=(held, replace(lost, gains=W)))
    claim = claim._replace(upper_graph=graph)
    fd.save(result.with_claims(claim), path := tmp_path / "defence.json")
    assert fd.verify(path)
    guard = fd.load(path).strategy().start().takeover_probability([1])
    harm = (1 + spare) / spare - 0.5
    assert 1.5 + 0.2 * guard + max(0, (1 - guard) * harm - 0.1) <= claim.upper


@pytest.mark.parametrize(("side", "alpha"), [("lower", 1), ("upper", 0)])
@pytest.mark.parametrize("holder", ["claim", "bounds"])
def test_only_a_claim_s_opponent_may_lack_gains(tmp_path, holder, side, alpha):
    game = fd.example("paper-scalar", N=5, horizon=2, a_fee=0.1)
    result, path = fd.saddle(game, aim=0), tmp_path / "gains.json"
    document = saved(result.with_claims(result.at([1], 0, 1e-4)), path)
    if holder == "claim":
        del document["claims"][0][f"{side}_graph"]["controls"][alpha]["gains"]
    else:
        del document[f"{side}_graph"]["controls"][1 - alpha]["gains"]
    path.write_text(json.dumps(document))
    assert "needs gains of its own" in "".join(fd.verify(path).failures)
