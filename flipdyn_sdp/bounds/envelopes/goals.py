"""What a graph is grown for: the value at one state, an extreme, or bounds on all states.

A side is named by whether it is the upper one. Ends here ignore rounding, and only guide a search.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW, congruence, finite_part
from ..extreme.regions import Metric
from ..sides import mean_values
from .graph import Rungs, reached

_OTHER_START = 1e-9  # the weight of the α that a claim is not about


class Goal(ABC):
    """`ends` are the best so far, and `best` has the nodes behind those that a graph has given."""

    def __init__(self, lower: float = -math.inf, upper: float = math.inf) -> None:
        self.ends = [lower, upper]
        self.best: dict[bool, Rungs] = {}

    @abstractmethod
    def starts(self, above: bool) -> list[Array]:
        """For each α, the second moment at which this side should aim its first stage."""

    @abstractmethod
    def offer(self, above: bool, rungs: Rungs) -> None:
        """Keep what improves on this side's end."""

    @property
    def width(self) -> float:
        lower, upper = self.ends
        if upper <= lower:
            return 0.0
        return math.inf if upper - lower == math.inf else (upper - lower) / max(-lower, upper)

    def _improved(self, above: bool, values: Array) -> int | None:
        """A tie counts, since that root has the latest nodes beside it."""
        signed = np.where(np.isnan(values), np.inf, values if above else -values)
        best = int(signed.argmin())
        if signed[best] == np.inf or signed[best] > self.ends[above] * (1 if above else -1):
            return None
        self.ends[above] = float(values[best])
        return best


def _for_holder(alpha: int, moment: Array) -> list[Array]:
    return [moment * (1 if holder == alpha else _OTHER_START) for holder in (0, 1)]


class ValueGoal(Goal):
    """Vα at the state z."""

    def __init__(self, alpha: int, z: Array, lower: float, upper: float) -> None:
        super().__init__(lower, upper)
        self.alpha, self.moment = alpha, np.outer(z, z)
        self._starts = _for_holder(alpha, self.moment)

    def starts(self, above: bool) -> list[Array]:
        return self._starts

    def offer(self, above: bool, rungs: Rungs) -> None:
        values = mean_values(rungs[min(rungs)].bounds[self.alpha], self.moment)
        if (root := self._improved(above, values)) is not None:
            self.best[above] = reached(rungs, self.alpha, root)


class ChainGoal(Goal):
    """Bounds on all states, with one node for each stage and α. It narrows Σ weights[α]·tr(UαΣ)."""

    def __init__(self, moment: Array, weights: Array) -> None:
        super().__init__()
        self.moment, self.weights = moment, weights
        self._starts = [moment * max(weight, _OTHER_START * weights.max()) for weight in weights]

    def starts(self, above: bool) -> list[Array]:
        return self._starts

    def score(self, roots: Array) -> float:
        """Of a bound for each α."""
        counted = self.weights > 0
        return float(self.weights[counted] @ mean_values(roots[counted], self.moment))

    def offer(self, above: bool, rungs: Rungs) -> None:
        if any(np.isnan(bound).any() for rung in rungs.values() for bound in rung.bounds):
            return
        score = self.score(np.concatenate(rungs[0].bounds))
        if self._improved(above, np.array([score])) is not None:
            self.best[above] = rungs


class ExtremeGoal(Goal):
    """The greatest (sign +1) or least (sign −1) Vα(x)/xᵀRx.

    Either end is an extreme eigenvalue of a root. The inner side aims at its latest eigenvector.
    The outer side must be tight at every state that comes near, so it aims at their average.
    `inner`, if given, values a state in place of the inner side's graph.
    """

    def __init__(
        self,
        alpha: int,
        sign: int,
        metric: Metric,
        roots: list[Array],
        inner: Callable[[Array], float] | None = None,
    ) -> None:
        super().__init__()
        self.alpha, self.sign, self.basis, self.inner = alpha, sign, metric.basis, inner
        self._aims, self._count = [np.zeros_like(metric.R)] * 2, 0
        self.state = np.empty(0)  # attains the inner end
        for above in (sign > 0,) if inner else (sign < 0, sign > 0):
            self._judge(above, roots[above][None])

    def starts(self, above: bool) -> list[Array]:
        return _for_holder(self.alpha, self._aims[above])

    def offer(self, above: bool, rungs: Rungs) -> None:
        if (root := self._judge(above, rungs[0].bounds[self.alpha])) is not None:
            self.best[above] = reached(rungs, self.alpha, root)

    def _judge(self, above: bool, matrices: Array) -> int | None:
        whitened = self.sign * congruence(self.basis, matrices)
        usable = np.isfinite(whitened).all(axis=(1, 2))
        values, vectors = np.linalg.eigh(finite_part(whitened))
        states = self.basis @ vectors
        best = self._improved(above, np.where(usable, self.sign * values[:, -1], np.nan))
        is_inner = above != (self.sign > 0)
        if is_inner and best is not None:
            self.state = states[best, :, -1]
        if usable[-1]:
            self._aim(above, is_inner, values[-1], states[-1])
        return best

    def _aim(self, above: bool, is_inner: bool, values: Array, states: Array) -> None:
        peak = states[:, -1]
        if is_inner:
            self._aims[above] = np.outer(peak, peak)
            return
        if self.inner:
            self._improved(not above, np.array([self.inner(peak)]))
        elif not self._count:
            self._aims[not above] = np.outer(peak, peak)
        # Each eigenvector beyond the inner end counts by how far beyond it is.
        excess = finite_part(np.maximum(values - self.sign * self.ends[not above], 0))
        shares = (excess / (excess[-1] + UNDERFLOW)) ** 4 if self._count else 0 * excess
        shares[-1] = 1.0
        step = 1.0 if self._count < 2 else 2 / (self._count + 2)
        fresh = (states * shares / shares.sum()) @ states.T
        self._aims[above] = (1 - step) * self._aims[above] + step * fresh
        self._count += 1
