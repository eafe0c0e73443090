import control
import numpy as np
import pytest
from scipy import signal

import flipdyn_sdp as fd

COSTS = {"G0": 1, "G1": 2, "M": 1, "N": 50, "a": 0.25, "d": 0.45, "horizon": 5}
INTEGRATOR = [[0, 1], [0, 0]], [[0], [1]], np.eye(2), np.zeros((2, 1))


@pytest.mark.parametrize("make", [control.ss, signal.StateSpace])
def test_continuous_systems_are_discretised(make):
    game = fd.Game.from_system(make(*INTEGRATOR), dt=0.2, H=[1, 0], **COSTS)
    np.testing.assert_allclose(game.E, [[1, 0.2], [0, 1]])
    np.testing.assert_allclose(game.B, [[0.02], [0.2]])
    np.testing.assert_allclose(game.H, [[0.2], [0]])
    with pytest.raises(fd.InvalidGameError, match=r"continuous.*dt"):
        fd.Game.from_system(make(*INTEGRATOR), **COSTS)


@pytest.mark.parametrize("make", [control.ss, signal.StateSpace])
@pytest.mark.parametrize("dt", [0.1, True])
def test_discrete_systems_are_taken_as_they_are(make, dt):
    game = fd.Game.from_system(make(*INTEGRATOR, dt=dt), **COSTS)
    assert game == fd.Game(E=INTEGRATOR[0], B=[0, 1], H=[0, 1], **COSTS)


@pytest.mark.parametrize(
    ("system", "dt", "cause"),
    [
        (control.ss(*INTEGRATOR, dt=None), 0.1, "unspecified"),
        (control.ss(*INTEGRATOR, dt=0.1), 0.2, "already discrete"),
        (control.ss(*INTEGRATOR), -1, "positive"),
        (control.tf([1], [1, 1]), 0.1, "not a state-space"),
    ],
)
def test_unclear_systems_are_refused(system, dt, cause):
    with pytest.raises(fd.InvalidGameError, match=cause):
        fd.Game.from_system(system, dt=dt, **COSTS)


@pytest.mark.parametrize("size", [1, 4])
def test_chain_has_the_textbook_modes(size):
    stiffness = 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1))
    poles = np.concatenate([np.roots([1, 0.4, value]) for value in stiffness])
    E = fd.example("mass-spring", size=size).E
    np.testing.assert_allclose(np.poly(E), np.poly(np.exp(0.2 * poles)), atol=1e-10)


def test_grid_settles_where_droop_and_damping_share_a_load():
    game = fd.example("power-grid")
    frequency = np.linalg.solve(np.eye(3) - game.E, game.H)[0, 0] / 20
    assert frequency == pytest.approx(-1 / (20 + 1))
