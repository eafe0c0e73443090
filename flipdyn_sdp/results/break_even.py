"""What `break_even` returns."""

from collections.abc import Iterator
from dataclasses import dataclass

from .._display import displayed
from .._text import format_interval
from .._types import Array
from ..bounds.saddle import Saddle


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class BreakEven:
    """The price at which the cost crosses `target` lies in [low, high]. It unpacks as those.

    For a, a_fee and N, the cost is at least the target at every price up to `low`, and below it at
    every price from `high` on. For d and d_fee it is the other way round. That is proved once
    `verify` has passed it.

    Attributes:
        name: of the price.
        shape: None if the price is a number. Otherwise `low` and `high` are multiples of this.
        at_low, at_high: the `Saddle` at each end, whose first claim encloses the cost there.
    """

    name: str
    target: float
    low: float
    high: float
    shape: Array | None
    at_low: Saddle
    at_high: Saddle

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))

    def __format__(self, spec: str) -> str:
        """Rounded outward."""
        return format_interval(self, spec) if spec else str(self)

    def __repr__(self) -> str:
        ends = f"low={self.low!r}, high={self.high!r}"
        return f"BreakEven({self.name!r}, target={self.target!r}, {ends})"
