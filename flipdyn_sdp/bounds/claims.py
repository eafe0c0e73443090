"""Claims about one number, each with the proof that `verify` checks.

A tree is a string with one digit a node, level by level: 1 if it is expanded, and 0 for a leaf.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from .._display import displayed
from .._text import format_interval
from .._types import Array
from ..certificate.graphs import GraphRecord
from ..certificate.records import StepRecord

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


class CostPerStage(Value):
    """The long-run cost per stage if α holds first, from any state. It unpacks as (lower, upper).

    `strategy` gives a controller that keeps it at most `upper` for ever. Its opponent forces at
    least `lower`, or else the state grows without bound in mean square. Both are net of what the
    adversary spends. `x` is only where a simulation starts.

    Attributes:
        baseline: the same with no adversary, and so with no takeovers by anyone.
    """

    kind: ClassVar[str] = "long_run"
    baseline: "CostPerStage" = None  # type: ignore[assignment]

    @property
    def excess(self) -> Interval:
        """What the adversary adds to the baseline, the defender's own takeovers included."""
        least, most = self.lower - self.baseline.upper, self.upper - self.baseline.lower
        least = least if least == math.inf else math.nextafter(least, -math.inf)
        return Interval(least, math.nextafter(most, math.inf))


class Fit(Value):
    """A learned value with a proof: call it on states to enclose Vα(0, x) at each of them.

    The lower end is the greatest of some quadratic forms and the upper the least of others, and
    each form holds at every state. As a claim it unpacks as the interval at its first sample `x`.
    """

    kind: ClassVar[str] = "fit"
    forms: tuple[Array, Array]  # the lower and the upper ones, in x or in (x, 1)

    def __call__(self, states: Any) -> tuple[Any, Any]:
        """(lower, upper), rounded outward: two arrays for states (count, n), or two numbers."""
        from .ends import enclose_all

        return enclose_all(states, len(self.x), self.forms)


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
    steps: tuple[StepRecord, ...]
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
