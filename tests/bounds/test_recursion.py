from fractions import Fraction

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests.games import planar, random_game, random_policy, scalar, seeds


def forms(matrices, x):
    return np.einsum("ri,aij,rj->ar", x, matrices, x)


@pytest.mark.parametrize("seed", seeds(48, quick=16))
def test_bounds_enclose_the_exact_value_at_every_stage(seed):
    for policy in (fd.solve(random_game(seed), "eigen"), random_policy(seed)):
        bounds, game = fd.certify(policy), policy.game
        x = np.random.default_rng(seed).standard_normal((40, game.n))
        for k in range(game.horizon + 1):
            exact = np.array(fd.exact_value(policy, x, k))
            rounding = 1e-13 * np.abs(exact).max()
            assert (forms(bounds.lower[:, k], x) <= exact + rounding).all()
            assert (exact <= forms(bounds.upper[:, k], x) + rounding).all()


@pytest.mark.parametrize("seed", seeds(48, quick=16))
def test_p_bar_is_a_lower_bound_until_a_stage_is_split(seed):
    solution = fd.solve(random_game(seed), "eigen")
    x = np.random.default_rng(seed).standard_normal((40, solution.game.n))
    for k in filter(solution.is_lower_bound, range(solution.game.horizon + 1)):
        exact = np.array(fd.exact_value(solution, x, k))
        assert (forms(solution.P[:, k], x) <= exact + 1e-12 * np.abs(exact).max()).all()


def test_lemma_1_as_printed_is_false():
    # It would make P̄1 an upper bound on V1.
    solution = fd.solve(planar())
    assert solution.P[1, 0, 0, 0] == pytest.approx(176.607, abs=1e-3)
    assert fd.certify(solution).at([1, 0], alpha=1).lower > 321


@pytest.mark.parametrize(
    "game",
    [scalar(), scalar(G1=1, N=0.25), scalar(E=1, G1=1.43, N=2.17)]
    + [random_game(seed, n=1) for seed in range(16)],
)
def test_the_bounds_meet_for_scalar_plants(game):
    bounds = fd.certify(fd.solve(game))
    np.testing.assert_allclose(bounds.lower, bounds.upper, rtol=1e-8)
    np.testing.assert_allclose(bounds.lower, bounds.solution.P, rtol=1e-8)


def test_gap_is_the_worst_over_directions():
    bounds, angles = fd.certify(fd.solve(planar(), "eigen")), np.linspace(0, np.pi, 20_000)
    x = np.column_stack([np.cos(angles), np.sin(angles)])
    gaps = 1 - forms(bounds.lower[:, 0], x) / forms(bounds.upper[:, 0], x)
    assert [bounds.gap(0), bounds.gap(1)] == pytest.approx(gaps.max(axis=1), rel=1e-5)


def test_overflow_names_the_stage():
    with pytest.raises(fd.NumericalError, match=r"stage \d+: overflow"):
        fd.certify(fd.Policy(planar(e=5, horizon=400), 0, 0))


def test_bad_gains_are_named():
    with pytest.raises(fd.InvalidGameError, match="K has shape"):
        fd.Policy(planar(), np.ones((3, 3)), 0)
    with pytest.raises(fd.InvalidGameError, match="Call solve"):
        fd.certify(planar())


@pytest.mark.parametrize("lead", [1e12, 1e15, 2e15, 3e15])
def test_the_defender_s_guarantee_survives_an_enormous_lead(lead):
    game = scalar(E=1, G0=0, G1=lead, horizon=1)
    bounds = fd.certify(fd.Policy(game, 0, 0))
    guard, a, d = map(Fraction, (bounds.takeover_probabilities(1).defender, game.a, game.d))
    assert guard * d - a + (1 - guard) * Fraction(lead) <= bounds.upper[0, 0].item()
