"""The greatest or least V(x)/xᵀRx over all x. What follows is for the greatest.

The claim's x attains the inner end. For the outer end γ, the proof shows that no state has
V(x) > γ·xᵀRx. It keeps a stack of regions that together hold every such state, and a region is the
set where some quadratic forms and some linear ones are not negative. At first there is one region,
with the form U − γR, where U is the root of the claim's upper graph, or else the result's upper
bound. Each step takes the top region and does one of three things:

    narrow   back up a tree to a quadratic U that bounds V on the region, and add the form U − γR
    cut      split the region by a plane; x and −x are alike, so the first plane keeps one side
    close    show that a positive combination of its forms is negative definite, so it is empty

A product of two linear forms is a quadratic form of the region too.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from .._types import Array
from ..certificate.records import ClaimRecord, CloseRecord, CutRecord, NarrowRecord
from .arithmetic import Ball
from .bounds import line_step
from .effort import claim_work, definiteness_work, step_work
from .lines import intercept
from .trees import ClaimedLevel, Forest, Paths, levels
from .values import enclose, is_refuted, root_form

_FORM_FLOATS = 2**18  # of the forms that are written out at once


def extreme_failure(forest: Forest, subject: str, claim: ClaimRecord) -> str | None:
    """Why the claim is not proved. Each part goes to the judge by itself."""
    game, proof = forest.result.game, _ExtremeProof(claim)
    if not forest.holds(f"R in {subject}", proof.has_definite_R, definiteness_work(game.n), 0):
        return "R is not positive definite"
    work = claim_work(game, claim)
    if is_refuted(forest, claim, claim.R):
        return "the ratio at its own x lies outside its interval"
    if not forest.holds(subject, proof.is_attained, work, len(claim.tree)):
        return "its x does not attain the inner end"
    if claim.kind == "max" and claim.upper == np.inf:  # which says nothing
        return None
    first = root_form(forest.result, claim, proof.side)
    if first[0, 0] == np.inf:
        return None if claim.kind == "min" else "the upper bound is infinite"
    return _cover_failure(forest, subject, proof, first)


def _cover_failure(
    forest: Forest, subject: str, proof: "_ExtremeProof", first: Array
) -> str | None:
    bounds, planes = proof.bounds, proof.planes
    bounds.append(first)
    # A region that waits shares its first bounds and planes with the present one, and adds a plane.
    waiting: list[tuple[int, int, Array]] = []
    for number, step in enumerate(proof.claim.steps):
        if not bounds:
            return f"step {number} has no region left"
        if isinstance(step, CutRecord):
            if planes:
                waiting.append((len(bounds), len(planes), -step.cut))
            planes.append(step.cut)
            continue
        if not proof.has_forms(step.forms):
            return f"step {number} uses a form that its region lacks"
        place, work = f"step {number} of {subject}", step_work(forest.result.game, step)
        if isinstance(step, NarrowRecord):
            if not forest.holds(place, partial(proof.narrow, step), work, len(step.tree)):
                return f"the ranges of r in step {number} do not hold"
            bounds.append(proof.narrowed)
        elif not forest.holds(place, partial(proof.is_empty, step), work, 0):
            return f"step {number} does not rule out a state beyond the outer end"
        elif waiting:
            shared_bounds, shared_planes, plane = waiting.pop()
            del bounds[shared_bounds:]
            planes[shared_planes:] = [plane]
        else:
            bounds.clear()
    return "its steps do not cover every state" if bounds else None


class _ExtremeProof:
    """A claim, and the present region: each U of its forms U − γR, and its planes."""

    def __init__(self, claim: ClaimRecord) -> None:
        self.claim, self.sign = claim, 1 if claim.kind == "max" else -1
        self.side = "upper" if claim.kind == "max" else "lower"  # of the outer end
        self.outer = getattr(claim, self.side)
        self.bounds: list[Array] = []
        self.planes: list[Array] = []
        self.narrowed = np.empty(0)  # the U of the latest `narrow` that passed

    def has_definite_R(self, paths: Paths) -> bool:
        return bool(paths.exact(self.claim.R).is_positive(strictly=True))

    def is_attained(self, paths: Paths) -> bool:
        if not self.claim.x.any():
            return False
        if self.claim.kind == "max":
            return self.claim.lower <= enclose(paths, self.claim, self.claim.R, ["lower"])["lower"]
        return enclose(paths, self.claim, self.claim.R, ["upper"])["upper"] <= self.claim.upper

    def has_forms(self, forms: Array) -> bool:
        """The row (i, −1) names the region's i-th bound, and (i, j) the product of two planes."""
        i, j = forms.T
        return bool(
            np.where(j < 0, i < len(self.bounds), np.maximum(i, j) < len(self.planes)).all()
        )

    def is_empty(self, step: CloseRecord, paths: Paths) -> bool:
        combination = self._combiner(paths, step.forms)(step.multipliers[None])
        return bool((-combination).is_positive(strictly=True))

    def narrow(self, step: NarrowRecord, paths: Paths) -> bool:
        """This is the step of the bounds, with lines that hold only on the region."""
        exact, n = paths.exact, len(self.claim.x)
        tree = list(levels(step.tree, self.claim.alpha, 0))
        intercepts = self._intercepts(step, tree, paths)
        end, children, deltas = len(step.slopes), np.empty(0), []
        for k, holders, expanded in reversed(tree):
            matrices = paths.result.stacks[self.side][holders, k]
            if count := int(expanded.sum()):
                nodes, end = slice(end - count, end), end - count
                by_holder = exact(children.reshape(count, 2, n, n).swapaxes(0, 1))
                T = paths.loops(k)[:, None].sandwich(by_holder)
                stage, alpha = paths.stage(k), holders[expanded]
                cost = exact.join([stage.running_cost(0), stage.running_cost(1)])[alpha]
                bound = line_step(cost, T[0], T[1], alpha, intercepts[nodes], step.slopes[nodes])
                matrices[expanded] = bound.loewner_bound(self.sign)
                deltas.append(T[1] - T[0])
            children = matrices
        self.narrowed = children[0]
        if not np.isfinite(children).all():
            return False
        return not deltas or self._ranges_hold(step, tree, exact.join(deltas[::-1]), paths)

    def _intercepts(self, step: NarrowRecord, tree: list[ClaimedLevel], paths: Paths) -> Array:
        """The c0 of each expanded node's line."""
        alpha = np.concatenate([level.alpha[level.expanded] for level in tree])
        k = np.repeat([level.k for level in tree], [level.expanded.sum() for level in tree])
        a, d = paths.result.game.prices(k)
        return intercept(paths.exact, self.sign, alpha, a, d, step.slopes, *step.ranges.T)

    def _ranges_hold(
        self, step: NarrowRecord, tree: list[ClaimedLevel], delta: Ball, paths: Paths
    ) -> bool:
        """r ≥ low on the region if Φᵀ(Δ − low·I)Φ − Σ τ·S ⪰ 0 with τ ≥ 0, or if Δ ⪰ low·I."""
        # Row i of a node is where the i-th unit vector goes, so the node holds Φᵀ.
        identity = paths.exact(np.eye(len(self.claim.x))[None])
        walk = zip(tree, paths.walk(tree, identity), strict=True)
        flow = paths.exact.join([states[level.expanded] for level, states in walk])
        combine, (low, high) = self._combiner(paths, step.forms), step.ranges.T

        def holds(margin: Ball, multipliers: Array) -> bool:
            local = multipliers.any(axis=1)
            if not local.all() and not margin[~local].is_positive().all():
                return False
            if not local.any():
                return True
            at_root = flow[local].mT.sandwich(margin[local])
            return bool((at_root - combine(multipliers[local])).is_positive().all())

        above_low = holds(delta.shift(-low), step.multipliers[:, 0])
        return above_low and holds((-delta).shift(high), step.multipliers[:, 1])

    def _combiner(self, paths: Paths, forms: Array) -> Callable[[Array], Ball]:
        """Takes rows τ to Σ τ·S over these forms S. No τ is negative, by the preconditions."""
        exact, n = paths.exact, len(self.claim.x)
        count = _FORM_FLOATS // n**2 + 1

        @lru_cache(1)
        def written_out(start: int) -> Ball:
            return self._forms(paths, forms[start : start + count]).reshape(-1, n * n)

        def combine(multipliers: Array) -> Ball:
            total = exact(multipliers[:, :count]) @ written_out(0)
            for start in range(count, len(forms), count):
                total = total + exact(multipliers[:, start : start + count]) @ written_out(start)
            return total.reshape(-1, n, n)

        return combine

    def _forms(self, paths: Paths, forms: Array) -> Ball:
        exact, parts, is_bound = paths.exact, [], forms[:, 1] < 0
        if is_bound.any():
            U = np.array([self.bounds[i] for i in forms[is_bound, 0]])
            parts.append((U - exact(self.claim.R) * self.outer).signed(self.sign))
        if not is_bound.all():
            planes = np.array([(self.planes[i], self.planes[j]) for i, j in forms[~is_bound]])
            product = exact(planes[:, 0, :, None]) * planes[:, 1, None, :]
            parts.append((product + product.mT) * 0.5)
        stacked_order = np.argsort(~is_bound, kind="stable")
        return exact.join(parts)[np.argsort(stacked_order)]
