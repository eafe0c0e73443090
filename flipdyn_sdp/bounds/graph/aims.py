"""Aims: the second moments Σ at which a form S should be tight, in the sense of tr(SΣ)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW, congruence, finite_part, is_definite, plus_diagonal
from ...game.game import Stage
from ...game.loop import Branch
from ...game.riccati import Reply
from ..rules import Rules
from ..settings import HUGE, OUT_OF_REACH, RIDGE


@dataclass(frozen=True, eq=False, repr=False)
class Aims:
    """A stack of Σ = basis·basisᵀ. A form X has the matrix basisᵀ·X·basis there."""

    basis: Array
    inverse: Array

    def __getitem__(self, rows: Array) -> Aims:
        """For rows in their order."""
        return self if len(rows) == len(self.basis) else Aims(self.basis[rows], self.inverse[rows])

    @cached_property
    def moments(self) -> Array:
        return self.basis @ self.basis.mT

    def trace(self, X: Array) -> Array:
        return (X * self.moments).sum(axis=(1, 2))

    def seen(self, X: Array) -> Array:
        """A matrix that is not finite counts as zero."""
        seen = congruence(self.basis, X)
        seen[~np.isfinite(seen).all(axis=(-2, -1))] = 0.0
        return seen

    def spectrum(self, X: Array) -> tuple[Array, Array]:
        return np.linalg.eigh(self.seen(X))


class CostMetric:
    """A definite matrix of about the size of one stage's value, by which states are compared."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    @cached_property
    def root(self) -> Array:
        diagonal = np.abs(self.matrix.diagonal())
        floor = RIDGE * np.maximum(diagonal, RIDGE * diagonal.max()) if diagonal.any() else 1.0
        if not is_definite(matrix := plus_diagonal(self.matrix, floor + UNDERFLOW)):
            matrix = np.diag(diagonal + floor + UNDERFLOW)  # a cost may be slightly indefinite
        return np.linalg.cholesky(matrix).T

    @cached_property
    def inverse(self) -> Array:
        return np.linalg.inv(self.root)

    def whitened(self, moments: Array) -> Array:
        return congruence(self.root.T, moments)

    def sizes(self, moments: Array) -> Array:
        return np.maximum(finite_part(((self.root @ moments) * self.root).sum(axis=(1, 2))), 0)

    def unaimed(self) -> Aims:
        """One aim that prefers no direction."""
        return self.aims(np.zeros((1, *self.root.shape)), 1.0)

    def aims(self, moments: Array, blur: float) -> Aims:
        """Each moment at unit size, with a share `blur` added evenly in every direction."""
        whitened = finite_part(self.whitened(moments))
        whitened /= np.abs(whitened).max(axis=(1, 2), keepdims=True) + UNDERFLOW
        whitened /= np.abs(whitened.diagonal(0, 1, 2)).sum(axis=1)[:, None, None] + UNDERFLOW
        blurred = plus_diagonal(whitened, blur / whitened.shape[1])
        try:
            factor = np.linalg.cholesky(blurred)
        except np.linalg.LinAlgError:  # rounding has outweighed the blur
            least = np.linalg.eigvalsh(whitened)[:, :1]
            factor = np.linalg.cholesky(plus_diagonal(blurred, 2 * np.abs(least)))
        return Aims(self.inverse @ factor, np.linalg.solve(factor, self.root[None]))


CostMetrics = dict[int, list[CostMetric]]  # by stage and α


def cost_metrics(rules: Rules, start: int = 0) -> CostMetrics:
    """The cost of keeping the plant, with both prices paid at every stage."""
    held, lost = rules.terminal
    found = {}
    for k in reversed(range(start, rules.game.horizon)):
        stage, K, W = rules.stage(k), rules.gain(0, k), rules.gain(1, k)
        K = Reply(stage, 0, held).damped_gain() if K is None else K
        loop = rules.stage(k, 1).E if W is None else Branch(stage, 1, W, False).dynamics
        shared = guarded_cost(rules, stage, held)
        held = shared + Branch(stage, 0, K, True).entering(held)
        grown = shared + stage.G1 + congruence(loop, lost)
        lost = grown if np.abs(grown).max() < HUGE else lost
        found[k] = [CostMetric(held), CostMetric(held + lost)]
    return found


def guarded_cost(rules: Rules, stage: Stage, value: Array) -> Array:
    """Of one stage, with its noise and both prices."""
    cost = stage.G0 + prices_in_reach(stage, stage.G1 + value)
    if stage.noise is not None:
        cost[-1, -1] += np.vdot(value, stage.noise)
    if (alarm := rules.alarm) is not None:  # what it reads matters, even if that costs nothing
        size = abs(alarm[-1, -1]) or np.abs(alarm).max() + UNDERFLOW
        cost += rules.cost_unit / size * absolute(alarm)
        cost[-1, -1] += rules.cost_unit
    return cost


def absolute(form: Array) -> Array:
    """|form|, with the same eigenvectors."""
    values, vectors = np.linalg.eigh(finite_part(form))
    return congruence(vectors.T, np.diag(np.abs(values)))


def prices_in_reach(stage: Stage, stake: Array) -> Array:
    """a + d, with a price that is far above the stake cut down to it, since it is never paid."""
    most = OUT_OF_REACH * abs(stake.trace()) or np.inf
    return sum(X * (most / X.trace()) if X.trace() > most else X for X in stage.prices)  # type: ignore[return-value]
