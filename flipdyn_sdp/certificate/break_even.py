"""A break-even file: two whole results, and the question that they answer together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from .fields import Fields, Malformed
from .migrations import FORMAT
from .reading import read_certificate
from .records import Certificate

KEY = "break_even"  # which only such a file has
ENDS = ("low", "high")
# For each price, whether the adversary pays it. Raising such a price never raises the value.
PAID_BY_ADVERSARY = {"a": True, "a_fee": True, "N": True, "d": False, "d_fee": False}


@dataclass(frozen=True, eq=False)
class BreakEvenRecord:
    """The first claims of `ends` are said to lie on either side of `target`.

    Attributes:
        name: of the price in which their games differ.
        bracket: that price at each end, as a multiple of `shape`.
        shape: laid out as the price is. None is the number 1, or I.
        unread: the keys on which no proof rests, outside the two results.
    """

    name: str
    target: float
    bracket: tuple[float, float]
    shape: Array | None
    ends: tuple[Certificate, Certificate]
    unread: tuple[str, ...] = ()


def read_break_even(document: Mapping[str, Any]) -> BreakEvenRecord:
    """Raises `Malformed` if the parts do not fit together."""
    top = Fields(document)
    top.whole("format", FORMAT, FORMAT)
    part = top.part(KEY)
    name, target = part.choice("name", tuple(PAID_BY_ADVERSARY)), part.number("target", np.inf)
    low, high = (_end(top, end, name) for end in ENDS)
    price = getattr(low.game, name)
    if getattr(high.game, name).shape != price.shape:
        raise Malformed(f"{name} must have the same layout at both ends")
    bracket, shape = (part.number("low"), part.number("high")), part.optional("shape", price.shape)
    if not (np.isfinite(bracket).all() and (shape is None or np.isfinite(shape).all())):
        raise Malformed(f"{KEY} has entries that are missing or not finite")
    return BreakEvenRecord(name, target, bracket, shape, (low, high), tuple(top.unread()))


def _end(top: Fields, end: str, name: str) -> Certificate:
    table = Fields(top[end], f"{end}.").table
    try:
        result = read_certificate(table)
    except Malformed as error:
        raise Malformed(f"at the {end} end, {error}") from None
    if not result.claims:
        raise top.fault(end, "has no claim")
    if getattr(result.game, name) is None:
        raise top.fault(end, f"has no {name}")
    return result
