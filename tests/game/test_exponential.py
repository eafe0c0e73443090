import math
import os

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.game import exponential
from flipdyn_sdp.game.exponential import held_noise, zero_order_hold
from tests.plants import KINDS, hard_plant, true_flow, true_noise

PLANTS = int(os.environ.get("FLIPDYN_HARD_PLANTS", "12"))


@pytest.fixture
def floats_alone(monkeypatch):
    """Without flint to fall back on, a comparison with flint tests our own arithmetic."""
    monkeypatch.setattr(exponential, "_more_precisely", lambda *given: given[-1])


def assert_close_in_each_column(flow, true):
    scale = np.abs(true).max(axis=0)
    scale[: len(true)] = np.maximum(scale[: len(true)], 1)
    assert (np.abs(flow - true) <= 2e-12 * scale).all()


@pytest.mark.parametrize("kind", KINDS)
def test_hard_plants_are_sampled_as_flint_samples_them(kind):
    for seed in range(PLANTS):
        plant = hard_plant(kind, seed)
        assert_close_in_each_column(np.hstack(zero_order_hold(*plant)), true_flow(*plant))


def test_lags_in_series_have_every_entry_right_in_floats_alone(floats_alone):
    for seed in range(3 * PLANTS):
        A, B, dt, mass = hard_plant("triangular", seed)
        if mass is None:
            flow = np.hstack(zero_order_hold(A, B, dt))
            np.testing.assert_allclose(flow, true_flow(A, B, dt), rtol=1e-12, atol=1e-100)


def test_the_units_of_the_states_do_not_matter_in_floats_alone(floats_alone):
    for seed in range(PLANTS):
        rng = np.random.default_rng(seed)
        A, B, units = rng.normal(size=(4, 4)), rng.normal(size=(4, 1)), 10 ** rng.uniform(-9, 9, 4)
        E, held = zero_order_hold(A * units[:, None] / units, B * units[:, None], 0.5)
        flow = np.hstack([E * units, held]) / units[:, None]
        np.testing.assert_allclose(flow, true_flow(A, B, 0.5), rtol=0, atol=1e-13)


def test_a_fast_lag_before_a_near_integrator(floats_alone):
    _, B = zero_order_hold(np.array([[-100, 1], [0, -1e-17]]), np.array([[0.0], [1]]), 0.1)
    np.testing.assert_allclose(B[:, 0], [(9 + math.exp(-10)) / 1e4, 0.1], rtol=1e-14)


def test_two_lags_whose_poles_differ_by_rounding(floats_alone):
    A = np.array([[-1 / (0.1 * 3), 1], [0, -1 / 0.3]])
    assert A[0, 0] != A[1, 1]
    E, _ = zero_order_hold(A, np.ones((2, 1)), 2.0)
    np.testing.assert_allclose(E, math.exp(-2 / 0.3) * np.array([[1, 2], [0, 1]]), rtol=1e-13)


def test_many_inputs_of_a_plant_that_needs_flint():
    A, _, dt, _ = hard_plant("stiff", 0)
    B = np.random.default_rng(0).normal(size=(len(A), 20))
    assert_close_in_each_column(np.hstack(zero_order_hold(A, B, dt)), true_flow(A, B, dt))


def test_a_plant_too_large_for_flint_gets_a_warning(monkeypatch):
    monkeypatch.setattr(exponential, "_LARGEST_FOR_FLINT", 1)
    with pytest.warns(fd.FlipDynWarning, match="few correct digits"):
        zero_order_hold(*hard_plant("stiff", 0))


@pytest.mark.parametrize(("rate", "dt"), [(800.0, 1.0), (1e300, 1e300)])
def test_overflow_is_refused(rate, dt):
    with pytest.raises(fd.InvalidGameError, match="Shorten dt"):
        zero_order_hold(np.array([[rate]]), np.ones((1, 1)), dt)


def assert_close_beside_the_deviations(noise, true):
    deviations = np.sqrt(true.diagonal())
    assert (np.abs(noise - true) <= 2e-12 * np.outer(deviations, deviations)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_noise_of_hard_plants_is_what_lyapunov_s_equation_gives(kind):
    for seed in range(2, 2 + PLANTS // 6):
        A, B, dt, mass = hard_plant(kind, seed)
        plant = A, B @ B.T, dt, mass
        assert_close_beside_the_deviations(held_noise(*plant), true_noise(*plant))


def test_the_noise_of_stiff_lags_and_of_an_unstable_one_in_floats_alone(floats_alone):
    poles, Q = np.array([-1e12, -800, -1e-17, 3]), np.ones((4, 4)) + np.eye(4)
    sums = poles[:, None] + poles
    np.testing.assert_allclose(
        held_noise(np.diag(poles), Q, 2.0), Q * np.expm1(2 * sums) / sums, rtol=1e-13
    )


def test_a_random_force_on_a_free_mass_needs_no_flint(monkeypatch):
    monkeypatch.delattr(exponential, "_more_precisely")
    A, mass, dt = np.eye(2, k=1), np.diag([1, 4.0]), 0.3
    expected = 5 / 4**2 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    np.testing.assert_allclose(held_noise(A, np.diag([0, 5.0]), dt, mass), expected, rtol=1e-14)


@pytest.mark.parametrize("kind", ["stiff", "triangular"])
def test_noise_that_varies_in_time_is_sampled_stage_by_stage(kind):
    A, B, dt, mass = hard_plant(kind, 2)
    stack = np.array([B @ B.T, np.zeros(A.shape), np.eye(len(A))])
    for noise, Q in zip(held_noise(A, stack, dt, mass), stack, strict=True):
        assert_close_beside_the_deviations(noise, held_noise(A, Q, dt, mass))


def test_noise_that_overflows_where_the_plant_does_not_is_refused():
    with pytest.raises(fd.InvalidGameError, match="the noise overflows"):
        held_noise(np.array([[400.0]]), np.eye(1), 1.0)
