"""Bounds on all states from envelopes: a graph with one node for each stage and α."""

import numpy as np

from ..._types import Array, Progress
from ...errors import overflow
from ...game.algebra import UNDERFLOW, bordered
from ..recursion import Rules
from ..sides import Side, mean_values
from .aims import Aims, Yardsticks, yardsticks
from .goals import ChainGoal
from .graph import Weigh, exits_on, grow
from .records import as_side
from .search import ChainSearch, round_work

_RTOL = 1e-9  # a width at the aim that no further round could be worth


def blind_sides(rules: Rules, progress: Progress | None) -> list[Side]:
    """The lower and the upper side, aimed at no state in particular."""
    sticks = yardsticks(rules)
    return [blind_side(rules, above, sticks, progress) for above in (False, True)]


def blind_side(rules: Rules, above: bool, sticks: Yardsticks, progress: Progress | None) -> Side:
    def aims(k: int, alpha: int) -> Aims:
        return sticks[k][alpha].blind()

    # A free player may exploit a curved form below φ, but never the form 0.
    flat: Weigh = lambda k, best: 0 * best  # noqa: E731
    for weigh in (None, flat):
        rungs = grow(rules, above, aims, 0, None, weigh, progress, even=True)
        if not (failed := [k for k in rungs if np.isnan(np.array(rungs[k].bounds)).any()]):
            return as_side(rules, above, rungs)
    raise overflow(max(failed), "the bounds")


def aimed_sides(
    rules: Rules,
    sides: list[Side],
    moment: Array,
    rounds: int,
    progress: Progress | None,
    holders: tuple[int, ...] = (0, 1),
) -> list[Side]:
    """Each of the two sides, or a chain that is tighter at the state's second moment.

    Each α of `holders` counts relative to its own value. `rounds` caps the work.
    """
    moment = bordered(moment, 1.0) if rules.is_lifted else moment / (np.abs(moment).max() or 1.0)
    if not (moment.any() and rounds):
        return sides
    with np.errstate(all="ignore"):
        weights = 1 / (np.abs(mean_values(sides[1].bounds[:, 0], moment)) + UNDERFLOW)
        goal = ChainGoal(moment, weights * np.isin((0, 1), holders))
        if not goal.weights.any():
            return sides
        goal.ends = [goal.score(side.bounds[:, 0]) for side in sides]
        exits = {above: exits_on(rules, above, sides[above].bounds, 0) for above in (False, True)}
        budget = 2 * rounds * round_work(rules.size, rules.game.horizon)
        ChainSearch(rules, goal, exits, progress).run(_RTOL, budget)
    found = {above: as_side(rules, above, rungs) for above, rungs in goal.best.items()}
    return [found.get(above, sides[above]) for above in (False, True)]
