import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.bounds.headline import headline
from tests.games import (
    PLAIN_EXAMPLES,
    circle,
    definite,
    planar,
    random_game,
    random_policy,
    seeds,
    slow,
    some_quick,
)

kinds = pytest.mark.parametrize("kind", ["max", "min"])


@pytest.fixture(scope="module")
def paper():
    return fd.certify(fd.solve(planar(), "eigen"))


def assert_proved(bounds, claim, rtol=1e-4):
    assert claim.upper - claim.lower <= rtol * max(-claim.lower, claim.upper)
    assert fd.verify(bounds.with_claims(claim)).failures == ()


def assert_holds(bounds, claim, states):
    """No state lies beyond the outer end, and the claim's own state attains the inner one."""
    R = np.eye(len(claim.x)) if claim.reference is None else claim.reference
    states = np.vstack([claim.x, states])
    ratios = fd.exact_value(bounds, states)[claim.alpha] / ((states @ R) * states).sum(axis=1)
    assert claim.lower <= ratios[0] <= claim.upper
    assert ratios.max() <= claim.upper if claim.kind == "max" else ratios.min() >= claim.lower


@pytest.mark.parametrize(
    ("kind", "alpha", "against_p_bar", "figure"),
    [
        ("max", 0, False, 6.607906),
        ("max", 1, False, 618.4643),
        slow("min", 0, False, 3.79678),  # in a notch near 133.6°, which a coarse scan steps over
        slow("min", 1, False, 4.654191),
        ("max", 0, True, 1.144108),
        ("max", 1, True, 1.825655),
    ],
)
def test_the_paper_s_example(paper, kind, alpha, against_p_bar, figure):
    claim = paper.extreme(kind, alpha, 1e-4, paper.solution.P[alpha, 0] if against_p_bar else None)
    assert claim.lower <= figure <= claim.upper
    assert_proved(paper, claim)


@kinds
@pytest.mark.parametrize("seed", seeds(8, quick=3))
def test_planar_games_against_a_dense_scan(kind, seed):
    bounds = fd.certify(fd.solve(random_game(seed, n=2), "eigen"))
    R = definite(np.random.default_rng(seed), 2, 2) if seed % 2 else None
    claim = bounds.extreme(kind, seed // 2 % 2, reference=R)
    assert_holds(bounds, claim, circle(4000))
    assert_proved(bounds, claim)


@kinds
@pytest.mark.parametrize("seed", seeds(8, quick=3))
def test_any_gains_against_the_exact_tree(kind, seed):
    bounds = fd.certify(random_policy(seed))
    claim = bounds.extreme(kind, seed % 2, 1e-3)
    noise = np.random.default_rng(seed).standard_normal((1000, bounds.game.n))
    assert_holds(bounds, claim, np.vstack([noise, claim.x + 0.02 * noise]))
    assert_proved(bounds, claim, 1e-3)


@kinds
@pytest.mark.filterwarnings("ignore:.*has not ruled out")
@pytest.mark.parametrize(
    "changes",
    [
        {"E": [[0.9, 0.9], [0, 0]]},
        {"E": np.zeros((2, 2))},
        {"E": [[0.85, 1e4], [0, 0.85]], "G0": [1, 1e10], "G1": [2, 2e10]},
        {"E": [[1.3, 0.1], [0, 1.1]]},
    ],
    ids=["singular", "zero", "badly scaled", "unstable"],
)
def test_awkward_plants(kind, changes):
    bounds = fd.certify(fd.solve(planar(N=50, horizon=8, **changes), "eigen"))
    claim = bounds.extreme(kind)
    assert_holds(bounds, claim, np.vstack([circle(500), circle(500) * [1, 1e-5]]))
    assert_proved(bounds, claim)


@pytest.mark.parametrize("name", some_quick(PLAIN_EXAMPLES))
def test_the_worst_case_of_each_example(name):
    bounds = fd.certify(fd.solve(fd.example(name), "eigen"))
    assert_proved(bounds, bounds.extreme())


def test_a_spent_budget_warns_stays_provable_and_repeats(paper):
    with pytest.warns(fd.FlipDynWarning, match="budget of 500 ran out"):
        first, second = (paper.extreme("min", 0, budget=500) for _ in range(2))
    assert first.lower < 3.79678 < first.upper and tuple(first) == tuple(second)
    assert_proved(paper, first, 1)


@pytest.mark.slow
@pytest.mark.parametrize("G1", [1.67, 1.35], ids=["mixed", "split"])
def test_the_error_of_p_bar_against_a_dense_scan(G1):
    solution, x = fd.solve(planar(G1=G1, horizon=6), "eigen"), circle(20_000)
    found = headline(fd.certify(solution), 1e-6, extremes=True)
    for alpha, values in enumerate(fd.exact_value(solution, x)):
        error = np.abs(values / ((x @ solution.P[alpha, 0]) * x).sum(axis=1) - 1).max()
        lower, upper = found.pbar_error(alpha)
        assert lower - 1e-6 <= error <= upper < lower + 2e-3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"reference": [[1, 1], [1, 1]]}, "R must be positive definite"),
        ({"reference": np.eye(3)}, "R has shape"),
        ({"kind": "mean"}, "kind must be"),
        ({"budget": 0}, "budget"),
    ],
)
def test_bad_arguments_are_named(paper, arguments, words):
    with pytest.raises(fd.InvalidInputError, match=words):
        paper.extreme(**arguments)
