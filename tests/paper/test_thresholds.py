import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.paper import thresholds
from flipdyn_sdp.paper.bracket import Bracket, Trial, Verdict
from tests.games import planar, rescaled, scalar, slow

pytestmark = pytest.mark.filterwarnings("ignore:.*has not ruled out:flipdyn_sdp.FlipDynWarning")


@pytest.mark.parametrize(
    ("game", "expected"),
    [
        (scalar(G1=1), 0.244),
        slow(scalar(G1=1.56), 0.3896),
        slow(scalar(E=1, G1=1), 1.50),
        slow(scalar(E=1, G1=1.43), 2.155),
        slow(planar(G1=1.35), 0.357),
        (planar(G1=1.67), 0.4176),
        slow(planar(e=1, G1=1.35), 2.09),
        slow(planar(e=1, G1=1.48), 2.22),
    ],
)
def test_control_cost_from_a_game_whose_own_n_is_too_small(game, expected):
    found = fd.min_control_cost(game.replace(N=1e-3), scan=8)
    assert found.value == pytest.approx(expected, abs=0.005)
    low, high = found.bracket
    assert low < high <= low * 1.0001 and found.solution.game == game.replace(N=high)
    with pytest.raises(fd.IllPosedError) as failure:
        fd.solve(game.replace(N=low), "eigen")
    assert failure.value.stage == found.stage


@pytest.mark.parametrize(
    ("game", "expected"),
    [
        (scalar(), 1.553),
        (scalar(E=1, N=2.17), 1.428),
        (planar(), 1.660),
        (planar(1, N=3.73), 1.487),
    ],
)
def test_state_cost(game, expected):
    found = fd.min_state_cost(game.replace(G1_final=7))
    assert found.value == pytest.approx(expected, abs=0.002)
    assert set(found.solution.regime) == {"mixed"}
    np.testing.assert_array_equal(found.solution.P[1, -1], found.value * np.eye(game.n))
    if game.n > 1:
        assert fd.solve(game.replace(G1=found.bracket[0]), "eigen").regime[found.stage] != "mixed"


def test_one_stage_has_a_closed_form():
    # N must exceed H'G1H = 0.0167, whatever the scale or the shape.
    game = planar(horizon=1)
    assert fd.min_control_cost(game, rtol=1e-9).value == pytest.approx(0.0167, rel=2e-9)
    assert fd.min_control_cost(game, 4).value == pytest.approx(0.0167 / 4, rel=1e-4)
    assert fd.min_control_cost(rescaled(game, 1e9)).value == pytest.approx(1.67e7, rel=1e-4)


@pytest.mark.slow
def test_both_at_once():
    game = planar(horizon=4)
    N, G1 = fd.min_costs(game.replace(N=1e-4, G1=0), rtol=1e-3)
    assert N.solution.game == game.replace(N=N.value, G1=G1.value)
    assert set(N.solution.regime) == {"mixed"}
    with pytest.raises(fd.NoThresholdError, match="min_costs"):
        fd.min_state_cost(game.replace(N=0.99 * N.value))


@pytest.mark.parametrize(
    ("search", "game", "reason"),
    [
        (fd.min_state_cost, planar(E=[[1, 1], [0, 0]]), "E is singular"),
        (fd.min_costs, scalar(E=[1, 0, 1], horizon=3), "singular at stage 1"),
        (fd.min_control_cost, planar(H=[0, 0], horizon=3), "every value tried passes"),
        (lambda game: fd.min_state_cost(game, [0, 1]), planar(horizon=1), "however large"),
    ],
)
def test_no_threshold_says_why(search, game, reason):
    with pytest.raises(fd.NoThresholdError, match=reason):
        search(game)


def test_a_lower_window_is_found():
    def test(value):
        return Trial(value, Verdict.PASS if value > 5 or 3 < value < 3.4 else Verdict.TOO_LOW)

    bracket = Bracket(test, 1.0)
    bracket.find(1e-4)
    failing, passing = bracket.narrow(1e-4, 40)
    assert 2.999 < failing.value <= 3 < passing.value < 3.001


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*undecided")
def test_an_unstable_plant_needs_few_trials_and_shows_its_bracket():
    game, brackets = fd.example("cart-pendulum", horizon=60), []
    found = fd.min_control_cost(game, scan=0, watch=lambda *ends: brackets.append(ends))
    assert 1e9 < found.value < 1e15 and len(brackets) < 35
    assert brackets[-1] == found.bracket
    with pytest.raises(fd.IllPosedError):
        fd.solve(game.replace(N=found.bracket[0]), "eigen")


def test_a_plant_that_grows_threefold_has_the_threshold_of_its_riccati_equation():
    """With free takeovers priced out, the adversary's problem is one Riccati recursion."""
    game = scalar(E=3, H=1, G1=2, a=1e40, d=1e40)
    low, high = fd.min_control_cost(game, scan=0).bracket

    def is_well_posed(N, P=2.0):
        for _ in range(game.horizon):
            if not 0 < P < N:
                return False
            P = 2 + 9 * P * N / (N - P)
        return True

    assert high > 1e18 and is_well_posed(high) and not is_well_posed(low)


@pytest.mark.slow
def test_quick_trials_that_mislead_do_not_change_the_answer(monkeypatch):
    game, real = planar(horizon=3), thresholds.backward
    expected = fd.min_control_cost(game, scan=0), *fd.min_costs(game, rtol=1e-2, scan=0)

    def flattering(game, method, **options):
        return real(game.replace(N=2 * game.N) if method.local else game, method, **options)

    monkeypatch.setattr(thresholds, "backward", flattering)
    found = fd.min_control_cost(game, scan=0), *fd.min_costs(game, rtol=1e-2, scan=0)
    assert [t.value for t in found] == pytest.approx([t.value for t in expected], rel=1e-2)


def test_a_long_trial_reports_progress_at_each_stage(monkeypatch):
    def ticks(patience):
        monkeypatch.setattr(thresholds, "_PATIENCE", patience)
        seen = []
        fd.min_control_cost(planar(horizon=4), rtol=0.5, scan=0, progress=lambda: seen.append(1))
        return len(seen)

    assert ticks(0) > 4 * ticks(np.inf) > 0


@pytest.mark.slow
def test_the_joint_search_starts_each_n_from_its_neighbours(monkeypatch):
    monkeypatch.setattr(thresholds, "_PATIENCE", np.inf)
    trials = []
    N, G1 = fd.min_costs(planar(), scan=0, progress=lambda: trials.append(1))
    assert (N.value, G1.value) == pytest.approx((0.41293, 1.65943), rel=1e-4) and len(trials) < 150
