"""The value and Lemma 1 in exact rationals, from the rules of play. It uses none of the package."""

from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat


def rational(number: float) -> fmpq:
    return fmpq(*float(number).as_integer_ratio())


def matrix(floats: Any) -> fmpq_mat:
    rows = np.reshape(floats, (len(floats), -1))
    return fmpq_mat([[rational(entry) for entry in row] for row in rows])


def form(P: fmpq_mat, x: fmpq_mat) -> fmpq:
    return (x.transpose() * P * x)[0, 0]


def matrix_game(rows: list[list[fmpq]]) -> fmpq:
    """The value of a 2 × 2 zero-sum game whose row player minimises."""
    (p, q), (r, s) = rows
    ceiling, floor = min(max(p, q), max(r, s)), max(min(p, r), min(q, s))
    return ceiling if ceiling == floor else (p * s - q * r) / (p + s - q - r)


class Value:
    """Vα(k, x) under fixed gains. With `applied`, an input is charged when it is applied."""

    def __init__(self, game: Any, K: Any, W: Any, applied: bool = False) -> None:
        self.applied, self.terminal, self.stages = applied, list(map(matrix, game.terminal)), []
        for k in range(game.horizon):
            stage = game.stage(k)
            data = stage.E, stage.B, stage.H, stage.G0, stage.G1, stage.M, stage.N, K[k], W[k]
            self.stages.append((*map(matrix, data), rational(stage.a), rational(stage.d)))

    def __call__(self, x: Any, alpha: int, k: int = 0) -> fmpq:
        return self._at(matrix(x), alpha, k)

    def _at(self, x: fmpq_mat, alpha: int, k: int) -> fmpq:
        if k == len(self.stages):
            return form(self.terminal[alpha], x)
        E, B, H, G0, G1, M, N, K, W, a, d = self.stages[k]
        u, w, size = K * x, W * x, (x.transpose() * x)[0, 0]
        efforts, a, d = (form(M, u), -form(N, w)), a * size, d * size
        v0, v1 = self._at(E * x + B * u, 0, k + 1), self._at(E * x + H * w, 1, k + 1)
        cost = form(G1 if alpha else G0, x)
        if self.applied:
            v0, v1 = v0 + efforts[0], v1 + efforts[1]
        else:
            cost += efforts[alpha]
        stay = v1 if alpha else v0
        return cost + matrix_game([[stay, v1 - a], [v0 + d, stay + d - a]])


def is_feasible(stage: Any, P0: Any, P1: Any, u: float, o: float) -> bool:
    """Lemma 1 for the pair (u, o), with Theorem 3's gains."""
    u, o, a, d = map(rational, (u, o, stage.a, stage.d))
    if not (0 < o <= u and u * u * max(a, d) < min(a, d)):
        return False
    T = []
    for eta, inputs, cost, P in ((u, stage.B, stage.M, P0), (o, stage.H, -stage.N, P1)):
        E, inputs, cost, P = map(matrix, (stage.E, inputs, cost, P))
        pull = inputs.transpose() * P * (1 - eta * eta)
        loop = E - inputs * (pull * inputs + cost).solve(pull * E)
        T.append(loop.transpose() * P * loop)
    # For Δ ⪰ 0, (s/u)·I ⪯ Δ ⪯ (s/o)·I is the same as the squares, which have no root in them.
    delta, identity = T[1] - T[0], matrix(np.eye(len(stage.E)))
    square = delta * delta
    margins = delta, square * (u * u) - identity * (a * d), identity * (a * d) - square * (o * o)
    return all(map(is_semidefinite, margins))


def is_semidefinite(A: fmpq_mat) -> bool:
    """A symmetric matrix is, just when the characteristic polynomial of −A has no negative term."""
    return all(coefficient >= 0 for coefficient in (-A).charpoly().coeffs())
