import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import families
from experiments.study import fits, network
from experiments.study.learned import greatest_error
from experiments.study.measures import shortfall, weighted_gap
from experiments.study.sources import least_quadratic_error, widened_pair
from tests.games import circle


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_weighted_gap_bounds_the_shortfall_which_is_enclosed(seed):
    game = families.conditioned(2, 1.3, 8, seed)
    solution = fd.solve(game.replace(E=game.E * (0.9 + 0.1 * seed)), "eigen")
    x = circle(5000)
    errors = fd.exact_value(solution, x) - np.einsum("si,aij,sj->as", x, solution.P[:, 0], x)
    lower, upper = shortfall(solution)
    assert solution.is_lower_bound()
    assert lower - 1e-6 <= errors.max() <= upper < min(1.2 * lower, weighted_gap(solution))


def test_the_stiff_plants_are_split_at_every_stage():
    for game in families.stiff_plants().values():
        assert set(fd.solve(game.replace(N=1000), "eigen").regime) == {"split"}


def test_the_least_quadratic_error_is_right_for_the_greater_of_two_squares():
    # Under max(x², y²) the best form is (x² + y²)/2, which is half of it on the axes.
    x = circle(360)
    assert least_quadratic_error((x**2).max(axis=1), x) == pytest.approx(1)


def test_a_widened_pair_is_feasible_with_those_shares_to_spare():
    stage = fd.stage_problem(fd.example(), P0=1, P1=2)
    u, o = widened_pair(np.array([[0.02, 0.1]]), stage)
    low, high = np.linalg.eigvalsh(stage.delta(u, o))
    assert stage.is_feasible(u, o)
    assert (u * low / stage.s, o * high / stage.s) == pytest.approx((1.02, 0.9))


def test_a_backup_of_the_exact_value_is_the_exact_value_a_stage_earlier():
    solution, x = fd.solve(fd.example(horizon=4), "eigen"), 3 * circle(50)
    found = network.backup(
        solution.loop(0), lambda y: np.transpose(fd.exact_value(solution, y, k=1)), x
    )
    np.testing.assert_allclose(found.T, fd.exact_value(solution, x), rtol=1e-10)


@pytest.mark.slow
def test_the_network_learns_what_a_quadratic_form_cannot():
    pytest.importorskip("sklearn")
    solution, x = fd.solve(fd.example(horizon=3), "eigen"), -3 * circle(50)
    exact = np.transpose(fd.exact_value(solution, x))
    quadratic, learned = (
        np.abs(network.value_iteration(solution, each, samples=4000)(x) / exact - 1).mean()
        for each in (None, network.new_network())
    )
    assert learned < quadratic / 3 < 0.01


def test_an_error_is_taken_to_the_farther_end_of_the_interval():
    errors = greatest_error(np.array([1, 2.5, 8]), lower=2, upper=4)
    assert errors == pytest.approx([0.75, 0.375, 3])


@pytest.mark.slow
def test_a_fit_resolves_the_sharp_features_of_the_papers_example():
    bounds = fd.certify(fd.solve(fd.example(), "eigen"))
    median, widest, _ = fits.measure("paper-2d", bounds, 0)
    assert median <= 1e-3
    assert widest <= 0.02
