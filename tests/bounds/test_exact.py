import numpy as np
import pytest

import flipdyn_sdp as fd
from tests import oracles
from tests.games import planar, random_policy, seeds


def test_reference_figures():
    assert fd.exact_value(fd.solve(planar()), [1, 0]) == pytest.approx((4.55033, 321.530), rel=2e-6)
    last = fd.solve(planar(horizon=1))
    assert fd.exact_value(last, [1, 0]) == pytest.approx((1.965009, 2.871279), abs=1e-6)


@pytest.mark.parametrize("seed", seeds(16, quick=6))
def test_against_stage_games_solved_by_an_lp(seed):
    policy = random_policy(seed)
    x = np.random.default_rng(seed).standard_normal(policy.game.n)
    assert fd.exact_value(policy, x, 2) == pytest.approx(oracles.lp_tree(policy, x, 2), rel=1e-7)


def test_many_states_agree_with_one_at_a_time():
    solution = fd.solve(planar(horizon=9), "eigen")
    x = np.random.default_rng(0).standard_normal((300, 2))
    v0, v1 = fd.exact_value(solution, x)
    for i in (0, 150, 299):
        assert (v0[i], v1[i]) == pytest.approx(fd.exact_value(solution, x[i]), rel=1e-12)


def test_a_long_horizon_is_refused():
    with pytest.raises(fd.LimitError, match=r"bounds\.at"):
        fd.exact_value(fd.Policy(planar(horizon=60), 0, 0), [1, 0])
