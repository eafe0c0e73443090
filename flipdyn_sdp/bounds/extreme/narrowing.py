"""One quadratic bound on V over a region, by backing up a cut tree with a matrix at each node.

This is the step of `certify`, but each line need hold only for the r that the region reaches at its
node. If Φ takes the root's state to the node's, then r ≥ low on the region whenever
Φᵀ(Δ − low·I)Φ − Σ τ·S ⪰ 0 for some τ ≥ 0 (the S-procedure), and likewise from above.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...model.loop import EPS, UNDERFLOW, Loop, congruence, squared_norm
from ...model.takeover import premium
from ..claims import Narrow, tree_text
from ..lines import enclosing_line
from ..step import spectral_range
from ..tree import CutTree
from . import multipliers
from .regions import Region

_ENDS = np.array([1.0, -1.0])  # the sign that makes each end of a range a lower bound
_SPARE = 0.995  # of what the multipliers prove; the rest is the checker's margin


class Narrowed(NamedTuple):
    step: Narrow
    bound: Array  # times the sign of the search
    sensitivity: Array  # Σ probability·ΦᵀΦ: how much each direction at the root moves the tree
    lmis: int


@dataclass
class _Level:
    """One level's expanded nodes, in level order."""

    loop: Loop
    leaves: Array  # the certified bound at each node of the level, expanded or not
    expanded: Array
    alpha: Array
    x: Array  # the states on the way from the aim
    flow: Array  # Φ
    flow_size: Array  # what Φ's rounding is relative to


class Narrowing:
    def __init__(self, tree: CutTree, sign: int, region: Region, target: float) -> None:
        self.sign, self.stack = sign, tree.bounds[sign > 0]
        self.names, self.forms = region.forms(target)
        self.frame = region.frame(target)
        self.levels, self.last_leaves = self._unfold(tree)

    def run(self, tolerance: float, most_lmis: int) -> Narrowed:
        """`tolerance` is what the lines may lose in all, at the tree's own state."""
        deltas, slopes = self._tangent_model()
        weights = self._probabilities(slopes)
        tau, guesses = self._multipliers(deltas, weights, tolerance, most_lmis)
        bound, slopes, ranges = self._back_up(tau, guesses)
        shape = [level.expanded for level in self.levels] + [np.zeros(len(self.last_leaves), bool)]
        parts = (np.concatenate(part) for part in (slopes, ranges, tau))
        flows = np.concatenate([level.flow for level in self.levels])
        sensitivity = np.einsum("b,bij->ij", np.concatenate(weights), flows.mT @ flows)
        lmis = sum(int(np.isfinite(guess).sum()) for guess in guesses)
        return Narrowed(Narrow(self.names, tree_text(shape), *parts), bound, sensitivity, lmis)

    def _unfold(self, tree: CutTree) -> tuple[list[_Level], Array]:
        levels = []
        flow = size = np.eye(self.stack.shape[-1])[None]
        for k, (level, order) in enumerate(zip(tree.levels, tree.in_level_order(), strict=True)):
            alpha, expanded = level.alpha[order].astype(int), ~level.is_leaf[order]
            if not expanded.any():
                break
            loop, flow, x = tree.loop(k), flow[expanded], level.states[order[expanded]]
            leaves = self.stack[alpha, k]
            levels.append(_Level(loop, leaves, expanded, alpha[expanded], x, flow, size[expanded]))
            size = _side_by_side([loop.size(i) @ np.abs(flow) for i in (0, 1)])
            flow = _side_by_side([A @ flow for A in loop.dynamics])
        return levels, self.stack[alpha, k]

    def _tangent_model(self) -> tuple[list[Array], list[Array]]:
        """Each node's Δ and slope if every line were h's tangent: the limit of a narrow region."""
        deltas, slopes, children = [], [], self.last_leaves
        for level in reversed(self.levels):
            T = level.loop.pull_back(children[0::2], children[1::2])
            deltas.append(T[1] - T[0])
            r = _ratio(level.x, deltas[-1])
            h, slope = _h(level, r)
            slopes.append(slope)
            children = level.leaves.copy()
            children[level.expanded] = _line_step(level, T, h - slope * r, slope)
        return deltas[::-1], slopes[::-1]

    def _probabilities(self, slopes: list[Array]) -> list[Array]:
        """Of reaching each expanded node. A slope is the probability of changing hands."""
        weights, weight = [], np.ones(1)
        for level, slope in zip(self.levels, slopes, strict=True):
            weights.append(weight[level.expanded])
            weight = _side_by_side(list(weights[-1] * _shares(level, slope)))
        return weights

    def _multipliers(
        self, deltas: list[Array], weights: list[Array], tolerance: float, most: int
    ) -> tuple[list[Array], list[Array]]:
        """τ for both ends of each node's range, and a guess at that end; NaN if it gets no LMI."""
        by_level = (self._losses(*each) for each in zip(self.levels, deltas, strict=True))
        r, losses, matters = map(np.concatenate, zip(*by_level, strict=True))
        losses = np.nan_to_num(losses * np.concatenate(weights))
        ranked = np.argsort(losses)
        worth = ranked[np.cumsum(losses[ranked]) > tolerance][::-1]
        row, end = (index[:most] for index in np.nonzero(matters[worth]))
        node = worth[row]

        tau, guesses = np.zeros((len(r), 2, len(self.forms))), np.full((len(r), 2), np.nan)
        if len(node):
            flow = np.concatenate([level.flow for level in self.levels])[node] @ self.frame
            excess = np.concatenate(deltas)[node] - r[node, None, None] * np.eye(len(self.frame))
            A = _ENDS[end, None, None] * congruence(flow, excess)
            best = multipliers.solve(A, flow.mT @ flow, congruence(self.frame, self.forms), 0.03)
            tau[node, end] = np.nan_to_num(best.tau, posinf=0)
            guesses[node, end] = r[node] - 2 * _ENDS[end] * np.abs(best.t)
        edges = np.cumsum([len(level.x) for level in self.levels])[:-1]
        return np.split(tau, edges), np.split(guesses, edges)

    def _losses(self, level: _Level, delta: Array) -> tuple[Array, Array, Array]:
        """r; what a line over all of Δ's spectrum would lose there; and which ends cause that."""
        r, stage = _ratio(level.x, delta), level.loop.stage
        c0, c1 = self._lines(level, np.linalg.eigvalsh(delta)[:, [0, -1]], r)
        losses = self.sign * (c0 + c1 * r - _h(level, r)[0]) * squared_norm(level.x)
        is_chord = (level.alpha == 1) == (self.sign > 0)
        past_kink = r > np.where(level.alpha, stage.d, stage.a)
        return r, losses, np.stack([is_chord | past_kink, is_chord | ~past_kink], axis=1)

    def _back_up(self, tau: list[Array], guesses: list[Array]) -> tuple[Array, list[Array], list[Array]]:
        """The true pass. The checker's own matrix at each node is within ±`errors` of ours."""
        slopes, ranges = [], []
        children, errors = self.last_leaves, np.zeros_like(self.last_leaves)
        for level, level_tau, guess in reversed(list(zip(self.levels, tau, guesses, strict=True))):
            loop = level.loop
            T = loop.pull_back(children[0::2], children[1::2])
            T_errors = [
                congruence(A, errors[i::2]) * 1.01 + _diagonal(4 * loop.rounding(i, children[i::2]))
                for i, A in enumerate(loop.dynamics)
            ]
            delta, delta_error = T[1] - T[0], T_errors[0] + T_errors[1]
            ranges.append(self._ranges(level, delta, delta_error, level_tau, guess))
            c0, c1 = self._lines(level, ranges[-1], _ratio(level.x, delta))
            slopes.append(c1)
            children, errors = level.leaves, np.zeros_like(level.leaves)
            children[level.expanded] = _line_step(level, T, c0, c1)
            errors[level.expanded] = _step_error(level, T_errors, c0, c1, ranges[-1][:, 1])
        return self.sign * children[0] + errors[0], slopes[::-1], ranges[::-1]

    def _ranges(self, level: _Level, delta: Array, error: Array, tau: Array, guess: Array) -> Array:
        """Δ's spectrum, tightened where the multipliers prove more. Others are set to zero."""
        ranges = np.stack(spectral_range(delta, np.abs(error).sum(axis=2).max(axis=1))[::2], axis=1)
        node, end = np.nonzero(np.isfinite(guess))
        if len(node):
            sign = _ENDS[end]
            lmi = _RangeLMI(level, node, sign[:, None, None] * delta[node] - error[node], tau[node, end], self.forms)
            spectrum = sign * ranges[node, end]
            proved = lmi.raise_from(np.maximum(sign * guess[node, end], spectrum))
            if np.isnan(proved).any():
                proved = np.fmax(proved, lmi.raise_from(spectrum))
            tau[node, end] *= (proved > spectrum)[:, None]
            ranges[node, end] = sign * np.fmax(proved, spectrum)
        # Ends that cross show that the region is empty. Any range is then valid.
        return np.sort(ranges, axis=1)

    def _lines(self, level: _Level, ranges: Array, r: Array) -> Array:
        stage, (low, high) = level.loop.stage, ranges.T
        nodes = zip(*(v.tolist() for v in (level.alpha, low, np.clip(r, low, high), high)), strict=True)
        above = self.sign > 0
        return np.array([enclosing_line(i, above, stage.a, stage.d, *span) for i, *span in nodes]).T


class _RangeLMI:
    """Φᵀ(Δ − low·I)Φ − Σ τ·S as a function of low, for fixed multipliers."""

    def __init__(self, level: _Level, node: Array, delta: Array, tau: Array, forms: Array) -> None:
        self.flow, self.size, self.delta = level.flow[node], level.flow_size[node], delta
        self.combined, self.combined_size = (np.tensordot(tau, S, 1) for S in (forms, np.abs(forms)))
        self.unit = 16 * (delta.shape[-1] + level.loop.stage.k + 8) * EPS

    def raise_from(self, low: Array) -> Array:
        """The greatest low that keeps it definite, if it is clearly so at this one; else NaN."""
        excess = self.delta - _diagonal(np.repeat(low[:, None], self.delta.shape[-1], axis=1))
        matrix = congruence(self.flow, excess) - self.combined
        scale = 1 / np.sqrt(np.abs(np.einsum("bii->bi", matrix)) + UNDERFLOW)
        outer = scale[:, :, None] * scale[:, None, :]
        size = self.size.mT @ (np.abs(self.delta) + np.abs(excess)) @ np.abs(self.flow)
        error = self.unit * ((size + size.mT + self.combined_size) * outer).sum(axis=2).max(axis=1)
        values, vectors = np.linalg.eigh(np.nan_to_num(matrix * outer, posinf=0, neginf=0))
        clear = values[:, 0] * (1 - _SPARE) > error + 1e6 * UNDERFLOW * scale.max(axis=1) ** 2
        whitened = self.flow @ (scale[..., None] * vectors / np.sqrt(values)[:, None])
        whitened = np.nan_to_num(whitened, posinf=0, neginf=0)
        rise = _SPARE / (np.linalg.eigvalsh(whitened.mT @ whitened)[:, -1] + 1e-150)
        return np.where(clear, low + np.maximum(rise - 4 * EPS * np.abs(low), 0), np.nan)


def _ratio(x: Array, delta: Array) -> Array:
    return np.nan_to_num(np.einsum("bi,bij,bj->b", x, delta, x) / squared_norm(x))


def _h(level: _Level, r: Array) -> tuple[Array, Array]:
    """Theorem 1's h at each node, and its slope."""
    stage, sign = level.loop.stage, 1 - 2 * level.alpha
    rival, own = np.where(level.alpha, stage.d, stage.a), np.where(level.alpha, stage.a, stage.d)
    slope = np.where(r > np.maximum(rival, own), (rival / r) * (own / r), r > rival)
    return sign * premium(r, rival, own), sign * slope


def _shares(level: _Level, slope: Array) -> Array:
    """The weights of T0 and of T1 in each node's step."""
    return np.array([(1 - level.alpha) - slope, level.alpha + slope])


def _line_step(level: _Level, T: tuple[Array, Array], c0: Array, c1: Array) -> Array:
    shares = _shares(level, c1)[..., None, None]
    step = np.array(level.loop.costs)[level.alpha] + shares[0] * T[0] + shares[1] * T[1]
    np.einsum("bii->bi", step)[...] += c0[:, None]
    return step


def _step_error(level: _Level, T_errors: list[Array], c0: Array, c1: Array, high: Array) -> Array:
    loop, shares = level.loop, _shares(level, c1)[..., None, None]
    own = np.where(level.alpha, loop.stage.a, loop.stage.d)
    line = 64 * EPS * (np.abs(c0) + np.minimum(own, np.abs(high)) * (c1 != 0)) + 4 * UNDERFLOW
    cost = 4 * np.array([loop.cost_rounding(0), loop.cost_rounding(1)])[level.alpha]
    return shares[0] * T_errors[0] + shares[1] * T_errors[1] + _diagonal(cost + line[:, None])


def _diagonal(entries: Array) -> Array:
    return entries[..., None] * np.eye(entries.shape[-1])


def _side_by_side(pair: list[Array]) -> Array:
    return np.stack(pair, axis=1).reshape(-1, *pair[0].shape[1:])
