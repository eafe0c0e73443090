"""Claims about the data: the costs have the right signs, and each recursion starts from them."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._types import Array
from ..certificate.records import (
    Certificate,
)
from .arithmetic import Arithmetic


def check_data(result: Certificate, ladder: Sequence[Arithmetic]) -> Iterator[str]:
    """Yield a sentence for each claim that is not proved."""
    game, L = result.game, result.game.horizon
    for name in "MN":
        if not _all_positive(getattr(game, name), 0.0, ladder):
            yield f"{name} is not positive definite"
    for name in ("G0", "G0_final", "G1", "G1_final"):
        if (G := getattr(game, name)) is None:
            continue
        # A singular G is semidefinite only up to rounding. The bounds do not depend on it.
        slack = 2e-12 * game.n * np.abs(G).max(axis=(-2, -1)) + 1e-300
        if not _all_positive(G, slack, ladder):
            yield f"{name} is not positive semidefinite"
    for name, stack in result.stacks.items():
        for alpha in (0, 1):
            last, cost = stack[alpha, L], terminal_cost(result, alpha)
            if name == "upper" and result.steady:
                excess = (exact(last) - cost for exact in ladder)
                if np.isfinite(last).all() and not any(e.is_positive() for e in excess):
                    yield f"stage {L}: upper[{alpha}] is not above the terminal cost G{alpha}"
            elif not np.array_equal(last, cost):
                yield f"stage {L}: {name}[{alpha}] is not the terminal cost G{alpha}"


def terminal_cost(result: Certificate, alpha: int) -> Array:
    game = result.game
    final, running = (game.G1_final, game.G1) if alpha else (game.G0_final, game.G0)
    cost = running if final is None else final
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
