"""One quadratic bound on V over a region, by backing up a cut tree with a matrix at each node.

This is the step of `certify`, but each line need hold only for the r that the region reaches at its
node. Finding that range takes an LMI, so only the nodes whose lines lose the most get one.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...certificate.records import NarrowRecord
from ...game.algebra import congruence, squared_norm
from ..settings import NARROWING_PASSES, NARROWING_RIDGE
from ..trees.tree import CutTree
from . import multipliers
from .nodes import side_by_side, unfold
from .ranges import END_SIGNS, ranges
from .regions import Region


class Narrowed(NamedTuple):
    step: NarrowRecord
    bound: Array  # times the sign of the search
    sensitivity: Array  # Σ probability·ΦᵀΦ: how much each direction at the root moves the tree
    lmis: int
    passes: int


class _Pass(NamedTuple):
    """What one pass up the tree found, for each level."""

    deltas: list[Array]
    ranges: list[Array]
    slopes: list[Array]


class Narrowing:
    def __init__(self, tree: CutTree, sign: int, region: Region, target: float) -> None:
        self.sign, self.frame = sign, region.frame(target)
        self.names, self.forms = region.forms(target)
        self.levels, self.last_leaves = unfold(tree, tree.bounds[sign > 0])
        self.flows = np.concatenate([level.flow for level in self.levels])
        # For both ends of each node's range: τ, and a guess at that end, or NaN if it has no LMI.
        self.tau = np.zeros((len(self.flows), 2, len(self.forms)))
        self.guesses = np.full((len(self.flows), 2), np.nan)

    def run(self, tolerance: float, most_lmis: int) -> Narrowed:
        """`tolerance` is what the lines may lose in all, at the tree's own state."""
        latest, passes = self._tangent_pass(), 0
        weights = self._probabilities(latest.slopes)
        # A line that holds only on the region widens its parent's spectrum, so losses can appear.
        while passes < NARROWING_PASSES and (
            self._add_lmis(latest, weights, tolerance, most_lmis) or not passes
        ):
            (latest, tau, bound), passes, tolerance = self._true_pass(), passes + 1, 2 * tolerance
            # A loose node can push its parent past a kink, and so come to matter.
            weights = np.maximum(weights, self._probabilities(latest.slopes))
        shape = [level.expanded for level in self.levels] + [np.zeros(len(self.last_leaves), bool)]
        step = NarrowRecord(
            self.names,
            np.concatenate(tau),
            tuple(shape),
            *map(np.concatenate, (latest.slopes, latest.ranges)),
        )
        sensitivity = np.einsum("b,bij->ij", weights, self.flows.mT @ self.flows)
        return Narrowed(step, bound, sensitivity, int(np.isfinite(self.guesses).sum()), passes)

    def _tangent_pass(self) -> _Pass:
        """Every line is h's tangent, as it would be on a very narrow region. This is no bound."""
        found, children = _Pass([], [], []), self.last_leaves
        for level in reversed(self.levels):
            T = level.loop.pull_back(children[0::2], children[1::2])
            c0, c1 = level.tangents(level.ratio(delta := T[1] - T[0]))
            children = level.step(T, c0, c1)
            for part, new in zip(
                found, (delta, np.linalg.eigvalsh(delta)[:, [0, -1]], c1), strict=True
            ):
                part.insert(0, new)
        return found

    def _true_pass(self) -> tuple[_Pass, list[Array], Array]:
        """Also the multipliers that were of use, and the bound at the root."""
        found, end = _Pass([], [], []), len(self.tau)
        used: list[Array] = []
        children, errors = self.last_leaves, np.zeros_like(self.last_leaves)
        for level in reversed(self.levels):
            here, end = slice(end - len(level.x), end), end - len(level.x)
            T = level.loop.pull_back(children[0::2], children[1::2])
            T_errors = level.entering_errors(children, errors)
            delta, error = T[1] - T[0], T_errors[0] + T_errors[1]
            ends, tau = ranges(level, delta, error, self.forms, self.tau[here], self.guesses[here])
            c0, c1 = level.lines(self.sign > 0, ends, level.ratio(delta))
            children, errors = (
                level.step(T, c0, c1),
                level.step_errors(T_errors, c0, c1, ends[:, 1]),
            )
            for part, new in zip((*found, used), (delta, ends, c1, tau), strict=True):
                part.insert(0, new)
        return found, used, self.sign * children[0] + errors[0]

    def _probabilities(self, slopes: list[Array]) -> Array:
        """Of reaching each expanded node."""
        weights, weight = [], np.ones(1)
        for level, slope in zip(self.levels, slopes, strict=True):
            weights.append(weight[level.expanded])
            weight = side_by_side(list(weights[-1] * level.shares(slope)))
        return np.concatenate(weights)

    def _add_lmis(self, latest: _Pass, weights: Array, tolerance: float, most: int) -> bool:
        """Find multipliers for the lines that lose the most, and have none yet."""
        r, losses, matters = self._losses(latest)
        has_lmi = np.isfinite(self.guesses)
        matters &= ~has_lmi
        losses = np.nan_to_num(losses * weights) * matters.any(axis=1)
        ranked = np.argsort(losses)
        worth = ranked[np.cumsum(losses[ranked]) > tolerance][::-1]
        row, end = (index[: max(most - has_lmi.sum(), 0)] for index in np.nonzero(matters[worth]))
        if not len(node := worth[row]):
            return False
        flow, sign = self.flows[node] @ self.frame, END_SIGNS[end]
        excess = np.concatenate(latest.deltas)[node] - r[node, None, None] * np.eye(len(self.frame))
        A, G = sign[:, None, None] * congruence(flow, excess), flow.mT @ flow
        # Where Φ is singular, the best multipliers would leave the LMI singular too.
        A -= (NARROWING_RIDGE * np.abs(r[node]) * G[:, 0, 0])[:, None, None] * np.eye(
            len(self.frame)
        )
        best = multipliers.solve(A, G, congruence(self.frame, self.forms), 0.03)
        self.tau[node, end] = np.nan_to_num(best.tau, posinf=0)
        self.guesses[node, end] = np.nan_to_num(r[node] - 2 * sign * np.abs(best.t))
        return True

    def _losses(self, latest: _Pass) -> tuple[Array, Array, Array]:
        """For each node: r, what its line loses there, and which ends of its range cause that."""
        rows = []
        for level, delta, ends in zip(self.levels, latest.deltas, latest.ranges, strict=True):
            r = level.ratio(delta)
            c0, c1 = level.lines(self.sign > 0, ends, r) - level.tangents(r)
            is_chord, past_kink = (level.alpha == 1) == (self.sign > 0), r > level.prices()[0]
            matters = np.stack([is_chord | past_kink, is_chord | ~past_kink], axis=1)
            rows.append((r, self.sign * (c0 + c1 * r) * squared_norm(level.x), matters))
        r, losses, matters = map(np.concatenate, zip(*rows, strict=True))
        return r, losses, matters
