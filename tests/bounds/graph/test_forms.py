"""Each form against φ itself, in exact rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from flipdyn_sdp.bounds import rounding
from flipdyn_sdp.bounds.graph.aims import CostMetric
from flipdyn_sdp.bounds.graph.takeover import forms
from flipdyn_sdp.bounds.graph.takeover.interface import Choices
from flipdyn_sdp.bounds.graph.takeover.prices import Prices
from tests.games import base, definite, rotation, seeds


def exactly(matrix, x):
    x = list(map(Fraction, x))
    return sum(Fraction(entry) * x[i] * x[j] for (i, j), entry in np.ndenumerate(matrix))


def phi(delta, p, q):
    return q - p * q / delta if delta > max(p, q) else max(delta - p, 0)


def case(seed, blur):
    """Δ is indefinite for every third seed. Prices are numbers, matrices, or singular matrices."""
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 5)
    turn = rotation(rng, n)
    delta = turn * (10 ** rng.uniform(-1, 1.5, n) - (seed % 3 == 0)) @ turn.T
    delta = (delta + delta.T) / 2
    prices = [
        lambda: rng.uniform(0.1, 2) * (rng.random() > 0.1),
        lambda: definite(rng, n, 1.5),
        lambda: np.diag(rng.uniform(0.1, 2, n) * (np.arange(n) != rng.integers(n))),
        lambda: definite(rng, n) * 10 ** rng.uniform(-4, 4),
    ][seed % 4]
    game = base(E=np.eye(n), B=np.ones(n), H=np.ones(n), a=prices(), d=prices())
    x, prices = rng.standard_normal(n), Prices(game.stage(0), rng.integers(2))
    aims = CostMetric(np.eye(n)).aims(np.outer(x, x)[None], blur)
    with np.errstate(all="ignore"):
        leads = (rounding.lead(delta[None], np.zeros((1, n)), sign) for sign in (-1, 1))
        S = [f(X, prices, aims, Choices()).S[0] for f, X in zip(SHAPES, leads, strict=True)]
    return rng, x, (delta, prices.P, prices.Q), S


SHAPES = forms.below, forms.above


@pytest.mark.parametrize("seed", seeds(120, 24))
def test_the_forms_enclose_phi_at_every_state_tried(seed):
    rng, x, data, (below, above) = case(seed, blur=10.0 ** -(1 + seed % 6))
    near = x + 10 ** rng.uniform(-8, 0, (12, 1)) * rng.standard_normal((12, len(x)))
    # Where a form comes nearest to 0 or to Δ − P, only the room for rounding is left.
    gaps = above, above - data[0] + data[1], data[0] - data[1] - below
    edges = np.vstack([np.linalg.eigh(gap)[1].T for gap in gaps])
    for state in (x, *near, *edges):
        value = phi(*(exactly(matrix, state) for matrix in data))
        assert exactly(below, state) <= value <= exactly(above, state)


@pytest.mark.parametrize("seed", range(12))
def test_they_touch_phi_at_a_sharp_aim(seed):
    _, x, data, (below, above) = case(seed, blur=1e-8)
    delta, p, q = (x @ matrix @ x for matrix in data)
    ends = max(x @ below @ x, 0), x @ above @ x  # the form 0 is always below
    assert ends == pytest.approx([phi(delta, p, q)] * 2, abs=2e-3 * max(abs(delta), p, q))
