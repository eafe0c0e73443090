from dataclasses import replace

import flipdyn_sdp as fd
from flipdyn_sdp.bounds.headline import _sharing_states, headline
from tests.games import planar


def test_each_end_of_the_ratio_may_use_the_other_s_state():
    bounds = fd.certify(fd.solve(planar(horizon=8), "eigen"))
    found = headline(bounds, 1e-4, extremes=True, budget=1)
    for greatest, least in zip(found.greatest_ratio, found.least_ratio, strict=True):
        assert least.upper <= greatest.upper and least.lower <= greatest.lower
    assert fd.verify(bounds.with_claims(*found.claims))

    P, poor = bounds.solution.P[1, 0], found.least_ratio[1]
    _, better = _sharing_states(bounds, found.greatest_ratio[1], replace(poor, upper=1e9))
    exact = fd.exact_value(bounds, better.x)[1] / (better.x @ P @ better.x)
    assert exact <= better.upper <= exact * (1 + 2e-4)
    assert fd.verify(bounds.with_claims(better))
