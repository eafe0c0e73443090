"""One stage of the upper or of the lower recursion.

On the upper bounds the adversary makes its best reply to the defender's gain. On the lower bounds
it is the other way round, unless the defender's gain is given.
"""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..errors import NumericalError, overflow
from ..game.game import Stage
from ..game.loop import Loop
from ..game.riccati import Reply
from .step import LineStep, padded_step

_HUGE = 1e250  # an upper bound on V1 beyond this is given up, before it overflows


@dataclass(frozen=True, eq=False, repr=False)
class SideStep:
    """`bounds` is (2, n, n). Where V1's is infinite, the lines and the spectrum are NaN."""

    loop: Loop
    bounds: Array
    lines: Array
    spectrum: Array


def upper_step(stage: Stage, following: Array, K: Array | None, moments: Array | None) -> SideStep:
    """`moments` are the second moments of the state, for each α, at which the lines are aimed."""
    K = Reply(stage, 0, following[0]).gain() if K is None else K
    attack = Reply(stage, 1, following[1]) if np.abs(following[1]).max() < _HUGE else None
    if attack is None or not attack.is_bounded:
        return _guarded_step(Loop(stage, K, np.zeros(stage.H.T.shape), True), following, True, 0.0)
    loop = Loop(stage, K, attack.gain(), applied=True)
    return _line_step(loop, following, True, (0.0, attack.remainder(loop)), moments)


def lower_step(
    stage: Stage, following: Array, K: Array | None, moments: Array | None, earlier: Stage | None
) -> SideStep:
    """`earlier` is the stage before this one, if there is one."""
    attack = Reply(stage, 1, following[1]) if np.isfinite(following[1]).all() else None
    W = attack.gain() if attack and attack.is_bounded else np.zeros(stage.H.T.shape)
    if K is not None:
        loop, remainder = Loop(stage, K, W, applied=True), np.zeros(len(stage.E))
    elif (defence := Reply(stage, 0, following[0])).is_bounded:
        loop = Loop(stage, defence.gain(), W, applied=True)
        remainder = defence.remainder(loop)
    else:
        raise NumericalError(
            f"stage {stage.k}: B'P0B is so far above M that rounding hides the defender's best "
            "input. Raise M, remove redundant inputs, or give your own K.",
            stage.k,
        )
    if attack is None or attack.is_unbounded:
        return _guarded_step(loop, following, False, remainder)
    step = _line_step(loop, following, False, (remainder, 0.0), moments)
    # A chord is negative below its kink, which a free defender could exploit without limit.
    if K is None and earlier and not Reply(earlier, 0, 2 * step.bounds[0]).is_bounded:
        return _line_step(loop, following, False, (remainder, 0.0), moments, flat=True)
    return step


def _line_step(
    loop: Loop,
    following: Array,
    above: bool,
    remainders: tuple[Array | float, Array | float],
    moments: Array | None,
    flat: bool = False,
) -> SideStep:
    errors = [loop.rounding(alpha, following[alpha]) + remainders[alpha] for alpha in (0, 1)]
    step = LineStep(loop, loop.pull_back(following[0], following[1]), errors)
    lines = np.zeros((2, 2))
    for alpha in (1,) if flat else (0, 1):
        mass = 0.0 if moments is None else moments[alpha].trace()
        aim = (
            np.vdot(step.delta, moments[alpha]) / mass if moments is not None and mass > 0 else None
        )
        lines[alpha] = step.line(alpha, above, aim)
    bounds = np.array([step.bound(alpha, above, line) for alpha, line in enumerate(lines)])
    if not np.isfinite(bounds).all():
        raise overflow(loop.stage.k, "the bounds")
    return SideStep(loop, bounds, lines, step.spectrum)


def _guarded_step(loop: Loop, following: Array, above: bool, remainder: Array | float) -> SideStep:
    """With no limit to the harm after a takeover, the defender guards at every state: h0 = d."""
    error = loop.rounding(0, following[0]) + remainder
    bound = padded_step(loop, 0, above, loop.entering(0, following[0]), error, loop.stage.d)
    if not np.isfinite(bound).all():
        raise overflow(loop.stage.k, "the bounds")
    bounds = np.array([bound, np.full_like(bound, np.inf)])
    return SideStep(loop, bounds, np.full((2, 2), np.nan), np.full(2, np.nan))
