"""Each step of an extreme's proof, broken alone. The greatest V0/xᵀx is 2.75."""

import numpy as np
import pytest

from flipdyn_sdp.certificate.reading import read_certificate
from flipdyn_sdp.checker import trees
from flipdyn_sdp.checker.arithmetic import Fast
from tests.documents import SIGNS, bounds, claiming, report, saddle, sole_failure

CLOSE = {"forms": np.array([[1, -1]]), "multipliers": np.ones(1)}
HARMFUL = {"H": [[1], [0]], "N": [[2]]}


def narrow(ranges=(1, 5), multipliers=(0, 0), slope=0.0):
    step = {"forms": np.array([[0, -1]]), "tree": "100", "slopes": np.array([slope])}
    step["multipliers"] = np.reshape(multipliers, (1, 2, 1)).astype(float)
    return step | {"ranges": np.array([ranges], float)}


def greatest(*steps, document=None):
    return claiming(document or bounds(), kind="max", upper=3.5, steps=list(steps))


@pytest.mark.parametrize("multipliers", [(0, 0), (1e-9, 1e-9)], ids=["everywhere", "on the region"])
@pytest.mark.parametrize("ranges", [(3, 5), (1, 3)])
def test_each_end_of_a_range_must_hold(ranges, multipliers):
    assert report(greatest(narrow((1, 5), multipliers), CLOSE))
    assert "ranges of r in step 0" in sole_failure(greatest(narrow(ranges, multipliers), CLOSE))


def test_a_narrowed_bound_must_be_finite():
    assert "ranges of r in step 0" in sole_failure(greatest(narrow(slope=1e308), CLOSE))


def test_no_step_may_follow_the_last_region_nor_be_missing():
    assert "step 2 has no region left" in sole_failure(greatest(narrow(), CLOSE, CLOSE))
    assert "do not cover every state" in sole_failure(greatest(narrow()))


def test_a_step_s_numbers_must_be_finite():
    assert "steps[0].slopes" in sole_failure(greatest(narrow(slope=np.nan), CLOSE))


def test_only_the_paper_s_game_with_plain_prices_may_narrow():
    assert "paper's fixed gains" in sole_failure(greatest(narrow(), CLOSE, document=saddle()))
    priced = bounds(a=np.eye(2))
    assert "needs plain prices" in sole_failure(greatest(narrow(), CLOSE, document=priced))


def test_an_infinite_bound_gives_no_finite_greatest_value_and_zero_attains_nothing():
    def claim(**ends):
        return claiming(saddle(infinite=SIGNS, **HARMFUL), kind="max", alpha=1, steps=[], **ends)

    assert report(claim(upper=np.inf))
    assert "the upper bound is infinite" in sole_failure(claim())
    assert "does not attain" in sole_failure(claim(upper=np.inf, x=np.zeros(2)))


@pytest.mark.parametrize(("growth", "norm"), [([[2, 0], [0, 1]], 3), ([[0.1, 0], [0, 0.1]], 0.5)])
def test_a_guessed_norm_is_used_only_once_it_is_proved(monkeypatch, growth, norm):
    """The first is lengthened by the loop, and the second is below the 2-norm."""
    document = claiming(bounds(E=growth), tree="100", upper=0.0)
    assert trees.Paths(read_certificate(document), Fast, lambda: None).measure_growth(1)
    monkeypatch.setattr(trees, "_guess_above", lambda *_: norm * np.eye(2))
    assert not trees.Paths(read_certificate(document), Fast, lambda: None).measure_growth(1)
    assert "does not prove its interval" in sole_failure(document)
