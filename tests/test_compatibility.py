"""What earlier releases offered, and nothing else in the package uses."""

import numpy as np

import flipdyn_sdp as fd
from tests.games import planar


def test_a_lifted_stage_has_its_fees_in_its_prices():
    stage, x = planar(a_fee=0.3, d_fee=0.2).stage(0), np.array([1.0, -2.0])
    z = np.append(x, 1)
    prices = [z @ price @ z for price in stage.lifted().prices]
    np.testing.assert_allclose(prices, np.ravel(stage.prices_at(x[None])))


def test_the_envelopes_have_their_multipliers_by_stage():
    bounds = fd.certify(fd.solve(planar(horizon=3), "eigen"), "envelope", [1, 0])
    above, below = bounds.upper_envelopes
    assert above.weights.shape == below.caps.shape == (3,)
    assert (above.rates > 0).all() and (above.rates < 1).all()
    np.testing.assert_allclose(below.caps, np.sqrt(0.25 / 0.45))
