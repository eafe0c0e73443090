"""Claims about one number, each with the proof that `verify` checks.

A tree is a string with one digit a node, level by level: 1 if it is expanded, and 0 for a leaf.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from .._display import displayed
from .._text import format_interval
from .._types import Array
from ..certificate.records import GraphRecord

ROOT_ONLY = "0"  # the tree of a claim that expands nothing


@displayed
class Interval(NamedTuple):
    """The numbers from `lower` to `upper`."""

    lower: float
    upper: float

    def __format__(self, spec: str) -> str:
        """Rounded outward: f"{interval:.3f}" still encloses it."""
        return format_interval(self, spec) if spec else str(self)


class Value(Interval):
    """lower ≤ Vα(k, x) ≤ upper, with the cut tree or the graphs that prove it.

    It unpacks as (lower, upper). `horizon` is set if the claim is about the unending game: it is
    the number of stages that the proof needed.
    """

    kind: ClassVar[str] = "value"
    x: Array
    alpha: int
    k: int
    tree: str
    lower_graph: GraphRecord | None = None
    upper_graph: GraphRecord | None = None
    horizon: int | None = None
    source: bytes | None = None  # in the saddle game, a digest of the result that made it

    def __new__(cls, lower: float, upper: float, **proof: Any) -> Self:
        claim = super().__new__(cls, lower, upper)
        vars(claim).update(proof)
        return claim

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | vars(self) | changes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a claim cannot be changed")


@dataclass(frozen=True, eq=False, repr=False)
class Cut:
    """Split the present region of states by the plane cutᵀx = 0."""

    cut: Array


@dataclass(frozen=True, eq=False, repr=False)
class Close:
    """The region is empty: these multiples of its forms sum to a negative definite matrix."""

    forms: Array  # rows (i, −1) for the region's i-th bound, and (i, j) for two of its planes
    multipliers: Array


@dataclass(frozen=True, eq=False, repr=False)
class Narrow:
    """A tree that backs up to a quadratic bound on the region. Arrays are by expanded node."""

    forms: Array
    tree: str
    slopes: Array  # of the line that stands in for h
    ranges: Array  # (nodes, 2): where r can lie
    multipliers: Array  # (nodes, 2, forms): the S-procedure's, for each end of the range


Step: TypeAlias = Cut | Close | Narrow


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class Extreme:
    """The greatest or least Vα(0, x)/xᵀRx over all x lies in [lower, upper]. It unpacks as those.

    Attributes:
        kind: "max" or "min".
        x: a unit state that attains the inner end, which is `lower` for a maximum.
        reference: R, or None for the identity.
        tree: proves the inner end, unless that end has a graph.
        steps: prove the outer end, from its graph if it has one; see `checker.extremes`.
        horizon, source: as for a `Value`.
    """

    kind: str
    alpha: int
    x: Array
    lower: float
    upper: float
    reference: Array | None
    tree: str
    steps: tuple[Step, ...]
    lower_graph: GraphRecord | None = None
    upper_graph: GraphRecord | None = None
    horizon: int | None = None
    source: bytes | None = None
    k: ClassVar[int] = 0

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower, self.upper))

    def __format__(self, spec: str) -> str:
        return format_interval(self, spec) if spec else str(self)

    def __repr__(self) -> str:
        ends = f"lower={self.lower!r}, upper={self.upper!r}"
        return f"Extreme({self.kind!r}, alpha={self.alpha}, {ends})"


Claim: TypeAlias = Value | Extreme


def tree_text(levels: Sequence[Array]) -> str:
    """From the nodes that each level expands."""
    return (np.concatenate(levels).astype(np.uint8) + ord("0")).tobytes().decode()
