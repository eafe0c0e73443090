import numpy as np

import flipdyn_sdp as fd
from experiments import families
from experiments.benchmark import references


def test_full_cones_find_the_same_pairs_as_projected_ones():
    game = families.mixed(8, horizon=2)
    np.testing.assert_allclose(references.full_cones(game), fd.solve(game).eta, atol=1e-7)


def test_the_families_have_the_regimes_that_they_are_named_for():
    assert set(fd.solve(families.mixed(10), "eigen").regime) == {"mixed"}
    assert set(fd.solve(families.split(10), "eigen").regime) == {"split"}
