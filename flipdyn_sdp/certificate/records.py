"""What a result holds. docs/files.md gives the key of each field.

A record promises types, shapes, and that each index points at something. What its numbers must
satisfy is for the checker to say, in `checker.preconditions`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._types import Array
from .graphs import GraphRecord

REGIMES = ("mixed", "idle", "adversary_takes", "defender_takes", "split", "boundary")
MARGINS = ("defender_margin", "control_margin", "mixing_margin", "regret")
STATS = ("solves", "iterations", "seconds", "status")
NOISE_LAWS = ("any", "gaussian", "uniform")
RULES = {
    "clock": ("chance",),
    "timer": ("period", "phase"),
    "timetable": ("chances",),
    "threshold": ("delta",),
    "alarm": ("weight", "threshold", "quiet", "ringing"),
}
SIDES = ("lower", "upper")
# A steady result stores these once, unless it has a timer. Each has its stages on this axis.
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
class RuleRecord:
    """The defender's takeover rule: one of `RULES`, with the numbers that are listed there."""

    kind: str
    numbers: Mapping[str, Any]

    @property
    def has_alarm(self) -> bool:
        return self.kind in ("threshold", "alarm")

    def chances(self, k: Array) -> Array:
        """(2, stages): of an attempt while any alarm is quiet, and while it rings."""
        numbers = self.numbers
        if self.kind == "timer":
            since = k - numbers["phase"]
            pair = [(since >= 0) & (since % numbers["period"] == 0)] * 2
        elif self.has_alarm:
            pair = [numbers.get("quiet", 0.0), numbers.get("ringing", 1.0)]
        else:
            pair = [numbers["chance"] if self.kind == "clock" else numbers["chances"][k]] * 2
        return np.array([np.broadcast_to(each, k.shape) for each in pair], dtype=float)


@dataclass(frozen=True, eq=False)
class LoopRecord:
    """The sensors y = Cx + v, and the controller s⁺ = Ac·s + Bc·y, u = Cc·s + Dc·y."""

    Ac: Array
    Bc: Array
    Cc: Array
    Dc: Array
    C: Array
    sensor_noise: Array
    restart: bool


@dataclass(frozen=True, eq=False)
class GameRecord:
    """The keywords of `Game`, its plant, and any given defence.

    What varies in time has a leading axis of stages.
    """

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
    noise_law: str = "any"
    a_success: float = 1.0
    d_success: float = 1.0
    rule: RuleRecord | None = None
    loop: LoopRecord | None = None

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
    def memory(self) -> int:
        """The length of (s, v): a loop's own state, and its sensor noise if it has any."""
        loop = self.loop
        return len(loop.Ac) + len(loop.C) * bool(loop.sensor_noise.any()) if loop else 0

    @property
    def size(self) -> int:
        """Of a graph's state z = (x, s, v, 1)."""
        return self.n + self.memory + self.is_affine

    @property
    def period(self) -> int:
        return int(self.rule.numbers.get("period", 1)) if self.rule else 1

    @property
    def noise_varies(self) -> bool:
        return self.noise is not None and self.noise.ndim == 3

    @property
    def is_noisy(self) -> bool:
        return self.noise is not None or bool(self.loop and self.loop.sensor_noise.any())

    @property
    def is_affine(self) -> bool:
        """Whether fees, noise or an alarm put constants in the bounds. Then z ends in a 1."""
        has_fees = self.a_fee is not None or self.d_fee is not None
        return has_fees or self.is_noisy or bool(self.rule and self.rule.has_alarm)

    @property
    def can_fail(self) -> bool:
        return (self.a_success, self.d_success) != (1, 1)

    @property
    def has_plain_prices(self) -> bool:
        """Whether they are multiples of I in z."""
        return max(self.a.ndim, self.d.ndim) < 2 and self.size == self.n

    @property
    def is_plain(self) -> bool:
        """Whether the takeover game is the paper's, with no noise. Lines and trees need that."""
        return self.has_plain_prices and not (self.can_fail or self.rule or self.loop)

    def prices(self, k: Any) -> tuple[Array, Array]:
        """The numbers a and d at the stage or stages k. They are NaN unless the game is plain."""
        a, d = (self.a, self.d) if self.is_plain else (np.nan, np.nan)
        return np.broadcast_to(a, self.horizon)[k], np.broadcast_to(d, self.horizon)[k]

    def multiples(self, k: Any) -> tuple[Array, Array]:
        """A solution's prices are a·S and d·S with S[0, 0] = 1. These are its a and d."""
        a, d = (price[..., 0, 0] if price.ndim > 1 else price for price in (self.a, self.d))
        return np.broadcast_to(a, self.horizon)[k], np.broadcast_to(d, self.horizon)[k]


@dataclass(frozen=True, eq=False)
class BoundRecord:
    """One side's recursion, with lines or with a graph.

    The lines and spectrum are NaN where it has a graph, and where its V1 is +∞.
    """

    matrices: Array  # (2, L + 1, n, n), indexed [α, k]
    lines: Array  # (2, L, 2): c0 and c1
    spectrum: Array  # (L, 2): around the eigenvalues of Δ
    graph: GraphRecord | None = None
    constants: Array | None = None  # (2, L + 1), added to xᵀ·matrix·x in an affine game

    def forms(self, alpha: Any, k: Any) -> Array:
        """The matrices at these indices, or with constants the forms in (x, 1)."""
        matrices = self.matrices[alpha, k]
        if self.constants is None:
            return matrices
        forms = np.pad(matrices, [(0, 0)] * (matrices.ndim - 2) + [(0, 1), (0, 1)])
        forms[..., -1, -1] = self.constants[alpha, k]
        return np.where(matrices[..., :1, :1] == np.inf, np.inf, forms)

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
    """Vα(k, x), or the "max" or "min" of Vα(0, x)/xᵀRx, lies in [lower, upper].

    A "fit" is a value whose graphs have more roots, each of which bounds Vα(0, ·) at every state.
    A "long_run" is about the cost per stage, and its x plays no part.
    """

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
    baseline: "ClaimRecord | None" = None  # of a long run: the same with no adversary

    @property
    def is_extreme(self) -> bool:
        return self.kind in ("max", "min")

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

    def graphs(self) -> Iterator[tuple[str, GraphRecord]]:
        """Each with its place in the file."""
        holders: dict[str, Any] = {f"claims[{i}].": claim for i, claim in enumerate(self.claims)}
        holders |= {f"{at}baseline.": c.baseline for at, c in holders.items() if c.baseline}
        for side in SIDES:
            graphs = {"": self.bound(side).graph} | {at: c.graph(side) for at, c in holders.items()}
            yield from ((f"{at}{side}_graph", graph) for at, graph in graphs.items() if graph)

    def has_given_gain(self, alpha: int) -> bool:
        """Whether the game fixes the player α's gains, so that no proof may choose others."""
        return self.free is None if alpha else self.free != "both"

    @property
    def stacks(self) -> dict[str, Array]:
        """The value matrices by name: "lower", "upper" and, of a solution, "P"."""
        stacks = {"lower": self.lower.matrices, "upper": self.upper.matrices}
        return stacks if self.solution is None else stacks | {"P": self.solution.P}
