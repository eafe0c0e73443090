"""Which gain `saddle` recommends.

The gain that comes with lines is the best for their bound. Where that bound is loose, the gain can
cost several times the value, and the gain that comes with a graph may cost less.
"""

from dataclasses import replace

import numpy as np

from .._types import Array, Progress
from . import settings
from .chains import Chain, aimed_chains
from .ends import between, scaled
from .graph.goals import ValueGoal
from .graph.search import GraphSearch
from .rules import Rules, Side


def better_upper(rules: Rules, known: list[Chain], x: Array, progress: Progress | None) -> Chain:
    """The upper chain, of lines or from a graph, whose gain has the lower bound on V0(x)."""
    (lower, lines), z, clearly = known, scaled(x)[0], settings.CLEARLY_BETTER

    def cost(K: Array | None, upper: Chain) -> float:
        given = replace(rules, K=K)
        goal = ValueGoal(0, z, *between(z, [chain.forms[0, 0] for chain in (lower, upper)]))
        guides = {
            side: chain.guide(given, side) for side, chain in zip(Side, (lower, upper), strict=True)
        }
        budget = 2 * settings.TRIAL_ROUNDS * settings.round_work(len(z), rules.game.horizon)
        GraphSearch(given, goal, guides, progress=progress).run(
            settings.QUICK_SEARCH, clearly, budget
        )
        return goal.ends[1]

    with np.errstate(all="ignore"):
        least, most = between(z, [chain.forms[0, 0] for chain in known])
        if (
            not z.any()
            or len(z) > settings.LARGE_PLANT
            or most - least <= settings.LOOSE_LINES * most
        ):
            return lines
        if (first := cost(lines.K, lines)) <= (1 + clearly) * cost(None, lines):
            return lines
        chain = aimed_chains(rules, known, np.outer(z, z), settings.CHAIN_ROUNDS, progress, (0,))[1]
        return (
            chain if chain is not lines and cost(chain.K, chain) < (1 - clearly) * first else lines
        )
