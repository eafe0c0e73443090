"""What a result holds. docs/files.md gives the key of each field.

A record promises types, shapes, and that each index points at something. What its numbers must
satisfy is for the checker to say, in `checker.preconditions`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._types import Array

REGIMES = ("mixed", "idle", "adversary_takes", "defender_takes", "split", "boundary")
MARGINS = ("defender_margin", "control_margin", "mixing_margin", "regret")
STATS = ("solves", "iterations", "seconds", "status")
SIDES = ("lower", "upper")
# A steady result stores these for one stage. Each has its stages on this axis.
STEADY_ONCE = {"K": 0, "W_reply": 0, "upper": 1, "upper_lines": 1, "upper_spectrum": 0}

TreeLevels: TypeAlias = tuple[Array, ...]  # for each level, which of its nodes are expanded


@dataclass(frozen=True, eq=False)
class PlantRecord:
    """mass·ẋ = Ax + Bu + Hw, of which E, B and H are said to be the zero-order hold over dt.

    With no dt it is mass·x⁺ = Ax + Bu + Hw, and they are said to be mass⁻¹ times A, B and H.
    """

    A: Array
    B: Array
    H: Array  # may vary in time
    mass: Array | None
    dt: float | None
    noise_intensity: Array | None = None  # of the white noise that the game's `noise` samples


@dataclass(frozen=True, eq=False)
class GameRecord:
    """The keywords of `Game`, and its plant. What varies in time has a leading axis of stages."""

    horizon: int
    E: Array
    B: Array
    H: Array
    G0: Array
    G1: Array
    M: Array
    N: Array
    a: Array  # a number or a matrix
    d: Array
    a_fee: Array | None = None
    d_fee: Array | None = None
    noise: Array | None = None
    G0_final: Array | None = None
    G1_final: Array | None = None
    x0: Array | None = None
    sampling_time: float | None = None
    plant: PlantRecord | None = None

    @property
    def n(self) -> int:
        return int(self.E.shape[-1])

    @property
    def m(self) -> int:
        return int(self.B.shape[-1])

    @property
    def p(self) -> int:
        return int(self.H.shape[-1])

    @property
    def is_affine(self) -> bool:
        """Whether fees or noise add a constant to the value. Forms are then in z = (x, 1)."""
        return any(part is not None for part in (self.a_fee, self.d_fee, self.noise))

    @property
    def is_plain(self) -> bool:
        """Whether the prices are a·xᵀx and d·xᵀx, with no noise. Lines and trees need that."""
        return max(self.a.ndim, self.d.ndim) < 2 and not self.is_affine

    def prices(self, k: Any) -> tuple[Array, Array]:
        """The numbers a and d at the stage or stages k. They are NaN unless the game is plain."""
        a, d = (self.a, self.d) if self.is_plain else (np.nan, np.nan)
        return np.broadcast_to(a, self.horizon)[k], np.broadcast_to(d, self.horizon)[k]

    def multiples(self, k: Any) -> tuple[Array, Array]:
        """A solution's prices are a·S and d·S with S[0, 0] = 1. These are its a and d."""
        a, d = (price[..., 0, 0] if price.ndim > 1 else price for price in (self.a, self.d))
        return np.broadcast_to(a, self.horizon)[k], np.broadcast_to(d, self.horizon)[k]


@dataclass(frozen=True, eq=False)
class EnvelopeRecord:
    """For each of some nodes, the multipliers of the LMIs in `checker.envelopes`."""

    weights: Array  # λ
    rates: Array  # η for a form above φ, and τ for one below
    caps: Array
    couplings: Array | None  # Z above, which a plain game does not need, and Y below
    slack: Array | None  # a diagonal added to both prices, unless the game is plain


@dataclass(frozen=True, eq=False)
class NodesRecord:
    """The nodes of a graph that bound one Vα. The root is the first node of the claim's α."""

    depths: Array  # stages after the root's
    matrices: Array
    children: Array  # (count, 2): a row of each α's nodes, or −1 where none is needed
    gains: Array | None  # that take the plant into this node; None if the result's gains do
    unbounded: Array  # whether entering this node lets the adversary do unbounded harm
    envelopes: EnvelopeRecord


GraphRecord: TypeAlias = tuple[NodesRecord, NodesRecord]  # by α


@dataclass(frozen=True, eq=False)
class BoundRecord:
    """One side's recursion, with lines or with envelopes.

    The lines and spectrum are NaN where it has envelopes, and where its V1 is +∞.
    """

    matrices: Array  # (2, L + 1, n, n), indexed [α, k]
    lines: Array  # (2, L, 2): c0 and c1
    spectrum: Array  # (L, 2): around the eigenvalues of Δ
    envelopes: tuple[EnvelopeRecord, ...] | None = None  # by α, with a row for each stage
    constants: Array | None = None  # (2, L + 1), added to xᵀ·matrix·x in an affine game

    def is_infinite(self, k: Any) -> Any:
        """Whether the bound on V1 is +∞ at the stage or stages k."""
        return self.matrices[1, k, 0, 0] == np.inf


@dataclass(frozen=True, eq=False)
class FloorRecord:
    """Boxes that cover the square of η pairs, and why each holds no narrower one."""

    width: float
    vectors: Array  # (count, n)
    cuts: Array  # rows (box, axis, position)
    reasons: Array  # for each box, a rule of `checker.floors` and a vector


@dataclass(frozen=True, eq=False)
class SolutionRecord:
    """What the paper's method adds. η and the floor are NaN where a stage is not mixed."""

    P: Array  # (2, L + 1, n, n)
    eta: Array  # (L, 2)
    regime: tuple[str, ...]
    width_floor: Array  # (L,)
    floor_proofs: Mapping[int, FloorRecord]  # by stage
    computed: Mapping[str, Any]  # the solver's name, stats, margins and doubts; no proof reads them


@dataclass(frozen=True, eq=False)
class CutRecord:
    cut: Array  # (n,), the normal of a plane


@dataclass(frozen=True, eq=False)
class CloseRecord:
    forms: Array  # rows (i, −1) for the region's i-th bound, and (i, j) for two of its planes
    multipliers: Array  # (forms,)


@dataclass(frozen=True, eq=False)
class NarrowRecord:
    forms: Array
    multipliers: Array  # (expanded nodes, 2, forms), for each end of the node's range
    tree: TreeLevels
    slopes: Array  # (expanded nodes,)
    ranges: Array  # (expanded nodes, 2)


StepRecord: TypeAlias = CutRecord | CloseRecord | NarrowRecord


@dataclass(frozen=True, eq=False)
class ClaimRecord:
    """Vα(k, x), or the "max" or "min" of Vα(0, x)/xᵀRx, lies in [lower, upper]."""

    kind: str
    alpha: int
    k: int
    x: Array
    lower: float
    upper: float
    tree: TreeLevels
    reference: Array | None = None  # R; None is the identity
    steps: tuple[StepRecord, ...] = ()
    lower_graph: GraphRecord | None = None
    upper_graph: GraphRecord | None = None
    horizon: int | None = None  # of a steady result's claim, in place of the game's

    def graph(self, side: str) -> GraphRecord | None:
        return {"lower": self.lower_graph, "upper": self.upper_graph}[side]

    @property
    def R(self) -> Array:
        return np.eye(len(self.x)) if self.reference is None else self.reference


@dataclass(frozen=True, eq=False)
class Certificate:
    """A whole result. In a steady one, the arrays stored once are repeated for every stage."""

    game: GameRecord
    charging: str  # "paper", or "applied" for the saddle game
    K: Array
    W: Array
    lower: BoundRecord
    upper: BoundRecord
    claims: tuple[ClaimRecord, ...] = ()
    solution: SolutionRecord | None = None
    free: str | None = None  # who may use any control law: the "adversary", or "both"
    steady: bool = False
    W_reply: Array | None = None
    K_reply: Array | None = None
    rate: float | None = None  # what each stage adds to a steady upper bound, in an affine game
    unread: tuple[str, ...] = ()  # the keys on which no proof rests

    def bound(self, side: str) -> BoundRecord:
        return {"lower": self.lower, "upper": self.upper}[side]

    def has_given_gain(self, alpha: int) -> bool:
        """Whether the game fixes the player α's gains, so that no proof may choose others."""
        return self.free is None if alpha else self.free != "both"

    @property
    def stacks(self) -> dict[str, Array]:
        """The value matrices by name: "lower", "upper" and, of a solution, "P"."""
        stacks = {"lower": self.lower.matrices, "upper": self.upper.matrices}
        return stacks if self.solution is None else stacks | {"P": self.solution.P}
