"""Theorem 1 on a finite state space, given as tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from .._display import displayed
from .._types import Array
from ..errors import InvalidGameError, require_finite
from ..game import fields
from ..game.takeover import Takeovers, stage_strategies, stage_value


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class FiniteSolution:
    """`values` is (2, L + 1, S), indexed [alpha, k, state]. The tables are (L, S)."""

    values: Array
    F0: Array
    F1: Array
    a: Array
    d: Array

    def takeover_probabilities(self, x: Any = None, alpha: Any = 0, k: int = 0) -> Takeovers:
        """β and γ at stage k, for one state's index, an array of them, or by default all."""
        L, S = self.F0.shape
        k = fields.whole_number("k", k, 0, L - 1)
        x = np.arange(S) if x is None else _indices("x", fields.real_array("x", x), S)
        lead = self.values[1, k + 1, self.F1[k, x]] - self.values[0, k + 1, self.F0[k, x]]
        play = stage_strategies(lead, self.a[k, x], self.d[k, x], fields.holders(alpha, x.size))
        return play if x.ndim else play.single()

    def __repr__(self) -> str:
        return f"FiniteSolution(states={self.F0.shape[1]}, horizon={self.F0.shape[0]})"


def solve_finite(
    *,
    F0: Any,
    F1: Any,
    g0: Any,
    g1: Any,
    a: Any,
    d: Any,
    horizon: int,
    m: Any = 0,
    n: Any = 0,
    g0_final: Any = None,
    g1_final: Any = None,
) -> FiniteSolution:
    """The value of a takeover game on the states 0 to S − 1.

    Each table is (S,), or (L, S) to vary in time. A cost may also be a number, or (L, 1).

    Args:
        F0, F1: the next state under the defender's control law, and under the adversary's.
        g0, g1: the state cost while α = 0, and while α = 1.
        a, d: the takeover costs, 0 or more.
        m, n: what each control law costs: m is added while α = 0, and n subtracted while α = 1.
        g0_final, g1_final: the terminal costs; by default the last stage's g0 and g1.

    Returns:
        A `FiniteSolution`, whose `values` is (2, L + 1, S). They are computed, not proved.
    """
    L = fields.horizon(horizon)
    moves = [fields.real_array("F0", F0), fields.real_array("F1", F1)]
    S = moves[0].shape[-1] if moves[0].ndim else 1
    limits.require_memory(2 * (L + 1) * S, "the table of values", "Use fewer states or stages.")
    F0, F1 = (_table(f"F{i}", _indices(f"F{i}", F, S), (L, S)) for i, F in enumerate(moves))
    given = {"g0": g0, "g1": g1, "m": m, "n": n, "a": a, "d": d}
    costs = {name: fields.real_array(name, value) for name, value in given.items()}
    for name in "ad":
        fields.require_nonnegative(name, costs[name])
    g0, g1, m, n, a, d = (_table(name, cost, (L, S)) for name, cost in costs.items())

    values = np.empty((2, L + 1, S))
    for alpha, (last, final) in enumerate(((g0[-1], g0_final), (g1[-1], g1_final))):
        name = f"g{alpha}_final"
        given_final = fields.real_array(name, last if final is None else final)
        values[alpha, L] = _table(name, given_final, (S,))
    for k in reversed(range(L)):
        v0, v1 = values[0, k + 1, F0[k]], values[1, k + 1, F1[k]]
        with np.errstate(all="ignore"):
            values[0, k] = g0[k] + m[k] + stage_value(v0, v1, a[k], d[k], 0)
            values[1, k] = g1[k] - n[k] + stage_value(v0, v1, a[k], d[k], 1)
        require_finite(values[:, k], k, "the values")
    values.setflags(write=False)
    return FiniteSolution(values, F0, F1, a, d)


def _table(name: str, array: Array, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        varying = f", or {shape} to vary in time" if len(shape) == 2 else ""
        raise InvalidGameError(
            f"{name} has shape {array.shape}, but it must be {shape[-1:]}, one entry for each "
            f"state{varying}."
        ) from None


def _indices(name: str, array: Array, S: int) -> Array:
    wrong = (array < 0) | (array >= S) | (array != np.floor(array))
    if wrong.any():
        raise InvalidGameError(
            f"{name} holds {array[wrong].flat[0]:g}, which is not a state. Number the states from "
            f"0 to {S - 1}."
        )
    return array.astype(np.intp)
