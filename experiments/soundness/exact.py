"""The value and Lemma 1 in exact rationals, from the rules of play. It uses none of the package."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

_KEPT_BITS = 4000  # more than a few stages need. A long horizon is rounded to them.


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


def is_below(first: Any, second: Any) -> bool:
    """first ≤ second, for rationals, floats and ±∞."""
    return bool(order(first) <= order(second))


def order(number: Any) -> tuple[float, fmpq]:
    """A key for comparing them exactly."""
    if not isinstance(number, float):
        return 0.0, number
    return (number, fmpq(0)) if math.isinf(number) else (0.0, rational(number))


class Value:
    """Vα(k, x) under two control laws. With `applied`, an input is charged when it is applied.

    A law is a gain for each stage; or a function from the holders so far to a gain, whose last
    column may be a constant; or None for the best of all laws, where `has_best_laws`.

    Noise takes the values that `outcomes` gives it. A claim must hold for any such choice.
    With a `rule`, the defender's takeovers follow it, and the adversary's are the best reply.
    """

    def __init__(self, game: Any, K: Any, W: Any, applied: bool = False, rule: Any = None) -> None:
        self.rule, self.success = rule, (rational(game.a_success), rational(game.d_success))
        self.applied, self.laws, self.horizon = applied, (K, W), game.horizon
        self.terminal = list(map(matrix, game.terminal))
        self._stage = cache(lambda k: _Stage(game.stage(k)))
        self._scalar = cache(self._at_one) if K is None or W is None else None

    def __call__(self, x: Any, alpha: int, k: int = 0) -> Any:
        """A rational, or ∞."""
        for later in reversed(range(k + 1, self.horizon)) if self._scalar else ():
            self._scalar(later)  # from the end, so that a long horizon does not recurse
        return self._at(matrix(x), alpha, k, ())

    def _at(self, x: fmpq_mat, alpha: int, k: int, holders: tuple[int, ...]) -> Any:
        stage = self._stage(k)
        (effort0, v0), (effort1, v1) = (self._move(x, k, (*holders, i)) for i in (0, 1))
        a, d = (form(price, x) + fee for price, fee in zip(stage.prices, stage.fees, strict=True))
        cost = form(stage.G[alpha], x)
        if v0 is None or (v1 is None and alpha):
            return math.inf
        if self.applied:
            v0 += effort0
        else:
            cost += effort1 if alpha else effort0
        success, beta = self.success[alpha], self._chance(x, k)
        if v1 is None and success:  # the harm is unbounded, so the defender must guard
            return cost + v0 + d - min(a, 0) if beta in (None, 1) else math.inf
        v1 = v0 if v1 is None else v1 + effort1 * int(self.applied)
        stay = v1 if alpha else v0
        idle = [stay, stay + success * (v1 - stay) - a]
        attempting = [stay + success * (v0 - stay) + d, stay + d - a]
        if beta is None:
            return cost + matrix_game([idle, attempting])
        return cost + max((1 - beta) * i + beta * j for i, j in zip(idle, attempting, strict=True))

    def _chance(self, x: fmpq_mat, k: int) -> fmpq | None:
        """Of the defender's attempt, if a rule gives it."""
        if (rule := self.rule) is None:
            return None
        rings = False
        if rule.kind == "threshold":
            rings = (x.transpose() * x)[0, 0] > rational(rule.delta) ** 2
        elif rule.kind == "alarm":
            rings = form(matrix(rule.weight), x) > rational(rule.threshold)
        return rational(rule.chances_at(k)[int(rings)])

    def _move(self, x: fmpq_mat, k: int, holders: tuple[int, ...]) -> tuple[Any, Any]:
        """What the last holder's input costs, and the expected value after it, or None for ∞."""
        stage, law, is_last = (
            self._stage(k),
            self.laws[holder := holders[-1]],
            k + 1 == self.horizon,
        )
        B, M, drift = stage.inputs[holder], stage.costs[holder], stage.E * x
        P = self.terminal[holder] if is_last else None
        if self._scalar and not is_last and (P := self._scalar(k + 1)[holder]) is None:
            return None, None
        if law is None:
            curvature = M + B.transpose() * P * B
            if holder and not is_semidefinite(-curvature):
                return None, None
            u = -curvature.solve(B.transpose() * P * drift)
        else:
            gain = matrix(law(holders) if callable(law) else law[k])
            u = gain * fmpq_mat(gain.ncols(), 1, [*x.entries(), 1][: gain.ncols()])
        y = drift + B * u
        if P is not None:
            spread = sum(chance * form(P, noise) for chance, noise in stage.outcomes)
            return form(M, u), form(P, y) + spread
        later = (p * self._at(y + noise, holder, k + 1, holders) for p, noise in stage.outcomes)
        return form(M, u), sum(later)

    def _at_one(self, k: int) -> list[fmpq_mat | None]:
        """A scalar plant's values are these multiples of x²."""
        values = (self._at(fmpq_mat([[1]]), alpha, k, ()) for alpha in (0, 1))
        return [None if isinstance(v, float) else fmpq_mat([[_shortened(v)]]) for v in values]


def has_best_laws(game: Any, k: int = 0, rule: Any = None) -> bool:
    """Whether the values after stage k are quadratic, so that the best inputs have a formula."""
    has_alarm = rule is not None and rule.kind in ("threshold", "alarm")
    return bool(k == game.horizon - 1 or (game.n == 1 and not (game.extras or has_alarm)))


class _Stage:
    def __init__(self, stage: Any) -> None:
        identity = np.eye(len(stage.E))
        self.E, self.fees = matrix(stage.E), (rational(stage.a_fee), rational(stage.d_fee))
        self.inputs, self.G, self.costs, self.prices = (
            list(map(matrix, pair))
            for pair in (
                (stage.B, stage.H),
                (stage.G0, stage.G1),
                (stage.M, -stage.N),
                [X if np.ndim(X) else X * identity for X in (stage.a, stage.d)],
            )
        )
        self.outcomes = list(outcomes(0 * identity if stage.noise is None else stage.noise))


def outcomes(covariance: Any) -> Iterator[tuple[fmpq, fmpq_mat]]:
    """The chances and values of a noise with mean 0 and exactly this covariance, from its LDLᵀ."""
    rest, n, columns = matrix(covariance), len(covariance), []
    for j in range(n):
        if (pivot := rest[j, j]) > 0:
            column = fmpq_mat([[rest[i, j] / pivot] for i in range(n)])
            rest -= column * column.transpose() * pivot
            columns.append((pivot, column))
    if any(rest.entries()):
        raise ValueError("no noise has this covariance")
    unused = fmpq(1)
    for pivot, column in columns:
        reach = rational(math.sqrt(len(columns) * float(pivot)) * (1 + 2**-20))
        unused -= (chance := pivot / reach**2)
        yield from ((chance / 2, column * reach * sign) for sign in (-1, 1))
    yield unused, fmpq_mat(n, 1)


def _shortened(number: fmpq) -> fmpq:
    excess = min(abs(number.p).bit_length(), number.q.bit_length()) - _KEPT_BITS
    return fmpq(number.p >> excess, number.q >> excess) if excess > 0 else number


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
