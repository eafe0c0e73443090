"""Which gain `saddle` recommends.

The lines' gain is the best for the lines' own bound. Where that bound is loose, the gain can cost
several times the value, and the gain of a chain of envelopes may cost less.
"""

from dataclasses import replace

import numpy as np

from .._types import Array, Progress
from .envelopes.chains import aimed_sides
from .envelopes.goals import ValueGoal
from .envelopes.search import round_work
from .narrow import GraphProver
from .recursion import Rules
from .sides import Side
from .value import between, scaled

_CLEARLY = 1e-3  # the share of its cost at x by which another gain must be better
_LOOSE = 1e-2  # lines that are this near each other leave too little to look for
_STATES = 64  # on a larger plant the search would take many times as long as the bounds
_TRIAL_ROUNDS, _CHAIN_ROUNDS = 8, 16


def better_upper(rules: Rules, sides: list[Side], x: Array, progress: Progress | None) -> Side:
    """The upper side, of lines or of envelopes, whose gain has the lower bound on V0(x)."""
    (lower, lines), z = sides, scaled(x)[0]

    def cost(K: Array | None, upper: Side) -> float:
        prover = GraphProver(replace(rules, K=K), (lower.bounds, upper.bounds), 0, 0, progress)
        goal = ValueGoal(0, z, *between(z, prover.roots))
        budget = 2 * _TRIAL_ROUNDS * round_work(len(z), rules.game.horizon)
        prover.narrow(goal, (False, True), _CLEARLY, budget, patient=False)
        return goal.ends[1]

    with np.errstate(all="ignore"):
        least, most = between(z, [side.bounds[0, 0] for side in sides])
        if not z.any() or len(z) > _STATES or most - least <= _LOOSE * most:
            return lines
        if (first := cost(lines.K, lines)) <= (1 + _CLEARLY) * cost(None, lines):
            return lines
        chain = aimed_sides(rules, sides, np.outer(z, z), _CHAIN_ROUNDS, progress, (0,))[1]
        return (
            chain if chain is not lines and cost(chain.K, chain) < (1 - _CLEARLY) * first else lines
        )
