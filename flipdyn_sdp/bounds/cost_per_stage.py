"""The claim that `long_run` makes: its two ends, and its baseline's."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..certificate.graphs import GraphRecord
from ..errors import NumericalError, warn
from . import settings
from .certify import second_moment
from .claims import ROOT_ONLY, CostPerStage
from .ends import warn_if_wide
from .graph.long_run import LongRunSearch
from .graph.ruin import time_to_ruin
from .graph.steady import SteadySearch
from .prover import ANY_LAW, STALLED
from .result import Bounds
from .rules import Rules, Side


def cost_per_stage(
    result: Bounds,
    x: Array,
    alpha: int,
    rtol: float,
    max_nodes: int | None,
    progress: Progress | None,
) -> CostPerStage:
    rules, game = result._rules, result.game
    baseline = _baseline(rules, x, progress)
    if result.lower[alpha, 0, 0, 0] == np.inf and np.array_equal(game.terminal, (game.G0, game.G1)):
        return CostPerStage(math.inf, math.inf, **_about(x, alpha), baseline=baseline)
    aim = rules.moment(second_moment(rules, x))
    search = LongRunSearch(SteadySearch(rules, aim, len(settings.STEADY_BLURS), progress), alpha)
    budget = max_nodes or settings.LONG_RUN_BUDGET * rules.period
    ran_out = not search.run(settings.GRAPH_SHARE * rtol, budget)
    cost = _claim(rules, x, alpha, search.best)._replace(baseline=baseline)
    is_any = rules.is_noisy and not rules.has_cells and cost.upper < math.inf
    spent = f"the budget of {budget:,} nodes" if ran_out and not is_any else None
    if cost.upper == math.inf:
        warn(f"no upper end was found for the cost per stage. {_about_ruin(rules)}", 4)
    elif search.width:
        warn_if_wide(cost, rtol, spent, "max_nodes", ANY_LAW if is_any else STALLED)
    return cost


def _baseline(rules: Rules, x: Array, progress: Progress | None) -> CostPerStage:
    alone = replace(rules, takeovers=None, has_adversary=False, given_scale=None)
    search = SteadySearch(alone, alone.moment(np.outer(x, x)), 0, progress)
    cycles = [cycle for side in Side for cycle in search.kept_by(side, 0)]
    return _claim(alone, x, 0, {c.side: c.graph(search.rules, c.closed_part(0)) for c in cycles})


def _claim(rules: Rules, x: Array, alpha: int, graphs: dict[Side, GraphRecord]) -> CostPerStage:
    lower, upper = (graphs.get(side) for side in Side)
    if lower is None:
        raise NumericalError(f"no lower end was found for the cost per stage. {_about_ruin(rules)}")
    ends = lower.rate(up=False), upper.rate(up=True) if upper else math.inf
    return CostPerStage(*ends, **_about(x, alpha), lower_graph=lower, upper_graph=upper)


def _about(x: Array, alpha: int) -> dict[str, Any]:
    return {"x": x, "alpha": alpha, "k": 0, "tree": ROOT_ONLY}


def _about_ruin(rules: Rules) -> str:
    if stages := rules.has_adversary and time_to_ruin(rules, settings.PLAIN_STEPS):
        return (
            f"An adversary who keeps the plant for {stages} stages seems able to do unbounded "
            f"harm. To prove that, use a horizon of {2 * stages} and the default terminal costs."
        )
    return "The plant may be too near the edge of stability. Use a finite horizon, or raise N."
