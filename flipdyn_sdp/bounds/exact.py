"""The exact value under fixed gains, from the whole tree."""

from typing import Any

import numpy as np

from .. import limits
from .._types import Array
from ..errors import InvalidGameError, NumericalError
from ..game import fields, tree
from ..game.algebra import quadratic
from ..game.policy import Policy, paper_policy


class _Linear:
    def __init__(self, policy: Policy, start: int) -> None:
        self.game, self.horizon = policy.game, policy.game.horizon
        self.loops = {k: policy.loop(k) for k in range(start, self.horizon)}

    def advance(self, k: int, x: Array, alpha: int) -> Array:
        return x @ self.loops[k].dynamics[alpha].T

    def running_cost(self, k: int, x: Array, alpha: int) -> Array:
        costs = self.game.terminal if k == self.horizon else self.loops[k].costs
        return quadratic(x, costs[alpha])

    def prices(self, k: int, x: Array) -> tuple[Array, Array]:
        return self.loops[k].stage.prices_at(x)


def exact_value(policy: Policy, x: Any, k: int = 0) -> tuple[Any, Any]:
    """The value of the paper's game (Theorem 1), from the whole tree of takeovers.

    It is computed in floating point, not proved. The work doubles with each stage, so more than
    `limits.TREE_STAGES` are refused; `Bounds.at` has neither drawback.

    Args:
        policy: a `Solution` or a `Policy`, whose gains are held fixed.
        x: one state (n,), or many (count, n).
        k: the stage.

    Returns:
        (V0, V1): two floats for one state, or two arrays (count,).

    >>> import flipdyn_sdp as fd
    >>> v0, v1 = fd.exact_value(fd.solve(fd.example(horizon=1)), [1, 0])
    >>> print(f"{v0:.4f} {v1:.4f}")
    1.9650 2.8713
    """
    policy = paper_policy(policy)
    if "noise" in policy.game.extras:
        raise InvalidGameError(
            "with noise the value depends on its distribution, so no tree gives it exactly. Use "
            "certify(...).at(x) or saddle, which enclose it for every distribution."
        )
    if policy.game.can_fail:
        raise InvalidGameError(
            "the exact tree is for takeovers that never fail. Use certify(...).at(x) or saddle."
        )
    k = fields.whole_number("k", k, 0, policy.game.horizon)
    limits.require(
        policy.game.horizon - k,
        limits.TREE_STAGES,
        "the number of stages in the exact tree",
        "Use certify(...) and bounds.at(x), which enclose the value on any horizon.",
    )
    rows, single = fields.states("x", x, policy.game.n)
    # Without fees, the value goes as the square of x.
    exponents = np.frexp(np.abs(rows).max(axis=1))[1] * (not policy.game.extras)
    with np.errstate(all="ignore"):
        scaled = tree.values(_Linear(policy, k), k, np.ldexp(rows, -exponents[:, None]))
        v0, v1 = both = np.ldexp(scaled, 2 * exponents)
    if not np.isfinite(both).all():
        raise NumericalError("the value overflows. Scale x down, or shorten the horizon.")
    return (float(v0[0]), float(v1[0])) if single else (v0, v1)
