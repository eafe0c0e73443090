"""The greatest or least V(x)/xᵀRx over all x. What follows is for the greatest.

The claim's x attains the inner end. For the outer end γ, the proof shows that no state has
V(x) > γ·xᵀRx. It keeps a stack of regions that together hold every such state, and a region is the
set where some quadratic forms and some linear ones are not negative. At first there is one region,
with the form upper − γR. Each step takes the top region and does one of three things:

    narrow   back up a tree to a quadratic U that bounds V on the region, and add the form U − γR
    cut      split the region by a plane; x and −x are alike, so the first plane keeps one side
    close    show that a positive combination of its forms is negative definite, so it is empty

A product of two linear forms is a quadratic form of the region too.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..certificate.records import (
    ClaimRecord,
    CloseRecord,
    CutRecord,
    NarrowRecord,
)
from .arithmetic import Ball
from .bounds import line_step
from .lines import intercept
from .trees import Level, Paths, levels
from .values import enclose


class _Region(NamedTuple):
    bounds: tuple[Array, ...]  # each U
    planes: tuple[Array, ...] = ()


def extreme_failure(ladder: Sequence[Paths], claim: ClaimRecord) -> str | None:
    """Why the claim is not proved. Each part goes up the ladder of arithmetics by itself."""
    proof = _Proof(claim)
    if not any(paths.exact(claim.R).is_positive(strictly=True) for paths in ladder):
        return "R is not positive definite"
    if not any(map(proof.is_attained, ladder)):
        return "its x does not attain the inner end"
    result = ladder[0].result
    if proof.sign * proof.outer == np.inf:
        return None
    if claim.alpha and result.bound(proof.side).is_infinite(0):
        return None if proof.sign < 0 else "the upper bound is infinite"
    regions = [_Region((result.stacks[proof.side][claim.alpha, 0],))]
    for number, step in enumerate(claim.steps):
        if not regions:
            return f"step {number} has no region left"
        region = regions.pop()
        if isinstance(step, CutRecord):
            sides = (-step.cut, step.cut) if region.planes else (step.cut,)
            regions += [_Region(region.bounds, (*region.planes, plane)) for plane in sides]
        elif not _has_forms(region, step.forms):
            return f"step {number} uses a form that its region lacks"
        elif isinstance(step, NarrowRecord):
            attempts = map(partial(proof.narrow, region, step), ladder)
            if (bound := next((U for U in attempts if U is not None), None)) is None:
                return f"the ranges of r in step {number} do not hold"
            regions.append(_Region((*region.bounds, bound), region.planes))
        elif not any(map(partial(proof.is_empty, region, step), ladder)):
            return f"step {number} does not rule out a state beyond the outer end"
    return "its steps do not cover every state" if regions else None


def _has_forms(region: _Region, forms: Array) -> bool:
    """The row (i, −1) names the region's i-th bound, and (i, j) the product of two planes."""
    return all(
        i < len(region.bounds) if j < 0 else max(i, j) < len(region.planes) for i, j in forms
    )


class _Proof:
    def __init__(self, claim: ClaimRecord) -> None:
        self.claim, self.sign = claim, 1 if claim.kind == "max" else -1
        self.inner_side, self.side = ("lower", "upper")[:: self.sign]
        self.outer = getattr(claim, self.side)

    def is_attained(self, paths: Paths) -> bool:
        value = enclose(paths, self.claim, paths.exact(self.claim.R))[self.inner_side]
        return bool(
            self.claim.x.any()
            and self.sign * value >= self.sign * getattr(self.claim, self.inner_side)
        )

    def is_empty(self, region: _Region, step: CloseRecord, paths: Paths) -> bool:
        combination = _combine(step.multipliers[None], self._forms(paths, region, step))
        return bool((-combination).is_positive(strictly=True))

    def narrow(self, region: _Region, step: NarrowRecord, paths: Paths) -> Array | None:
        """U, or None. This is the step of the bounds, with lines that hold only on the region."""
        exact, forms = paths.exact, self._forms(paths, region, step)
        tree = list(levels(step.tree, self.claim.alpha, 0))
        # Row i of a node is where the i-th unit vector goes, so the node holds Φᵀ.
        identity = exact(np.eye(len(self.claim.x))[None])
        walk = zip(tree, paths.walk(tree, identity), strict=True)
        flows = [states[level.expanded] for level, states in walk]
        end, children = len(step.slopes), np.empty(0)
        for level, flow in zip(tree[::-1], flows[::-1], strict=True):
            matrices = paths.result.stacks[self.side][level.alpha, level.k]
            if count := int(level.expanded.sum()):
                nodes, end = slice(end - count, end), end - count
                T = [paths.loop(level.k, i).sandwich(exact(children[i::2])) for i in (0, 1)]
                ranges, multipliers = step.ranges[nodes], step.multipliers[nodes]
                if not _ranges_hold(T[1] - T[0], flow, forms, ranges, multipliers):
                    return None
                matrices[level.expanded] = self._step(paths, level, T, step.slopes[nodes], ranges)
            children = matrices
        return children[0] if np.isfinite(children).all() else None

    def _step(self, paths: Paths, level: Level, T: list[Ball], c1: Array, ranges: Array) -> Array:
        stage, alpha = paths.stage(level.k), level.alpha[level.expanded]
        cost = paths.exact.join([stage.running_cost(0), stage.running_cost(1)])[alpha]
        c0 = intercept(paths.exact, self.sign, alpha, stage.a, stage.d, c1, *ranges.T)
        return line_step(cost, T[0], T[1], alpha, c0, c1).loewner_bound(self.sign)

    def _forms(self, paths: Paths, region: _Region, step: CloseRecord | NarrowRecord) -> Ball:
        exact, forms = paths.exact, []
        for i, j in step.forms.tolist():
            if j < 0:
                form = (region.bounds[i] - exact(self.claim.R) * self.outer).signed(self.sign)
            else:
                product = exact(region.planes[i][:, None]) * region.planes[j]
                form = (product + product.mT) * 0.5
            forms.append(form[None])
        return exact.join(forms)


def _ranges_hold(delta: Ball, flow: Ball, forms: Ball, ranges: Array, multipliers: Array) -> bool:
    """r ≥ low on the region if Φᵀ(Δ − low·I)Φ − Σ τ·S ⪰ 0 with τ ≥ 0, or if Δ ⪰ low·I."""
    for end, sign in enumerate((1, -1)):
        margin, local = delta.shift(-ranges[:, end]).signed(sign), multipliers[:, end].any(axis=1)
        if not local.all() and not margin[~local].is_positive().all():
            return False
        if local.any():
            at_root = flow[local].mT.sandwich(margin[local])
            if not (at_root - _combine(multipliers[local, end], forms)).is_positive().all():
                return False
    return True


def _combine(multipliers: Array, forms: Ball) -> Ball:
    """Σ τ·S for each row τ. No τ is negative, by the preconditions."""
    count, n, _ = forms.centre().shape
    return (type(forms)(multipliers) @ forms.reshape(count, -1)).reshape(-1, n, n)
