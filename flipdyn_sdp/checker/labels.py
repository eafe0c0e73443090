"""A solution's labels: Remark 5, Lemma 1 at a mixed stage, and the condition of any other."""

from functools import partial

import numpy as np

from .._types import Array
from ..certificate.records import (
    GameRecord,
)
from .arithmetic import Ball
from .stages import Claims, Stages
from .tolerance import delta_size, is_small, tie


def label_claims(game: GameRecord, label: str, k: int) -> Claims:
    """The claims about stage k, and about every stage of its kind."""
    scalar, (a, d) = game.n == 1, map(float, game.prices(k))
    yield "B'P0B + M > 0 fails (Remark 5)", partial(_is_well_posed, 0)
    yield "N - H'P1H > 0 fails (Remark 5)", partial(_is_well_posed, 1)
    yield (
        f"eta must be given at mixed stages and only there; this one is {label}",
        lambda stages: (np.isnan(_eta(stages)) == (label != "mixed")).all(axis=0),
    )
    if label == "mixed" and (scalar or min(a, d) == 0):  # Corollaries 1 and 2: one η
        yield "eta Delta = sqrt(ad) fails", _is_root
        yield "Delta > max(a, d) I fails (Remark 6)", partial(_exceeds_both_costs, scalar)
        if min(a, d) == 0:
            yield "eta must be 0 when a takeover is free", lambda stages: _eta(stages)[0] == 0
    elif label == "mixed":
        yield "0 < eta_A <= eta_D < cap fails (Remark 4)", _is_in_range
        yield "Delta >= (s/eta_D) I fails (Lemma 1)", partial(_lemma_holds, 0)
        yield "Delta <= (s/eta_A) I fails (Lemma 1)", partial(_lemma_holds, 1)
    elif label == "boundary":
        yield "Delta = min(a, d) fails for the label boundary", partial(_is_on_kink, scalar)
    elif label != "split":
        yield (
            f"the condition on Delta fails for the label {label}",
            partial(_condition_holds, label),
        )
    elif scalar:
        yield "a scalar plant has no split stage", lambda stages: np.array(False)
    else:
        for pure in ["idle"] + ["adversary_takes"] * (a < d) + ["defender_takes"] * (d < a):
            yield f"the label is split, but the condition of {pure} holds", partial(_fails, pure)


def uncontrolled(stages: Stages, alpha: int) -> Ball:
    """Tα under the gain zero."""
    return stages["E"].sandwich(stages.following("P", alpha))


def _eta(stages: Stages) -> Array:
    return stages.solution.eta[stages.k].T


def _is_well_posed(alpha: int, stages: Stages) -> Array:
    return stages.curvature("P", alpha).is_positive(strictly=True)


def _is_in_range(stages: Stages) -> Array:
    u, o = _eta(stages)
    cheap, dear = np.minimum(stages.a, stages.d), np.maximum(stages.a, stages.d)
    return (o > 0) & (o <= u) & ((cheap - stages.exact(u) * u * dear).lower() > 0)


def _lemma_holds(side: int, stages: Stages) -> Array:
    level = stages.s / _eta(stages)[side]
    return stages.delta("P").shift(-level).signed(1 - 2 * side).is_positive()


def _is_root(stages: Stages) -> Array:
    u, o = _eta(stages)
    residual = (stages.delta("P") * u[:, None, None]).shift(-stages.s)
    return (u == o) & is_small(stages, residual, np.abs(u)[:, None, None] * delta_size(stages))


def _exceeds_both_costs(may_tie: bool, stages: Stages) -> Array:
    excess = stages.delta("P").shift(-np.maximum(stages.a, stages.d))
    return (excess.plus_diagonal(tie(stages)) if may_tie else excess).is_positive(strictly=True)


def _is_on_kink(scalar: bool, stages: Stages) -> Array:
    residual = stages.delta("P").shift(-np.minimum(stages.a, stages.d))
    return scalar & (stages.a != stages.d) & is_small(stages, residual, delta_size(stages))


def _condition(label: str, delta: Ball, stages: Stages) -> list[Ball]:
    """The matrices that a pure regime needs to be positive."""
    cheap, dear = np.minimum(stages.a, stages.d), np.maximum(stages.a, stages.d)
    if label == "idle":
        return [(-delta).shift(cheap)]
    return [delta.shift(-cheap), (-delta).shift(dear)]


def _condition_holds(label: str, stages: Stages) -> Array:
    ordered = {"adversary_takes": stages.a < stages.d, "defender_takes": stages.d < stages.a}
    margins = _condition(label, stages.delta("P"), stages)
    proved = [margin.plus_diagonal(tie(stages)).is_positive() for margin in margins]
    return np.all(proved, axis=0) & ordered.get(label, True)


def _fails(label: str, stages: Stages) -> Array:
    """Whether a pure regime's condition fails, or is a tie, under that regime's own gains."""
    T0 = uncontrolled(stages, 0) if label == "adversary_takes" else stages.entering("P", 0)
    T1 = uncontrolled(stages, 1) if label == "defender_takes" else stages.entering("P", 1)
    failed = np.zeros(len(stages.k), dtype=bool)
    for margin in _condition(label, T1 - T0, stages):
        if not failed.all():
            failed |= (-margin).plus_diagonal(tie(stages)).has_positive_direction()
    return failed
