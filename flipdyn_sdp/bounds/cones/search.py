"""Branch and bound over cones of states. It maximises sign·V(x)/xᵀRx.

Take the region with the highest ceiling, and value the state at which that is reached: the best
such value is the inner end. Only states above a target, a share `rtol` higher, still matter. Narrow
the region to those by a quadratic that is tight at this state, or halve it if that has stalled.
"""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np

from ..._types import Array, Progress
from ...game.algebra import EPS, UNDERFLOW
from ..claims import Interval, tree_text
from ..settings import CONE_FLOATS, CONE_STALL, LMI_WORK, TREE_SHARE, cone_work
from ..trees.tree import CutTree
from ..trees.value import outward
from .narrowing import Narrowing
from .regions import Metric, Region


class Witness:
    """The best state so far. It attains the inner end."""

    def __init__(self, metric: Metric, sign: int) -> None:
        self.R, self.sign = metric.R, sign
        self.value, self.x, self.tree = -math.inf, np.empty(0), ""

    def offer_tree(self, tree: CutTree, rtol: float) -> None:
        self.offer(tree.levels[0].states[0], outward(tree, rtol), tree_text(tree.shape()))

    def offer(self, x: Array, ends: Interval, tree: str) -> None:
        unit, size = x @ self.R @ x, np.abs(x) @ np.abs(self.R) @ np.abs(x)
        value = self.sign * ends[self.sign < 0] / unit
        value -= abs(value) * 4 * (len(x) + 8) * EPS * size / unit + UNDERFLOW
        if value > self.value or not len(self.x):
            self.value, self.x, self.tree = float(value), x, tree


def unit_state(x: Array) -> Array:
    """With its largest entry positive, since x and −x are alike."""
    x = x / x[np.abs(x).argmax()]
    return x / np.linalg.norm(x) + 0.0


class Search:
    """`tree_at` starts a cut tree at a state, and `root` has a bound that holds at every state."""

    def __init__(
        self,
        tree_at: Callable[[Array], CutTree],
        root: Region,
        best: Witness,
        rtol: float,
        progress: Progress | None,
    ) -> None:
        self.tree_at, self.root, self.best, self.rtol = tree_at, root, best, rtol
        self.metric, self.sign, self.progress = root.metric, best.sign, progress
        self.work, self._overhead = 0.0, 40 / cone_work(len(best.R))  # the latter for each level
        self._assumed = -math.inf  # the latest target; a narrowed bound holds only above it
        self._queue: list[tuple[float, int, Region]] = []
        self._order = itertools.count()
        self._enqueue(self.root, 0.0)
        # A ratio of zero has no relative width, so rounding sets the least width that is sought.
        rounding = self.root.ceiling - self.metric.peak_value(root.bounds[0])
        self._resolution = 8 * rounding + 1e3 * UNDERFLOW

    @property
    def ceiling(self) -> float:
        return max(-self._queue[0][0], self.best.value, self._assumed)

    @property
    def target(self) -> float:
        return self.best.value + max(0.98 * self.rtol * abs(self.best.value), self._resolution)

    def run(self, budget: int) -> None:
        """Until the width is reached, or the budget is spent."""
        self._evaluate(self.root, 0.01, budget)
        while self.ceiling > self.target and self.work < budget:
            region = heapq.heappop(self._queue)[2]
            if self.progress:
                self.progress()
            if region.sensitivity is None or len(region.peak) == 1:
                self._narrow(region, budget - int(self.work))
            else:
                for half in region.cut(self.target):
                    self._enqueue(half, self.target)

    def _enqueue(self, region: Region, target: float) -> None:
        region.update(target)
        heapq.heappush(self._queue, (-region.ceiling, next(self._order), region))
        self.work += self._overhead + LMI_WORK

    def _evaluate(self, region: Region, rtol: float, max_nodes: int) -> CutTree:
        tree = self.tree_at(unit_state(region.peak))
        tree.expand_root()
        tree.refine(TREE_SHARE * rtol, min(max_nodes, CONE_FLOATS // len(region.peak) ** 2))
        self.best.offer_tree(tree, rtol)
        return tree

    def _narrow(self, region: Region, spare: int) -> None:
        size = max(abs(region.ceiling), abs(self.best.value))
        rtol = max(self.rtol / 3, (region.ceiling - self.best.value) / size / 12)
        tree = self._evaluate(region, rtol, spare // 3)
        x, target, before = tree.levels[0].states[0], self.target, region.ceiling
        tolerance = 0.3 * rtol * size * float(x @ self.metric.R @ x)
        narrowed = Narrowing(tree, self.sign, region, target).run(tolerance, spare // LMI_WORK)
        self.work += narrowed.passes * (tree.size // 2 + self._overhead * len(tree.levels))
        self.work += LMI_WORK * narrowed.lmis
        if np.isfinite(narrowed.bound).all():
            region.narrow(narrowed.step, narrowed.bound)
            self._assumed = target
        self._enqueue(region, target)
        if region.ceiling - target > CONE_STALL * (before - target):
            region.sensitivity = np.nan_to_num(narrowed.sensitivity)
