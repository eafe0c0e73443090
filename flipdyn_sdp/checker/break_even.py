"""That a price crosses its break-even between two results.

A price changes no state and no holder. So under any two strategies and any noise, each path's cost
never rises with a, a_fee or N, and never falls with d or d_fee, in the Loewner order. What a player
secures at one price, the same strategy secures at every price that favours that player more.

The stored prices are rounded multiples of a shape S. If S ⪰ 0, the low end's is ⪰ low·S, and the
high end's is ⪯ high·S, then the ends speak for every t·S with t ≤ low, and with t ≥ high.
"""

from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..certificate.break_even import ENDS, PAID_BY_ADVERSARY, BreakEvenRecord
from .arithmetic import Arithmetic
from .effort import definiteness_work
from .judge import Judge
from .report import Findings
from .run import check
from .statements import Crossing, Enclosure, Horizons, crossing_horizons


def check_break_even(
    pair: BreakEvenRecord,
    arithmetic: str = "fast",
    progress: Progress | None = None,
    proof_progress: Progress | None = None,
) -> Findings:
    """`results.verify` describes the arguments."""
    found = [check(result, arithmetic, progress, proof_progress) for result in pair.ends]
    named = list(zip(ENDS, found, strict=True))
    if failures := [f"at the {end} end, {text}" for end, each in named for text in each.failures]:
        return Findings(tuple(failures))
    judge = Judge(arithmetic == "fast", pair.ends[0].game.n, proof_progress or (lambda: None))
    with np.errstate(all="ignore"):
        failures = [*_question_failures(pair), *_game_failures(pair), *_price_failures(pair, judge)]
    if failures:
        return Findings(tuple(failures))
    harsh, mild = (each.statements[0] for each in _harsh_first(pair, found))
    low, high = (result.claims[0] for result in pair.ends)
    at_low, at_high = (low.lower, low.upper), (high.lower, high.upper)
    horizons: Horizons | None = None
    if isinstance(harsh, Enclosure) and isinstance(mild, Enclosure):
        horizons = crossing_horizons(harsh, mild)
        if horizons is None:
            return Findings(("the two claims hold for no common horizon",))
        at_low, at_high = _harsh_first(pair, (harsh.ends_for(horizons), mild.ends_for(horizons)))
    crossing = Crossing(
        harsh.scope,
        pair.name,
        pair.target,
        *pair.bracket,
        is_scaled=pair.shape is not None,
        falls=PAID_BY_ADVERSARY[pair.name],
        alpha=low.alpha,
        x=tuple(low.x.tolist()) if horizons else None,
        horizons=horizons,
        at_low=at_low,
        at_high=at_high,
    )
    doubts = dict.fromkeys(doubt for each in found for doubt in each.doubts)
    unread = [f"{end}.{key}" for end, each in named for key in each.unread]
    return Findings((), (crossing,), tuple(doubts), (*pair.unread, *unread))


def _harsh_first(pair: BreakEvenRecord, ends: Any) -> Any:
    """The end at which the defender pays more, and then the other."""
    return ends if PAID_BY_ADVERSARY[pair.name] else ends[::-1]


def _question_failures(pair: BreakEvenRecord) -> Iterator[str]:
    """The two claims are about one number, and lie on either side of the target."""
    harsh, mild = (result.claims[0] for result in _harsh_first(pair, pair.ends))
    if {harsh.kind, mild.kind} not in ({"value"}, {"long_run"}):
        yield "the two claims must both be values, or both be long runs"
    if harsh.alpha != mild.alpha:
        yield "the two claims differ in who holds the plant first"
    if harsh.k or mild.k:
        yield "the two claims must be about stage 0"
    if not np.array_equal(harsh.x, mild.x):
        yield "the two claims are about different states"
    names = _harsh_first(pair, ENDS)
    if not harsh.lower >= pair.target:
        yield f"the claim at the {names[0]} end is not at least the target"
    if not mild.upper < pair.target:
        yield f"the claim at the {names[1]} end is not below the target"


def _game_failures(pair: BreakEvenRecord) -> Iterator[str]:
    """Apart from the price, the two results are about one game and one defence."""
    low, high = pair.ends
    if "paper" in (low.charging, high.charging):
        yield "both ends must be results of the saddle game"
    elif low.free != high.free:
        yield "the defender's gain is given at one end only"
    elif low.has_given_gain(0) and low.game.loop is None and not np.array_equal(low.K, high.K):
        yield "the two ends differ in the given gain K"
    if low.steady != high.steady:
        yield "only one end is steady"
    others = vars(replace(high.game, **{pair.name: getattr(low.game, pair.name)}))
    for name, datum in vars(low.game).items():
        if not _is_same(datum, others[name]):
            yield f"the two games differ in {name}, and not in {pair.name} alone"


def _is_same(one: Any, other: Any) -> bool:
    one, other = (vars(each) if is_dataclass(each) else each for each in (one, other))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return all(_is_same(one.get(key), other.get(key)) for key in {*one, *other})
    return np.array_equal(one, other)


def _price_failures(pair: BreakEvenRecord, judge: Judge) -> Iterator[str]:
    """The ends are in order, and each stored price is its multiple, or lies on the inner side."""
    if not pair.bracket[0] < pair.bracket[1]:
        yield "the low end is not below the high end"
    prices = [_matrices(getattr(result.game, pair.name)) for result in pair.ends]
    if pair.shape is None:
        for end, multiple, price in zip(ENDS, pair.bracket, prices, strict=True):
            if (price != multiple * np.eye(price.shape[-1])).any():
                yield f"at the {end} end, {pair.name} is not {multiple!r}"
        return
    shape = _matrices(pair.shape)
    if (shape != shape.mT).any():
        yield "the shape is not symmetric"
    elif not _is_above(judge, shape, 0.0, shape):
        yield "the shape is not positive semidefinite"
    elif not _is_above(judge, prices[0], pair.bracket[0], shape):
        yield f"at the low end, {pair.name} is not at least its multiple of the shape"
    elif not _is_above(judge, -prices[1], -pair.bracket[1], shape):
        yield f"at the high end, {pair.name} is not at most its multiple of the shape"


def _matrices(price: Array) -> Array:
    """A stack, in which a number is a matrix of one entry."""
    return price.reshape(-1, *(price.shape[-2:] if price.ndim > 1 else (1, 1)))


def _is_above(judge: Judge, stack: Array, multiple: float, shape: Array) -> bool:
    """Whether stack − multiple·shape is definite, but for rows in which both are zero."""
    unused = np.asarray(~(stack.any(axis=2) | shape.any(axis=2)))
    filled = stack + unused[:, None] * np.eye(shape.shape[-1])

    def test(exact: Arithmetic, k: Array) -> Array:
        return (exact(filled[k]) - exact(shape[k]) * multiple).is_positive(strictly=True)

    work = definiteness_work(shape.shape[-1])
    return not len(judge.unproved("the order of the prices", test, np.arange(len(stack)), work))
