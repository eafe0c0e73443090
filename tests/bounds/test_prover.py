"""Claims from graphs, in games with the usual prices."""

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests import oracles
from tests.games import base, circle, output_weighted, planar, random_policy, seeds, slow

GAME = planar(N=0.6, x0=[1, 0], horizon=8)
OWN = np.array([-1, -0.3])
GRID = 1e-5  # the error of dynamic programming on 1,440 directions


def width(claim):
    return (claim.upper - claim.lower) / claim.upper


@pytest.mark.parametrize("K", [None, OWN])
def test_the_saddle_value_and_its_worst_case_close_on_dynamic_programming(K, no_flint):
    best, truth = fd.saddle(GAME, K), oracles.saddle_on_circle(GAME, K, 1440)
    for alpha, V in enumerate(truth):
        claims = best.at(None, alpha, 1e-6), best.extreme("max", alpha, 1e-5)
        assert fd.verify(best.with_claims(*claims)).failures == ()
        assert width(claims[0]) <= 1e-6 < 1e-3 < width(best.quadratic(None, alpha))
        assert width(claims[1]) <= 1e-5
        for claim, value in zip(claims, (V[0], V.max()), strict=True):
            assert claim.lower * (1 - GRID) <= value <= claim.upper * (1 + GRID)


@pytest.mark.filterwarnings("ignore:the (budget|search)")
def test_the_least_saddle_value_is_enclosed():
    best, V = fd.saddle(GAME), oracles.saddle_on_circle(GAME, None, 1440)[0]
    least = best.extreme("min", budget=10_000)
    assert least.lower <= V.min() <= least.upper * (1 + GRID) and width(least) < 0.02
    assert fd.verify(best.with_claims(least))


def test_the_value_closes_where_the_first_stages_have_unbounded_harm():
    best = fd.saddle(GAME.replace(N=0.2))
    claim = best.at([1, 2], rtol=1e-6)
    assert 0 < best.unbounded_stages < GAME.horizon
    assert width(claim) <= 1e-6 < width(best.quadratic([1, 2]))
    assert fd.verify(best.with_claims(claim))


def test_a_later_stage_is_the_shorter_game():
    best = fd.saddle(GAME)
    late, short = best.at([1, 2], 1, 1e-6, k=5), fd.saddle(GAME.replace(horizon=3)).at([1, 2], 1)
    assert short.lower <= late.upper and late.lower <= short.upper
    assert fd.verify(best.with_claims(late))


def test_a_spent_budget_warns_and_leaves_a_valid_interval():
    best, ticks = fd.saddle(GAME), []
    with pytest.warns(fd.FlipDynWarning, match="budget of 6,000 nodes ran out"):
        rough = best.at(None, 0, 1e-9, max_nodes=6000, progress=lambda: ticks.append(1))
    fine = best.at(None, 0, 1e-6)
    assert rough.lower <= fine.lower <= fine.upper <= rough.upper
    assert len(ticks) == 2 * GAME.horizon and fd.verify(best.with_claims(rough))


def test_a_graph_has_only_the_nodes_that_its_root_reaches():
    claim = fd.saddle(GAME).at(None, 1, 1e-6)
    for graph in (claim.lower_graph, claim.upper_graph):
        rows = np.vstack([nodes.children for nodes in graph.nodes]) // 2
        for alpha, (nodes, controls) in enumerate(zip(graph.nodes, graph.controls, strict=True)):
            assert set(rows[:, alpha]) - {-1} == set(range(len(controls.depths)))
            assert set(controls.children.ravel() // 2) == set(range(alpha, len(nodes.depths)))


def test_the_paper_s_worst_case_closes_on_a_plant_too_large_for_cones():
    bounds = fd.certify(fd.solve(fd.example("mass-spring", size=33, horizon=5), "eigen"))
    worst = bounds.extreme("max", 1)
    assert width(worst) <= 1e-4 and fd.verify(bounds.with_claims(worst))
    assert worst.lower <= fd.exact_value(bounds, worst.x)[1] <= worst.upper
    assert worst.upper < 0.999 * np.linalg.eigvalsh(bounds.upper[1, 0])[-1]


@pytest.mark.parametrize("seed", seeds(16, 4))
def test_aimed_envelopes_hold_everywhere_and_beat_the_lines_at_the_aim(seed):
    policy, rng = random_policy(seed), np.random.default_rng(seed)
    x = rng.standard_normal((20, policy.game.n))
    aimed, lines = fd.certify(policy, "envelope", x[0]), fd.certify(policy)
    assert fd.verify(aimed).failures == ()
    for alpha, values in enumerate(fd.exact_value(policy, x)):
        for state, value in zip(x, values, strict=True):
            lower, upper = aimed.quadratic(state, alpha)
            assert lower - 1e-12 * abs(value) <= value <= upper + 1e-12 * abs(value)
    gaps = [sum(np.ptp(b.quadratic(x[0], alpha)) for alpha in (0, 1)) for b in (aimed, lines)]
    assert gaps[0] <= 0.5 * gaps[1] + 1e-9


def test_a_second_moment_is_an_aim_too():
    solution = fd.solve(GAME, "eigen")
    by_state, by_moment = (
        fd.certify(solution, "envelope", aim) for aim in ([2, 0], [[1, 0], [0, 0]])
    )
    np.testing.assert_allclose(by_state.upper, by_moment.upper)
    x = circle(9)
    assert (
        np.einsum("ij,jk,ik->i", x, by_state.upper[1, 0], x) >= fd.exact_value(solution, x)[1]
    ).all()
    with pytest.raises(fd.InvalidInputError, match="semidefinite"):
        fd.certify(solution, "envelope", [[1, 2], [2, 1]])


def test_an_unstable_mode_that_costs_nothing_is_left_alone():
    game = base(E=np.diag([0.6, 1.25]), B=[1, 1], H=[1, 1], G0=[1, 0], G1=[2, 0], N=1e6, horizon=15)
    best = fd.saddle(game)
    P = 1.0  # LQR on the first state, since the second prices the adversary out
    for _ in range(game.horizon):
        P = 1 + 0.36 * P / (1 + P)
    claim = best.at([1, 5])
    assert claim == pytest.approx((P, P), rel=1e-4) and fd.verify(best.with_claims(claim))


@pytest.mark.filterwarnings("ignore:the (budget|search)")
@pytest.mark.parametrize("horizon", [slow(15)])
def test_a_better_gain_replaces_the_lines_own_and_memory_is_better_still(horizon):
    game = output_weighted(horizon)
    best, first = fd.saddle(game), fd.saddle(game, aim=0)
    ours, lines = (fd.saddle(game, result.K).at(None) for result in (best, first))
    free = best.at(None)
    assert free.upper < 0.95 * ours.lower and ours.upper < 0.97 * lines.lower
    assert free.upper < 7.57 and fd.verify(best.with_claims(free))
    runs = fd.simulate(best.strategy(free), runs=4000)
    assert runs.mean <= free.upper + 4 * runs.standard_error < ours.lower


@pytest.mark.filterwarnings("ignore:the (budget|search)")
@pytest.mark.parametrize("horizon", [slow(36)])
def test_a_huge_bound_on_the_lost_plant_does_not_sink_the_lower_end(horizon):
    """The adversary has no input, and lets an unstable mode run. The value grows with L."""
    game = base(E=[[1.6, 1], [0, 0.4]], B=[0.5, 0.4], H=[0, 0], a=0.3, d=0.5, x0=[1, 1], horizon=8)
    short, long = fd.saddle(game).at(None), fd.saddle(game.replace(horizon=horizon))
    assert (claim := long.at(None)).lower >= 0.999 * short.lower  # without the ceiling, 0.94
    assert fd.verify(long.with_claims(claim))
