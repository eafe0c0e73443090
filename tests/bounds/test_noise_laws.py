"""Values under noise of a known law, against dynamic programming."""

import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import grid
from tests.bounds.proving import MAY_STOP_SHORT, assert_enclosed, values
from tests.games import slow, spiral, with_fees

pytestmark = MAY_STOP_SHORT
LAWS = ["gaussian", "uniform"]
SCALAR = {
    "stable": {},
    "unstable": {"E": 1.15, "N": 30},
    "at rest": {"x0": [0]},
    "varying": {"noise": [0.3, 0, 0.01, 0.2, 0.05], "a_fee": [0.1, 0.5, 0.2, 0.3, 0]},
}
FEES = {"a": 0, "d": 0, "a_fee": 0.3, "d_fee": 0.2, "horizon": 3}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("name", SCALAR)
def test_a_scalar_value_is_enclosed_to_three_in_a_thousand(name, law):
    game = with_fees(noise_law=law, **SCALAR[name])
    assert_enclosed(values(fd.saddle(game)), grid.values(game), 3e-3)


def test_the_laws_are_told_apart_and_any_law_covers_both():
    game = with_fees(noise=0.5, x0=[0], horizon=3)
    normal, flat, either = (
        values(fd.saddle(game.replace(noise_law=law)), 1e-3)[0] for law in (*LAWS, "any")
    )
    assert min(normal.upper, flat.upper) < max(normal.lower, flat.lower)
    assert all(
        either.lower < claim.lower and claim.upper < either.upper for claim in (normal, flat)
    )


@pytest.mark.parametrize(
    ("law", "noise"),
    [
        pytest.param("gaussian", np.outer([0.3, -0.2], [0.3, -0.2]), id="singular"),
        pytest.param("uniform", [0, 0.1], id="uniform on one state"),
        slow("gaussian", [[0.08, 0.03], [0.03, 0.05]], id="correlated"),
        slow("uniform", [0.08, 0.05], id="uniform on both"),
    ],
)
def test_a_planar_value_is_enclosed(law, noise):
    game = spiral(noise=noise, noise_law=law, **FEES)
    assert_enclosed(values(fd.saddle(game), 5e-3), grid.values(game, points=41), 1e-2, 5e-4)


@pytest.mark.parametrize("law", LAWS)
def test_a_later_stage_is_the_shorter_game(law):
    best = fd.saddle(game := with_fees(noise_law=law))
    claim = best.at(-1.5, 1, k=2)
    assert fd.verify(best.with_claims(claim))
    assert_enclosed([claim], grid.values(game.replace(horizon=3), -1.5)[1:], 3e-3)
