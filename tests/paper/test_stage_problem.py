import cvxpy as cp
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.io import loadmat

import flipdyn_sdp as fd
from tests import oracles
from tests.games import in_units, planar, random_stage, scalar, slow


@pytest.fixture
def stage():
    return fd.stage_problem(planar(), 1, 1.67)


def test_numpy_takes_a_pair_as_two_numbers(stage):
    pair = stage.tightest
    assert np.array(pair).tolist() == [pair.defender, pair.adversary]
    assert np.array([pair] * 3).shape == (3, 2)


def feasible_grid(stage):
    low = stage.s / np.linalg.eigvalsh(stage.delta(0, 0))[0]
    top = stage.s / np.linalg.eigvalsh(stage.delta(stage.cap, stage.cap))[-1]
    pairs = (
        (u, o) for u in np.linspace(low, stage.cap, 20) for o in np.geomspace(top / 300, top, 20)
    )
    return np.array([pair for pair in pairs if stage.is_feasible(*pair)])


@pytest.mark.parametrize("seed", range(6))
def test_gains_delta_and_margins_follow_the_papers_formulas(seed):
    game, P0, P1 = random_stage(seed)
    stage, E, B, H = fd.stage_problem(game, P0, P1), game.E, game.B, game.H
    for o, u in np.sort(np.random.default_rng(seed).uniform(0, stage.cap, (20, 2))):
        K = -np.linalg.solve(B.T @ P0 @ B + game.M / (1 - u * u), B.T @ P0 @ E)
        W = -np.linalg.solve(H.T @ P1 @ H - game.N / (1 - o * o), H.T @ P1 @ E)
        delta = (E + H @ W).T @ P1 @ (E + H @ W) - (E + B @ K).T @ P0 @ (E + B @ K)
        for ours, theirs in zip(
            (*stage.gains(u, o), stage.delta(u, o)), (K, W, delta), strict=True
        ):
            np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-11)
        margins, values = stage.margins(u, o), np.linalg.eigvalsh(delta)
        expected = values[0] - stage.s / u, stage.s / o - values[-1]
        assert (margins.lower, margins.upper) == pytest.approx(expected)
        assert stage.is_feasible(u, o) == (min(expected) > 0)


def test_a_solutions_stage_gives_back_its_pair_and_gains():
    solution = fd.solve(planar(horizon=3))
    stage = solution.stage_problem(1)
    assert tuple(stage.solve()) == pytest.approx(solution.eta[1], abs=1e-7)
    np.testing.assert_array_equal(stage.gains(*solution.eta[1])[0], solution.K[1])
    with pytest.raises(fd.InvalidInputError, match="from 0 to 2"):
        solution.stage_problem(3)


def test_the_tightest_pair_solves_its_own_lmis_and_their_duals_are_sensitivities(stage):
    u, o = cp.Variable(), cp.Variable()
    constraints = stage.constraints(u, o)
    cp.Problem(cp.Minimize(u - o), constraints).solve("CLARABEL")
    assert (u.value, o.value) == pytest.approx(tuple(stage.tightest), abs=1e-6)
    moved = fd.stage_problem(planar(), 1, 1.67001)
    change = moved.delta(*stage.tightest) - stage.delta(*stage.tightest)
    predicted = np.trace((constraints[1].dual_value - constraints[0].dual_value) @ change)
    assert moved.tightest.width - stage.tightest.width == pytest.approx(predicted, rel=1e-2)


@pytest.mark.parametrize("units", [(1e-3, 1e3), (1e4, 1e-4), (1e6, 1e6), (1e-6, 1e-5)])
def test_the_lmis_have_one_optimum_and_one_sensitivity_in_any_units(stage, units):
    def solved(problem):
        u, o = cp.Variable(), cp.Variable()
        lmis = problem.constraints(u, o)
        return cp.Problem(cp.Minimize(u - o), lmis).solve("CLARABEL"), lmis[0].dual_value

    form = np.diag(np.power(units, -2.0))
    gap, dual = solved(fd.stage_problem(in_units(planar(), units), form, 1.67 * form))
    assert gap == pytest.approx(stage.tightest.width, abs=1e-6)
    np.testing.assert_allclose(dual / np.outer(units, units), solved(stage)[1], atol=1e-3)


def test_the_lmis_agree_with_the_margins_to_second_order(stage):
    u, o = cp.Variable(), cp.Variable()
    lower, upper, *_ = stage.constraints(u, o, at=(0.6, 0.4))
    u.value, o.value = 0.601, 0.399
    margins = stage.margins(u.value, o.value)
    least = [np.linalg.eigvalsh(lmi.expr.value)[0] for lmi in (lower, upper)]
    assert least == pytest.approx([margins.lower, margins.upper], abs=1e-5)


AIMS = {
    "least u": (lambda u, o: u, lambda u, o: [o >= u / 100]),
    "greatest o": (lambda u, o: -1e6 * o, None),
    "centre": (lambda u, o: (u - 0.5) ** 2 + (o - 0.1) ** 2, None),
    "wide": (None, lambda u, o: [o <= u / 5]),
}


@pytest.mark.parametrize("aim", AIMS)
@pytest.mark.parametrize("seed", [3, slow(23)])
def test_an_own_aim_is_met_as_well_as_on_a_grid(seed, aim):
    (objective, constraints), (game, P0, P1) = AIMS[aim], random_stage(seed)
    stage, cost = fd.stage_problem(game, P0, P1), objective or (lambda u, o: u - o)
    allowed = [p for p in feasible_grid(stage) if not constraints or all(constraints(*p))]
    pair = stage.solve(objective, constraints)
    assert oracles.satisfies_lemma(game, P0, P1, *pair) and stage.is_feasible(*pair)
    best = min(cost(*p) for p in allowed)
    assert cost(*pair) <= best + 1e-6 * abs(best)


@pytest.mark.parametrize("solver", ["clarabel", "scs", "cvxopt", "eigen"])
def test_own_constraints_bind_with_every_solver(solver):
    stage = fd.stage_problem(planar(), 1, 1.67, solver=solver)
    pair = stage.solve(lambda u, o: cp.Maximize(o - u), lambda u, o: o <= 0.3)
    assert pair.adversary == pytest.approx(0.3, abs=1e-6)
    assert 0 < stage.margins(*pair).lower < 1e-6


def test_an_aim_that_cannot_be_met_gives_none(stage):
    assert stage.solve(constraints=lambda u, o: [u <= 0.6]) is None
    assert stage.solve(constraints=lambda u, o: [u <= 0.1, u >= 0.2]) is None
    assert fd.stage_problem(planar(), 1, 1.6).solve(lambda u, o: u) is None


def test_an_objective_with_no_optimum_warns(stage):
    with pytest.warns(fd.FlipDynWarning, match="toward 0"):
        assert stage.is_feasible(*stage.solve(lambda u, o: o))


def test_a_free_takeover_has_one_pair():
    stage = fd.stage_problem(planar(a=0), 1, 5)
    assert stage.is_feasible(0, 0) and not stage.is_feasible(0.1, 0.1)
    assert tuple(stage.solve(lambda u, o: -u)) == (0, 0)
    assert stage.solve(constraints=lambda u, o: [u >= 0.1]) is None
    assert not fd.stage_problem(planar(a=0), 1, 1).is_feasible(0, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda stage: stage.gains(2, 0), "from 0 to 1"),
        (lambda stage: stage.is_feasible(np.nan, 0), "NaN"),
        (lambda stage: stage.constraints(0.5, 0.4), "CVXPY scalars"),
        (lambda stage: stage.constraints(cp.Variable(), cp.Variable(), (0.5, 0)), "above 0"),
        (lambda stage: stage.solve(lambda u, o: u * o), "convex"),
        (lambda stage: stage.solve(constraints=lambda u, o: [u**2 >= o]), "convex"),
        (lambda stage: stage.solve(constraints=[]), "must be a function"),
    ],
)
def test_bad_arguments(stage, call, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        call(stage)


def test_the_plot_shades_the_feasible_pairs_and_marks_the_tightest(stage):
    ax = fd.plot_stage(stage, Figure().add_subplot())
    (shaded,) = ax.collections[0].get_paths()
    for pair in [(0.744, 0.3), (0.744, 0.55), (0.744, 0.6), (0.737, 0.5), (0.737, 0.1)]:
        assert shaded.contains_point(pair) == stage.is_feasible(*pair)
    assert tuple(ax.lines[-1].get_xydata()[0]) == tuple(stage.tightest)
    empty = fd.plot_stage(fd.stage_problem(planar(), 1, 1.2), Figure().add_subplot())
    assert empty.texts[0].get_text() == "no feasible pair"


def widened(stage):
    return stage.tightest.defender, stage.tightest.adversary / 2


def test_own_pairs_certify_and_are_never_called_tightest(tmp_path):
    game = planar(N=0.6, G1=1.8, horizon=4)
    solution, tightest = fd.solve(game, eta=widened), fd.solve(game)
    assert solution.eta[-1, 1] == tightest.eta[-1, 1] / 2
    assert solution.width_floor[-1] == pytest.approx(tightest.width[-1], abs=1e-6)
    np.testing.assert_array_equal(fd.solve(game, eta=solution.eta).P, solution.P)
    x = np.array([0.6, -0.8])
    assert (solution.P[:, 0] @ x @ x <= fd.exact_value(solution, x)).all()
    fd.save(solution, tmp_path / "own.json")
    report = fd.verify(tmp_path / "own.json")
    assert report.ok and not report.not_proved and "own eta" in repr(solution)
    assert fd.load(tmp_path / "own.json").solution.own_eta and not tightest.own_eta
    fd.export_mat(solution, tmp_path / "own.mat")
    assert loadmat(tmp_path / "own.mat")["own_eta"] == 1 and "tightest" not in str(report)


@pytest.mark.parametrize("G1", [1.6, 1.67])
def test_the_tightest_pairs_given_back_reproduce_the_solution(G1):
    solution = fd.solve(game := planar(G1=G1, horizon=4), "eigen")
    for eta in (solution.eta, solution.eta.tolist(), lambda stage: stage.solve()):
        again = fd.solve(game, "eigen", eta=eta)
        assert again.regime == solution.regime and np.array_equal(again.P, solution.P)
    assert fd.verify(again)


@pytest.mark.parametrize(
    ("pair", "inequality"),
    [
        ((0.7, 0.5), r"Delta >= \(s/eta_D\) I .* fails by"),
        ((0.745, 0.58), r"Delta <= \(s/eta_A\) I .* fails by"),
        ((0.75, 0.5), "cap"),
        ((0.5, 0.744), "comes first"),
        ((np.nan, np.nan), "gives no pair"),
    ],
)
def test_an_infeasible_pair_is_refused(pair, inequality):
    message = rf"stage 2: .*{inequality}.*tightest pair is \(0\.74163"
    with pytest.raises(fd.InfeasiblePairError, match=message) as caught:
        fd.solve(planar(horizon=3), eta=pair)
    assert caught.value.stage == 2
    assert caught.value.tightest.adversary == pytest.approx(0.5565654)


@pytest.mark.parametrize(
    ("game", "eta", "message"),
    [
        (planar(), np.ones((3, 2)), r"shape \(20, 2\)"),
        (planar(), 0.5, r"shape \(20, 2\)"),
        (planar(), lambda stage: 0.5, "stage 19 must be two numbers"),
        (planar(), (0.7, np.nan), "NaN"),
        (planar(G1=1.6), (0.7, 0.5), "has no pair"),
        (scalar(), (0.5, 0.5), "scalar plant"),
    ],
)
def test_bad_eta(game, eta, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        fd.solve(game, eta=eta)


def test_options_reach_the_solver_and_the_stats_show_it():
    game = planar(horizon=2)
    usual = fd.solve(game).stats
    assert len(usual) == 2 and usual[0].status == "optimal" and usual[0].seconds > 0
    loose = fd.solve(game, solver_options={"tol_gap_abs": 1e-6, "tol_gap_rel": 1e-6}).stats
    assert 0 < loose[1].iterations / loose[1].solves < usual[1].iterations / usual[1].solves
    with pytest.warns(fd.FlipDynWarning) as caught:
        assert fd.verify(fd.solve(game, solver_options={"max_iter": 1}))
    assert "(user_limit); scs took that step" in str(caught[0].message)
    assert fd.min_control_cost(game, solver="CVXOPT", rtol=0.5, scan=0).solution.solver == "cvxopt"


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("clarabel", {"max_itre": 5}, "max_itre"),
        ("scs", {"max_iters": "many"}, "many"),
        ("eigen", {"max_iter": 5}, "no options"),
        ("clarabel", "fast", "must be a dict"),
        ("osqp", None, "takes no SDPs.*clarabel, cvxopt"),
    ],
)
def test_a_bad_solver_or_option_is_refused_before_the_work(solver, options, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        fd.solve(planar(), solver, solver_options=options)


@pytest.mark.parametrize("suffix", ["json", "npz"])
@pytest.mark.parametrize("game", [planar(horizon=2), planar(horizon=1), scalar(horizon=2)])
def test_the_stats_survive_saving(tmp_path, game, suffix):
    fd.save(solution := fd.solve(game), path := tmp_path / f"result.{suffix}")
    assert len(solution.stats) == game.horizon
    assert fd.load(path).solution.stats == solution.stats and fd.verify(path)


@pytest.mark.parametrize(("key", "value"), [("solves", [1]), ("status", [3, 4]), ("status", "ab")])
def test_damaged_stats_are_refused(edited, key, value):
    with pytest.raises(fd.ResultFileError, match=f"computed.stats.{key}"):
        fd.load(edited(fd.solve(planar(horizon=2)), ("computed", "stats", key), value))
