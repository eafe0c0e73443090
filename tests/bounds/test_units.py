"""The same game in other units has the same widths, rates and recommended costs."""

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests import oracles
from tests.bounds.proving import MAY_STOP_SHORT, proved, width
from tests.games import base, definite, in_units, rotation, seeds, slow

pytestmark = MAY_STOP_SHORT
FEES, NOISE = {"a_fee": 0.2, "d_fee": 0.15}, {"noise": [0.04, 0.02]}
GAUSSIAN = FEES | NOISE | {"noise_law": "gaussian"}
# The changes to a plain game, its defence, and the width that is asked for.
KINDS = {
    "plain": ({}, None, 1e-4),
    "paper's game": ({}, "policy", 1e-4),
    "given gain": ({}, "gain", 1e-4),
    "matrix prices": ({"a": [[0.3, 0.1], [0.1, 0.1]], "d": [[0.2, 0], [0, 0.6]]}, None, 1e-4),
    "fees": (FEES, None, 1e-3),
    "failing": ({"a_success": 0.6, "d_success": 0.8}, None, 1e-4),
    "any noise": (FEES | NOISE, None, 1e-2),
    "gaussian": (GAUSSIAN, None, 1e-2),
    "uniform": (GAUSSIAN | {"noise_law": "uniform"}, None, 1e-2),
    "clock": (GAUSSIAN, "clock", 1e-2),
    "timer": (GAUSSIAN, "timer", 1e-2),
    "alarm": (GAUSSIAN, "alarm", 5e-2),
    "loop": (GAUSSIAN, "loop", 2e-2),
}
NOISY = [kind for kind, (changes, _, _) in KINDS.items() if "noise" in changes]


def random_game(rng, changes):
    E = 0.7 * rotation(rng, 2) @ definite(rng, 2, 0.2)
    B, H = 0.4 * rng.standard_normal((2, 2))
    costs = {"G0": definite(rng, 2), "G1": 2 * definite(rng, 2), "horizon": 4}
    costs["N"] = 5 * oracles.squared_h_infinity_norm(E, H[:, None], costs["G1"])  # bounded harm
    return base(E=E, B=B, H=H, x0=rng.standard_normal(2), **costs | changes)


def bounded(game, defence, units, steady):
    K = -0.3 * game.B.T @ game.E / units
    game = in_units(game, units)
    if defence == "policy":
        return fd.certify(fd.Policy(game, K, -K / 3))
    if defence == "loop":
        return fd.saddle(game, fd.lqg(game, [1, 0.5] / units, 0.04), steady=steady, takeovers=0.3)
    alarm = fd.Alarm([1, 0.5] / units**2, 0.3, quiet=0.1, ringing=0.7)
    rule = {"clock": fd.RandomClock(0.3), "timer": fd.PeriodicRule(2), "alarm": alarm}.get(defence)
    return fd.saddle(
        game, K if defence in ("gain", "timer") else None, steady=steady, takeovers=rule
    )


def some_slow(kinds, *dear):
    return [slow(kind) if kind in dear else kind for kind in kinds]


def in_all_units(kind, seed, steady):
    """The plain units come first. The last have one state small and the other large."""
    changes, defence, _ = KINDS[kind]
    game = random_game(rng := np.random.default_rng(seed), changes)
    mixed = 10 ** (rng.uniform(2, 6, 2) * [-1, 1])
    for units in ([1, 1], [1e-6, 1e-6], [1e6, 1e6], mixed):
        yield bounded(game, defence, np.array(units, dtype=float), steady)


def assert_alike(claims, rtol):
    widths = [max(width(claim), rtol) for claim in claims]
    assert max(widths) <= 3 * min(widths)
    assert max(claim.lower for claim in claims) <= min(claim.upper for claim in claims)


@pytest.mark.parametrize("seed", seeds(2, 1))
@pytest.mark.parametrize("kind", some_slow(KINDS, "any noise", "uniform", "timer", "alarm"))
def test_over_a_horizon(kind, seed):
    rtol, results = KINDS[kind][2], list(in_all_units(kind, seed, steady=False))
    assert_alike([proved(each, each.at(None, seed % 2, rtol))[0] for each in results], rtol)
    costs = [each.quadratic(None).upper for each in results]
    assert max(costs) <= 1.01 * min(costs)


@pytest.mark.parametrize(
    "kind", some_slow([kind for kind in KINDS if kind != "paper's game"], "fees", *NOISY)
)
def test_in_the_long_run(kind):
    results = list(in_all_units(kind, 2, steady=True))
    costs = [proved(each, each.quadratic(None))[0].upper for each in results]
    assert max(costs) <= 1.01 * min(costs)
    if kind in NOISY:
        assert max(each.rate for each in results) <= 1.01 * min(each.rate for each in results)
        rtol = 3 * KINDS[kind][2]
        assert_alike(
            [proved(each, each.long_run(0, rtol, max_nodes=100_000))[0] for each in results], rtol
        )
