import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import families
from experiments.study.measures import shortfall, weighted_gap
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
