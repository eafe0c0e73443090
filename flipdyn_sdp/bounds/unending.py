"""How many stages stand for the unending game, where no fee or noise keeps the cost growing."""

from functools import cache

import numpy as np

from .._types import Array
from ..game.algebra import UNDERFLOW
from .chains import Chain
from .graph.backward import control_onto
from .graph.forward import Forward
from .graph.goals import mean_values
from .graph.nodes import Guide
from .graph.ruin import time_to_ruin
from .rules import Rules, Side
from .settings import TAIL_SHARE


def steady_play(rules: Rules, steady: Chain) -> tuple[Guide, Array]:
    """The steady bound's control nodes at any stage, and its forms for each α and phase."""
    period = rules.period
    forms = Chain.of(rules.over(period), steady.graph).forms if steady.graph else steady.forms
    by_phase = cache(lambda k, i: control_onto(rules, 0, Side.UPPER, i, forms[i, k + 1]))
    return lambda k, holder: by_phase(k % period, holder), forms


def horizon(
    rules: Rules, guide: Guide, forms: Array, moment: Array, alpha: int, rtol: float, most: int
) -> tuple[int, float]:
    """When the steady play has but little of its cost to come, and the share that is left then."""
    finite = np.flatnonzero(forms[:, 0, 0, 0] < np.inf)
    present, forward = np.zeros((2, *moment.shape)), Forward(rules.over(most), guide, least=0.0)
    present[min(alpha, finite[-1])] = moment

    def to_come() -> float:
        return sum(mean_values(forms[[i], 0], present[i]).item() for i in finite)

    stages, whole = 0, to_come() + UNDERFLOW
    while stages < most and to_come() > TAIL_SHARE * rtol * whole:
        stages, present = stages + 1, forward.pooled(stages, present)
    if len(finite) == 1:  # the lower side must see the unbounded harm, while the state matters
        stages = min(stages + (time_to_ruin(rules, most) or stages), most)
    return stages, to_come() / whole
