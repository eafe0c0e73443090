"""What a report says of a solution's first stage, in exact rationals. It uses none of the package.

A statement with a tolerance counts as false once it misses by `CLEARLY` of its size.
"""

import math
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from . import exact

CLEARLY = fmpq(1, 10**7)
_NOTHING = fmpq(1, 10**200)
THETAS = {"idle": (1, 1), "split": (1, 1), "adversary_takes": (0, 1), "defender_takes": (1, 0)}

rationals = np.frompyfunc(exact.rational, 1, 1)


class FirstStage:
    """Pairs are by α. The adversary's cost has its sign turned, so one formula serves both."""

    def __init__(self, solution: Any) -> None:
        stage = solution.game.stage(0)
        self.label, self.n = str(solution.regime[0]), len(stage.E)
        self.E, self.a, self.d = map(rationals, (stage.E, stage.a, stage.d))
        self.inputs, self.G, self.cost, self.gain, self.following, self.P = (
            [rationals(X) for X in pair]
            for pair in (
                (stage.B, stage.H),
                (stage.G0, stage.G1),
                (stage.M, -stage.N),
                (solution.K[0], solution.W[0]),
                solution.P[:, 1],
                solution.P[:, 0],
            )
        )
        self.eta = rationals(np.nan_to_num(solution.eta[0]))
        self.identity, square = rationals(np.eye(self.n)), self.a * self.d
        self.s = fmpq(math.isqrt(int(square.p * square.q) << 400), square.q * 2**200)
        self.loop = [self.E + self.inputs[i] @ self.gain[i] for i in (0, 1)]
        self.T = [self.loop[i].T @ self.following[i] @ self.loop[i] for i in (0, 1)]

    def theta(self, alpha: int) -> Any:
        return 1 - self.eta[alpha] ** 2 if self.label == "mixed" else THETAS[self.label][alpha]

    def step(self, alpha: int) -> Any:
        """What P̄ should be."""
        (T0, T1), a, d = self.T, self.a, self.d
        cost = self.G[alpha] + self.gain[alpha].T @ self.cost[alpha] @ self.gain[alpha]
        if self.n == 1:
            stay, v0, v1 = self.T[alpha][0, 0], T0[0, 0], T1[0, 0]
            value = exact.matrix_game([[stay, v1 - a], [v0 + d, stay + d - a]])
            return cost + self.identity * value
        if self.label == "mixed":
            constant = self.s * self.eta[1] - a if alpha else d - self.s * self.eta[0]
            return cost + self.T[alpha] + self.identity * constant
        if self.label == "adversary_takes" and not alpha:
            return cost + T1 - self.identity * a
        if self.label == "defender_takes" and alpha:
            return cost + T0 + self.identity * d
        return cost + self.T[alpha]

    def has_its_step(self, alpha: int) -> bool:
        P = self.P[alpha]
        size = np.maximum(P * P, abs(np.outer(P.diagonal(), P.diagonal())))
        return bool(((P - self.step(alpha)) ** 2 <= size * CLEARLY**2 + _NOTHING**2).all())

    def has_its_gain(self, alpha: int) -> bool:
        B, P, M = self.inputs[alpha], self.following[alpha], self.cost[alpha]
        residual = B.T @ P @ self.loop[alpha] * self.theta(alpha) + M @ self.gain[alpha]
        pull = abs(B).T @ abs(P) * abs(self.theta(alpha))
        curvature = (pull @ abs(B) + abs(M)).diagonal()[:, None]
        size = ((pull @ abs(self.E)) ** 2 / curvature).max(axis=0) * curvature
        return bool((residual**2 <= size * CLEARLY**2 + _NOTHING**2).all())

    def is_well_posed(self) -> bool:
        B, P = self.inputs, self.following
        defender, adversary = (self.cost[i] + B[i].T @ P[i] @ B[i] for i in (0, 1))
        return _is_semidefinite(defender) and _is_semidefinite(-adversary)

    def has_its_label(self) -> bool:
        delta, (cheap, dear), (u, o) = self.T[1] - self.T[0], sorted((self.a, self.d)), self.eta
        slack = CLEARLY * (cheap or dear) + _NOTHING

        def above(level: Any) -> bool:
            return _is_semidefinite(delta - self.identity * level)

        def below(level: Any) -> bool:
            return _is_semidefinite(self.identity * level - delta)

        if self.label == "mixed" and self.n == 1:
            is_root = abs(u * delta[0, 0] - self.s) <= CLEARLY * self.s + _NOTHING
            return 0 <= u == o <= 1 and is_root and above(dear * (1 - CLEARLY) - _NOTHING)
        if self.label == "mixed" and cheap == 0:
            return u == o == 0 and above(dear)
        if self.label == "mixed":
            return 0 < o <= u and u * u * dear < cheap and above(self.s / u) and below(self.s / o)
        if self.label == "idle":
            return below(cheap + slack)
        if self.label == "split":
            return self.n > 1 and not below(cheap - slack)
        if self.label == "boundary":
            return self.n == 1 and above(cheap - slack) and below(cheap + slack)
        ordered = self.a < self.d if self.label == "adversary_takes" else self.d < self.a
        return ordered and above(cheap - slack) and below(dear * (1 + CLEARLY))


def of_first_stage(solution: Any) -> dict[str, bool]:
    stage = FirstStage(solution)
    return {
        "well posed": stage.is_well_posed(),
        "label and eta": stage.has_its_label(),
        "gains": stage.label == "boundary" or all(map(stage.has_its_gain, (0, 1))),
        "P-bar": all(map(stage.has_its_step, (0, 1))),
    }


def _is_semidefinite(matrix: Any) -> bool:
    return exact.is_semidefinite(fmpq_mat(matrix.tolist()))
