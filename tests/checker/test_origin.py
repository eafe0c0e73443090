"""A discrete plant's mass and a noise intensity, from the game's file to the report."""

import json
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.records import PlantRecord
from flipdyn_sdp.checker.arithmetic import ladder
from flipdyn_sdp.checker.sampling import check_noise, check_sampling
from flipdyn_sdp.game.exponential import held_noise
from tests.plants import KINDS, hard_plant

COSTS = {"G0": 1, "G1": 1, "M": 1, "N": 50, "a": 0.3, "d": 0.5, "horizon": 2}
MASS = np.array([[0.3, 0.7], [0.9, 2.1 + 1e-11]])  # doubles lose eleven digits in dividing by it
DESCRIPTOR = {"A": MASS @ [[0.8, 0.1], [-0.2, 0.7]], "B": MASS @ [[0.1], [0.3]], "mass": MASS}
SPRING = {"A": [[0, 1], [-4, -0.3]], "B": [0, 1], "mass": [[1, 0.2], [0, 2]], "dt": 0.1}
DIVIDED, SAMPLED = "with its mass divided out", "the covariance is the noise intensity sampled"


def game_of(folder, time, plant, **changes):
    plant = {name: np.asarray(value).tolist() for name, value in plant.items()} | {"time": time}
    (path := folder / "game.json").write_text(json.dumps(COSTS | changes | {"plant": plant}))
    return fd.load_game(path)


def certified(game):
    return fd.certify(fd.Policy(game, np.zeros((1, 2)), np.zeros((1, 2))))


def said(sentences, words):
    return any(words in sentence for sentence in sentences)


def exact_quotient(mass, rates):
    left, right = (
        fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in X.tolist()])
        for X in (mass, rates)
    )
    rows = left.solve(right).tolist()
    return np.array([[float(Fraction(int(x.p), int(x.q))) for x in row] for row in rows])


@pytest.fixture(scope="module")
def descriptor(tmp_path_factory):
    return certified(game_of(tmp_path_factory.mktemp("mass"), "discrete", DESCRIPTOR))


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    plant = SPRING | {"noise_intensity": [0, 3]}
    return certified(game_of(tmp_path_factory.mktemp("noise"), "continuous", plant))


def test_a_nearly_singular_mass_is_divided_out_to_every_digit(descriptor):
    true = exact_quotient(MASS, DESCRIPTOR["A"])
    np.testing.assert_allclose(descriptor.game.E, true, rtol=1e-15)
    assert descriptor.game.plant is None


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_both_are_saved_loaded_and_checked(descriptor, noisy, verify, tmp_path, suffix):
    for result, words in ((descriptor, DIVIDED), (noisy, SAMPLED)):
        fd.save(result, path := tmp_path / f"r{suffix}")
        for report in (verify(path), verify(fd.load(path))):
            assert said(report.proved, words) and report.not_proved == report.not_checked == ()


def test_a_quotient_that_doubles_rounded_is_rejected(descriptor, edited, verify):
    rounded = np.linalg.solve(MASS, DESCRIPTOR["A"]).tolist()
    failures = verify(edited(descriptor, ("game", "E"), rounded)).failures
    assert failures[0].startswith("E[") and DIVIDED in failures[0]


@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_a_small_entry_of_a_quotient_borrows_no_slack(unit):
    mass, A = np.array([[3, 0.7 * unit], [0, 7 * unit]]), np.array([[1, 0], [1e-7, 5 * unit]])
    B = np.array([[1.0], [0]])
    E, held = exact_quotient(mass, A), exact_quotient(mass, B)
    for factor, verdict in ((1, "agrees"), (1 + 1e-8, "disproved")):
        stored = E * [[1, 1], [factor, 1]], held, held
        assert check_sampling(A, B, B, mass, None, *stored, ladder("fast", 2)).verdict == verdict


@pytest.mark.parametrize(
    ("where", "change", "cause"),
    [
        (("plant", "noise_intensity", 1, 1), 3.000001, "but the noise intensity sampled"),
        (("plant", "noise_intensity", 0, 1), 1e-30, "noise_intensity is not symmetric"),
        (("plant", "noise_intensity", 0, 0), -1e-9, "noise_intensity is not positive semi"),
        (("plant", "noise_intensity"), lambda Q: [Q, Q], "game.noise of the same shape"),
    ],
)
def test_a_noise_that_does_not_match_its_intensity_is_rejected(noisy, edited, where, change, cause):
    assert cause in fd.verify(edited(noisy, where, change)).failures[0]


def test_the_intensity_stays_with_the_game_until_its_noise_changes(noisy):
    assert said(fd.verify(certified(noisy.game.replace(N=60))).proved, SAMPLED)
    report = fd.verify(certified(noisy.game.replace(noise=2 * noisy.game.noise)))
    assert not said(report.proved, SAMPLED) and said(report.not_proved, "against an intensity")


@pytest.mark.parametrize("kind", KINDS)
def test_the_noise_of_a_hard_plant_agrees_and_one_a_little_off_is_disproved(kind):
    for seed in range(2):
        A, B, dt, mass = hard_plant(kind, seed)
        Q = np.stack([np.outer(column, column) for column in B.T])
        plant, noise = PlantRecord(A, B, B, mass, dt, Q), held_noise(A, Q, dt, mass)
        assert check_noise(plant, noise, ladder("fast", len(A))).verdict == "agrees"
        i = noise[1].diagonal().argmax()
        noise[1, i, i] *= 1 + 3e-9
        found = check_noise(plant, noise, ladder("fast", len(A)))
        assert found.verdict == "disproved" and f"noise[{i},{i}] of stage 1" in found.sentence


@pytest.mark.parametrize("arithmetic", ["fast", "flint"])
def test_an_integrator_s_noise_is_the_closed_form_and_its_small_entry_borrows_no_slack(arithmetic):
    A, Q, dt = np.array([[0.0, 1], [0, 0]]), np.diag([0.0, 1]), 1e-4
    plant, noise = PlantRecord(A, A, A, None, dt, Q), [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]
    for factor, verdict in ((1, "agrees"), (1 + 1e-8, "disproved")):
        stored = np.multiply(noise, [[factor, 1], [1, 1]])
        assert check_noise(plant, stored, ladder(arithmetic, 2)).verdict == verdict
