"""The plant in the defender's hands for ever: LQR gains, and their cost."""

from dataclasses import replace

import numpy as np
from scipy.linalg import eig, solve_discrete_are

from ..._types import Array
from ...errors import InvalidGameError
from ...game.algebra import EPS, bordered, congruence, plus_diagonal
from ...game.game import Stage
from ...game.riccati import Reply
from ..rules import Rules
from ..settings import HELD_RIDGE, UNSTEERED


def lqr_gain(stage: Stage, state_cost: Array) -> Array:
    """The stabilising gain of the algebraic Riccati equation, or zero if there is none."""
    try:
        P = solve_discrete_are(stage.E, stage.B, state_cost, stage.M)
        return Reply(stage, 0, P).damped_gain()
    except (np.linalg.LinAlgError, ValueError):
        return np.zeros(stage.B.T.shape)


def held_for_ever(rules: Rules) -> Array:
    """The cost if the defender never loses the plant: unguarded, and paying xᵀ·d·x each stage."""
    n, full, K = rules.moving, rules.stage(0), rules.gain(0, 0)
    E, G0, d = (X[:n, :n] for X in (full.E, full.G0, full.prices[1]))
    stage = replace(full, E=E, B=full.B[:n], G0=G0, d=d)
    idle = plus_diagonal(stage.G0, HELD_RIDGE * (np.abs(stage.G0).max() or 1.0))
    gain = lqr_gain(stage, idle + d) if K is None else K[:, :n]
    loop = stage.E + stage.B @ gain
    if (radius := np.abs(np.linalg.eigvals(loop)).max()) >= 1:
        raise _unstable(stage, radius, given=K is not None)
    cost = idle + congruence(gain, stage.M)
    costs = summed(loop, np.array([cost, cost + d]))
    return bordered(costs) if rules.is_lifted else costs


def summed(loop: Array, cost: Array, doublings: int = 64) -> Array:
    """The cost over 2^doublings stages of the loop, by Smith's doubling.

    SciPy's Lyapunov solver has no finite sums, and fails on badly scaled states.
    """
    for _ in range(doublings):
        cost, loop = cost + (later := congruence(loop, cost)), loop @ loop
        if not (np.abs(later) > EPS * np.abs(cost)).any():
            break
    return cost


def _unstable(stage: Stage, radius: float, given: bool) -> InvalidGameError:
    cause = f"K does not stabilise the plant: E + BK keeps an eigenvalue of modulus {radius:.6g}"
    if not given:
        values, left = eig(stage.E, left=True, right=False)
        reach = np.abs(left.conj().T @ stage.B).max(axis=1) / (np.abs(stage.B).max() or 1.0)
        lasting = np.flatnonzero(np.abs(values) >= min(1, np.abs(values).max()) - UNSTEERED)
        worst = lasting[reach[lasting].argmin()]
        cause = "no gain was found that stabilises (E, B)"
        if reach[worst] < UNSTEERED:
            cause += f": no input steers E's mode of modulus {abs(values[worst]):.6g}"
    return InvalidGameError(
        f"{cause}, so no bound holds for every horizon. Use the finite horizon, or "
        + ("change K." if given else "add an input.")
    )
