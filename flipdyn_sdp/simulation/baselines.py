"""LQR gains for the defender, to compare with the game's own."""

import numpy as np

from ..bounds.result import Bounds
from ..errors import InvalidInputError, numerics, overflow
from ..game.loop import Branch
from ..game.policy import AppliedPolicy, Policy, as_policy
from ..game.riccati import Reply
from ..paper.solution import Solution


def lqr_policy(policy: Policy | Bounds, *, riccati: bool = False) -> Policy:
    """The same adversary against a defender who uses an LQR gain.

    By default that is the paper's baseline: Theorem 3's gain at η = 0, on the solution's P̄0. With
    `riccati` it is the textbook finite-horizon gain for (E, B, G0, M), which ignores takeovers.
    """
    policy = as_policy(policy)
    if not riccati and not isinstance(policy, Solution):
        raise InvalidInputError(
            "the paper's LQR gain needs a solution's P-bar. For your own gains, ask for the "
            "Riccati gain."
        )
    game = policy.game
    K, P = np.empty(policy.K.shape), game.terminal[0]
    for k in reversed(range(game.horizon)):
        stage = game.stage(k)
        if not riccati and isinstance(policy, Solution):
            P = policy.P[0, k + 1]
        with numerics(k):
            K[k] = Reply(stage, 0, P).damped_gain()
            if riccati:
                P = stage.G0 + Branch(stage, 0, K[k], applied=True).entering(P)
        if not np.isfinite(P).all():
            raise overflow(k, "the Riccati recursion")
    return (Policy if policy.charging == "paper" else AppliedPolicy)(game, K, policy.W)
