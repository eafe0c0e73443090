import numpy as np
import pytest

from flipdyn_sdp.game.takeover import stage_strategies, stage_value
from tests.oracles import lp_value, takeover_matrix


@pytest.mark.parametrize("alpha", [0, 1])
def test_theorem_1_against_an_lp(alpha):
    rng = np.random.default_rng(alpha)
    # Small integers make ties and zero costs common.
    cases = np.vstack([rng.integers(0, 4, (150, 4)), rng.uniform(0, 1, (100, 4)) * [1, 4, 1, 1]])
    for v0, v1, a, d in cases:
        matrix = takeover_matrix(v0, v1, a, d, alpha)
        value = lp_value(matrix)
        assert stage_value(v0, v1, a, d, alpha) == pytest.approx(value, abs=1e-9)
        beta, gamma = stage_strategies(v1 - v0, a, d, alpha)
        assert 0 <= beta <= 1 and 0 <= gamma <= 1
        assert ([1 - beta, beta] @ matrix).max() <= value + 1e-9
        assert (matrix @ [1 - gamma, gamma]).min() >= value - 1e-9
