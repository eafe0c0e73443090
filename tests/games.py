"""Games for the tests. Those that are cached are shared between tests, so do not change them."""

from functools import cache

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests import oracles

COSTS = {"G0": 1, "M": 0.65, "a": 0.25, "d": 0.45, "horizon": 20}


def slow(*values, **options):
    """A case of a parametrised test that `make test` leaves to `make test-slow`."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def seeds(count, quick):
    """`range(count)`, of which only the first few run in `make test`."""
    return [seed if seed < quick else slow(seed) for seed in range(count)]


def some_quick(examples):
    """These examples' names, of which a scalar and a larger one run in `make test`."""
    return [name if name in ("paper-scalar", "power-grid") else slow(name) for name in examples]


def planar(e=0.85, **changes):
    plant = {"E": [[e, 0.1], [0, e]], "B": [0.1, 0], "H": [0.1, 0], "N": 0.42, "G1": 1.67}
    return fd.Game(**{**COSTS, **plant, **changes})


def scalar(**changes):
    return fd.Game(**{**COSTS, "E": 0.85, "B": 0.1, "H": 0.1, "N": 0.39, "G1": 1.56, **changes})


def rotation(rng, n):
    return np.linalg.qr(rng.standard_normal((n, n)))[0]


def definite(rng, n, spread=0.5):
    Q = rotation(rng, n)
    return Q * np.exp(spread * rng.uniform(-1, 1, n)) @ Q.T


def random_stage(seed):
    """A well-posed one-stage game with P0 and P1. Odd seeds are near the edge of feasibility."""
    rng = np.random.default_rng(seed)
    n, m, p = rng.integers(2, 7), rng.integers(1, 4), rng.integers(1, 4)
    if seed % 4 == 1:  # every direction is controlled, which makes slack inequalities common
        n = m = p = rng.integers(2, 4)
    spread = rng.choice([0.02, 0.2, 0.6])
    E = rotation(rng, n) @ definite(rng, n, spread / 2)
    B, H = rng.standard_normal((n, m)) * 10 ** rng.uniform(-1.5, 0.5), rng.standard_normal((n, p))
    P0 = definite(rng, n, spread)
    P1 = P0 + definite(rng, n, spread) * 10 ** rng.uniform(-1.2 if seed % 2 else -0.7, 0.5)
    N = H.T @ P1 @ H + definite(rng, p) * np.trace(H.T @ P1 @ H) * 10 ** rng.uniform(-2.5, 1.5)
    a, d = 0.5 * 10 ** rng.uniform(-0.4, 0.3, 2)
    d = a if seed % 7 == 0 else d
    game = fd.Game(E=E, B=B, H=H, G0=1, G1=1, M=definite(rng, m), N=N, a=a, d=d, horizon=1)
    if seed % 2:
        factor = oracles.spectrum(game, P0, P1, 0, 0)[0] * rng.uniform(0.5, 1.02) / max(a, d)
        game = game.replace(a=factor * a, d=factor * d)
    return game, P0, P1


def random_game(seed, n=None, horizon=6):
    """A well-posed game. The seeds cover every regime, time variation, and zero or equal prices."""
    return random_solution(seed, n, horizon).game


def random_solution(seed, n=None, horizon=6):
    return _random_solution(seed, n, horizon)


@cache
def solved_example(name):
    return fd.solve(fd.example(name), "eigen")


@cache
def _random_solution(seed, n, horizon):
    rng = np.random.default_rng(seed)
    n, m, p = n or rng.integers(1, 5), rng.integers(1, 3), rng.integers(1, 3)
    spread = rng.choice([0.02, 0.5])

    def datum(make):
        return np.array([make() for _ in range(horizon)]) if seed % 3 == 0 else make()

    a, d = (datum(lambda: 10 ** rng.uniform(-1.3, 0.5)) for _ in range(2))
    a, d = {4: (0, d), 5: (a, 0), 7: (a, a), 8: (0, 0)}.get(seed % 16, (a, d))
    game = fd.Game(
        E=datum(lambda: 0.9 * rotation(rng, n) @ definite(rng, n, spread)),
        B=datum(lambda: 0.2 * rng.standard_normal((n, m))),
        H=datum(lambda: 0.2 * rng.standard_normal((n, p))),
        G0=datum(lambda: definite(rng, n, spread)),
        G1=datum(lambda: rng.uniform(1, 2.5) * definite(rng, n, spread)),
        M=datum(lambda: definite(rng, m)),
        N=datum(lambda: definite(rng, p)),
        a=a,
        d=d,
        horizon=horizon,
    )
    while True:
        try:
            return fd.solve(game, "eigen")
        except fd.IllPosedError:
            game = game.replace(N=3 * game.N)


def random_policy(seed):
    game, rng = random_game(seed), np.random.default_rng(seed + 1)
    K, W = (rng.standard_normal((game.horizon, size, game.n)) for size in (game.m, game.p))
    return fd.Policy(game, K, W)


def rescaled(game, factor):
    names = ("G0", "G1", "M", "N", "a", "d")
    return game.replace(**{name: factor * getattr(game, name) for name in names})


def base(**changes):
    costs = {"G0": 1, "G1": 2, "M": 1, "N": 50, "a": 0.25, "d": 0.45, "horizon": 1}
    return fd.Game(**costs | changes)


def times(factor):
    return lambda value: (np.array(value) * factor).tolist()


def circle(count):
    """Unit states over half a turn, which is all that an even function needs."""
    angles = np.linspace(0, np.pi, count, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


PLAIN_EXAMPLES = [name for name in fd.EXAMPLES if fd.example(name).is_plain]


def output_weighted(horizon=15):
    """One state of three is weighted, and the input is strong, so the lines' gain is poor."""
    E, B = [[0.8, -0.1, 0.1], [0, 1, 0.3], [0, 0, 1]], [-3.3, -0.2, -2.2]
    return base(E=E, B=B, H=B, G0=[1, 0, 0], G1=[2, 0, 0], N=1e6, horizon=horizon)


def in_units(game, units):
    """The same game, in the state units·x."""
    T, forms = np.asarray(units, dtype=float), {}
    for name in ("G0", "G1", "a", "d", "G0_final", "G1_final"):
        if (X := getattr(game, name)) is not None:
            forms[name] = (X if np.ndim(X) > 1 else X * np.eye(game.n)) / np.outer(T, T)
    plant = {"E": T[:, None] * game.E / T, "B": T[:, None] * game.B, "H": T[:, None] * game.H}
    noise = game.noise * np.outer(T, T)
    return game.replace(**forms, **plant, noise=noise, x0=T * game.initial_state())


def with_fees(**changes):
    """A scalar game in which both players' fees are about what a stage is worth."""
    plant = {"E": 0.9, "B": 0.5, "H": 0.5, "G1": 1.8, "N": 12, "horizon": 5, "x0": [0.8]}
    prices = {"a": 0.05, "d": 0, "a_fee": 0.3, "d_fee": 0.2}
    return base(**plant | prices | {"noise": 0.09, "noise_law": "gaussian"} | changes)


def spiral(**changes):
    """A planar game whose state turns, so that no direction is special."""
    plant = {"E": [[0.8, 0.25], [-0.2, 0.7]], "B": [0.5, 0.2], "H": [0.4, -0.1]}
    return base(**plant | {"G1": [2, 1.4], "N": 9, "horizon": 4, "x0": [1, -0.5]} | changes)
