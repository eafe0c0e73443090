"""The claims of every result: it describes a game, and its bounds hold.

Each function yields a sentence for every claim that it cannot prove.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._types import Array
from .balls import exact, is_positive, sandwich, shift
from .lines import line_holds

_MATRICES = ("E", "B", "H", "G0", "G1", "M", "N")


class Stage:
    """Stage k of a result: its stored floats, and its closed loops in balls."""

    def __init__(self, result: dict[str, Any], k: int) -> None:
        game = result["game"]
        self.k = k
        self.data = {
            name: game[name][k] if game[name].ndim == 3 else game[name] for name in _MATRICES
        }
        self.data.update(K=result["K"][k], W=result["W"][k])
        self.a, self.d = (float(game[name][k] if game[name].ndim else game[name]) for name in "ad")
        self.balls = {name: exact(matrix) for name, matrix in self.data.items()}
        E, B, H, G0, G1, M, N, K, W = self.balls.values()
        self.loops = E + B * K, E + H * W
        self.costs = G0 + sandwich(K, M), G1 - sandwich(W, N)

    def pull_back(self, following: Array) -> list[Any]:
        """T0 and T1, from the next stage's two matrices."""
        return [sandwich(self.loops[alpha], exact(following[alpha])) for alpha in (0, 1)]


def terminal_cost(game: dict[str, Any], alpha: int) -> Array:
    cost: Array = game.get(f"G{alpha}_final", game[f"G{alpha}"])
    return cost[-1] if cost.ndim == 3 else cost


def check_data(result: dict[str, Any]) -> Iterator[str]:
    """What the other checks take for granted: symmetry, and the signs of the costs."""
    game = result["game"]
    weights = {name: game[name] for name in game if name[0] in "GMN"}
    for name, stack in (
        weights | {n: result[n] for n in ("lower", "upper", "P") if n in result}
    ).items():
        for index in np.argwhere((stack != stack.mT).any(axis=(-2, -1)))[:1]:
            yield f"{f'stage {index[-1]}: ' if len(index) else ''}{name} is not symmetric"
    for name in "ad":
        if (game[name] < 0).any():
            yield f"the takeover cost {name} is negative"
    for name, stack in weights.items():
        definite = name in "MN"
        for matrix in stack.reshape(-1, *stack.shape[-2:]):
            # A singular G is semidefinite only up to rounding. The bounds do not depend on it.
            slack = 0 if definite else 2e-12 * len(matrix) * np.abs(matrix).max()
            if not is_positive(shift(exact(matrix), slack), strictly=definite):
                yield f"{name} is not positive {'definite' if definite else 'semidefinite'}"
                break


def check_terminal(result: dict[str, Any]) -> Iterator[str]:
    L = result["game"]["horizon"]
    for name in ("lower", "upper", "P"):
        for alpha in (0, 1):
            cost = terminal_cost(result["game"], alpha)
            if name in result and not np.array_equal(result[name][alpha, L], cost):
                yield f"stage {L}: {name}[{alpha}] is not the terminal cost G{alpha}"


def check_bounds(result: dict[str, Any], stage: Stage) -> Iterator[str]:
    """One step of both recursions. By induction from the terminal costs, lower ≤ V ≤ upper."""
    k = stage.k
    for side, sign, order in (("lower", -1, "<="), ("upper", 1, ">=")):
        T = stage.pull_back(result[side][:, k + 1])
        delta, (low, high) = T[1] - T[0], result[f"{side}_spectrum"][k].tolist()
        if not (is_positive(shift(delta, -low)) and is_positive(shift(-delta, high))):
            yield f"{low:.9g} I <= Delta <= {high:.9g} I fails for the {side} bound"
        for alpha in (0, 1):
            c0, c1 = result[f"{side}_lines"][alpha, k].tolist()
            if not line_holds(alpha, sign > 0, stage.a, stage.d, c0, c1, low, high):
                yield f"c0 + c1 r {order} h{alpha}(r) fails for the {side} bound's line"
            step = shift(stage.costs[alpha] + T[alpha] + delta * c1, c0)
            if not is_positive((exact(result[side][alpha, k]) - step) * sign):
                yield f"{side}[{alpha}] {order} running cost + T{alpha} + c0 I + c1 Delta fails"
