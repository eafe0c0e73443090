"""Games with matrix prices, fees and noise."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import flipdyn_sdp as fd
from tests import oracles
from tests.games import definite, planar, scalar, seeds, slow

pytestmark = pytest.mark.filterwarnings("ignore:the (budget|search)")
FEES = {"a": 0.05, "d": 0, "a_fee": 0.3, "d_fee": 0.2}
PLANT = {"E": 0.9, "B": 0.5, "H": 0.5, "N": 8, "horizon": 5}
# Each has mean 0 and variance 1.
HERMITE = np.polynomial.hermite_e.hermegauss(7)
NOISES = {
    "coin": [(-1, 0.5), (1, 0.5)],
    "nearly Gaussian": list(zip(HERMITE[0], HERMITE[1] / HERMITE[1].sum(), strict=True)),
    "rare jumps": [(-5, 0.02), (0, 0.96), (5, 0.02)],
    "skewed": [(-1 / 3, 0.9), (3, 0.1)],
}


def proved(result, x, rtol=None):
    claims = [result.at(x, alpha, rtol, max_nodes=30_000) for alpha in (0, 1)]
    assert fd.verify(result.with_claims(*claims)).failures == ()
    return claims


def encloses(claims, values, error, widest):
    for (lower, upper), value in zip(claims, values, strict=True):
        assert lower * (1 - error) <= value <= upper * (1 + error)
        assert upper - lower <= widest * upper


@pytest.mark.parametrize("seed", seeds(8, 2))
def test_unrelated_price_matrices_against_dynamic_programming(seed, no_flint):
    rng = np.random.default_rng(seed)
    a, d = (0.4 * definite(rng, 2, 1.5) for _ in range(2))
    d = np.outer(d[0], d[0]) if seed % 2 else d
    game = planar(E=rng.uniform(-0.5, 0.5, (2, 2)) + 0.6 * np.eye(2), N=3, a=a, d=d, horizon=5)
    claims = proved(fd.saddle(game, x=[1, 0]), [1, 0], 1e-5)
    encloses(claims, oracles.saddle_by_grid(game, None, 1440), 3e-5, 1e-3)


@pytest.mark.parametrize(("x", "points"), [(0.0, 1201), (0.6, 1201), slow(3.0, 9601)])
def test_fees_against_dynamic_programming(x, points):
    game = scalar(**PLANT, **FEES)
    claims = proved(fd.saddle(game, x=x), x)
    values = oracles.scalar_saddle_by_grid(game, x, points=points)
    for (lower, upper), value in zip(claims, values, strict=True):
        assert lower - 2e-4 <= value <= upper + 2e-4  # the grid's own error
        assert upper - lower <= 0.02 * value + 1e-9


@pytest.mark.slow
def test_the_defender_finds_that_steering_to_zero_saves_a_fee():
    best = fd.saddle(scalar(a_fee=0.25, d_fee=0.45))
    claim = best.at(1.0, max_nodes=500_000)
    assert claim.upper - claim.lower < 0.45 / 2 and fd.verify(best.with_claims(claim))


@pytest.mark.parametrize("prices", [FEES, {}], ids=["fees", "usual prices"])
def test_one_interval_holds_for_every_distribution(prices):
    best = fd.saddle(game := scalar(**PLANT, **prices, noise=0.04), x=0.6)
    claims = proved(best, 0.6)
    for draws in NOISES.values():
        noise = [(0.2 * value, chance) for value, chance in draws]
        encloses(claims, oracles.scalar_saddle_by_grid(game, 0.6, noise, 601), 2e-4, 0.15)
    assert "every noise with mean 0" in str(fd.verify(best))


def test_given_gains_with_fees_against_the_whole_tree():
    varying = {
        "a_fee": np.linspace(0, 0.5, 6),
        "d": np.linspace(0, 1, 6)[:, None, None] * [[2, 1], [1, 1]],
    }
    policy = fd.Policy(planar(horizon=6, d_fee=0.2, **varying), [-1, -0.3], [0.5, 0.1])
    bounds = fd.certify(policy)
    encloses(proved(bounds, [1, -2]), fd.exact_value(policy, [1, -2]), 1e-12, 1e-3)
    for x in ([0, 0], [0.1, 0.3], [40, 10]):
        for alpha, value in enumerate(fd.exact_value(policy, x)):
            lower, upper = (
                x @ U[alpha, 0] @ x + c[alpha, 0]
                for U, c in (
                    (bounds.lower, bounds.lower_constant),
                    (bounds.upper, bounds.upper_constant),
                )
            )
            assert lower <= value <= upper


@pytest.mark.parametrize("extras", [{}, {"a_fee": 0.1, "d_fee": 0.2}, {"noise": 0.01}])
def test_a_change_of_coordinates_leaves_the_value_unchanged(extras):
    game, x = planar(N=2, horizon=5, **extras), np.array([1, 0.5])
    T = np.array([[300, 100], [0.01, 0.03]])
    back = np.linalg.inv(T)
    forms = {name: getattr(game, name) * np.eye(2) for name in ("G0", "G1", "a", "d")}
    changes = {name: back.T @ X @ back for name, X in forms.items()}
    changes |= {"E": T @ game.E @ back, "B": T @ game.B, "H": T @ game.H}
    other = game.replace(**changes, noise=T @ game.noise @ T.T)
    here, there = (proved(fd.saddle(g, x=z), z) for g, z in ((game, x), (other, T @ x)))
    for one, two in zip(here, there, strict=True):
        assert max(one.lower, two.lower) <= min(one.upper, two.upper)
        assert one == pytest.approx(two, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "prices"),
    [
        ("paper-2d", {"a": 1e9, "a_fee": 1e9}),
        ("cart-pendulum", {"a": 1e9, "d": 0}),
        slow("power-grid", {"a": 1e6, "a_fee": 1e6}),
        slow("mass-spring", {"a": 1e9, "a_fee": 1e9, "d": 100, "d_fee": 100}),
    ],
)
def test_with_the_adversary_priced_out_the_rate_is_lqg_s(name, prices):
    game = fd.example(name, N=1e3, noise=0.01, horizon=2, **prices)
    best, P = fd.saddle(game, steady=True), solve_discrete_are(game.E, game.B, game.G0, game.M)
    assert best.rate == pytest.approx(np.trace(P @ game.noise), rel=1e-5)
    assert "long-run cost per stage" in str(fd.verify(best))


@pytest.mark.parametrize("prices", [{"a": 1e6, "d": 1e6}, {"a_fee": 1e6, "d_fee": 1e6}])
def test_where_a_takeover_changes_nothing_the_rate_is_the_stationary_variance(prices):
    game = scalar(E=0.6, H=0, G1=1, horizon=2, noise=0.64, **prices)
    assert fd.saddle(game, K=0, steady=True).rate == pytest.approx(0.64 / (1 - 0.6**2), rel=1e-5)


def test_with_every_takeover_priced_out_each_stage_costs_lqg_s():
    game = planar(N=50, noise=0.01, a=1e9, d=1e9, a_fee=1e9, d_fee=1e9, horizon=10)
    P = solve_discrete_are(game.E, game.B, game.G0, game.M)
    lower, upper = fd.saddle(game.replace(G0_final=P)).at([1, 1], max_nodes=30_000)
    expected = P.sum() + game.horizon * np.trace(P @ game.noise)
    assert (lower, upper) == pytest.approx((expected, expected), rel=1e-5)


def test_long_runs_under_attack_stay_below_the_rate():
    best = fd.saddle(game := fd.example("pasteuriser", horizon=40), steady=True)
    assert fd.verify(best).failures == ()
    root = np.linalg.cholesky(game.noise)

    def coins(k, rng, runs):
        return rng.choice([-1, 1], (runs, 2)) @ root.T

    def bang(k, x):
        return np.sign(x[:, 1])

    costs = []
    for how in ({}, {"noise": coins}, {"attack": bang, "adversary": fd.ThresholdRule(1.0)}):
        runs = fd.simulate(best, [0, 0], runs=500, **how)
        late = runs.stage_costs[:, 10:-1].mean(axis=1)
        assert late.mean() <= best.rate + 4 * late.std() / np.sqrt(len(late))
        assert runs.mean <= best.quadratic([0, 0]).upper + 4 * runs.standard_error
        costs.append(late.mean())
    assert max(costs) > 0.85 * best.rate


def test_simulated_noise_has_the_covariance():
    covariance = np.array([[1e4, 0.5], [0.5, 1e-4]])
    game = planar(E=np.zeros((2, 2)), noise=covariance, horizon=2)
    runs = fd.simulate(fd.Policy(game, 0, 0), runs=20_000, defender="never", adversary="never")
    np.testing.assert_allclose(np.cov(runs.states[:, 1].T), covariance, rtol=0.06)


def test_what_cannot_serve_such_a_game_says_so():
    game = planar(horizon=2, d_fee=0.1, noise=0.01)
    policy = fd.Policy(game, 0, 0)
    for call, words in (
        (lambda: fd.solve(game), "saddle"),
        (lambda: fd.min_control_cost(game), "saddle"),
        (lambda: fd.exact_value(policy, [1, 0]), "distribution"),
        (lambda: fd.saddle(game).extreme(), "d_fee and noise"),
        (lambda: fd.simulate(policy, noise=0.1), "must be a function"),
        (lambda: fd.simulate(policy, noise=lambda k, rng, runs: [1, 2]), "one disturbance"),
        (lambda: fd.saddle(game.replace(a_fee=[1, 2]), steady=True), "a_fee varies"),
    ):
        with pytest.raises(fd.InvalidInputError, match=words):
            call()
    with pytest.warns(fd.FlipDynWarning, match="has no noise"):
        fd.simulate(fd.Policy(planar(), 0, 0), runs=1, noise=lambda k, rng, runs: [[0, 1]])


def test_a_wrong_sign_beside_a_large_entry():
    with pytest.raises(fd.InvalidGameError, match="on its diagonal"):
        planar(noise=[-1e-13, 1])
    best = fd.saddle(planar(G0=[1e12, -0.5], a=0, d=0.1, horizon=2), x=[0, 1])  # G may have one
    assert fd.verify(best.with_claims(best.at([0, 1], max_nodes=5000)))


@pytest.mark.parametrize("name", ["a", "d", "noise"])
@pytest.mark.parametrize(
    ("value", "words"),
    [([[1, 2], [2, 1]], "semidefinite"), ([[1, 0.5], [0, 1]], "symmetric"), (np.eye(3), "shape")],
)
def test_a_bad_price_or_covariance_is_named(name, value, words):
    with pytest.raises(fd.InvalidGameError, match=f"{name}.*{words}"):
        planar(**{name: value})
