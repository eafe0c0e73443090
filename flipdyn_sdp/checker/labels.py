"""A solution's labels: Remark 5, Lemma 1 at a mixed stage, and the condition of any other."""

from functools import partial

import numpy as np

from .._types import Array
from ..certificate.records import GameRecord, SolutionRecord
from .arithmetic import Ball
from .stages import Claims, Stages, Tolerant
from .tolerance import allowance, delta_terms, tie


def misplaced_labels(game: GameRecord, solution: SolutionRecord) -> dict[str, Array]:
    """Each fault that takes no arithmetic to see, and the stages that have it.

    These come before any test with a tolerance, which may then use 0 ≤ η ≤ 1.
    """
    label, (u, o), (a, d) = np.array(solution.regime), solution.eta.T, game.multiples(slice(None))
    mixed, scalar, free = label == "mixed", game.n == 1, np.minimum(a, d) == 0
    given = ~np.isnan(solution.eta)
    faults = {
        "eta must be given at mixed stages and only there": (given != mixed[:, None]).any(axis=1),
        "0 <= eta_A <= eta_D <= 1 fails": (o < 0) | (u < o) | (u > 1),
        "a scalar plant has one eta": scalar & (o < u),
        "eta must be 0 when a takeover is free": free & (u > 0),
        "a scalar plant has no split stage": scalar & (label == "split"),
        "only a scalar plant has a boundary stage": (not scalar) & (label == "boundary"),
        "the label boundary needs a != d": (label == "boundary") & (a == d),
        "the label adversary_takes needs a < d": (label == "adversary_takes") & (a >= d),
        "the label defender_takes needs d < a": (label == "defender_takes") & (d >= a),
    }
    return {sentence: np.flatnonzero(found) for sentence, found in faults.items()}


def label_claims(game: GameRecord, label: str, k: int) -> Claims:
    """The claims about stage k, and about every stage of its kind."""
    a, d = map(float, game.multiples(k))
    unit = "I" if game.is_plain else "S"
    if not game.is_plain:
        yield "that a and d are multiples of one definite S fails", _has_definite_prices
    yield "B'P0B + M > 0 fails (Remark 5)", partial(_is_well_posed, 0)
    yield "N - H'P1H > 0 fails (Remark 5)", partial(_is_well_posed, 1)
    if label == "mixed" and game.n == 1:  # Corollary 1
        yield "eta Delta = sqrt(ad) fails", Tolerant(_is_root)
        yield "Delta > max(a, d) fails (Remark 6)", Tolerant(_reaches_both_costs)
    elif label == "mixed" and min(a, d) == 0:  # Corollary 2
        yield f"Delta > max(a, d) {unit} fails (Remark 6)", _exceeds_both_costs
    elif label == "mixed":
        yield "0 < eta_A <= eta_D < cap fails (Remark 4)", _is_in_range
        yield f"Delta >= (s/eta_D) {unit} fails (Lemma 1)", _is_above_defender_level
        yield f"Delta <= (s/eta_A) {unit} fails (Lemma 1)", _is_below_adversary_level
    elif label == "boundary":
        yield "Delta = min(a, d) fails for the label boundary", Tolerant(_is_on_kink)
    elif label == "split":
        for pure in ["idle"] + ["adversary_takes"] * (a < d) + ["defender_takes"] * (d < a):
            sentence = f"the label is split, but the condition of {pure} holds"
            yield sentence, Tolerant(partial(_condition_fails, pure))
    else:
        sentence = f"the condition on Delta fails for the label {label}"
        yield sentence, Tolerant(partial(_condition_holds, label))


def uncontrolled(stages: Stages, alpha: int) -> Ball:
    """Tα under the gain zero."""
    return stages["E"].sandwich(stages.following("P", alpha))


def _eta(stages: Stages) -> Array:
    return stages.solution.eta[stages.k].T


def _has_definite_prices(stages: Stages) -> Array:
    assert stages.S is not None
    return stages.S.is_positive(strictly=True)


def _is_well_posed(alpha: int, stages: Stages) -> Array:
    return stages.curvature("P", alpha).is_positive(strictly=True)


def _is_in_range(stages: Stages) -> Array:
    u, o = _eta(stages)
    return (o > 0) & ((stages.cheap - stages.exact(u) * u * stages.dear).lower() > 0)


def _is_above_defender_level(stages: Stages) -> Array:
    u, _ = _eta(stages)
    return stages.priced(stages.delta("P"), -(stages.s / u)).is_positive()


def _is_below_adversary_level(stages: Stages) -> Array:
    _, o = _eta(stages)
    return stages.priced(-stages.delta("P"), stages.s / o).is_positive()


def _is_root(sharp: bool, stages: Stages) -> Array:
    eta, s = _eta(stages)[0][:, None, None], stages.s[:, None, None]
    allowed = allowance(stages, sharp, eta * delta_terms(stages), s.centre())
    return (stages.delta("P") * eta - s).is_within(allowed)


def _exceeds_both_costs(stages: Stages) -> Array:
    return stages.priced(stages.delta("P"), -stages.dear).is_positive(strictly=True)


def _reaches_both_costs(sharp: bool, stages: Stages) -> Array:
    excess = stages.delta("P").shift(-stages.dear)
    return excess.plus_diagonal(tie(stages, sharp, stages.dear)).is_positive()


def _is_on_kink(sharp: bool, stages: Stages) -> Array:
    excess = stages.delta("P").shift(-stages.cheap)
    return excess.is_within(tie(stages, sharp, stages.cheap)[..., None])


def _condition(label: str, delta: Ball, stages: Stages) -> list[tuple[Ball, Array]]:
    """The matrices that a pure regime needs to be positive, each with the price in it."""
    cheap, dear = stages.cheap, stages.dear
    if label == "idle":
        return [(stages.priced(-delta, cheap), cheap)]
    return [(stages.priced(delta, -cheap), cheap), (stages.priced(-delta, dear), dear)]


def _condition_holds(label: str, sharp: bool, stages: Stages) -> Array:
    proved = [
        margin.plus_diagonal(tie(stages, sharp, price)).is_positive()
        for margin, price in _condition(label, stages.delta("P"), stages)
    ]
    return np.all(proved, axis=0)


def _condition_fails(label: str, sharp: bool, stages: Stages) -> Array:
    """Whether a pure regime's condition fails, or is a tie, under that regime's own gains."""
    T0 = uncontrolled(stages, 0) if label == "adversary_takes" else stages.entering("P", 0)
    T1 = uncontrolled(stages, 1) if label == "defender_takes" else stages.entering("P", 1)
    failed = np.zeros(len(stages.k), dtype=bool)
    for margin, price in _condition(label, T1 - T0, stages):
        if not failed.all():
            failed |= (-margin).plus_diagonal(tie(stages, sharp, price)).has_positive_direction()
    return failed
