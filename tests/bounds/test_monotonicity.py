"""A dearer attack never hurts the defender, and a dearer defence never helps it."""

import itertools

import pytest

import flipdyn_sdp as fd
from tests.bounds.proving import MAY_STOP_SHORT, rates, values
from tests.games import slow, spiral, with_fees

pytestmark = MAY_STOP_SHORT
# Each from the defender's best to its worst.
GRIDS = {
    "a": [100, 1, 0.2, 0],
    "a_fee": [100, 0.6, 0.1, 0],
    "N": [1e4, 40, 15, 7],
    "d": [0, 0.1, 0.4, 2],
    "d_fee": [0, 0.1, 0.6, 100],
}


def assert_rising(claims):
    for earlier, later in itertools.combinations(claims, 2):
        assert earlier.lower <= later.upper
    assert claims[0].upper < claims[-1].lower  # or any wide intervals would pass


@pytest.mark.parametrize("rule", [None, slow(fd.RandomClock(0.3))], ids=["free", "clock"])
@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize(
    "game", [slow(spiral(a_fee=0.1)), with_fees(horizon=3)], ids=["planar", "noisy"]
)
def test_the_value(game, name, rule):
    games = (game.replace(**{name: price}) for price in GRIDS[name])
    found = [values(fd.saddle(each, takeovers=rule), 3e-3, 50_000) for each in games]
    for claims in zip(*found, strict=True):
        assert_rising(claims)


@pytest.mark.slow
@pytest.mark.parametrize("name", GRIDS)
def test_the_rate(name):
    games = (
        with_fees(**{"E": 0.7, "a_fee": 0.1, "d_fee": 0.1, name: price}) for price in GRIDS[name]
    )
    results = (fd.saddle(each, steady=True) for each in games)
    assert_rising([rates(each, 1e-2, 300_000, holders=[0])[0] for each in results])
