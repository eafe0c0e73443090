import math
import re

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.optimize import brentq

import flipdyn_sdp as fd
from experiments import grid
from flipdyn_sdp.sweeps.break_even import _Probe
from flipdyn_sdp.sweeps.multiples import Multiples
from tests.games import slow

PLANAR = fd.example(horizon=5, N=0.6)
SCALAR = fd.example("paper-scalar", horizon=3, N=0.6)


def by_grid(game, name, target, around, shape=1, **defence):
    def excess(multiple):
        return grid.values(game.replace(**{name: multiple * shape}), **defence)[0] - target

    return brentq(excess, around.low / 1.2, around.high * 1.2, rtol=1e-4)


def is_proved_within(found, rtol):
    return fd.verify(found).ok and found.low < found.high <= (1 + rtol) * found.low


@pytest.mark.parametrize(
    ("name", "target"), [("a", 3.5), ("d", 4.2), slow("N", 3.85), slow("d_fee", 3.95)]
)
def test_the_bracket_holds_the_crossing_of_dynamic_programming(name, target):
    low, high = found = fd.break_even(PLANAR, name, target)
    assert is_proved_within(found, 1e-2)
    assert low <= by_grid(PLANAR, name, target, found) <= high


def test_a_given_defence_has_its_own_crossing():
    defence = {"K": [[-0.2]], "takeovers": fd.RandomClock(0.3)}
    found = fd.break_even(SCALAR, "a", 3.2, **defence)
    assert is_proved_within(found, 1e-2)
    assert found.low <= by_grid(SCALAR, "a", 3.2, found, **defence) <= found.high
    assert fd.verify(found).statements[0].scope.takeover_rule


@pytest.mark.parametrize(
    ("name", "shape", "target"),
    [
        ("a", np.outer([0.3, 0.7], [0.3, 0.7]), 3.6),  # singular, to rounding
        ("d", np.linspace(0, 0.5, 5), 3.6),
        slow("N", np.linspace(0.5, 0.7, 5).reshape(5, 1, 1), 3.85),
    ],
)
def test_a_matrix_or_a_price_that_varies_is_scaled(verify, name, shape, target):
    game = PLANAR.replace(**{name: shape})
    found = fd.break_even(game, name, target, rtol=0.2)
    assert verify(found).statements[0].is_scaled
    np.testing.assert_allclose(found.shape, shape, rtol=1e-12)
    assert found.low <= by_grid(game, name, target, found, shape) <= found.high


@pytest.mark.parametrize("fee", [0, 0.1])
def test_the_least_N_is_the_one_worked_out_by_hand(fee):
    """Over one stage, the adversary's input is bounded just if N > H·G1·H."""
    game = SCALAR.replace(horizon=1, a_fee=fee, d_fee=fee)
    found = fd.break_even(game, "N", math.inf, alpha=1, rtol=1e-4)
    assert is_proved_within(found, 1e-4) and found.low <= 0.1 * 1.56 * 0.1 <= found.high
    assert "is infinite for every N <= " in str(fd.verify(found))


@pytest.mark.parametrize(
    "game", [SCALAR.replace(N=5), slow(PLANAR.replace(N=5, G0=np.outer([0.9, 0.3], [0.9, 0.3])))]
)
def test_a_steady_bracket_names_the_horizons_of_both_ends(game):
    target = fd.saddle(game, steady=True).at(None).lower
    found = fd.break_even(game.replace(d=0.3), "d", target, steady=True, rtol=0.1)
    assert found.low <= 0.45 <= found.high
    assert fd.verify(found).statements[0].horizons.unending == (game.n == 1)


@pytest.mark.slow
def test_a_defender_who_must_always_guard_pays_its_fee_and_the_lqr_cost():
    game = SCALAR.replace(N=1e-3, a=0, d=0, a_fee=0.02, d_fee=0.05, noise=0.01)
    alone = 0.01 * solve_discrete_are(game.E, game.B, game.G0, game.M).item()
    found = fd.break_even(game, "d_fee", alone + 0.07, steady=True, rtol=0.2)
    assert is_proved_within(found, 0.2) and found.low <= 0.07 <= found.high
    assert "or else the state grows without bound" in str(fd.verify(found))


@pytest.mark.parametrize(
    ("name", "target", "words"),
    [
        ("a", 1, "no crossing up to a = .* not below the target 1"),
        ("a", 100, "no crossing at any a: even at a = 0"),
        ("d", 100, "no crossing up to d = .* is below the target"),
        ("N", math.inf, "alpha=1"),
    ],
)
def test_it_says_when_there_is_no_crossing(name, target, words):
    with pytest.raises(fd.NoThresholdError, match=words):
        fd.break_even(SCALAR, name, target)


@pytest.mark.slow
def test_it_says_when_the_widths_cannot_decide():
    game = SCALAR.replace(noise=0.3, a_fee=0.2, d_fee=0.2)
    target = sum(fd.saddle(game).at(None)) / 2
    with pytest.warns(fd.FlipDynWarning, match="widths cannot decide.*Naming the law"):
        found = fd.break_even(game, "a_fee", target, rtol=1e-3, max_nodes=2000)
    assert found.low < 0.2 < found.high and "for every noise" in str(fd.verify(found))
    free = fd.saddle(game.replace(a=0)).at(None)
    with pytest.raises(fd.NoThresholdError, match="widths cannot decide"):
        fd.break_even(game, "a", sum(free) / 2, max_nodes=2000)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("G1", 3), "Choose a, a_fee, N, d, d_fee"),
        (("a", math.nan), "a number or inf"),
        (("a", "3"), "a number or inf"),
        (("a", 3, 2), "alpha"),
        (("a", 3, 0, False, 1e-12), "rtol must be at least"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(fd.InvalidInputError, match=words):
        fd.break_even(SCALAR, *arguments)


@pytest.mark.parametrize("suffix", [".json", ".npz"])
@pytest.mark.parametrize(
    ("game", "question"),
    [(SCALAR, ("N", math.inf, 1)), (SCALAR.replace(a=[0.1, 0.2, 0.3]), ("a", 3))],
)
def test_one_file_holds_both_ends(tmp_path, suffix, game, question):
    found = fd.break_even(game, *question, rtol=0.1)
    fd.save(found, path := tmp_path / f"pair{suffix}")
    again = fd.load(path)
    assert repr(again) == repr(found) and np.array_equal(again.shape, found.shape)
    assert again.at_high.game == found.at_high.game
    assert fd.verify(path).statements == fd.verify(again).statements == fd.verify(found).statements
    computed, proved = fd.tabulate(again), fd.tabulate(again, verify=True)
    assert computed.title.startswith("Computed only") and proved.title.startswith("Proved")
    assert (computed.rows, computed.notes[0]) == (proved.rows, proved.notes[0])


def test_a_discounted_game_is_one_of_our_own():
    """The manual's recipe, against weighing the costs of stage k by the discount to the power k."""
    game, discount = PLANAR.replace(a_fee=0.05, d_fee=0.1, noise=0.02, noise_law="gaussian"), 0.8
    weights = discount ** np.arange(game.horizon + 1)
    names = ("G0", "G1", "M", "N", "a", "d", "a_fee", "d_fee")
    direct = game.replace(
        **{name: np.multiply.outer(weights[:-1], getattr(game, name)) for name in names},
        G0_final=weights[-1] * game.G0,
        G1_final=weights[-1] * game.G1,
    )
    root, fading = discount**0.5, weights[:-1]
    recipe = game.replace(E=root * game.E, B=root * game.B, H=root * game.H).replace(
        a_fee=game.a_fee * fading,
        d_fee=game.d_fee * fading,
        noise=np.multiply.outer(discount * fading, game.noise),
    )
    lower, upper = fd.saddle(recipe).at(None)
    assert lower <= grid.values(direct)[0] <= upper < 1.005 * lower


@pytest.mark.parametrize("steady", [False, True])
def test_advice_to_raise_the_budget_gives_the_default(steady):
    game = fd.Game(E=0.5, B=1, H=1, G0=1, G1=2, M=1, N=50, a=1, d=1, a_fee=1, horizon=2)
    probe = _Probe(Multiples.of(game, "a"), 1e3, 0, {"steady": steady, "progress": None}, 2000, 0.1)
    assert re.search(r"\(2000, by default \d{7,}\)", probe.remedy(probe(1.0)))
