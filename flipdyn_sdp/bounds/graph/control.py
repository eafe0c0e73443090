"""The control move: the holder's Riccati step, or the step of its given gain."""

import numpy as np

from ..._types import Array
from ...game.algebra import are_definite, congruence, finite_part
from ...game.loop import Branch
from ...game.riccati import Reply
from ..rounding import carried_error
from ..rules import Rules, Side
from ..settings import HUGE, TEMPTING
from .chance import Expected
from .nodes import Controls, linked_gains


def backward(
    rules: Rules,
    k: int,
    side: Side,
    holder: int,
    expected: Expected,
    gains: Array | None = None,
    is_proved: bool = False,
) -> Controls:
    """A control node for each chance node.

    `gains` are a certificate's, and replace the best ones of the player who secures this side.
    `is_proved` says that an opposing defender has a best input, even where rounding hides that.
    """
    P = expected.forms
    stage, size = rules.stage(k, holder), np.abs(P).max(axis=(1, 2))
    unbounded = (size == np.inf) & (side == Side.LOWER)
    may_give_up = rules.is_free(holder) and holder == side and not is_proved
    useless = ~(size < (HUGE if may_give_up else np.inf)) & ~unbounded
    if (unbounded | useless).any():
        P = np.where((unbounded | useless)[:, None, None], 0.0, P)
    given, opponent = rules.gain(holder, k), None
    if given is not None:
        gains = np.broadcast_to(given, (len(P), *given.shape))
    elif holder == side:  # the bound must hold against every input
        opponent = Reply(stage, holder, P)
        stored, gains = gains, opponent.gain()
        # An attack that rounding hides may do any harm, so the defender must not guess at it.
        if not is_proved or holder == 1:
            useless |= ~opponent.is_bounded
        elif (hidden := ~opponent.is_bounded).any():
            if stored is None:
                stored = -np.linalg.pinv(finite_part(opponent.curvature)) @ opponent.cross
            gains[hidden] = stored[hidden]
    elif holder == 1:  # any one attack gives a lower bound
        attack = Reply(stage, 1, P)
        gains = attack.gain() if gains is None else gains
        unbounded |= ~attack.is_bounded.all() and attack.is_unbounded
    elif gains is None:
        gains = Reply(stage, 0, P).damped_gain()
    branch = Branch(stage, holder, gains, rules.applied)
    T, error = branch.entering(P), branch.entering_error(P)
    if expected.error is not None:
        error += carried_error(branch, expected.error)
    if opponent:
        error += opponent.remainder(branch)
    curvatures = opponent.usable_curvature if opponent else None
    links, cells = 2 * np.arange(len(P))[:, None], np.full(len(P), None)
    return Controls(links, T, error, gains, unbounded, useless, curvatures, cells, side)


def forward(
    rules: Rules,
    k: int,
    holder: int,
    controls: Controls,
    links: Array,
    moments: Array,
    spread: float,
) -> Array:
    """Each moment after its link's closed loop.

    `spread` blurs a free opponent's input, so that the aims cover the inputs nearly as good.
    """
    stage = rules.stage(k, holder)
    inputs = stage.player(holder)[0]
    moved = congruence((stage.E + inputs @ linked_gains(controls.gains, links)).mT, moments)
    if spread and controls.curvatures is not None:
        return spread_out(rules, k, holder, moved, spread, controls.curvatures[links // 2], moments)
    return moved


def spread_out(
    rules: Rules,
    k: int,
    holder: int,
    moments: Array,
    spread: float,
    curvatures: Array | None = None,
    priced: Array | None = None,
) -> Array:
    """With a random input that costs the share `spread` of a takeover at the moments `priced`."""
    stage = rules.stage(k, holder)
    inputs, cost = stage.player(holder)
    reach = inputs @ np.linalg.solve(cost if curvatures is None else curvatures, inputs.T[None])
    price = np.einsum("ij,kij->k", stage.prices[1 - holder], moments if priced is None else priced)
    return moments + spread * price[:, None, None] * reach


def is_tempting(rules: Rules, k: int, holder: int, controls: Controls) -> Array:
    """Where the next value curves so as to repay a free opponent much of its input's cost."""
    if controls.curvatures is None:
        return np.zeros(len(controls), dtype=bool)
    cost = rules.stage(k).player(holder)[1]
    return controls.useless | ~are_definite(controls.curvatures - TEMPTING * cost)
