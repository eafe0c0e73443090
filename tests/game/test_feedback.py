import copy
import dataclasses
import pickle

import control
import numpy as np
import pytest
from scipy import signal, stats

import flipdyn_sdp as fd
from flipdyn_sdp.game.feedback import checked_loop
from tests.games import planar, scalar

TANK = fd.example("pasteuriser")
MILK = [0, 1]
PI = control.tf([-3, 2.8], [1, -1], 60)
POINTS = (2.0, 0.3 + 1j, -0.7)


def response(loop, z):
    return loop.Cc @ np.linalg.solve(z * np.eye(len(loop.Ac)) - loop.Ac, loop.Bc) + loop.Dc


@pytest.mark.parametrize(
    ("controller", "step"),
    [
        (PI, 60),
        (control.ss(PI), 60),
        (control.tf([-3, 2.8], [1, -1], True), None),
        (signal.dlti([-3, 2.8], [1, -1], dt=60), 60),
        (signal.dlti([2.8 / 3], [1], -3), None),
        (signal.dlti(1, 1, -0.2, -3, dt=60), 60),
        ((1, 1, -0.2, -3), None),
        ([[[1]], [[2]], [[-0.1]], [[-3]]], None),
    ],
)
def test_every_spelling_gives_the_same_controller(controller, step):
    loop = checked_loop(fd.OutputFeedback(controller, MILK), TANK)
    assert (loop.Ac.shape, loop.sampling_time) == ((1, 1), step)
    assert [response(loop, z).item() for z in POINTS] == pytest.approx([PI(z) for z in POINTS])


@pytest.mark.parametrize(
    ("numerators", "denominators", "order"),
    [
        ([[[2, -1], [0]], [[3], [1]]], [[[1, -1], [1]], [[2], [1, -0.5, 0.1]]], 3),
        ([[[2, -1], [1, 3]]], [[[1, -1], [1, -1]]], 1),
        ([[[2, -1]], [[1, 3]]], [[[1, -1]], [[1, -1]]], 1),
        ([[[1e-16, 2e-16]]], [[[1, -0.5]]], 1),
    ],
)
def test_a_matrix_of_transfer_functions_has_no_hidden_states(numerators, denominators, order):
    system = control.tf(numerators, denominators, 1)
    loop = fd.OutputFeedback(system, np.eye(system.ninputs))
    assert len(loop.Ac) == order
    for z in POINTS:
        expected = system(z, squeeze=False)
        assert np.abs(response(loop, z) - expected).max() < 1e-12 * np.abs(expected).max()


@pytest.mark.parametrize(
    ("gain", "outputs", "expected"),
    [
        (-2, 1, [[-2]]),
        (control.tf(-4, 2), 1, [[-2]]),
        (signal.dlti([-2], [1]), 1, [[-2]]),
        (control.ss([], [], [], [[1, 2]]), 2, [[1, 2]]),
        ([1, 2], 1, [[1], [2]]),
        ((1, 2, 3, 4), 4, [[1, 2, 3, 4]]),
        ([[1, 2]] * 4, 2, [[1, 2]] * 4),
    ],
)
def test_a_static_gain_has_no_states(gain, outputs, expected):
    loop = fd.OutputFeedback(gain, np.eye(outputs))
    matrices = loop.Ac, loop.Bc, loop.Cc, loop.Dc
    assert [X.shape for X in matrices[:3]] == [(0, 0), (0, outputs), (len(expected), 0)]
    assert loop.Dc.tolist() == expected
    assert loop == fd.OutputFeedback(matrices, loop.C)
    assert loop == fd.OutputFeedback([X.tolist() for X in matrices], loop.C)


def test_a_loop_is_a_value():
    loop = fd.lqg(TANK, MILK, 0.04, restart=True)
    again = pickle.loads(pickle.dumps(loop))
    assert {again} == {loop} != {fd.lqg(TANK, MILK, 0.04)}
    assert again.chi_square(3) == loop.chi_square(3)
    assert (again.restart, again.sampling_time) == (True, 60)
    for name in ("Ac", "Bc", "Cc", "Dc", "C", "sensor_noise"):
        assert not getattr(again, name).flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        loop.restart = False


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((control.tf([1, 1], [1, 0]), MILK), r"continuous.*sample\(dt\)"),
        ((signal.lti([1, 1], [1, 0]), MILK), "continuous.*to_discrete"),
        ((control.ss(1, 1, 1, 1, None), MILK), "unspecified"),
        ((control.tf([1, 1], [1], 1), MILK), "improper"),
        ((control.frd([1, 2], [1, 2]), MILK), "not a linear controller"),
        ((np.tanh, MILK), "not a linear controller"),
        ((PI, np.eye(2)), r"Bc has shape \(1, 1\), but it must be \(1, 2\)"),
        (((np.ones((2, 3)), 1, 1, 1), MILK), "Ac has shape"),
        (((1, 1, np.nan, 1), MILK), "Cc is NaN"),
        (([1, 2, 3], np.eye(2)), "Dc has shape"),
        ((PI, np.ones((3, 1, 2))), "one matrix"),
        ((PI, MILK, -1), "semidefinite"),
        ((PI, MILK, [1, 1]), "sensor_noise has shape"),
        ((PI, MILK, 0, "no"), "True or False"),
    ],
)
def test_bad_controllers_are_refused(arguments, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        fd.OutputFeedback(*arguments)


@pytest.mark.parametrize(
    ("loop", "message"),
    [
        (PI, r"OutputFeedback\(controller, C\)"),
        (fd.OutputFeedback(PI, [0, 1, 0]), "2 states"),
        (fd.OutputFeedback([1, 2], MILK), "drives 2 inputs"),
        (fd.OutputFeedback(control.tf([-3, 2.8], [1, -1], 1), MILK), "with dt=60"),
        (fd.OutputFeedback(-PI, MILK), "sign is wrong.*u = Kx"),
        (fd.OutputFeedback(100 * PI, MILK), "u = Kx.*unstable too"),
        (fd.OutputFeedback((1, 1, 0, -3), MILK), "radius is 1\\."),
    ],
)
def test_a_loop_that_does_not_fit_is_refused(loop, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        checked_loop(loop, TANK)


def test_stability_ends_at_the_gain_margin():
    plant = control.ss(TANK.E, TANK.B, MILK, 0, 60)
    for factor in np.geomspace(1, 100, 9):
        radius = np.abs(control.feedback(plant, factor * PI, sign=1).poles()).max()
        loop = fd.OutputFeedback(factor * PI, MILK)
        if radius < 1:
            assert checked_loop(loop, TANK) is loop
        else:
            with pytest.raises(fd.InvalidGameError, match=f"radius is {radius:.6g}"):
                checked_loop(loop, TANK)


def test_a_varying_plant_is_judged_over_its_horizon():
    idle = fd.OutputFeedback(0, 1)
    assert checked_loop(idle, scalar(E=[2, 0.4], horizon=2)) is idle
    with pytest.raises(fd.InvalidGameError, match=r"radius is 1\.2\."):
        checked_loop(idle, scalar(E=[0.72, 2], horizon=2))


def test_uniform_noise_needs_independent_sensors():
    uniform = copy.copy(TANK)
    object.__setattr__(uniform, "noise_law", "uniform")
    apart, joined = (fd.OutputFeedback([0, -1], np.eye(2), [[2, c], [c, 2]]) for c in (0, 1))
    assert (checked_loop(apart, uniform), checked_loop(joined, TANK)) == (apart, joined)
    with pytest.raises(fd.InvalidGameError, match="not diagonal"):
        checked_loop(joined, uniform)


SENSORS = [(np.array([MILK]), [[0.04]]), (np.array([[1, 0.5], MILK]), [[0.3, 0.05], [0.05, 0.04]])]


@pytest.mark.parametrize(("C", "R"), SENSORS)
def test_lqg_agrees_with_python_control(C, R):
    E, B, loop = TANK.E, TANK.B, checked_loop(fd.lqg(TANK, C, R), TANK)
    K, _, regulator = control.dlqr(E, B, TANK.G0, TANK.M)
    predictor, spread, estimator = control.dlqe(E, np.eye(2), C, TANK.noise, R)
    controller = control.ss(loop.Ac, loop.Bc, loop.Cc, loop.Dc, 60)
    poles = control.feedback(control.ss(E, B, C, 0, 60), controller, sign=1).poles()
    assert np.poly(poles) == pytest.approx(np.poly([*regulator, *estimator]))
    assert loop.Dc == pytest.approx(-K @ np.linalg.solve(E, predictor))
    assert loop.innovation == pytest.approx(C @ spread @ C.T + R)


@pytest.mark.parametrize(("C", "R"), [*SENSORS, (np.array([MILK]), [[0]])])
def test_the_innovation_statistic_is_chi_square(C, R):
    rng, runs, loop = np.random.default_rng(0), 10_000, fd.lqg(TANK, C, R)
    x, s = np.zeros((2, runs, 2))
    for _ in range(30):
        y = x @ C.T + rng.multivariate_normal(np.zeros(len(C)), R, runs)
        r, u = np.hstack([y, s]), s @ loop.Cc.T + y @ loop.Dc.T
        x = x @ TANK.E.T + u @ TANK.B.T + rng.multivariate_normal([0, 0], TANK.noise, runs)
        s = s @ loop.Ac.T + y @ loop.Bc.T
    alarm = loop.chi_square(stats.chi2.isf(0.1, len(C)))
    statistic = ((r @ alarm.weight) * r).sum(axis=1)
    assert stats.kstest(statistic, stats.chi2(len(C)).cdf).pvalue > 1e-3
    assert alarm(0, r, 0).mean() == pytest.approx(0.1, abs=0.012)


@pytest.mark.parametrize(
    ("game", "C", "noise", "message"),
    [
        (planar(), [1, 0], 1, "no noise"),
        (scalar(E=[0.5, 0.6], noise=1, horizon=2), 1, 1, "varies E"),
        (planar(1.1, noise=1), [1, 0], 1, "no LQR gain"),
        (planar(1.1, B=[0, 1], noise=1), [0, 1], 1, "no steady Kalman filter"),
        (TANK, [MILK, MILK], 0, "no steady Kalman filter"),
        (TANK, [[0], [1]], 1, "transposed"),
        ("tank.toml", MILK, 1, "expected a Game"),
    ],
)
def test_lqg_says_why_there_is_none(game, C, noise, message):
    with pytest.raises(fd.InvalidGameError, match=message):
        fd.lqg(game, C, noise)


def test_only_an_estimator_has_an_innovation():
    with pytest.raises(fd.InvalidInputError, match=r"no estimator.*lqg"):
        fd.OutputFeedback(PI, MILK).chi_square(3)
