import math
import os

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.checker import flows, sampling
from flipdyn_sdp.checker.arithmetic import ladder
from flipdyn_sdp.checker.sampling import check_sampling
from tests.plants import KINDS, hard_plant, true_flow

PLANTS = int(os.environ.get("FLIPDYN_HARD_PLANTS", "6"))
LAG = np.array([[-100, 1], [0, -1e-17]]), np.array([[0.0, 1], [1, 0]]), 0.1, None


def check(plant, flow, arithmetic="fast", rungs=None):
    """The plant's two inputs are B and H."""
    (A, inputs, dt, mass), n = plant, len(flow)
    stored = flow[:, :n], flow[:, n : n + 1], flow[:, n + 1 :]
    climb = list(ladder(arithmetic, n))[:rungs]
    return check_sampling(A, inputs[:, :1], inputs[:, 1:], mass, dt, *stored, climb)


@pytest.mark.parametrize("kind", KINDS)
def test_the_true_flow_agrees_and_one_a_little_off_is_disproved(kind):
    for seed in range(PLANTS):
        plant = hard_plant(kind, seed)
        flow = true_flow(*plant)
        assert check(plant, flow).verdict == "agrees", seed
        i, j = seed % len(flow), seed % flow.shape[1]
        flow[i, j] += 3e-9 * max(np.abs(flow[:, j]).max(), j < len(flow))
        assert check(plant, flow).verdict == "disproved", seed


@pytest.mark.parametrize("terms", [4, 20])
@pytest.mark.parametrize("kind", KINDS)
def test_the_enclosure_holds_flint_s_exponential(kind, terms, monkeypatch):
    """With four terms, it is the bound on the series' tail that must hold it."""
    monkeypatch.setattr(flows, "_TERMS", terms)
    exact = next(ladder("fast", 1))
    for seed in range(PLANTS):
        A, B, dt, mass = plant = hard_plant(kind, seed)
        with np.errstate(all="ignore"):
            step = flows.per_step(exact, np.hstack([A, B]), mass, dt)
            flow = sampling._enclose(exact, step, flows.count_doublings(exact, step))[0]
            true = true_flow(*plant)
            assert (flow.lower() <= true).all() and (true <= flow.upper()).all()


@pytest.mark.parametrize("arithmetic", ["fast", "flint"])
@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_a_small_entry_borrows_no_slack_from_a_large_one(arithmetic, unit):
    plant = LAG[0] * [[1, unit], [1, 1]], LAG[1] * [[unit], [1]], *LAG[2:]
    flow = true_flow(*plant)
    assert check(plant, flow, arithmetic, rungs=1).verdict == "agrees"
    flow[0, 2] *= 1 + 1e-8
    found = check(plant, flow, arithmetic, rungs=1)
    assert found.verdict == "disproved" and found.sentence.startswith("B[0,0] is")


def test_a_great_transient_lends_no_slack_to_what_is_left_of_it():
    plant = np.array([[-100, 1e14], [0, -100]]), np.eye(2), 1.0, None
    flow = true_flow(*plant)
    assert check(plant, flow).verdict == "agrees"
    flow[0, 1] = 1e-8
    assert check(plant, flow).verdict == "disproved"


def test_a_slow_mode_beside_a_very_fast_one_is_decided_in_doubles():
    plant = np.array([[-1e15, 1e15], [0, -1]]), np.eye(2), 1.0, None
    assert check(plant, true_flow(*plant), rungs=1).verdict == "agrees"


def test_a_long_chain_is_decided_in_doubles():
    game = fd.example("mass-spring", size=30)
    plant = game.plant.A, np.hstack([game.plant.B, game.plant.H]), 0.2, None
    assert check(plant, np.hstack([game.E, game.B, game.H]), rungs=1).verdict == "agrees"


def test_what_cannot_be_enclosed_is_not_decided(monkeypatch):
    spin = np.array([[0, 1e9], [-1e9, 0]]), np.eye(2), 1.0, None
    flow = true_flow(*spin)
    assert check(spin, flow).verdict == "agrees"
    monkeypatch.setattr(sampling, "_MOST_ENTRIES_IN_FALL_BACK", 0)
    cases = {
        "flint may decide": spin,
        "mass matrix": (*LAG[:3], np.ones((2, 2))),
        "too large": (1e300 * LAG[0], LAG[1], 1e300, None),
    }
    for cause, plant in cases.items():
        found = check(plant, flow)
        assert found.verdict == "not decided" and cause in found.sentence


def test_an_attack_that_varies_in_time_and_an_input_that_is_zero():
    A, B, H = -np.ones((1, 1)), np.zeros((1, 1)), np.arange(1.0, 7).reshape(3, 1, 2)
    E, held = np.exp(A), H * (1 - math.exp(-1))
    assert check_sampling(A, B, H, None, 1.0, E, B, held, ladder("fast", 1)).verdict == "agrees"
    held[2, 0, 1] *= 2
    found = check_sampling(A, B, H, None, 1.0, E, B, held, ladder("fast", 1))
    assert found.sentence.startswith("H[0,1] of stage 2 is")
