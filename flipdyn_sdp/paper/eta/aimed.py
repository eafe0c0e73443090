"""The local search under a user's own objective and constraints.

Each round takes one linearised step for the objective, and descends from there to the nearest pair
that meets the true inequalities. So the pair in hand is always feasible, and only ever improves.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ...errors import numerics, warn
from . import tolerances as tol
from .descent import descend, move_from
from .linearise import linearise
from .methods import Method
from .pencil import Pencil

if TYPE_CHECKING:
    from ...lmi.pairs import Aim

Pair = tuple[float, float]


def aimed_pair(
    pencil: Pencil, method: Method, objective: Any, constraints: Any, start: Pair
) -> Pair | None:
    from ...lmi.pairs import Aim

    if not method.conic:  # half-planes cannot hold a user's constraints
        method = replace(method, name="clarabel")
    least = tol.LEAST_ADVERSARY * start[1]
    aim = Aim(objective, constraints, least, pencil.limit)
    if (allowed := aim.nearest(start, method.name, method.options)) is None:
        return None
    if pencil.s == 0:
        return start if aim.allows(start) else None
    with numerics(pencil.stage.k):
        pair = _restore(pencil, method, aim, allowed, tol.WIDEST_RADIUS)
        if pair is not None:
            pair = _improve(pencil, method, aim, pair)
    if pair is not None and pair[1] < 2 * least:
        warn(
            f"stage {pencil.stage.k}: the objective improves as eta_A falls toward 0, so the "
            f"search stopped at {pair[1]:.3g}. Give eta_A a lower limit among the constraints."
        )
    return pair


def _improve(pencil: Pencil, method: Method, aim: "Aim", pair: Pair) -> Pair:
    radius, improving = tol.WIDEST_RADIUS, replace(method, aim=aim.step)
    for _ in range(tol.AIMED_ROUNDS):
        probe = pencil.probe(*pair)
        allowances = [probe.rounding] * 2
        step = improving.step(linearise(pencil, probe, radius, allowances, improving))
        move = move_from(pencil, probe, step, radius, allowances)
        if (promised := aim.cost(pair) - aim.cost((move.u, move.o))) <= 0:
            return pair
        reached = _restore(pencil, method, aim, (move.u, move.o), radius) or pair
        if (gained := aim.cost(pair) - aim.cost(reached)) > 0:
            pair = reached
        if move.length < tol.SETTLED:
            return pair
        radius = (
            min(2 * move.length, tol.WIDEST_RADIUS) if gained > promised / 2 else move.length / 3
        )
    warn(f"stage {pencil.stage.k}: the pair is feasible, but your objective was still improving.")
    return pair


def _restore(pencil: Pencil, method: Method, aim: "Aim", pair: Pair, radius: float) -> Pair | None:
    """A pair near this one that meets both Lemma 1 and the user's constraints."""
    staying = replace(method, aim=partial(aim.step, stay=True))
    found = descend(pencil, pencil.probe(*pair), staying, radius)
    return (found.u, found.o) if found and aim.allows((found.u, found.o)) else None
