"""Claims about the data: the costs have the right signs, and each recursion starts from them."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._types import Array
from .arithmetic import Arithmetic
from .stages import Result


def check_data(result: Result, ladder: Sequence[Arithmetic]) -> Iterator[str]:
    """Yield a sentence for each claim that is not proved. Symmetry is part of a sound file."""
    game, L = result["game"], result["game"]["horizon"]
    for name in game.keys() & {"M", "N"}:
        if not _all_positive(game[name], 0.0, ladder):
            yield f"{name} is not positive definite"
    for name in sorted(name for name in game if name[0] == "G"):
        # A singular G is semidefinite only up to rounding. The bounds do not depend on it.
        slack = 2e-12 * game[name].shape[-1] * np.abs(game[name]).max(axis=(-2, -1)) + 1e-300
        if not _all_positive(game[name], slack, ladder):
            yield f"{name} is not positive semidefinite"
    for name in (name for name in ("lower", "upper", "P") if name in result):
        for alpha in (0, 1):
            last, cost = result[name][alpha, L], terminal_cost(result, alpha)
            if name == "upper" and result.get("steady"):
                excess = (exact(last) - cost for exact in ladder)
                if np.isfinite(last).all() and not any(e.is_positive() for e in excess):
                    yield f"stage {L}: upper[{alpha}] is not above the terminal cost G{alpha}"
            elif not np.array_equal(last, cost):
                yield f"stage {L}: {name}[{alpha}] is not the terminal cost G{alpha}"


def terminal_cost(result: Result, alpha: int) -> Array:
    game = result["game"]
    cost: Array = game.get(f"G{alpha}_final", game[f"G{alpha}"])
    return cost[-1] if cost.ndim == 3 else cost


def _all_positive(stack: Array, slack: float | Array, ladder: Sequence[Arithmetic]) -> bool:
    left = stack.reshape(-1, *stack.shape[-2:])
    slack = np.broadcast_to(slack, len(left))
    for exact in ladder:
        proved = exact(left).shift(slack).is_positive(strictly=True)
        left, slack = left[~proved], slack[~proved]
        if not len(left):
            return True
    return False
