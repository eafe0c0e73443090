"""The further claims of a solution: Remark 5, Lemma 1, the labels, the gains and P̄.

An equation between stored floats cannot hold exactly. It must hold to TOLERANCE times the size of
its terms: the largest entry of the same expression with every matrix replaced by its absolute
value. The inequalities of the pure regimes, which can be ties, get the same allowance.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import arb

from .balls import Balls, exact, is_positive, is_small, sandwich, shift
from .claims import Stage

TOLERANCE = 1e-12
# The η in K and in W under each label. η = 0 is the LQR gain, and η = 1 is no control.
_PURE_GAINS = {"idle": (0, 0), "adversary_takes": (1, 0), "defender_takes": (0, 1), "split": (0, 0)}
_PLAYERS = (("B", "K", "M", 1), ("H", "W", "N", -1))


class SolvedStage:
    def __init__(self, result: dict[str, Any], stage: Stage) -> None:
        k = stage.k
        self.stage, self.a, self.d = stage, stage.a, stage.d
        self.label, self.eta = result["regime"][k], result["eta"][k].tolist()
        self.P, self.following = result["P"][:, k], result["P"][:, k + 1]
        self.scalar = len(stage.data["E"]) == 1
        self.s = (arb(stage.a) * stage.d).sqrt()
        self.T = stage.pull_back(self.following)
        self.delta = self.T[1] - self.T[0]
        self.size = {name: np.abs(matrix) for name, matrix in stage.data.items()}
        self.loop_size = [
            self.size["E"] + self.size[inputs] @ self.size[gain] for inputs, gain, _, _ in _PLAYERS
        ]
        self.T_size = [
            A.T @ np.abs(P) @ A for A, P in zip(self.loop_size, self.following, strict=True)
        ]
        self.tie = _allowance(sum(self.T_size))
        self.borrows_gains = False  # `check` finds out

    def check(self) -> Iterator[str]:
        for alpha, text in enumerate(("B'P0B + M > 0", "N - H'P1H > 0")):
            inputs, _, cost, sign = _PLAYERS[alpha]
            square = sandwich(self.stage.balls[inputs], exact(self.following[alpha]))
            if not is_positive(self.stage.balls[cost] + square * sign, strictly=True):
                yield f"{text} fails (Remark 5)"
        if np.isnan(self.eta).tolist() != [self.label != "mixed"] * 2:
            yield f"eta must be given at mixed stages and only there; this one is {self.label}"
            return
        yield from self._check_lemma() if self.label == "mixed" else self._check_condition()
        yield from self._check_gains()
        yield from self._check_step()

    def _check_lemma(self) -> Iterator[str]:
        (u, o), (cheap, dear) = self.eta, sorted((self.a, self.d))
        if self.scalar or cheap == 0:
            # Corollaries 1 and 2: one η, with η·Δ = s.
            if not (u == o and is_small(shift(self.delta * u, -self.s), abs(u) * self.tie)):
                yield "eta Delta = sqrt(ad) fails"
            if not is_positive(
                shift(shift(self.delta, -dear), self.scalar * self.tie), strictly=True
            ):
                yield "Delta > max(a, d) I fails (Remark 6)"
            if cheap == 0 and u != 0:
                yield "eta must be 0 when a takeover is free"
        elif not (0 < o <= u and arb(u) * u * dear < cheap):
            yield "0 < o <= u < cap fails (Remark 4)"
        else:
            if not is_positive(shift(self.delta, -self.s / u)):
                yield "Delta >= (s/u) I fails (Lemma 1)"
            if not is_positive(shift(-self.delta, self.s / o)):
                yield "Delta <= (s/o) I fails (Lemma 1)"

    def _check_condition(self) -> Iterator[str]:
        a, d = self.a, self.d
        if self.label == "boundary":
            if not (self.scalar and a != d and is_small(shift(self.delta, -min(a, d)), self.tie)):
                yield "Delta = min(a, d) fails for the label boundary"
        elif self.label != "split":
            if not self._holds(self.label, self.delta, self.tie):
                yield f"the condition on Delta fails for the label {self.label}"
        elif self.scalar:
            yield "a scalar plant has no split stage"
        else:
            # That no Lemma 1 pair exists is not proved, but no pure regime may clearly hold.
            free = self._uncontrolled()
            rows = {"idle": self.delta, "adversary_takes": self.T[1] - free[0]}
            rows["defender_takes"] = free[1] - self.T[0]
            for label, delta in rows.items():
                if self._holds(label, delta, -self.tie):
                    yield f"the label is split, but the condition of {label} holds"

    def _holds(self, label: str, delta: Balls, slack: float) -> bool:
        a, d = self.a, self.d
        if label == "idle":
            return is_positive(shift(-delta, arb(min(a, d)) + slack))
        low, high = (a, d) if label == "adversary_takes" else (d, a)
        return (
            low < high
            and is_positive(shift(delta, arb(slack) - low))
            and is_positive(shift(-delta, arb(high) + slack))
        )

    def _check_gains(self) -> Iterator[str]:
        etas = _PURE_GAINS.get(self.label, self.eta)
        if self.label == "boundary":  # the challenger plays LQR, and the holder has an η of its own
            etas = (self._fitted_eta(0), 0) if self.a < self.d else (0, self._fitted_eta(1))
        wrong = self._wrong_gains(etas)
        # Where no candidate is an equilibrium, a scalar stage keeps a pure regime's gains and is
        # labelled by the Δ that they give. The report names such stages.
        if self.scalar and wrong and not self._has_plain_root():
            self.borrows_gains = not all(map(self._wrong_gains, _PURE_GAINS.values()))
        for name in [] if self.borrows_gains else wrong:
            yield f"{name} does not follow from eta and the label {self.label} (Theorem 3)"

    def _has_plain_root(self) -> bool:
        """Whether Δ clearly exceeds max(a, d) with no control, so that η·Δ = s has a root."""
        free = self._uncontrolled()
        return is_positive(shift(free[1] - free[0], -1.000001 * max(self.a, self.d) - self.tie))

    def _uncontrolled(self) -> list[Balls]:
        return [sandwich(self.stage.balls["E"], exact(P)) for P in self.following]

    def _gain_equation(self, alpha: int) -> tuple[Balls, Balls]:
        """BᵀP0(E + BK) and MK, or HᵀP1(E + HW) and −NW. θ times the first cancels the second."""
        (inputs, gain, cost, sign), balls = _PLAYERS[alpha], self.stage.balls
        pull = balls[inputs].transpose() * exact(self.following[alpha]) * self.stage.loops[alpha]
        return pull, balls[cost] * balls[gain] * sign

    def _fitted_eta(self, alpha: int) -> arb:
        """The η in [0, 1] that best explains a scalar plant's gain: a guess, checked like any."""
        pull, price = self._gain_equation(alpha)
        theta = float(-(pull.transpose() * price)[0, 0] / (pull.transpose() * pull)[0, 0])
        return (1 - arb(min(theta, 1.0) if theta > 0 else 0.0)).sqrt().mid()

    def _wrong_gains(self, etas: Any) -> list[str]:
        wrong, size = [], self.size
        for alpha, (inputs, gain, cost, _) in enumerate(_PLAYERS):
            theta, (pull, price) = 1 - arb(etas[alpha]) ** 2, self._gain_equation(alpha)
            loop = self.loop_size[alpha]
            terms = abs(float(theta)) * size[inputs].T @ np.abs(self.following[alpha]) @ loop
            if not is_small(pull * theta + price, _allowance(terms + size[cost] @ size[gain])):
                wrong.append(gain)
        return wrong

    def _check_step(self) -> Iterator[str]:
        """Corollary 3: each P̄ is a running cost, plus one T, plus a multiple of I."""
        a, d, (u, o) = self.a, self.d, self.eta
        branches = [(0, arb(0)), (1, arb(0))]
        if self.label == "mixed":
            branches = [(0, d - self.s * u), (1, self.s * o - a)]
        elif self.label == "adversary_takes":
            branches[0] = (1, arb(-a))
        elif self.label == "defender_takes":
            branches[1] = (0, arb(d))
        for alpha, (holder, constant) in enumerate(branches):
            _, gain, cost, _ = _PLAYERS[alpha]
            step = shift(self.stage.costs[alpha] + self.T[holder], constant)
            terms = self.size[f"G{alpha}"] + self.size[gain].T @ self.size[cost] @ self.size[gain]
            terms = terms + self.T_size[holder]
            if self.scalar:  # Theorem 1's value, which also moves with Δ: at rate η² in mixed play
                terms = terms + sum(self.T_size) * (u * u if self.label == "mixed" else 1)
            if not is_small(
                exact(self.P[alpha]) - step, _allowance(terms + 2 * abs(float(constant)))
            ):
                yield f"P[{alpha}] does not follow from the next stage (Corollary 3)"


def _allowance(terms: Any) -> float:
    return TOLERANCE * float(terms.max()) + 1e-300  # the floor covers underflow
