"""What can be proved, as records that carry their whole scope. `results.wording` words them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias, TypeGuard

import numpy as np


@dataclass(frozen=True)
class StatedRule:
    """A takeover rule: one of `certificate.records.RULES`, with its numbers by name."""

    kind: str
    numbers: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, kind: str, numbers: Mapping[str, Any]) -> Self:
        return cls(kind, tuple((name, _frozen(numbers[name])) for name in sorted(numbers)))


def _frozen(numbers: Any) -> Any:
    return tuple(map(_frozen, numbers)) if np.ndim(numbers) else np.asarray(numbers).item()


@dataclass(frozen=True)
class Scope:
    """The game that a statement is about.

    Attributes:
        charging: the rule by which inputs are charged, "paper" or "applied".
        free: who may use any control law: nobody (None), the "adversary", or "both".
        gains: whose are held fixed, or None if no gain is. The checker knows only that they are
            "stored". A result knows them as the "paper"'s, from the user's "own_eta", or "own".
        steady: whether the result has one constant K.
        affine: whether fees or noise add a constant to the value.
        noise: None without noise, or else its law: "any" with that covariance, or a named one.
        takeover_rule: the defender's, or None if its takeovers are the best ones.
        feedback: what the defender's control law reads, the "state" or the "output".
            With the output, the controller's state s and the first sensor noise v are 0.
        success: the chance that a lone attempt succeeds, the defender's and the adversary's.
        restart: whether such a controller's state is held at 0 while the adversary has the plant.
        sensor_noise: whether its sensors have noise, which is then of the law `noise` too.
    """

    charging: str
    free: str | None = None
    gains: str | None = "stored"
    steady: bool = False
    affine: bool = False
    noise: str | None = None
    takeover_rule: StatedRule | None = None
    feedback: str = "state"
    success: tuple[float, float] = (1.0, 1.0)
    restart: bool = False
    sensor_noise: bool = False

    @property
    def contest(self) -> tuple[object, ...]:
        """What must agree for two defences to be compared."""
        return self.charging, self.noise, self.success


@dataclass(frozen=True)
class Horizons:
    """Every L from `least` to `most`, which is None for no end; and perhaps the unending game."""

    least: int
    most: int | None
    unending: bool = False

    def meet(self, other: "Horizons") -> "Horizons | None":
        """Those that are in both, or None."""
        least = max(self.least, other.least)
        most = min((end for end in (self.most, other.most) if end is not None), default=None)
        if most is not None and most < least:
            return None
        return Horizons(least, most, self.unending and other.unending)


def horizons_of_ends(
    scope: Scope, horizon: int, own: int | None, grows: bool
) -> tuple[Horizons, Horizons]:
    """For which horizons a claim's lower end holds, and its upper end.

    `own` is the claim's horizon, if it has one. `grows` says that the value never falls as the
    horizon grows.
    """
    L = own or horizon
    if not scope.steady or scope.affine:
        return Horizons(L, L), Horizons(L, L)
    return Horizons(L, None if grows else L, grows), Horizons(own or 1, None, grows)


def controller_of(upper: float, has_graph: bool, has_tree: bool) -> str | None:
    """What secures a claim's upper end. A tree holds no controller."""
    if upper == math.inf or has_tree:
        return None
    return "claim" if has_graph else "bounds"


@dataclass(frozen=True)
class Enclosure:
    """Vα(k, x), or the "max" or "min" of Vα(0, x)/xᵀRx, lies in [lower, upper].

    A "fit" is a value whose forms also enclose Vα(0, ·) at every other state.

    Attributes:
        number: its place among the result's claims.
        x: the state; of an extreme, the one that attains the inner end.
        R: None for a value, and for the identity. `of_p_bar` says that it is P̄.
        controller: what secures the upper end: the "claim"'s own, which picks among its nodes by
            the state, or that of the "bounds", which is K. It is None if the result holds neither.
    """

    scope: Scope
    number: int
    kind: str
    alpha: int
    lower: float
    upper: float
    x: tuple[float, ...]
    k: int
    R: tuple[tuple[float, ...], ...] | None
    of_p_bar: bool
    lower_horizons: Horizons
    upper_horizons: Horizons
    controller: str | None

    @property
    def is_value(self) -> bool:
        return self.kind in ("value", "fit")

    @property
    def horizons(self) -> Horizons | None:
        """Those for which both ends hold."""
        return self.lower_horizons.meet(self.upper_horizons)

    def ends_for(self, horizons: Horizons) -> tuple[float, float]:
        """The interval, open at an end that does not hold for all of these."""
        return (
            self.lower if self.lower_horizons.meet(horizons) == horizons else -math.inf,
            self.upper if self.upper_horizons.meet(horizons) == horizons else math.inf,
        )

    def meets(self, other: "Enclosure") -> Horizons | None:
        """Where this upper end may be set against the other's lower end, or None if nowhere."""
        if self._question != other._question:
            return None
        return self.upper_horizons.meet(other.lower_horizons)

    def below(self, other: "Enclosure") -> Horizons | None:
        """The horizons for which this number is less than the other, or None if there are none."""
        return self.meets(other) if self.upper < other.lower else None

    @property
    def _question(self) -> tuple[object, ...]:
        """All of the subject and the scope but the defence, which is what is being compared."""
        about = self.x if self.is_value else (self.kind, self.R)
        return self.alpha, self.k, about, self.scope.contest


@dataclass(frozen=True)
class AllStates:
    """The stored bounds enclose the value at every stage, state and α of this horizon."""

    scope: Scope
    horizon: int


@dataclass(frozen=True)
class EveryHorizon:
    """The controller of the bounds keeps the upper one, whatever the horizon."""

    scope: Scope


@dataclass(frozen=True)
class LongRun:
    """The long-run cost per stage is at most `upper`, if one of `holders` holds first.

    It is at least any `lower`, unless the state grows without bound in mean square. An infinite
    `lower` has no such condition, and says that the harm is unbounded.

    Attributes:
        number: its place among the result's claims, or None for the steady bound's `rate`.
        baseline: the ends under the same control law, with no adversary and no takeovers.
        excess: the ends of the difference. Each rests on a lower end, and so has its condition.
    """

    scope: Scope
    holders: tuple[int, ...]
    upper: float
    lower: float | None = None
    controller: str | None = "bounds"
    number: int | None = None
    baseline: tuple[float, float] | None = None
    excess: tuple[float, float] | None = None
    kind: ClassVar[str] = "long_run"

    @classmethod
    def of(cls, scope: Scope, number: int, claim: Any) -> Self:
        """From a claim, or from its record."""
        lower, upper, alone = float(claim.lower), float(claim.upper), claim.baseline
        baseline = excess = None
        if alone is not None:
            baseline = float(alone.lower), float(alone.upper)
            least = -math.inf if baseline[1] == math.inf else lower - baseline[1]
            least = least if least == math.inf else math.nextafter(least, -math.inf)
            excess = least, math.nextafter(upper - baseline[0], math.inf)
        controller = None if upper == math.inf else "claim"
        return cls(scope, (claim.alpha,), upper, lower, controller, number, baseline, excess)

    @property
    def alpha(self) -> int:
        return self.holders[0]

    @property
    def ends(self) -> tuple[float, float]:
        return -math.inf if self.lower is None else self.lower, self.upper

    def meets(self, other: "LongRun") -> bool:
        """Whether this upper end may be set against the other's lower end."""
        return other.alpha in self.holders and self.scope.contest == other.scope.contest

    def below(self, other: "LongRun") -> bool:
        """Whether this cost is less than the other, unless the other's state grows unbounded."""
        return self.meets(other) and self.upper < other.ends[0]


Claimed: TypeAlias = Enclosure | LongRun


@dataclass(frozen=True)
class UnboundedHarm:
    """Vα is infinite at these stages of this horizon."""

    scope: Scope
    horizon: int
    stages: tuple[int, ...]
    alpha: int = 1


@dataclass(frozen=True)
class StageFact:
    """A row of docs/guarantees.md's table holds at these stages, for the stored P̄."""

    scope: Scope
    horizon: int
    stages: tuple[int, ...]
    fact: str
    exactly: bool  # or else to the tolerance


@dataclass(frozen=True)
class ScaledPrices:
    """Each `StageFact` has S for I, where the prices are a·S and d·S."""

    scope: Scope


@dataclass(frozen=True)
class Sampled:
    """The stored plant is the one that the user gave, as `checker.sampling` describes it."""

    scope: Scope
    finding: str


@dataclass(frozen=True)
class Crossing:
    """A cost is on one side of `target` at every price up to `low`, and on the other from `high`.

    Attributes:
        name: of the price. If it `is_scaled`, the ends are multiples of the stored shape.
        falls: whether the cost is at least the target up to `low`, and below it from `high`.
        x, horizons: those of Vα(0, x); or None for the long-run cost per stage, which is at least
            the target only in the sense of a `LongRun`.
        at_low, at_high: intervals around the cost in the two stored games, for all of `horizons`.
    """

    scope: Scope
    name: str
    target: float
    low: float
    high: float
    is_scaled: bool
    falls: bool
    alpha: int
    x: tuple[float, ...] | None
    horizons: Horizons | None
    at_low: tuple[float, float]
    at_high: tuple[float, float]


def crossing_horizons(harsh: Enclosure, mild: Enclosure) -> Horizons | None:
    """Those of both whole intervals, or else of the two ends that face the target."""
    whole = harsh.horizons and mild.horizons and harsh.horizons.meet(mild.horizons)
    return whole or harsh.lower_horizons.meet(mild.upper_horizons)


Statement: TypeAlias = (
    Enclosure
    | AllStates
    | EveryHorizon
    | LongRun
    | UnboundedHarm
    | StageFact
    | ScaledPrices
    | Sampled
    | Crossing
)


def is_claim(statement: Statement) -> TypeGuard[Claimed]:
    return isinstance(statement, Enclosure | LongRun) and statement.number is not None


def steady_rate(statements: Iterable[Statement]) -> LongRun | None:
    """That of the steady bound, which is no claim."""
    return next((s for s in statements if isinstance(s, LongRun) and s.number is None), None)


class Doubt(NamedTuple):
    """Something that a result suggests, but that is not proved."""

    about: str
    stages: tuple[int, ...] = ()
    finding: str = ""
