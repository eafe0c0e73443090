"""What `saddle` returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..errors import InvalidGameError
from ..game.policy import AppliedPolicy, Policy
from ..game.riccati import Reply
from . import value
from .claims import Interval
from .extreme import search
from .extreme.regions import Metric, Region
from .result import Bounds
from .tree import CutTree

_FIRST_NODES = 1000
_SETTLED = 0.01  # of the width; a fourfold tree that gains less than this is the last


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Saddle(Bounds):
    """Bounds that hold against any control law, when each input is charged as it is applied.

    `at` and `extreme` return the narrowest interval that they can prove, which is often wider than
    `rtol`: no tree can follow a player who may use any input.

    Attributes:
        lower, upper: (2, L + 1, n, n). A bound on V1 is `inf` where the harm has no limit.
        K: (L, m, n), or (m, n) if `steady`. With `takeover_probabilities(...).defender`, it costs
            at most the upper bound against every adversary.
        W: (L, p, n). With `takeover_probabilities(...).adversary`, it secures a finite lower bound.
        W_reply: the adversary's best reply on the upper bounds.
        K_reply: the defender's on the lower bounds, or None if K was given.
        steady: whether the upper bound, and the upper end of each claim, holds for every horizon.
    """

    W_reply: Array
    K_reply: Array | None
    steady: bool

    @property
    def K(self) -> Array:
        return self.policy.K[0] if self.steady else self.policy.K

    @property
    def free(self) -> str:
        """Who may use any control law: "both", or only the "adversary" if K was given."""
        return "adversary" if self.K_reply is None else "both"

    @property
    def unbounded_stages(self) -> int:
        """At how many stages, from the first on, a takeover does unbounded harm."""
        return int(np.isinf(self.lower[1, :, 0, 0]).sum())

    @cached_property
    def _sides(self) -> tuple[Policy, Policy]:
        K = self.policy.K if self.K_reply is None else self.K_reply
        lower = AppliedPolicy(self.game, K, self.W)
        return lower, AppliedPolicy(self.game, self.policy.K, self.W_reply)

    def _refine(self, tree: CutTree, rtol: float, max_nodes: int) -> Interval:
        unrefined = value.outward(tree, rtol)
        start = self.lower[int(tree.levels[0].alpha[0]), tree.start]
        if self.K_reply is None and start[0, 0] < np.inf:
            _raise_lower_end(tree, value.TREE_SHARE * rtol, max_nodes)
        # Along these paths the player who secures a bound holds the plant, with a known gain.
        for alpha in (0, 1):
            if tree.size + 2 * tree.depth_limit <= max_nodes:
                tree.follow(alpha)
        ends = value.outward(tree, rtol, self._free_branches)
        # A tree is for one horizon, and a steady upper end must hold for all of them.
        return Interval(ends.lower, unrefined.upper) if self.steady else ends

    def _free_branches(self, end: int, k: int) -> dict[int, Array]:
        """Tα, rounded outward, for each branch that the tree cannot follow."""
        stack, branches = (self.lower, self.upper)[end], {}
        if stack[1, k, 0, 0] == np.inf:
            branches[1] = stack[1, k]
        if end not in branches and (end or self.K_reply is not None):
            loop, P = self._sides[end].loop(k), stack[end, k + 1]
            error = 2 * (loop.rounding(end, P) + Reply(loop.stage, end, P).remainder(loop))
            branches[end] = loop.entering(end, P) + (2 * end - 1) * np.diag(error)
        return branches

    def _maximise(
        self, sign: int, alpha: int, metric: Metric, rtol: float, budget: int
    ) -> tuple[search.Witness, float, Region]:
        bound = (self.upper if sign > 0 else self.lower)[alpha, 0]
        if np.isinf(self.upper[alpha, 0]).any():
            raise InvalidGameError(
                "V1 has no finite bound at this N, so it has no extreme. Use alpha=0, or raise N."
            )
        root, best = Region(metric, [sign * bound]), search.Witness(metric, sign)
        root.update(0.0)
        tree = self._tree(self._loops(), alpha, 0, search.unit_state(root.peak))
        best.offer(tree, self._refine(tree, rtol, max(budget, 4 * tree.depth_limit + 1)))
        return best, root.ceiling, root

    def __repr__(self) -> str:
        gain = "the best K" if self.free == "both" else "a given K"
        return f"Saddle({self.game!r}, {gain}{', steady' * self.steady})"


def _raise_lower_end(tree: CutTree, rtol: float, max_nodes: int) -> None:
    """The tree follows one attack, so only its lower end counts. It grows until that settles."""
    nodes, before = _FIRST_NODES, -np.inf
    while not tree.refine(rtol, min(nodes, max_nodes)) and nodes < max_nodes:
        lower, upper = tree.root
        if lower - before < _SETTLED * (upper - lower):
            return
        nodes, before = 4 * nodes, lower
