import numpy as np
import pytest

import flipdyn_sdp as fd
from tests import oracles

SMALL = {"F0": [0, 0, 1], "F1": [1, 2, 2], "g0": [0, 1, 2], "g1": 3, "a": 1, "d": 2, "horizon": 4}


def test_against_an_lp_on_tables_full_of_ties_and_zeros():
    rng, L, S = np.random.default_rng(0), 3, 25
    F, (g0, g1, m, n, a, d) = rng.integers(0, S, (2, L, S)), rng.integers(0, 4, (6, L, S))
    solution = fd.solve_finite(F0=F[0], F1=F[1], g0=g0, g1=g1, m=m, n=n, a=a, d=d, horizon=L)
    V = solution.values
    np.testing.assert_array_equal(V[:, L], [g0[-1], g1[-1]])
    for alpha, k, x in np.ndindex(2, L, S):
        following = V[0, k + 1, F[0, k, x]], V[1, k + 1, F[1, k, x]]
        matrix = oracles.takeover_matrix(*following, a[k, x], d[k, x], alpha)
        value = oracles.lp_value(matrix)
        assert V[alpha, k, x] == pytest.approx((g0 + m, g1 - n)[alpha][k, x] + value, abs=1e-8)
        beta, gamma = solution.takeover_probabilities(x, alpha, k)
        assert max([1 - beta, beta] @ matrix) <= value + 1e-8
        assert min(matrix @ [1 - gamma, gamma]) >= value - 1e-8


@pytest.mark.slow
def test_a_million_states_that_are_copies_of_three():
    copies = 333_334
    shift = np.repeat(3 * np.arange(copies), 3)
    tables = {
        name: np.tile(SMALL[name], copies) + shift * (name != "g0") for name in ("F0", "F1", "g0")
    }
    large, small = fd.solve_finite(**SMALL | tables), fd.solve_finite(**SMALL)
    np.testing.assert_array_equal(large.values, np.tile(small.values, copies))
    assert large.takeover_probabilities().defender.shape == (3 * copies,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"F1": [1, 2, 3]}, "F1 holds 3.*from 0 to 2"),
        ({"F0": [0, 0.5, 1]}, "F0 holds 0.5"),
        ({"g1": [1, 2]}, "g1 has shape"),
        ({"a": [1, -1, 0]}, "a is negative"),
        ({"g0_final": np.ones((4, 3))}, "g0_final has shape"),
    ],
)
def test_bad_tables_are_named(change, message):
    with pytest.raises(fd.InvalidGameError, match=message):
        fd.solve_finite(**SMALL | change)
