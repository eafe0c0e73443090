"""The takeover move when the defender attempts with a given chance β.

If the adversary attempts with the chance λ, the plant changes hands with the chance c, which is
λ(1 − β) for α = 0 and (1 − λ)β for α = 1, times that of success. The stage is then worth

    F(β, λ) = Cα + Tα + c·(T_other − Tα) + β·d − λ·a,

and the value is the greater of λ = 0 and λ = 1. An alarm has one β where its form A is positive,
and another elsewhere. A multiple τ ≥ 0 of A then confines each inequality to where its β applies.
The multipliers are λ while the alarm is quiet and while it rings, and then τ likewise.
"""

import numpy as np

from .takeover import Inequalities, TakeoverMove


def inequalities(move: TakeoverMove) -> Inequalities:
    exact, rule, alarm = move.exact, move.game.game.rule, move.game.alarm(move.exact)
    assert rule is not None
    chances = rule.chances(move.k)[:, :, None, None]
    if move.other_is_unbounded and move.alpha == 0 and move.success > 0 and (chances < 1).all():
        return  # an attack may succeed, and so the value is +∞
    for rings, beta in enumerate(chances[: 1 if alarm is None else 2]):
        margin = (move.matrices - move.kept - exact(beta) * move.price("d")).signed(move.sign)
        if alarm is not None:
            margin = margin - (move.multiplier(2 + rings) * alarm).signed(1 if rings else -1)
        case = "" if alarm is None else " while the alarm rings" if rings else " while it is quiet"
        replies = (
            (0 * beta, 0 * beta + 1) if move.sign > 0 else (move.multipliers[:, rings, None, None],)
        )
        for share in replies:
            gained = -(exact(share) * move.price("a"))
            keeps, changes = (share, beta) if move.alpha else (beta, share)
            if move.lead is not None:
                gained = gained + (1 - exact(keeps)) * changes * move.success * move.lead
            else:
                is_kept = (keeps == 1) | (changes == 0) | (move.success == 0)
                yield (
                    "c = 0, which it needs without the other holder's node",
                    np.all(is_kept, axis=(1, 2)),
                )
            # As floats, or a row with little to spare would magnify its neighbours' radii.
            spare = (margin - gained.signed(move.sign)).loewner_bound(-1)
            order = ">=" if move.sign > 0 else "<="
            yield f"U {order} F(beta, lambda){case}", exact(spare).is_positive()


def without_adversary(move: TakeoverMove) -> Inequalities:
    """The baseline, in which nobody attempts a takeover."""
    order = ">=" if move.sign > 0 else "<="
    yield f"U {order} C + T", (move.matrices - move.kept).signed(move.sign).is_positive()
