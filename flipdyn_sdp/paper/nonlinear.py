"""Theorem 1 for dynamics and costs given as functions, by the whole tree."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .. import limits
from .._types import Array
from ..errors import InvalidGameError, require_finite
from ..game import fields, tree
from ..game.takeover import Takeovers, stage_strategies

Function: TypeAlias = Callable[[int, Array], Any]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NonlinearGame:
    """A takeover game whose parts are functions f(k, x). A cost may also be a number.

    Args:
        F0, F1: the next state under the defender's control law, and under the adversary's.
        g0, g1: the state cost while α = 0, and while α = 1. At k = horizon, the terminal cost.
        a, d: the takeover costs, 0 or more.
        m, n: what each control law costs: m is added while α = 0, and n subtracted while α = 1.
        vectorised: the functions take many states as the rows of x, and answer for each row.
            Otherwise x is one state, a vector.
    """

    F0: Function
    F1: Function
    g0: Function | float
    g1: Function | float
    a: Function | float
    d: Function | float
    horizon: int
    m: Function | float = 0.0
    n: Function | float = 0.0
    vectorised: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", fields.horizon(self.horizon))
        for name in ("F0", "F1"):
            if not callable(getattr(self, name)):
                raise InvalidGameError(f"{name} must be a function of (k, x).")
        for name in ("g0", "g1", "a", "d", "m", "n"):
            if not callable(cost := getattr(self, name)) and fields.real_array(name, cost).ndim:
                raise InvalidGameError(f"{name} must be a number, or a function of (k, x).")

    def value(self, x: Any, k: int = 0) -> tuple[Any, Any]:
        """(V0, V1) at stage k: floats for one state (n,), arrays for many (count, n)."""
        rows, single, k = self._point(x, k, self.horizon)
        v0, v1 = require_finite(tree.values(_Calls(self), k, rows), k, "the values")
        return (float(v0[0]), float(v1[0])) if single else (v0, v1)

    def takeover_probabilities(self, x: Any, alpha: Any = 0, k: int = 0) -> Takeovers:
        """β and γ at stage k, for one state (n,) or many (count, n)."""
        rows, single, k = self._point(x, k, self.horizon - 1)
        holders, system = fields.holders(alpha, len(rows)), _Calls(self)
        v0, v1 = require_finite(np.array(tree.successors(system, k, rows)), k, "the values")
        play = stage_strategies(v1 - v0, *system.prices(k, rows), holders)
        return play.single() if single else play

    def _point(self, x: Any, k: int, last: int) -> tuple[Array, bool, int]:
        k = fields.whole_number("k", k, 0, last)
        limits.require(
            self.horizon - k,
            limits.TREE_STAGES if self.vectorised else limits.CALLBACK_TREE_STAGES,
            "the number of stages in the tree",
            "Shorten the horizon, set vectorised=True, or grid the states for solve_finite.",
        )
        states = fields.real_array("x", x)
        return (*fields.states("x", states, states.shape[-1] if states.ndim else 1), k)

    def __repr__(self) -> str:
        return f"NonlinearGame(horizon={self.horizon})"


class _Calls:
    """The user's functions as a `tree.System`, with every answer checked."""

    def __init__(self, game: NonlinearGame) -> None:
        self.game, self.horizon = game, game.horizon

    def advance(self, k: int, x: Array, alpha: int) -> Array:
        return self._call(f"F{alpha}", k, x, x.shape)

    def running_cost(self, k: int, x: Array, alpha: int) -> Array:
        cost = self._call(f"g{alpha}", k, x, x.shape[:1])
        if k == self.horizon:
            return cost
        return cost + (1 - 2 * alpha) * self._call("mn"[alpha], k, x, x.shape[:1])

    def prices(self, k: int, x: Array) -> tuple[Array, Array]:
        a, d = (self._call(name, k, x, x.shape[:1]) for name in "ad")
        fields.require_nonnegative(f"a(k={k}, x)", a)
        fields.require_nonnegative(f"d(k={k}, x)", d)
        return a, d

    def _call(self, name: str, k: int, x: Array, shape: tuple[int, ...]) -> Array:
        function = getattr(self.game, name)
        if not callable(function):
            return np.full(shape, float(function))
        x = x.copy()  # a function may change its argument
        raw = function(k, x) if self.game.vectorised else [function(k, row) for row in x]
        answer = fields.real_array(f"{name}(k={k}, x)", raw)
        if answer.ndim == 0 and len(shape) == 1:
            return np.full(shape, answer)
        if answer.squeeze().shape != tuple(size for size in shape if size != 1):
            seen = slice(0 if self.game.vectorised else 1, None)
            raise InvalidGameError(
                f"{name}(k={k}, x) returned shape {answer.shape[seen]}, but it must return "
                f"{shape[seen] or 'a number'}."
            )
        return answer.reshape(shape)
