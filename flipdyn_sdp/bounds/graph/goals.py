"""What a graph is grown for: the value at some states, an extreme, or bounds on all states.

Ends here ignore rounding, and only guide a search.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW, congruence, finite_part
from ..cones.regions import Metric
from ..rules import Rules, Side
from ..settings import OTHER_HOLDER
from .nodes import Layers, reached, roots_for


def mean_values(bounds: Array, moment: Array) -> Array:
    """tr(UΣ) for each bound U, which may be infinite."""
    return np.where(bounds[:, 0, 0] == np.inf, np.inf, (bounds * moment).sum((1, 2)))


def relative_width(lower: float, upper: float) -> float:
    if upper <= lower:
        return 0.0
    return math.inf if upper - lower == math.inf else (upper - lower) / max(-lower, upper)


class Goal(ABC):
    """`ends` are the best so far, and `best` has the nodes behind those that a graph has given."""

    alpha: int | None = None  # the one holder that it is about, if there is one
    has_one_start = True  # for both sides
    is_chain = False  # whether it wants one even node for each stage and α, made afresh each round

    def __init__(self, lower: float = -math.inf, upper: float = math.inf) -> None:
        self.ends = [lower, upper]
        self.best: dict[Side, Layers] = {}

    @abstractmethod
    def starts(self, side: Side) -> list[Array]:
        """For each α, the second moments at which this side should aim its first stage."""

    @abstractmethod
    def offer(self, side: Side, layers: Layers) -> None:
        """Keep what improves on this side's end."""

    @property
    def width(self) -> float:
        return relative_width(*self.ends)

    def _improved(self, side: Side, values: Array) -> int | None:
        """A tie counts, since that root has the latest nodes beside it."""
        signed = np.where(np.isnan(values), np.inf, side.sign * values)
        best = int(signed.argmin())
        if signed[best] == np.inf or signed[best] > side.sign * self.ends[side]:
            return None
        self.ends[side] = float(values[best])
        return best


def for_holder(alpha: int, moments: Array) -> list[Array]:
    other = OTHER_HOLDER * moments.sum(axis=0, keepdims=True)
    return [other, moments] if alpha else [moments, other]


class ValueGoal(Goal):
    """Vα at the state z."""

    alpha: int

    def __init__(self, alpha: int, z: Array, lower: float, upper: float) -> None:
        super().__init__(lower, upper)
        self.alpha, self.moment = alpha, np.outer(z, z)
        self._starts = for_holder(alpha, self.moment[None])

    def starts(self, side: Side) -> list[Array]:
        return self._starts

    def offer(self, side: Side, layers: Layers) -> None:
        values = mean_values(layers[min(layers)].matrices[self.alpha], self.moment)
        if (root := self._improved(side, values)) is not None:
            self.best[side] = reached(layers, roots_for(self.alpha, [root]))[0]


class ChainGoal(Goal):
    """Bounds on all states. It narrows Σ weights[α]·tr(UαΣ)."""

    is_chain = True

    def __init__(self, moment: Array, weights: Array) -> None:
        super().__init__()
        self.moment, self.weights = moment, weights
        self._starts = [moment[None] * max(each, OTHER_HOLDER * weights.max()) for each in weights]

    def starts(self, side: Side) -> list[Array]:
        return self._starts

    def score(self, roots: Array) -> float:
        """Of a bound for each α."""
        counted = self.weights > 0
        return float(self.weights[counted] @ mean_values(roots[counted], self.moment))

    def offer(self, side: Side, layers: Layers) -> None:
        if any(np.isnan(X).any() for layer in layers.values() for X in layer.matrices):
            return
        if self._improved(side, np.array([self.score(np.concatenate(layers[0].matrices))])) == 0:
            self.best[side] = layers


class ExtremeGoal(Goal):
    """The greatest (sign +1) or least (sign −1) Vα(x)/xᵀRx.

    Either end is an extreme eigenvalue of a root. The inner side aims at its latest eigenvector.
    The outer side must be tight at every state that comes near, so it aims at their average.
    `roots` are in the user's units. `inner`, if given, values a state in place of a graph.
    """

    alpha: int
    has_one_start = False

    def __init__(
        self,
        rules: Rules,
        alpha: int,
        sign: int,
        metric: Metric,
        roots: list[Array],
        inner: Callable[[Array], float] | None = None,
    ) -> None:
        super().__init__()
        self.rules, self.alpha, self.sign, self.basis, self.inner = (
            rules,
            alpha,
            sign,
            metric.basis,
            inner,
        )
        self.outer = Side(sign > 0)
        self._aims, self._count = [np.zeros_like(metric.R)] * 2, 0
        self.state = np.empty(0)  # attains the inner end
        for side in (self.outer,) if inner else (self.outer.other, self.outer):
            self._judge(side, roots[side][None])

    def starts(self, side: Side) -> list[Array]:
        return for_holder(self.alpha, self.rules.moment(self._aims[side])[None])

    def offer(self, side: Side, layers: Layers) -> None:
        roots = self.rules.plant_forms(layers[0].matrices[self.alpha])
        if (root := self._judge(side, roots)) is not None:
            self.best[side] = reached(layers, roots_for(self.alpha, [root]))[0]

    def _judge(self, side: Side, matrices: Array) -> int | None:
        whitened = self.sign * congruence(self.basis, matrices)
        usable = np.isfinite(whitened).all(axis=(1, 2))
        values, vectors = np.linalg.eigh(finite_part(whitened))
        states = self.basis @ vectors
        best = self._improved(side, np.where(usable, self.sign * values[:, -1], np.nan))
        if side != self.outer and best is not None:
            self.state = states[best, :, -1]
        if usable[-1]:
            self._aim(side, values[-1], states[-1])
        return best

    def _aim(self, side: Side, values: Array, states: Array) -> None:
        peak = states[:, -1]
        if side != self.outer:
            self._aims[side] = np.outer(peak, peak)
            return
        if self.inner:
            self._improved(side.other, np.array([self.inner(peak)]))
        elif not self._count:
            self._aims[side.other] = np.outer(peak, peak)
        # Each eigenvector beyond the inner end counts by how far beyond it is.
        excess = finite_part(np.maximum(values - self.sign * self.ends[side.other], 0))
        shares = (excess / (excess[-1] + UNDERFLOW)) ** 4 if self._count else 0 * excess
        shares[-1] = 1.0
        step = 1.0 if self._count < 2 else 2 / (self._count + 2)
        fresh = (states * shares / shares.sum()) @ states.T
        self._aims[side] = (1 - step) * self._aims[side] + step * fresh
        self._count += 1
