"""The claim that a game's E, B and H are its continuous plant, sampled with a zero-order hold.

**What is exact.** For mass·ẋ = Ax + Bu + Hw let [X, Y] = dt·mass⁻¹·[A, B, H]. After a share t of
the step the flow is F(t) = [E(t), Γ(t)], with E(t) = exp(tX) and Γ(t) = ∫₀ᵗ exp(rX) dr·Y. The
stored [E, B, H] stand for F(1), which no floats can equal.

**The tolerance.** Each stored entry may miss its entry of F(1) by `TOLERANCE` times its scale.

1. The flow doubles as F(2t) = E(t)·F(t) + [0, Γ(t)]. An entry's *terms* are that sum with absolute
   values throughout, at whichever of t = 1/2, 1/4, …, 2⁻ˢ makes it largest. (2ˢ is the first power
   of two above 16·‖X‖∞, and at least 2.) Rounding while sampling is in proportion to them. They
   change with the units of states and inputs just as the entry does, so a large entry lends no
   slack to a small one. An entry that cancels or dies out during the step is still allowed for.
2. Terms can dwarf the result, after a great transient. So the scale is *capped* by the largest
   entry of that column of F(1), or for a column of E by 1 if that is more: E = I at t = 0.
3. No finite series resolves the far corners of a long chain, such as 1e-200 in a heated rod. So the
   scale is *at least* 1e-21 times the lesser of that cap and 1, and at least 1e-280 for underflow.

The scale is made of the enclosure alone. No stored entry of E, B or H can widen it. "Agrees" uses
a lower bound on the scale and "disproved" an upper one. Those bounds are float sums of at most
n + 1 products of one sign, which err by less than (n + 2)·2⁻⁵³: `_MARGIN` covers that for n < 10⁹.

`TOLERANCE` is what doubles can prove of a large stiff plant. One product's radius is n·2⁻⁵³ of its
terms, or 4e-14 at 350 states, and each doubling can double it or more: 1e-9 leaves room for a
dozen. The claim is about the data: the bounds are proved for the stored E, B and H, not for F(1).

**A discrete plant's mass.** The stored [E, B, H] stand for mass⁻¹·[A, B, H]. The scale is the terms
|mass⁻¹|·|[A, B, H]|, which go with every unit as the entry does, with the same cap and floor. The
cap keeps a nearly singular mass, whose terms are huge, from buying slack.

**A noise intensity** Q builds up the covariance W = ∫₀¹ exp(tX)·Z·exp(tX)ᵀ dt, where Z is
dt·mass⁻¹·Q·mass⁻ᵀ. The scale of Wᵢⱼ is σᵢσⱼ with σᵢ = √Wᵢᵢ, so the tolerance is on a variance or a
correlation, in any units. Each σ counts as at least 1e-12 of the largest, and at least 1e-140.
Once ‖X‖∞ ≤ 1/16, W = Σ Tⱼ with T₀ = Z and Tⱼ = (XTⱼ₋₁ + Tⱼ₋₁Xᵀ)/(j + 1). Each term's largest entry
is at most 1/8 of the one before, so it bounds the tail. A step twice as long has W + EWEᵀ.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..certificate.records import PlantRecord
from .arithmetic import Arithmetic, Ball
from .arithmetic.fast import Fast
from .flows import count_doublings, covariance, doubled_flows, per_step

TOLERANCE = 1e-9
_SMALLEST_SCALE, _UNDERFLOW = 1e-21, 1e-280
_MARGIN = 2.0**-20
_SMALLEST_DEVIATION = 1e-12
# Work is counted as (doublings + 10)·n²·(n + inputs), and entries as the same without one n.
_MOST_WORK = 400  # times the plant's own n²·(n + inputs): rates beyond 1e110 are left undecided
_MOST_ENTRIES_IN_FALL_BACK = 200_000  # a few seconds of flint


class SamplingVerdict(StrEnum):
    AGREES = "agrees"
    DISPROVED = "disproved"
    UNDECIDED = "not decided"


@dataclass(frozen=True)
class SamplingCheck:
    """The verdict, and a sentence that says what was proved, or why nothing was."""

    verdict: SamplingVerdict
    sentence: str
    noise: "SamplingCheck | None" = None  # beside a plant's, the same for its noise intensity

    @property
    def parts(self) -> "tuple[SamplingCheck, ...]":
        return (self, self.noise) if self.noise else (self,)


class _Claim(NamedTuple):
    """Stored floats, and how to enclose what they stand for from the step and its doublings."""

    subject: str
    source: str
    stored: Array
    entry: Callable[..., str]  # names the stored entry at an index
    enclose: Callable[[Arithmetic, Ball, int], tuple[Ball, Array, Array]]


def check_sampling(
    A: Array,
    B: Array,
    H: Array,
    mass: Array | None,
    dt: float | None,
    E: Array,
    B_sampled: Array,
    H_sampled: Array,
    ladder: Iterable[Arithmetic],
) -> SamplingCheck:
    """Whether E, B_sampled and H_sampled are the plant mass·ẋ = Ax + Bu + Hw, sampled every dt.

    Args:
        A, E: (n, n). B, B_sampled: (n, m). H, H_sampled: (n, p), or (L, n, p). mass: (n, n).
        dt: None for the discrete plant mass·x⁺ = Ax + Bu + Hw.
        ladder: the arithmetics to try in turn. After the first, only a small plant climbs it.
    """
    rates, stored = _side_by_side(A, B, H), _side_by_side(E, B_sampled, H_sampled)
    entry = partial(_plant_entry, B.shape[1], H.shape)
    if dt is None:
        source = "the discrete plant with its mass divided out"
        claim = _Claim("E, B and H are", source, stored, entry, partial(_enclose_quotient, rates))
        return _climb(claim, np.hstack([rates, np.eye(len(A))]), mass, dt, ladder)
    source = f"the continuous plant sampled at dt = {dt:g}"
    return _climb(
        _Claim("E, B and H are", source, stored, entry, _enclose), rates, mass, dt, ladder
    )


def check_noise(
    plant: PlantRecord, noise: Array | None, ladder: Iterable[Arithmetic]
) -> SamplingCheck:
    """Whether `noise` is the covariance that the plant's intensity builds up in one step."""
    Q, dt = plant.noise_intensity, plant.dt
    assert Q is not None and noise is not None and dt is not None
    source = f"the noise intensity sampled at dt = {dt:g}"
    claim = _Claim("the covariance is", source, noise, _noise_entry, partial(_enclose_noise, Q, dt))
    return _climb(claim, np.hstack([plant.A, np.eye(len(plant.A))]), plant.mass, dt, ladder)


def _climb(
    claim: _Claim, rates: Array, mass: Array | None, dt: float | None, ladder: Iterable[Arithmetic]
) -> SamplingCheck:
    reason, hint = "no arithmetic was given", ""
    with np.errstate(all="ignore"):
        for rung, exact in enumerate(ladder):
            step = per_step(exact, rates, mass, dt or 1.0)
            doublings = 0 if step is None or dt is None else count_doublings(exact, step)
            # Flint is too slow to fall back on unasked for a large plant.
            entries = (doublings + 10) * max(rates.size, claim.stored.size)
            is_small = entries <= _MOST_ENTRIES_IN_FALL_BACK
            if doublings + 10 > _MOST_WORK:
                reason = "its rates are too large"
                break
            if step is None:
                reason = "its mass matrix is not proved invertible"
            elif rung and not is_small:  # the rung before could not count the doublings
                reason += hint
                break
            elif decided := _decide(claim, *claim.enclose(exact, step, doublings)):
                return decided
            else:
                reason = "its enclosure is too wide"
            hint = " in doubles, though the arithmetic flint may decide" * (exact is Fast)
            if not is_small:
                reason += hint
                break
    sentence = f"that {claim.subject} {claim.source}: {reason}"
    return SamplingCheck(SamplingVerdict.UNDECIDED, sentence)


def _decide(claim: _Claim, true: Ball, least: Array, most: Array) -> SamplingCheck | None:
    """Each entry's scale lies between `least` and `most`."""
    miss = true - claim.stored
    if (miss.magnitude() <= TOLERANCE * (1 - _MARGIN) * least).all():
        sentence = f"{claim.subject} {claim.source}, each entry to {TOLERANCE:g} of its scale"
        return SamplingCheck(SamplingVerdict.AGREES, sentence)
    if (wrong := _mignitude(miss) > TOLERANCE * (1 + _MARGIN) * most).any():
        at = np.unravel_index(np.where(wrong, abs(miss.centre()), -1).argmax(), wrong.shape)
        sentence = (
            f"{claim.entry(len(wrong), *at)} is {claim.stored[at]:.12g}, but {claim.source} gives "
            f"{true.centre()[at]:.12g}"
        )
        return SamplingCheck(SamplingVerdict.DISPROVED, sentence)
    return None


def _enclose(exact: Arithmetic, step: Ball, doublings: int) -> tuple[Ball, Array, Array]:
    """F(1), and a lower and an upper bound on the scale of each of its entries."""
    n, width = step.shape
    flows, inputs = doubled_flows(exact, step, doublings), np.arange(width) >= n
    flow, terms = next(flows), [np.zeros((n, width)), np.zeros((n, width))]
    for doubled in flows:
        for bound, size in zip(terms, (_mignitude(flow), flow.magnitude()), strict=True):
            np.maximum(bound, size[:, :n] @ size + size * inputs, out=bound)
        flow = doubled
    return flow, _scale(terms[0], _mignitude(flow)), _scale(terms[1], flow.magnitude())


def _enclose_quotient(
    rates: Array, exact: Arithmetic, step: Ball, doublings: int
) -> tuple[Ball, Array, Array]:
    """The same for mass⁻¹·rates, from the step mass⁻¹·[rates, I]."""
    quotient, inverse = step[:, : rates.shape[1]], step[:, rates.shape[1] :]
    least = _scale(_mignitude(inverse) @ np.abs(rates), _mignitude(quotient))
    return quotient, least, _scale(inverse.magnitude() @ np.abs(rates), quotient.magnitude())


def _enclose_noise(
    Q: Array, dt: float, exact: Arithmetic, step: Ball, doublings: int
) -> tuple[Ball, Array, Array]:
    """The same for the covariance."""
    W = covariance(exact, step, doublings, Q, dt)
    return W, _deviations(W.diagonal().clearance()), _deviations(W.diagonal().magnitude())


def _scale(terms: Array, size: Array) -> Array:
    """Rules 2 and 3 of the tolerance. It grows with both arguments, so bounds give bounds."""
    n, cap = len(size), size.max(axis=0)
    cap[:n] = np.maximum(cap[:n], 1)
    floor = np.maximum(_SMALLEST_SCALE * np.minimum(cap, 1), _UNDERFLOW)
    return np.maximum(np.minimum(terms, cap), floor)


def _deviations(variances: Array) -> Array:
    """The scales σᵢσⱼ of a covariance. They grow with the variances, so bounds give bounds."""
    each = np.sqrt(np.maximum(variances, _UNDERFLOW))
    each = np.maximum(each, _SMALLEST_DEVIATION * each.max(axis=-1, keepdims=True))
    return each[..., :, None] * each[..., None, :]


def _mignitude(ball: Ball) -> Array:
    """Floats that are not above the absolute values."""
    return np.maximum(np.maximum(ball.lower(), -ball.upper()), 0.0)


def _side_by_side(square: Array, B: Array, H: Array) -> Array:
    return np.hstack([square, B, *H.reshape(-1, *H.shape[-2:])])


def _plant_entry(m: int, H_shape: tuple[int, ...], n: int, i: int, j: int) -> str:
    if j < n:
        return f"E[{i},{j}]"
    if j < n + m:
        return f"B[{i},{j - n}]"
    stage, column = divmod(j - n - m, H_shape[-1])
    return f"H[{i},{column}]" + f" of stage {stage}" * (len(H_shape) == 3)


def _noise_entry(_: int, *index: int) -> str:
    return f"noise[{index[-2]},{index[-1]}]" + f" of stage {index[0]}" * (len(index) == 3)
