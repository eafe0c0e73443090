import pytest

import flipdyn_sdp as fd
from experiments.paper.expectation import expected_cost, paper_strategy
from experiments.paper.proved import worst_cases
from flipdyn_sdp.game.policy import AppliedPolicy
from tests import games


def test_equilibrium_play_costs_the_value_even_against_a_best_reply():
    solution = fd.solve(games.scalar(G1=1, N=0.25, horizon=8))
    defender, adversary = (paper_strategy(solution, player) for player in (0, 1))
    value = fd.exact_value(solution, [1])[0]
    assert expected_cost(solution, defender, adversary) == pytest.approx(value, rel=1e-12)
    assert expected_cost(solution, defender, None) == pytest.approx(value, rel=1e-12)


def test_the_exact_expectation_agrees_with_simulation():
    solution = fd.solve(games.planar(horizon=8), "eigen")
    rules = {"defender": fd.ThresholdRule(0.8), "adversary": lambda k, x, alpha: 0.4}
    runs = fd.simulate(solution, runs=20_000, **rules)
    assert abs(expected_cost(solution, **rules) - runs.mean) < 4 * runs.standard_error


@pytest.mark.slow
def test_no_proved_worst_case_is_below_the_best_possible_or_a_known_attack():
    solution = fd.solve(games.scalar(N=5, horizon=5))
    costs = worst_cases(solution)
    assert all(cost.upper >= costs["the best possible"].lower for cost in costs.values())
    applied = AppliedPolicy(solution.game, solution.K, solution.W)
    runs = fd.simulate(applied, runs=1, defender=fd.ThresholdRule(0.6), adversary="always")
    assert costs["the best possible"].upper < costs["δ = 0.6"].lower
    assert runs.mean <= costs["δ = 0.6"].upper
