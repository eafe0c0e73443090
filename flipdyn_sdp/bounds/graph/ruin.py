"""Two quick signs that an adversary who keeps the plant can do unbounded harm."""

import numpy as np

from ..._types import Array
from ...game.algebra import congruence, is_definite
from ..rules import Rules, Side
from .backward import control_onto


def time_to_ruin(rules: Rules, most: int) -> int | None:
    """Over how many stages an adversary who always guards the plant can do unbounded harm."""
    found = ruin(rules, most)
    return found and found[0]


def ruin(rules: Rules, most: int) -> tuple[int, Array] | None:
    """That number, and its value one stage short of them, onto which its input has no best."""
    stage = rules.stage(0, 1)
    P = stage.G1
    for stages in range(1, most):
        if (control := control_onto(rules, 0, Side.LOWER, 1, P)).unbounded[0]:
            return stages, P
        P = stage.G1 - stage.prices[0] + control.T[0]
    return None


def constant_attack_pays(rules: Rules) -> bool:
    """Whether some constant w, at its resting state, gains more at each stage than guarding costs.

    Then no bound on V1 holds for every horizon.
    """
    n, stage = rules.moving, rules.stage(0, 1)
    try:
        rest = np.linalg.solve(np.eye(n) - stage.E[:n, :n], stage.H[:n])
    except np.linalg.LinAlgError:
        return False
    gain = congruence(rest, (stage.G1 - stage.prices[0])[:n, :n])
    return bool(np.isfinite(gain).all()) and not is_definite(stage.N - gain)
