"""The claims that a result carries by default: what `flipdyn solve` and sweeps report."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from .._weights import is_weight
from ..errors import collect_warnings
from .claims import Claim, Extreme, Interval, Value
from .cones.regions import Metric
from .cones.search import Witness
from .prover import default_budget
from .result import Bounds
from .settings import RATIO_RTOL, RATIO_SHARE, WITNESS_BUDGET, WORST_RTOL


@dataclass(frozen=True)
class Headline:
    """Each is indexed by α, and None where it does not apply or was not asked for."""

    value: list[Value]  # at x0
    worst: list[Extreme | None]  # the greatest V over unit states
    greatest_ratio: list[Extreme | None]  # of V to xᵀP̄x
    least_ratio: list[Extreme | None]
    budget: int  # of each worst case

    @property
    def claims(self) -> list[Claim]:
        every = (*self.value, *self.worst, *self.greatest_ratio, *self.least_ratio)
        return [claim for claim in every if claim is not None]

    @property
    def is_wide(self) -> bool:
        """Whether the budget ran out before a worst case, or a greatest ratio, was as asked."""
        asked = [(claim, WORST_RTOL) for claim in self.worst]
        asked += [(claim, RATIO_RTOL) for claim in self.greatest_ratio]
        return any(c and c.upper - c.lower > rtol * abs(c.upper) for c, rtol in asked)

    def pbar_error(self, alpha: int) -> Interval | None:
        """The greatest |V/P̄ − 1| over all states."""
        greatest, least = self.greatest_ratio[alpha], self.least_ratio[alpha]
        if greatest is None or least is None:
            return None
        lower = max(greatest.lower - 1, 1 - least.upper, 0.0)
        upper = max(greatest.upper - 1, 1 - least.lower)
        return Interval(math.nextafter(lower, 0.0), math.nextafter(upper, math.inf))


def headline(bounds: Bounds, rtol: float, extremes: bool, budget: int | None = None) -> Headline:
    """`rtol` is for the value at x0. An extreme that runs out of budget is just wider."""
    *_, found = growing_headline(bounds, rtol, extremes, budget)
    return found


def growing_headline(
    bounds: Bounds, rtol: float, extremes: bool, budget: int | None = None
) -> Iterator[Headline]:
    """`headline` with its values, then with its worst cases too, and then whole."""
    game, solution = bounds.game, bounds.solution
    values = [bounds.at(game.x0, alpha, rtol) for alpha in (0, 1)]
    budget = budget or default_budget(game.n, game.horizon)
    found = Headline(values, [None, None], [None, None], [None, None], budget)
    yield found
    with collect_warnings():
        for alpha in (0, 1) if extremes else ():
            if bounds.upper[alpha, 0, 0, 0] < math.inf:
                found.worst[alpha] = bounds.extreme("max", alpha, WORST_RTOL, budget=budget)
    yield found
    with collect_warnings():
        for alpha in (0, 1) if extremes else ():
            if solution is None or not is_weight(P := solution.P[alpha, 0], definite=True):
                continue
            share = budget // RATIO_SHARE + 1
            greatest = bounds.extreme("max", alpha, RATIO_RTOL, P, budget=share)
            # Where P̄ lies below V, the least ratio need only be shown not to set the error.
            rough = min(greatest.lower - 1, 0.5) * solution.is_lower_bound()
            least = bounds.extreme("min", alpha, max(rough, RATIO_RTOL), P, budget=share)
            if least.upper > greatest.upper or greatest.lower < least.lower:
                greatest, least = _sharing_states(bounds, greatest, least)
            found.greatest_ratio[alpha], found.least_ratio[alpha] = greatest, least
    yield found


def _sharing_states(bounds: Bounds, *claims: Extreme) -> list[Extreme]:
    """Each claim, with its inner end from the best of all their states."""
    values = [bounds.at(c.x, c.alpha, RATIO_RTOL / 10, max_nodes=WITNESS_BUDGET) for c in claims]
    return [_attained(claim, values) for claim in claims]


def _attained(claim: Extreme, values: list[Value]) -> Extreme:
    assert claim.reference is not None
    sign, inner = (1, "lower") if claim.kind == "max" else (-1, "upper")
    best = Witness(Metric(claim.reference), sign)
    for value in values:
        best.offer(value.x, value, value.tree)
    if best.value <= sign * getattr(claim, inner):
        return claim
    changes: dict[str, Any] = {inner: sign * best.value}
    return replace(claim, x=best.x, tree=best.tree, **changes)
