import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import families
from experiments.study.measures import measure, weighted_gap


@pytest.mark.parametrize("seed", range(4))
def test_the_weighted_gap_bounds_the_error_which_is_not_overstated(seed):
    game = families.conditioned(2, 1.3, 8, seed)
    solution = fd.solve(game.replace(E=game.E * (0.9 + 0.1 * seed)), "eigen")
    angles = np.linspace(0, np.pi, 500)
    x = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    errors = fd.exact_value(solution, x) - np.einsum("si,aij,sj->as", x, solution.P[:, 0], x)
    assert solution.is_lower_bound()
    assert (
        errors.max() / 2 < measure(solution).error <= 1.001 * errors.max() < weighted_gap(solution)
    )
