"""What `certify` returns."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..model import fields
from ..model.game import Game
from ..model.policy import Policy, takeovers_on
from ..model.takeover import Takeovers
from ..solution.result import Solution
from .claims import Claim, Interval
from .refine import refine

CERTIFICATE = ("lower", "upper", "lower_lines", "upper_lines", "lower_spectrum", "upper_spectrum")


@dataclass(frozen=True, eq=False, repr=False)
class Bounds:
    """Two-sided bounds on the value of `policy`, with all that `verify` needs to prove them.

    Attributes:
        lower, upper: (2, L + 1, n, n), indexed [alpha, k].
        lower_lines, upper_lines: (2, L, 2), the line (c0, c1) that stands in for hα at stage k.
        lower_spectrum, upper_spectrum: (L, 2), an interval around the eigenvalues of Δ.
    """

    policy: Policy
    lower: Array
    upper: Array
    lower_lines: Array
    upper_lines: Array
    lower_spectrum: Array
    upper_spectrum: Array
    claims: tuple[Claim, ...] = ()

    def __post_init__(self) -> None:
        for name in CERTIFICATE:
            getattr(self, name).setflags(write=False)

    @property
    def game(self) -> Game:
        return self.policy.game

    @property
    def K(self) -> Array:
        return self.policy.K

    @property
    def W(self) -> Array:
        return self.policy.W

    @property
    def solution(self) -> Solution | None:
        """The policy, if it came from `solve`."""
        return self.policy if isinstance(self.policy, Solution) else None

    def at(
        self, x: Any, alpha: int = 0, rtol: float = 1e-4, *, k: int = 0, max_nodes: int = 1_000_000
    ) -> Interval:
        """An interval around Vα(k, x), refined until its width is `rtol` of its size.

        If `max_nodes` tree nodes do not get there, it warns and returns the valid interval that
        it has. The refinement runs in floating point: it is computed, not proved.
        """
        x, alpha, k = self._point(x, alpha, k)
        rtol, max_nodes = (
            fields.fraction("rtol", rtol),
            fields.whole_number("max_nodes", max_nodes, 1),
        )
        return refine(self.policy, (self.lower, self.upper), x, alpha, k, rtol, max_nodes)

    def quadratic(self, x: Any, alpha: int = 0, *, k: int = 0) -> Interval:
        """xᵀ·lower·x and xᵀ·upper·x, rounded outward: the interval that the certificate gives."""
        return refine(self.policy, (self.lower, self.upper), *self._point(x, alpha, k), 2.0, 1)

    def gap(self, alpha: int = 0, k: int = 0) -> float:
        """The worst relative gap: the greatest (upper − lower)/upper over all directions.

        It is infinite if the upper bound is not positive in every direction.
        """
        _, alpha, k = self._point(np.zeros(self.game.n), alpha, k)
        upper, lower = self.upper[alpha, k], self.lower[alpha, k]
        try:
            whiten = np.linalg.inv(np.linalg.cholesky(upper))
            return float(np.linalg.eigvalsh(whiten @ (upper - lower) @ whiten.T)[-1])
        except np.linalg.LinAlgError:
            return math.inf

    def takeover_probabilities(self, x: Any, alpha: Any = 0, k: int = 0) -> Takeovers:
        """The strategies that guarantee the bounds, for one state (n,) or many (count, n).

        A defender who plays `.defender` pays at most the upper bound in expectation, whatever the
        takeovers against it. An adversary who plays `.adversary` gets at least the lower bound.
        """
        return Takeovers(
            takeovers_on(self.policy, self.upper, x, alpha, k).defender,
            takeovers_on(self.policy, self.lower, x, alpha, k).adversary,
        )

    def _point(self, x: Any, alpha: Any, k: Any) -> tuple[Array, int, int]:
        return (
            fields.state("x", x, self.game.n),
            fields.whole_number("alpha", alpha, 0, 1),
            fields.whole_number("k", k, 0, self.game.horizon),
        )

    def __repr__(self) -> str:
        return f"Bounds({self.policy!r})"
