"""Each claim about a step of the bounds, broken alone."""

import numpy as np
import pytest

from flipdyn_sdp.checker.arithmetic import Fast
from flipdyn_sdp.checker.lines import intercept
from tests.documents import SIGNS, bounds, report, saddle, sole_failure

HARMFUL = {"H": [[1], [0]], "N": [[2]]}  # N − HᵀP1H = −1
HARMLESS = HARMFUL | {"N": [[4]]}


@pytest.mark.parametrize("side", SIGNS)
def test_under_unbounded_harm_v0_is_the_cost_of_guarding(side):
    document = saddle(infinite=SIGNS, **HARMFUL)
    document[side][0, 0] = (3 + 0.01 * SIGNS[side]) * np.eye(2)
    assert report(document)
    document[side][0, 0, 1, 1] = 3 - 0.01 * SIGNS[side]
    assert "G0 + T0 + d I fails" in sole_failure(document)


def test_only_a_lower_bound_must_show_the_harm_to_be_unbounded():
    assert report(saddle(infinite=["upper"], **HARMLESS))
    assert "no negative direction" in sole_failure(saddle(infinite=SIGNS, **HARMLESS))


def test_a_stationary_reply_is_no_best_reply_where_the_harm_is_unbounded():
    still = {"E": np.zeros((2, 2))}  # so W = 0 leaves no residual
    assert report(saddle(**HARMLESS, **still))
    failures = report(saddle(**HARMFUL, **still)).failures
    assert failures and all("upper" in failure for failure in failures)


@pytest.mark.parametrize("sign", [1, -1])
def test_no_line_serves_a_range_whose_ends_are_crossed(sign):
    one = np.ones(1)
    assert intercept(Fast, sign, 0, one, one, one, 3 * one, 2 * one) == sign * np.inf


@pytest.mark.parametrize("slope", [-0.25, 0, 0.25])
@pytest.mark.parametrize("alpha", [0, 1])
@pytest.mark.parametrize("side", SIGNS)
def test_a_line_passes_just_if_it_is_on_its_side_of_h(side, alpha, slope):
    """With a = d = 1, h is ±(1 − 1/r). A sloped line touches it at r = 2, or else at an end."""
    sign, r = SIGNS[side], np.array([1.5, 2, 5])
    touching = sign * (sign * ((1 - 2 * alpha) * (1 - 1 / r) - slope * r)).max()
    document = bounds()
    document[f"{side}_spectrum"][0] = r[0], r[-1]
    document[f"{side}_lines"][alpha, 0] = touching + 1e-6 * sign, slope
    assert report(document)
    document[f"{side}_lines"][alpha, 0, 0] = touching - 1e-6 * sign
    assert f"h{alpha}(r) fails for the {side} bound's line" in sole_failure(document)
