"""Each claim about the data, broken alone."""

import numpy as np
import pytest

from flipdyn_sdp.certificate.reading import read_certificate
from flipdyn_sdp.checker.data import grows_with_horizon
from flipdyn_sdp.checker.judge import Judge
from tests.documents import FAR, bounds, claiming, report, saddle, sole_failure, steady

UNIT = np.eye(2)


@pytest.mark.parametrize("alpha", [0, 1])
def test_a_steady_bound_must_be_above_the_terminal_cost(alpha):
    key = f"G{alpha}_final"
    assert report(steady(**{key: np.diag([1, FAR - 1])}))
    failure = sole_failure(steady(**{key: np.diag([1, FAR + 1])}))
    assert f"upper[{alpha}] is not above the terminal cost" in failure


@pytest.mark.parametrize("alpha", [0, 1])
def test_the_constants_must_grow_by_the_rate(alpha):
    document = steady(rate=5.0, d_fee=1)
    assert report(document)
    document["upper_constant"][alpha, 0] = 5.9
    assert "with the gain of each turn to come" in sole_failure(document)


@pytest.mark.parametrize("name", ["G0", "G1", "G0_final", "G1_final", "a", "d", "noise"])
def test_each_cost_must_be_semidefinite(name):
    assert report(bounds(**{"a": UNIT, name: np.diag([1, 0])}))
    failure = sole_failure(bounds(**{"a": UNIT, name: np.diag([1, -1e-10])}))
    assert failure == f"{name} is not positive semidefinite"


def grows(document):
    return grows_with_horizon(read_certificate(claiming(document)), Judge(True, 2, lambda: None))


def test_only_a_steady_game_that_ends_in_its_own_semidefinite_costs_grows_with_the_horizon():
    own, slightly_negative = {"delta": (0, 0)}, np.diag([1, -1e-13])
    assert grows(steady(**own))
    assert not grows(saddle(**own))
    assert not grows(steady(rate=5.0, d_fee=1, **own))
    assert not grows(steady(delta=(0, 1)))
    assert not grows(steady(G0=slightly_negative, G0_final=slightly_negative, **own))
    assert not grows(steady(a=UNIT, d=slightly_negative, **own))
