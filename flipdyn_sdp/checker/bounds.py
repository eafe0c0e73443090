"""One step of both recursions. By induction from the terminal costs, lower ≤ V ≤ upper."""

from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from ..certificate.records import Certificate
from .arithmetic import Ball
from .lines import intercept
from .stages import SIDES, Claims, Stages

_ORDERS = {"lower": "<=", "upper": ">="}


def bound_claims(result: Certificate, k: int) -> Claims:
    """The claims about stage k, and about every stage of its kind."""
    for side, order in _with_lines(result):
        if result.bound(side).is_infinite(k):
            yield f"{side}[0] {order} G0 + T0 + d I fails", partial(_guard_step_holds, side)
            if side == "lower" and not result.bound(side).is_infinite(k + 1):
                yield "lower[1] is infinite, but N - H'P1H has no negative direction", _harm_grows
            continue
        yield f"low I <= Delta <= high I fails for the {side} bound", partial(_range_holds, side)
        for alpha in (0, 1):
            yield (
                f"{side}[{alpha}] {order} running cost + T{alpha} + c0 I + c1 Delta fails",
                partial(_step_holds, side, alpha),
            )


def line_claims(result: Certificate, k: int) -> Claims:
    """These involve no matrix, so they can be checked for all stages at once."""
    for side, order in _with_lines(result):
        for alpha in () if result.bound(side).is_infinite(k) else (0, 1):
            yield (
                f"c0 + c1 r {order} h{alpha}(r) fails for the {side} bound's line",
                partial(_line_holds, side, alpha),
            )


def _with_lines(result: Certificate) -> list[tuple[str, str]]:
    """A side that has a graph is left to `proofs`."""
    return [pair for pair in _ORDERS.items() if result.bound(pair[0]).graph is None]


def line_step(cost: Ball, T0: Ball, T1: Ball, alpha: Any, c0: Array, c1: Array) -> Ball:
    """Cα + Tα + c0·I + c1·Δ, as a weighted mean of T0 and T1, which do not cancel then."""
    slope, held = type(cost)(c1[:, None, None]), np.reshape(alpha, (-1, 1, 1)) * 1.0
    return (cost + T0 * ((1 - held) - slope) + T1 * (held + slope)).shift(c0)


def _range_holds(side: str, stages: Stages) -> Array:
    delta, (low, high) = stages.delta(side), stages.result.bound(side).spectrum[stages.k].T
    return delta.shift(-low).is_positive() & (-delta).shift(high).is_positive()


def _line_holds(side: str, alpha: int, stages: Stages) -> Array:
    low, high = stages.result.bound(side).spectrum[stages.k].T
    c0, c1 = stages.result.bound(side).lines[alpha, stages.k].T
    needed = intercept(stages.exact, SIDES[side], alpha, stages.a, stages.d, c1, low, high)
    return c0 >= needed if side == "upper" else c0 <= needed


def _step_holds(side: str, alpha: int, stages: Stages) -> Array:
    c0, c1 = stages.result.bound(side).lines[alpha, stages.k].T
    T0, T1 = stages.entering(side, 0), stages.entering(side, 1)
    step = line_step(stages.running_cost(alpha), T0, T1, alpha, c0, c1)
    return (stages.present(side, alpha) - step).signed(SIDES[side]).is_positive()


def _guard_step_holds(side: str, stages: Stages) -> Array:
    """h0 is never above d, and it equals d when the lead is infinite."""
    step = (stages.running_cost(0) + stages.entering(side, 0)).shift(stages.d)
    return (stages.present(side, 0) - step).signed(SIDES[side]).is_positive()


def _harm_grows(stages: Stages) -> Array:
    """Along such a direction of w the adversary's payoff has no bound, from any state."""
    return (-stages.curvature("lower", 1)).has_positive_direction()
