"""What can be proved, as records that carry their whole scope. `results.wording` words them."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias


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
        takeover_rule: the name of the defender's, or None if its takeovers are the best ones.
        feedback: what the defender's control law reads, the "state" or the "output".
        success: the chance that a lone attempt succeeds, the defender's and the adversary's.
    """

    charging: str
    free: str | None = None
    gains: str | None = "stored"
    steady: bool = False
    affine: bool = False
    noise: str | None = None
    takeover_rule: str | None = None
    feedback: str = "state"
    success: tuple[float, float] = (1.0, 1.0)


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

    Attributes:
        number: its place among the result's claims.
        x: the state; of an extreme, the one that attains the inner end.
        R: None for a value, and for the identity. `of_p_bar` says that it is P̄.
        controller: what secures the upper end: the "claim"'s own, which has memory, or that of
            the "bounds", which is K and has none. It is None if the result holds no such thing.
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
    def horizons(self) -> Horizons | None:
        """Those for which both ends hold."""
        return self.lower_horizons.meet(self.upper_horizons)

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
        scope, about = self.scope, self.x if self.kind == "value" else self.R
        return self.kind, self.alpha, self.k, about, scope.charging, scope.noise, scope.success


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

    It is at least any `lower`, unless the state grows without bound in mean square.
    """

    scope: Scope
    holders: tuple[int, ...]
    upper: float
    lower: float | None = None
    controller: str = "bounds"


@dataclass(frozen=True)
class UnboundedHarm:
    """V1 is infinite at these stages of this horizon."""

    scope: Scope
    horizon: int
    stages: tuple[int, ...]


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


Statement: TypeAlias = (
    Enclosure
    | AllStates
    | EveryHorizon
    | LongRun
    | UnboundedHarm
    | StageFact
    | ScaledPrices
    | Sampled
)


class Doubt(NamedTuple):
    """Something that a result suggests, but that is not proved."""

    about: str
    stages: tuple[int, ...] = ()
    finding: str = ""
