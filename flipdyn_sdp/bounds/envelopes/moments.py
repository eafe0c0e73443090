"""The forward round: where the state goes, as a few second moments for each stage and α."""

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW, congruence, finite_part
from ...game.game import Stage
from ...game.takeover import stage_strategies
from ..recursion import Rules
from .aims import Yardstick, Yardsticks
from .graph import Exit, Exits, best_exits

_LEAST_CHANCE = 1e-3  # a branch that is never played must still be seen to be worse
_SAME = 1e-13  # a merger that costs less than this share of the mass is always made

Moments = dict[int, list[Array]]  # for each stage and α, a stack weighted by its probabilities


def forward(
    rules: Rules, exits: Exits, sticks: Yardsticks, start: list[Array], most: int, doubt: float = 0
) -> Moments:
    """Play each holder's best exit, and keep at most `most` moments for each stage and α.

    `doubt` spreads a free player's input, so that the aims cover the inputs nearly as good.
    """
    found, present = {}, start
    for k in sorted(exits):
        found[k] = [
            np.tensordot(groups(stack, stick, exits[k], most), stack, 1)
            for stack, stick in zip(present, sticks[k], strict=True)
        ]
        present = pushed(rules.stage(k), exits[k], found[k], doubt)
        size = max(np.abs(stack).max() for stack in present) + UNDERFLOW
        present = [stack / size for stack in present]
    return found


def pushed(
    stage: Stage,
    exits: list[Exit],
    present: list[Array],
    doubt: float = 0.0,
    least: float = _LEAST_CHANCE,
) -> list[Array]:
    """Each moment moves under each holder, with the chance that the takeover game gives it."""
    moments = np.concatenate(present)
    alpha = np.arange(len(moments)) >= len(present[0])
    (held, lost), seized, (a, d) = _play(stage, exits, moments, alpha)
    following = []
    for i, rows, chance, price in ((0, held, 1 - seized, d), (1, lost, seized, a)):
        inputs, curvatures = stage.player(i)[0], exits[i].curvatures
        moved = congruence((stage.E + inputs @ exits[i].gains[rows]).mT, moments)
        if stage.noise is not None:
            moved += moments[:, -1:, -1:] * stage.noise
        if doubt and curvatures is not None:
            spread = inputs @ np.linalg.solve(curvatures[rows], inputs.T[None])
            moved += doubt * price[:, None, None] * spread
        chance = np.where(chance > 0, chance, least)
        following.append(finite_part(chance[:, None, None] * moved))
    return following


def pooled(stage: Stage, exits: list[Exit], present: Array, least: float = _LEAST_CHANCE) -> Array:
    """`pushed`, from one moment for each α to one for each α."""
    moved = pushed(stage, exits, list(present[:, None]), least=least)
    return np.array([stack.sum(axis=0) for stack in moved])


def shrunk(moments: Array, factors: tuple[float, ...]) -> Array:
    """The moments of (x, 1), once for each factor on x."""
    scales = np.ones((len(factors), 1, 1, moments.shape[-1]))
    scales[..., :-1] = np.reshape(factors, (-1, 1, 1, 1))
    return np.concatenate(scales.mT * moments * scales)


def switch_chances(stage: Stage, exits: list[Exit], moments: Array) -> Array:
    """For each α and its one moment, the chance that the plant changes hands."""
    return np.abs(_play(stage, exits, moments, np.arange(2))[1] - np.arange(2))


def _play(
    stage: Stage, exits: list[Exit], moments: Array, alpha: Array
) -> tuple[tuple[Array, Array], Array, tuple[Array, Array]]:
    """Each holder's best exit, the chance that the adversary is the next holder, and a and d."""
    (held, v0), (lost, v1) = (best_exits(exits[i], i, moments) for i in (0, 1))
    a, d = (np.einsum("ij,kij->k", price, moments) for price in stage.prices)
    defends, attacks = stage_strategies(v1 - v0, a, d, alpha)
    seized = np.where(alpha, 1 - defends * (1 - attacks), attacks * (1 - defends))
    return (held, lost), seized, (a, d)


def groups(moments: Array, stick: Yardstick, exits: list[Exit], most: int) -> Array:
    """Rows of 0 and 1 that sum the moments into at most `most`.

    It merges the pair that is nearest by Ward's measure, mass times squared distance, and repeats.
    """
    if len(moments) == 1 or most == 1:
        return np.ones((1, len(moments)))
    mass = stick.sizes(moments)
    mass = mass / (mass.sum() + UNDERFLOW) + 1e-200
    costs = _distances(moments, stick, exits[1].T[-1] - exits[0].T[-1])
    costs /= 1 / mass + 1 / mass[:, None]
    np.fill_diagonal(costs, np.inf)
    members = np.eye(len(mass))
    for left in range(len(mass), 1, -1):
        i, j = divmod(int(costs.argmin()), len(mass))
        if left <= most and costs[i, j] > _SAME:
            break
        # The update of Lance and Williams.
        row = (mass[i] + mass) * costs[i] + (mass[j] + mass) * costs[j] - mass * costs[i, j]
        costs[i] = costs[:, i] = row / (mass[i] + mass[j] + mass)
        costs[j] = costs[:, j] = np.inf
        members[i], mass[i] = members[i] + members[j], mass[i] + mass[j]
        members[j] = 0
    return members[members.any(axis=1)]


def _distances(moments: Array, stick: Yardstick, delta: Array) -> Array:
    """Squared, between the moments at unit size: plainly, and also in the metric of |Δ|."""
    values, vectors = np.linalg.eigh(finite_part(congruence(stick.inverse, delta)))
    root = vectors * np.sqrt(np.abs(values) / (np.abs(values).max() + UNDERFLOW))
    whitened, gram = stick.whitened(moments), np.zeros((len(moments),) * 2)
    for stack in (whitened, congruence(root, whitened)):
        points = stack.reshape(len(stack), -1)
        points = points / (np.linalg.norm(points, 1, axis=1, keepdims=True) + UNDERFLOW)
        points /= np.linalg.norm(points, axis=1, keepdims=True) + UNDERFLOW
        gram += finite_part(points @ points.T)
    return np.maximum(gram.diagonal() + gram.diagonal()[:, None] - 2 * gram, 0)
