"""What the rules of play say of a claim, in a game whose players may be free."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array

from . import exact, games


class Limits(NamedTuple):
    """A true upper end is at least `low`, and a true lower end at most `high`."""

    low: Any = -math.inf
    high: Any = math.inf

    def admit(self, lower: Any, upper: Any) -> bool:
        return exact.is_below(self.low, upper) and exact.is_below(lower, self.high)


class Trial(NamedTuple):
    result: fd.Bounds
    truths: dict[str, bool]  # what the reference says of each statement
    forgeries: Iterable[tuple[str, fd.Bounds]] = ()  # each is false; with what was forged


def known(result: fd.Bounds, game: fd.Game, claim: Any, x: Array) -> Limits:
    """Around the value at x, whatever the claim says. `game` may differ from the result's.

    They meet if the gains are fixed, or the best ones have a formula. If only K is fixed, any
    attack gives a lower limit.
    """
    K = result.policy.K if result.K_reply is None else None
    W = result.W if result.W_reply is None else None
    if claim.horizon:
        game, K = game.replace(horizon=claim.horizon), K if K is None else [K[0]] * claim.horizon
    rule = result.takeovers
    if W is not None or exact.has_best_laws(game, claim.k, rule):
        value = exact.Value(game, K, W, W is None, rule)(x, claim.alpha, claim.k)
        return Limits(value, value)
    if K is None or claim.horizon:
        return Limits()
    value = exact.Value(game, K, _law(result, claim, 1), True, rule)
    return Limits(value(x, claim.alpha, claim.k))


def played(rng: np.random.Generator, result: fd.Bounds, claim: Any, x: Array) -> Limits:
    """The claim's defence against two attacks, and its attack against two defences.

    Each end's proof says that its player secures it. The likeliest counterexample is the other
    end's player, or one near it.
    """
    game, defence, attack = result.game, _law(result, claim, 0), _law(result, claim, 1)

    def cost(K: Any, W: Any) -> Any:
        return exact.Value(game, K, W, True, result.takeovers)(x, claim.alpha, claim.k)

    both = cost(defence, attack)
    low = max(both, cost(defence, _near(rng, attack, games.gain(rng, game, game.H))))
    if _is_unbounded(result, claim):
        return Limits(low)  # no one attack attains the lower end
    if result.K_reply is None:
        return Limits(low, both)
    return Limits(low, min(both, cost(_near(rng, defence, games.gain(rng, game, game.B)), attack)))


def _is_unbounded(result: fd.Bounds, claim: Any) -> bool:
    if graph := claim.lower_graph:
        return bool(graph.controls[1].unbounded.any())
    return bool(np.isinf(result.lower[1, claim.k :]).any())


def _law(result: fd.Bounds, claim: Any, player: int) -> Callable[[tuple[int, ...]], Array]:
    """The gain of the node that the holders lead to, in the graph of this player's end."""
    graph = claim.lower_graph if player else claim.upper_graph
    own = result.policy.W if player else result.policy.K

    def gain(holders: tuple[int, ...]) -> Array:
        usual = own[claim.k + len(holders) - 1]
        if not graph or graph.controls[player].gains is None:
            return usual
        node, alpha, mirrors = 0, claim.alpha, 0
        for holder in holders:
            if (link := graph.nodes[alpha].children[node // 2, holder]) < 0:
                return usual
            mirrors += node + link  # an odd link is to a mirror image
            node, alpha = graph.controls[holder].children[link // 2, 0], holder
        found = np.ldexp(graph.controls[player].gains[link // 2], -graph.scale)
        found[:, result.game.n :] *= 1 - 2 * (mirrors % 2)
        return found

    return gain


def _near(
    rng: np.random.Generator, law: Callable[..., Array], gains: Array
) -> Callable[..., Array]:
    nudges = gains * 10 ** rng.uniform(-4, 0)

    def gain(holders: tuple[int, ...]) -> Array:
        nudged = law(holders).copy()
        nudged[:, : nudges.shape[-1]] += nudges[len(holders) - 1]
        return nudged

    return gain
