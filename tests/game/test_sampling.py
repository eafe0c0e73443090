import pickle

import control
import numpy as np
import pytest
from scipy import signal

import flipdyn_sdp as fd
from flipdyn_sdp.game.sampling import ContinuousPlant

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


def test_scipy_s_discrete_class_is_discrete_with_no_sampling_time():
    game = fd.Game.from_system(signal.dlti(*map(np.array, INTEGRATOR), dt=None), **COSTS)
    np.testing.assert_array_equal(game.E, INTEGRATOR[0])


def test_an_attack_that_varies_in_time_is_discretised_stage_by_stage():
    system, H = control.ss(*INTEGRATOR), np.arange(10.0).reshape(5, 2, 1)
    game = fd.Game.from_system(system, dt=0.2, H=H, **COSTS)
    for k in range(5):
        np.testing.assert_allclose(
            game.H[k], fd.Game.from_system(system, dt=0.2, H=H[k], **COSTS).H
        )
    with pytest.raises(fd.InvalidGameError, match=r"^H has shape"):
        fd.Game.from_system(system, dt=0.2, H=H[:1], **COSTS)


def test_the_advice_for_a_nonlinear_system_works():
    system = control.nlsys(lambda t, x, u, _: [x[1], np.sin(x[0]) + u[0]], states=2, inputs=1)
    with pytest.raises(fd.InvalidGameError, match=r"system\.linearize\(x0, u0\)"):
        fd.Game.from_system(system, dt=0.1, **COSTS)
    game = fd.Game.from_system(system.linearize([0, 0], [0]), dt=0.1, **COSTS)
    assert game.E[0, 0] == pytest.approx(np.cosh(0.1))


def test_the_pendulum_falls_at_the_textbook_rate_and_its_cart_coasts():
    # Drag aside, the tilt grows at the rate sqrt((M + m)·g / (M·l)).
    poles = np.sort(np.log(np.linalg.eigvals(fd.example("cart-pendulum").E))) / 0.05
    np.testing.assert_allclose(poles, [-4.852, -0.1 / 1.2, 0, 4.852], atol=0.01)


def test_a_chain_too_long_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr("flipdyn_sdp.game.examples._mass_spring", None)
    with pytest.raises(fd.LimitError):
        fd.example("mass-spring", size=1999)


def test_a_sampled_game_knows_its_plant():
    game = fd.Game.from_system(control.ss(*INTEGRATOR), dt=0.2, H=[1, 0], **COSTS)
    plant = pickle.loads(pickle.dumps(game)).plant
    assert (plant.A.tolist(), plant.B.tolist()) == INTEGRATOR[:2]
    assert (plant.H.tolist(), plant.mass, plant.dt) == ([[1], [0]], None, 0.2)
    bare = fd.Game(**game.keywords())
    assert bare.plant is None and bare == game
    assert fd.Game.from_system(control.ss(*INTEGRATOR, dt=0.1), **COSTS).plant is None


@pytest.mark.parametrize("name", ["mass-spring", "power-grid", "cart-pendulum"])
def test_the_plant_stays_until_its_matrices_change(name):
    game = fd.example(name)
    assert game.plant.dt == game.sampling_time
    assert game.replace(N=7, horizon=3, E=game.E.tolist()).plant is game.plant
    for matrix in "EBH":
        assert game.replace(**{matrix: 0.5 * getattr(game, matrix)}).plant is None


def test_a_file_s_plant_keeps_its_mass(tmp_path):
    costs = "".join(f"{key} = {value}\n" for key, value in COSTS.items())
    plant = '[plant]\ntime = "continuous"\ndt = 0.5\nA = -3\nB = 6\nmass = 1.5\n'
    (tmp_path / "lag.toml").write_text(costs + plant)
    game = fd.load_game(tmp_path / "lag.toml")
    assert (game.plant.A.item(), game.plant.mass.item()) == (-3, 1.5)
    assert (game.E.item(), game.B.item()) == pytest.approx((np.exp(-1), 2 - 2 * np.exp(-1)))


def test_a_plant_of_another_shape_is_refused():
    with pytest.raises(fd.InvalidGameError, match="plant's A has shape"):
        fd.example("power-grid").with_plant(ContinuousPlant(-1, 1, 1, None, 0.5))
