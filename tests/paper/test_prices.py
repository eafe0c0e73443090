"""Prices a·S and d·S, against the plain game in other coordinates."""

import json

import cvxpy as cp
import numpy as np
import pytest
from matplotlib.figure import Figure

import flipdyn_sdp as fd
from tests.games import definite, planar, random_solution, rotation, seeds

T = np.array([[2.0, 0.7], [-0.3, 0.05]])


def in_coordinates(game, T):
    """The same game in the state z, where x = Tz."""
    back, S = np.linalg.inv(T), T.T @ T
    weights = {name: T.T @ getattr(game, name) @ T for name in ("G0", "G1")}
    prices = {name: np.multiply.outer(getattr(game, name), S) for name in "ad"}
    return game.replace(E=back @ game.E @ T, B=back @ game.B, H=back @ game.H, **weights, **prices)


@pytest.fixture(scope="module")
def moved():
    return fd.certify(fd.solve(in_coordinates(planar(horizon=4), T), "eigen"))


@pytest.mark.parametrize("seed", seeds(32, quick=4))
def test_a_change_of_coordinates_changes_nothing_and_is_proved(seed):
    plain, rng = random_solution(seed, n=2 + seed % 3), np.random.default_rng(seed)
    n = plain.game.n
    T = rotation(rng, n) @ definite(rng, n, 1.5) * 10 ** rng.uniform(-3, 3, n)
    solution, back = fd.solve(in_coordinates(plain.game, T), "eigen"), np.linalg.inv(T)
    assert solution.regime == plain.regime
    np.testing.assert_allclose(solution.eta, plain.eta, atol=1e-6)
    np.testing.assert_allclose(solution.width_floor, plain.width_floor, atol=1e-6)
    np.testing.assert_allclose(solution.K @ back, plain.K, atol=1e-5)
    np.testing.assert_allclose(back.T @ solution.P @ back, plain.P, rtol=1e-5, atol=1e-5)
    report = fd.verify(solution)
    assert report.ok
    assert report.not_proved == ()


def test_a_saved_solution_has_claims_in_the_users_coordinates(moved, tmp_path):
    z, plain = np.array([0.3, -1.0]), fd.solve(planar(horizon=4), "eigen")
    value, ratio = moved.at(z, 1), moved.extreme("min", reference=moved.solution.P[0, 0], rtol=0.05)
    assert value.lower - 1e-7 <= fd.exact_value(plain, T @ z)[1] <= value.upper + 1e-7
    assert ratio.upper >= 1  # P̄ is a lower bound
    fd.save(moved.with_claims(value, ratio), path := tmp_path / "r.json")
    assert "S for I" in str(report := fd.verify(path))
    assert "no eta pair is narrower than width_floor, at every stage" in str(report)
    np.testing.assert_allclose(fd.load(path).solution.gap, (T.T @ T)[0, 0] * plain.gap, rtol=1e-6)


def test_the_plot_of_eta_has_the_cap(moved):
    (stairs,) = fd.plot_eta(moved, Figure().add_subplot()).patches
    np.testing.assert_allclose(stairs.get_data().values, np.sqrt(0.25 / 0.45))


def test_a_stage_has_its_lmis_in_the_users_coordinates():
    plain, S = fd.stage_problem(planar(), 1, 1.67), T.T @ T
    stage = fd.stage_problem(in_coordinates(planar(), T), S, 1.67 * S)
    np.testing.assert_allclose(stage.s * stage.S, plain.s * S)
    np.testing.assert_allclose(stage.delta(0.7, 0.5), T.T @ plain.delta(0.7, 0.5) @ T)
    assert "(s/eta_D) S" in stage.fault(0.7, 0.5)
    u, o = cp.Variable(), cp.Variable()
    width = cp.Problem(cp.Minimize(u - o), stage.constraints(u, o)).solve("CLARABEL")
    assert width == pytest.approx(plain.tightest.width, abs=1e-6)
    assert stage.solve(constraints=lambda u, o: [o <= 0.3]).adversary == pytest.approx(
        0.3, abs=1e-5
    )


def test_own_pairs_and_thresholds_carry_over():
    plain = planar(horizon=3)
    game, own = in_coordinates(plain, T), fd.solve(plain, eta=(0.745, 0.2))
    solution = fd.solve(game, eta=own.eta)
    np.testing.assert_allclose(solution.P, T.T @ own.P @ T)
    assert fd.verify(solution)
    assert fd.min_control_cost(game, scan=0).value == pytest.approx(
        fd.min_control_cost(plain, scan=0).value, rel=2e-4
    )
    assert fd.min_state_cost(game, T.T @ T, scan=0).value == pytest.approx(
        fd.min_state_cost(plain, scan=0).value, rel=2e-4
    )


def _tilt_price(document):
    document["game"]["a"][1][1] *= 1 - 1e-6


def _raise_floor(document):
    (u, o), proof = document["eta"][0], document["floor_proofs"][0]
    document["width_floor"][0] = proof["width"] = u - o


def _lower_eta(document):
    document["eta"][0][0] -= 1e-7


def _move_p_bar(document):
    document["P"][0][0][0][1] = document["P"][0][0][1][0] = document["P"][0][0][0][1] + 1e-7


def _drop_corner(document):
    document["game"]["a"] = [[0, 0], [0, 0.1]]


def _make_singular(document):
    document["game"]["a"] = [[1.0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("edit", "failure"),
    [
        (_tilt_price, "Lemma 1"),
        (_raise_floor, "no narrower pair"),
        (_lower_eta, "Delta >= (s/eta_D) S"),
        (_move_p_bar, "P[0] does not follow"),
        (_drop_corner, "zero or definite"),
        (_make_singular, "one definite S"),
        (lambda document: document["game"].update(a=0.25), "Lemma 1"),
    ],
)
def test_a_false_solution_is_rejected(moved, tmp_path, edit, failure):
    fd.save(moved, path := tmp_path / "r.json")
    edit(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    assert failure in " ".join(fd.verify(path).failures)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"a": np.diag([0.2, 0.3])}, "differ by"),
        ({"a": np.diag([0.2, 0]), "d": np.diag([0.4, 0])}, "a is singular"),
        ({"a_fee": 1}, "a_fee"),
        ({"noise": 0.1}, "noise"),
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        fd.solve,
        fd.min_control_cost,
        fd.min_state_cost,
        fd.min_costs,
        lambda game: fd.stage_problem(game, 1, 2),
        lambda game: fd.tightest_eta(game, 1, 2),
    ],
)
def test_other_games_are_sent_to_saddle(call, changes, cause):
    with pytest.raises(fd.InvalidGameError, match=f"{cause}.*saddle"):
        call(planar(**changes))
