"""What `solve` returns."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._display import displayed
from .._types import Array
from ..game import fields
from ..game.policy import Policy, takeovers_on
from ..game.takeover import Takeovers
from .eta.methods import StageStats
from .eta.proof import FloorProof
from .eta.tolerances import LOOSE_FLOOR
from .prices import in_multiples, price_multiples
from .regimes import Regime
from .stage_problem import StageProblem, stage_problem

DIAGNOSTICS = ("width_floor", "defender_margin", "control_margin", "mixing_margin", "regret")
OWN_ETA = "user"  # in place of a solver's name


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class Solution(Policy):
    """The gains and P̄ of Corollaries 1 to 3. A solution serves wherever a policy does.

    For a scalar plant P̄ is the value. Otherwise it is a lower bound at stage k if no stage from k
    on is split, and never an upper bound: `certify` gives both. With prices a·S and d·S,
    where S[0, 0] = 1, read xᵀSx for xᵀx, and Δ's eigenvalues as those of the pencil (Δ, S).

    Attributes:
        P: (2, L + 1, n, n), indexed [alpha, k].
        eta: (L, 2), the defender's and the adversary's η; NaN where the stage is not mixed.
        regime: the L regimes.
        solver: its name, or "user" if the pairs were given through `solve(eta=)`.
        width_floor: (L,), the width below which no pair exists; NaN where not mixed.
        defender_margin: (L,), the least eigenvalue of BᵀP0B + M.
        control_margin: (L,), the least eigenvalue of N − HᵀP1H (Remarks 2 and 5).
        mixing_margin: (L,), the least eigenvalue of Δ, less max(a, d) (Remarks 3 and 6).
        regret: (L,), for a scalar plant the most that a player gains, per x², by changing its
            gain alone; NaN for other plants.
        floor_proofs: what `verify` needs to prove the floors, and that other stages have no pair.
        undecided: the stages at which the search neither found a pair nor ruled one out. They are
            treated as not mixed.
        stats: the solves, iterations, seconds and status of each stage.
    """

    P: Array
    eta: Array
    regime: tuple[Regime, ...]
    solver: str
    width_floor: Array
    defender_margin: Array
    control_margin: Array
    mixing_margin: Array
    regret: Array
    floor_proofs: tuple[FloorProof, ...] = ()
    undecided: tuple[int, ...] = ()
    stats: tuple[StageStats, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("P", "eta", *DIAGNOSTICS):
            getattr(self, name).setflags(write=False)

    @property
    def own_eta(self) -> bool:
        """Whether the user chose the pairs, so that they need not be the tightest."""
        return self.solver == OWN_ETA

    @property
    def width(self) -> Array:
        """η_D − η_A at each stage: the defender's η less the adversary's."""
        return self.eta[:, 0] - self.eta[:, 1]

    @property
    def loose_floors(self) -> tuple[int, ...]:
        """The stages whose floor is more than 10⁻⁶ below their width, in a search for the least."""
        if self.own_eta:
            return ()
        return tuple(np.flatnonzero(self.width - self.width_floor > LOOSE_FLOOR).tolist())

    @property
    def gap(self) -> Array:
        """The scaled gap of Corollary 4, (η_D − η_A)·√(ad), at each stage and per xᵀx (or xᵀSx)."""
        a, d = price_multiples(self.game)
        return self.width * np.sqrt(a) * np.sqrt(d)

    @property
    def cap(self) -> Array:
        """Remark 4's limit on η at each stage, √(min(a, d)/max(a, d))."""
        return np.array([in_multiples(self.game.stage(k))[0].cap for k in range(self.game.horizon)])

    @property
    def cap_margin(self) -> Array:
        """Remark 4: cap − η_D at each stage."""
        return self.cap - self.eta[:, 0]

    def is_lower_bound(self, k: int = 0) -> bool:
        """Whether P̄ at stage k is known to lie below the value, up to rounding."""
        return Regime.SPLIT not in self.regime[fields.whole_number("k", k, 0, self.game.horizon) :]

    def zero_error(self, rtol: float = 1e-6) -> Array:
        """Corollary 4's test: whether each stage adds no error to P̄.

        A mixed stage passes when η_D = η_A to within `rtol`. The corollary's other two terms both
        equal √(ad)·xᵀx/xᵀΔx, which lies between the two. A pure stage passes and a split one
        fails. P̄ at stage k is the value if every stage from k on passes.
        """
        loose = self.width > fields.fraction("rtol", rtol) * self.eta[:, 0]
        return ~loose & (np.array(self.regime) != Regime.SPLIT)

    def takeover_probabilities(self, x: Any, alpha: Any = 0, k: int = 0) -> Takeovers:
        """Corollaries 1 to 3: β and γ at stage k, for one state (n,) or many (count, n)."""
        return takeovers_on(self, self.P, x, alpha, k)

    def stage_problem(
        self, k: int, solver: str = "clarabel", solver_options: Mapping[str, Any] | None = None
    ) -> StageProblem:
        """Lemma 1 at stage k, on this solution's P̄ at stage k + 1."""
        k = self.game.stage(k).k
        return stage_problem(
            self.game, self.P[0, k + 1], self.P[1, k + 1], k, solver, solver_options
        )

    def stage_table(self) -> dict[str, list[Any]]:
        """Every per-stage figure, as columns: `pandas.DataFrame` takes it as it is."""
        columns = {"eta_defender": self.eta[:, 0], "eta_adversary": self.eta[:, 1]}
        columns |= {
            name: getattr(self, name) for name in ("width", "gap", "cap_margin", *DIAGNOSTICS)
        }
        labels = {"stage": list(range(self.game.horizon)), "regime": list(map(str, self.regime))}
        return {**labels, **{name: column.tolist() for name, column in columns.items()}}

    def regime_summary(self) -> str:
        return ", ".join(f"{count} {name}" for name, count in Counter(self.regime).most_common())

    def __repr__(self) -> str:
        return f"Solution({self.game!r}, {self.regime_summary()}{', own eta' * self.own_eta})"
