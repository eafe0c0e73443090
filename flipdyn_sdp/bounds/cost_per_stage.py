"""The claim that `long_run` makes: its two ends, and its baseline's."""

import math
from dataclasses import replace

import numpy as np

from .._types import Array, Progress
from ..certificate.graphs import GraphRecord
from ..errors import NumericalError
from . import settings
from .certify import second_moment
from .claims import ROOT_ONLY, CostPerStage
from .ends import warn_if_wide
from .graph.long_run import LongRunSearch
from .graph.steady import SteadySearch
from .prover import ANY_LAW, STALLED
from .result import Bounds
from .rules import Side


def cost_per_stage(
    result: Bounds,
    x: Array,
    alpha: int,
    rtol: float,
    max_nodes: int | None,
    progress: Progress | None,
) -> CostPerStage:
    rules, game = result._rules, result.game
    aim = rules.moment(second_moment(rules, x))
    alone = SteadySearch(
        replace(rules, takeovers=None, has_adversary=False, given_scale=None), aim[:0], 0, progress
    )
    baseline = _claim(
        x,
        0,
        {
            side: c.graph(alone.rules, c.closed_part(0))
            for side in Side
            for c in alone.kept_by(side, 0)
        },
    )
    if result.lower[alpha, 0, 0, 0] == np.inf and np.array_equal(game.terminal, (game.G0, game.G1)):
        return baseline._replace(
            lower=math.inf,
            upper=math.inf,
            alpha=alpha,
            lower_graph=None,
            upper_graph=None,
            baseline=baseline,
        )
    search = LongRunSearch(SteadySearch(rules, aim, len(settings.STEADY_BLURS), progress), alpha)
    budget = max_nodes or settings.LONG_RUN_BUDGET * rules.period
    ran_out = not search.run(settings.GRAPH_SHARE * rtol, budget)
    cost = _claim(x, alpha, search.best)._replace(baseline=baseline)
    is_any = rules.is_noisy and not rules.has_cells
    spent = f"the budget of {budget:,} nodes" if ran_out and not is_any else None
    if cost.upper - cost.lower > settings.NO_COST * rules.cost_unit:
        warn_if_wide(
            cost, rtol, spent, "max_nodes", ANY_LAW if is_any and cost.upper < math.inf else STALLED
        )
    return cost


def _claim(x: Array, alpha: int, graphs: dict[Side, GraphRecord]) -> CostPerStage:
    lower, upper = (graphs.get(side) for side in Side)
    if lower is None:
        raise NumericalError(
            "no lower end was found for the long run: the plant may be unstable in the adversary's "
            "hands, or too near the edge of stability. Use `rate`, or a finite horizon."
        )
    ends = lower.rate(up=False), upper.rate(up=True) if upper else math.inf
    return CostPerStage(
        *ends, x=x, alpha=alpha, k=0, tree=ROOT_ONLY, lower_graph=lower, upper_graph=upper
    )
