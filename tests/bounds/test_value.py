import numpy as np
import pytest

import flipdyn_sdp as fd
from tests.games import planar, random_game, random_policy, seeds


@pytest.fixture(scope="module")
def bounds():
    return fd.certify(fd.solve(planar(), "eigen"))


@pytest.mark.parametrize("seed", seeds(32, quick=11))
def test_the_interval_holds_the_exact_value(seed):
    policy = random_policy(seed) if seed % 2 else fd.solve(random_game(seed, horizon=10), "eigen")
    x = np.random.default_rng(seed).standard_normal(policy.game.n)
    for alpha, exact in enumerate(fd.exact_value(policy, x, 1)):
        for rtol in (0.1, 1e-7):
            low, high = fd.certify(policy).at(x, alpha, rtol, k=1)
            assert low <= exact <= high
            assert high - low <= rtol * max(-low, high)


@pytest.mark.parametrize("alpha", [0, 1])
def test_a_long_horizon(alpha):
    bounds = fd.certify(fd.solve(planar(N=2, G1=1.7, horizon=100), "eigen"))
    (low, high), outer = bounds.at([1, 1], alpha), bounds.quadratic([1, 1], alpha)
    assert outer.lower <= low < high <= outer.upper
    assert high - low <= 1e-4 * high


def test_a_spent_budget_warns_and_stays_valid(bounds):
    with pytest.warns(fd.FlipDynWarning, match="budget"):
        low, high = bounds.at([1, 0], 1, 1e-9, max_nodes=9)
    assert low < 321.53 < high


def test_an_entry_whose_square_underflows_beside_the_others():
    policy = fd.Policy(planar(E=np.eye(2), G0=[0, 1], G1=[0, 1], horizon=1), 0, 0)
    low, high = fd.certify(policy).at([1e170, 1])
    assert low <= 2 <= high


def test_extreme_states(bounds):
    assert bounds.at([0, 0]) == (0, 0)
    for scale in (1e-150, 1e150):
        low, high = bounds.at([scale, 0])
        assert low / scale**2 < 4.550332 < high / scale**2
    low, high = bounds.at([1e-200, 0])
    assert low <= 0 < high
    with pytest.raises(fd.NumericalError, match="Scale x down"):
        bounds.at([1e200, 0])


@pytest.mark.parametrize("E", [[[0, 1], [0, 0]], [[0.9, 0.9], [0, 0]], np.zeros((2, 2))])
def test_singular_plants(E):
    solution = fd.solve(planar(E=E, N=5, horizon=10))
    for alpha, exact in enumerate(fd.exact_value(solution, [1, 1])):
        low, high = fd.certify(solution).at([1, 1], alpha)
        assert low <= exact <= high <= low * 1.00011


@pytest.mark.parametrize(
    ("arguments", "named"),
    [(([1, 0, 0],), "x"), (([1, np.nan],), "x"), (([1, 0], 2), "alpha"), (([1, 0], 0, 0), "rtol")],
)
def test_bad_arguments_are_named(bounds, arguments, named):
    with pytest.raises(fd.InvalidGameError, match=f"^{named}"):
        bounds.at(*arguments)


@pytest.mark.parametrize(("alpha", "value"), [(0, 4.550332), (1, 321.5299)])
def test_the_paper_s_example_is_proved_to_six_digits(bounds, alpha, value):
    claim = bounds.at([1, 0], alpha, 1e-6)
    assert isinstance(claim, fd.Interval) and claim.upper - claim.lower <= 1e-6 * claim.upper
    assert claim.lower <= value <= claim.upper
    assert fd.verify(bounds.with_claims(claim)).claims[0][2:4] == claim


def test_a_deep_tree_of_a_rotating_plant_needs_no_flint(no_flint):
    game = planar(E=[[0.7, 0.7], [-0.7, 0.7]], N=500, G1=1.1, horizon=100)
    bounds = fd.certify(fd.solve(game, "eigen"))
    claim = bounds.at([1, 1], 0, 1e-6)
    assert fd.verify(bounds.with_claims(claim)).failures == ()


def test_the_state_is_all_ones_when_the_game_has_none(bounds):
    assert bounds.quadratic(bounds.game.x0) == bounds.quadratic([1, 1])


def test_a_plain_interval_is_no_claim(bounds):
    with pytest.raises(fd.InvalidInputError, match="what `at` or `extreme` returns"):
        bounds.with_claims(fd.Interval(1, 2))
