import os
import warnings
from collections import Counter

import clarabel
import numpy as np
import pytest
import scs

import flipdyn_sdp as fd
from experiments import families
from flipdyn_sdp.lmi import conic, lemma
from flipdyn_sdp.paper.eta import cover, tolerances
from flipdyn_sdp.paper.eta.methods import SOLVERS
from tests import oracles
from tests.games import base, planar, random_stage, seeds, slow

STAGES = int(os.environ.get("FLIPDYN_STAGES", "40"))
SLACK_SEEDS = [589, 613, 833, 1297]  # the optimum is a point of tangency
SLOW_SEED = 261  # SCS converges slowly
STALLED_SEED = 37  # SCS 3.4 does not converge on two steps, so Clarabel may stand in
solvers = pytest.mark.parametrize("solver", SOLVERS)


@pytest.mark.parametrize("seed", [*seeds(STAGES, quick=7), *map(slow, [*SLACK_SEEDS, SLOW_SEED])])
def test_all_solvers_match_brute_force(seed):
    game, P0, P1 = random_stage(seed)
    width = oracles.brute_force_width(game, P0, P1)
    with warnings.catch_warnings():
        if seed == STALLED_SEED:
            warnings.filterwarnings("ignore", "scs .*clarabel took that step", fd.FlipDynWarning)
        pairs = [fd.tightest_eta(game, P0, P1, solver=solver) for solver in (*SOLVERS, "CVXOPT")]
    if width is None:
        assert pairs == [None] * 4
        return
    for pair in pairs:
        assert oracles.satisfies_lemma(game, P0, P1, pair.defender, pair.adversary)
        assert pair.width == pytest.approx(width, abs=1e-6)
        assert pair.width - 1e-7 <= pair.width_floor <= width
        assert tuple(pair) == pytest.approx(tuple(pairs[0]), abs=1e-6)


@solvers
def test_best_pair_with_a_slack_inequality(solver):
    game = planar(G1=1.665)
    pair = fd.tightest_eta(game, *game.terminal, k=19, solver=solver)
    assert (pair.defender, pair.adversary) == pytest.approx((0.745356, 0.494644), abs=5e-7)
    high = oracles.spectrum(game, *game.terminal, pair.defender, pair.adversary)[1]
    assert high * pair.adversary < 0.95 * np.sqrt(game.a * game.d)


@solvers
def test_no_pair_just_below_the_threshold(solver):
    game = planar(G1=1.655)
    assert oracles.brute_force_width(game, *game.terminal) is None
    assert fd.tightest_eta(game, *game.terminal, solver=solver) is None


@pytest.mark.parametrize(
    ("B", "cheap", "G1"),
    [([[0, 1, 0], [1, -2, 2]], 1e-12, 1.03), ([[0, 2, -1], [1, -2, 1]], 1e-14, 1.24)],
)
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2], [2, 0, 1]])
def test_one_very_cheap_input_does_not_drown_the_others(B, cheap, G1, order):
    game = planar(B=np.array(B)[:, order], M=np.array([1, cheap, 1])[order], N=1, G1=G1)
    pair = fd.tightest_eta(game, *game.terminal, solver="eigen")
    width = oracles.brute_force_width(game, *game.terminal)
    assert pair.width_floor <= width == pytest.approx(pair.width, abs=1e-6)


def test_free_takeovers_need_no_search():
    assert fd.tightest_eta(planar(a=0), 1, 5) == fd.EtaPair(0, 0, 0)
    assert fd.tightest_eta(planar(a=0), 1, 1) is None


def test_ill_posed_stage_gives_the_least_cost():
    with pytest.raises(fd.IllPosedError, match=r"stage 3 .*N - H'P1H.* above 0\.5 ") as caught:
        fd.tightest_eta(planar(), 1, 50, k=3)
    assert (caught.value.stage, caught.value.least_N) == (3, pytest.approx(0.5))
    with pytest.raises(fd.IllPosedError, match=r"B'P0B \+ M"):
        fd.tightest_eta(planar(), -100, 1)


def test_bad_arguments():
    with pytest.raises(fd.InvalidGameError, match="P1 is not symmetric"):
        fd.tightest_eta(planar(), 1, [[2, 1], [0, 2]])
    with pytest.raises(ValueError, match=r"unknown solver.*clarabel, cvxopt, .*eigen"):
        fd.tightest_eta(planar(), 1, 2, solver="mosek")


def test_a_spent_budget_reports_the_floor_reached(monkeypatch):
    stage = random_stage(SLACK_SEEDS[2])
    best = fd.tightest_eta(*stage, solver="eigen")
    monkeypatch.setattr(tolerances, "BOX_BUDGET", 4)
    with pytest.warns(fd.FlipDynWarning, match="not ruled out"):
        pair = fd.tightest_eta(*stage, solver="eigen")
    assert 0 < pair.width_floor < best.width_floor


def test_a_stage_lost_in_rounding_is_not_called_infeasible():
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    with pytest.raises(fd.NumericalError, match="cannot tell"):
        fd.tightest_eta(planar(E=np.eye(2), H=[0, 0]), 1, turn * [2, 1e17] @ turn.T)


def test_the_other_conic_solver_takes_over(monkeypatch):
    expected = fd.tightest_eta(planar(), 1, 1.67)
    monkeypatch.setattr(clarabel, "DefaultSolver", None)
    with pytest.warns(fd.FlipDynWarning, match="scs took that step"):
        assert fd.tightest_eta(planar(), 1, 1.67).width == pytest.approx(expected.width, abs=1e-8)


@pytest.mark.parametrize("answer", [None, [0, 0, 0], [1, 1, 0], [0, 0, 1e9]])
def test_a_useless_solver_is_an_error_and_never_infeasibility(monkeypatch, answer):
    points = answer and [np.array(answer, dtype=float)]
    monkeypatch.setattr(lemma, "narrow", lambda *_: conic.Answer(points, "optimal"))
    with pytest.raises(fd.SolverError, match=r"stage 19.*does not mean") as caught:
        fd.solve(planar(), strict=True)
    assert np.isfinite(caught.value.subproblem.as_cvxpy().solve())


def test_a_failed_search_still_leaves_bounds(monkeypatch):
    monkeypatch.setattr(lemma, "narrow", lambda *_: conic.Answer(None, "optimal"))
    with pytest.warns(fd.FlipDynWarning, match="undecided.*the search failed"):
        solution = fd.solve(planar(horizon=1))
    assert solution.undecided == (0,)
    assert "at stage(s) 0" in fd.verify(solution).not_proved[0]


def test_a_stage_that_rounding_cannot_decide_is_reported():
    game = base(E=1000 * np.array([[1, 2], [3, -1]]), B=[1, 0], H=[0, 0], N=1, horizon=3)
    with pytest.warns(fd.FlipDynWarning, match="undecided"):
        solution = fd.solve(game, "eigen")
    assert solution.undecided == (0,) and fd.verify(solution)
    with pytest.raises(fd.StageError, match="stage 0"):
        fd.solve(game, "eigen", strict=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::flipdyn_sdp.FlipDynWarning")
def test_the_work_at_a_stage_stays_level_as_rounding_takes_over(monkeypatch):
    boxes, shrink = Counter(), cover.Cover.shrink

    def counted(self):
        boxes[self.pencil.stage.k] += len(self)
        shrink(self)

    monkeypatch.setattr(cover.Cover, "shrink", counted)
    fd.solve(planar(E=[[1.05, 0.1], [0.1, 0.9]], H=[0, 0], horizon=400), "eigen")
    assert sum(boxes[k] for k in range(200)) <= 2 * sum(boxes[k] for k in range(200, 400))


def test_an_input_too_cheap_for_double_precision_is_an_error_of_ours_and_a_row_in_a_sweep():
    game = base(E=0.9, B=[[1, 1]], H=0.1, M=1e-17)
    with pytest.raises(fd.NumericalError, match="Raise M"):
        fd.solve(game)
    assert fd.sweep(game, {"M": [1e-17, 1]}, workers=1).columns["status"] == ["failed", "ok"]


def test_ctrl_c_inside_scs_stops_the_command(flipdyn, monkeypatch):
    def interrupted(*arguments, real=scs.solve, **options):
        answer = real(*arguments, **options)
        answer["info"]["status_val"] = scs.SIGINT
        return answer

    monkeypatch.setattr(scs, "solve", interrupted)
    assert "interrupted" in flipdyn("solve --solver scs", status=130).err


def test_the_search_on_a_subspace_finds_the_same_pairs(monkeypatch):
    game = families.mixed(90, horizon=3)
    solution = fd.solve(game, "eigen")
    monkeypatch.setattr(tolerances, "LARGE", 1000)
    np.testing.assert_allclose(solution.eta, fd.solve(game, "eigen").eta, atol=1e-7)
    assert fd.verify(solution).ok and not solution.loose_floors
