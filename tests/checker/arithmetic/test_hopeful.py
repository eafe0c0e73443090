import numpy as np
import pytest

from flipdyn_sdp.checker.arithmetic.hopeful import Hopeful, OutOfRange


def test_it_gives_up_on_a_positive_direction_only_where_there_is_none():
    assert not Hopeful(-np.eye(2)).has_positive_direction()
    assert Hopeful(np.diag([-1.0, 0])).has_positive_direction()


def test_it_says_nothing_after_an_overflow():
    with pytest.raises(OutOfRange):
        Hopeful(np.array([np.inf])).lower()
