"""What `certify` returns."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Self

import numpy as np

from .._display import displayed
from .._types import Array
from .._weights import is_weight
from ..errors import InvalidGameError, InvalidInputError, numerics
from ..game import fields
from ..game.game import Game
from ..game.loop import Loop
from ..game.policy import AppliedPolicy, Policy, takeovers_on
from ..game.takeover import Takeovers
from ..paper.solution import Solution
from . import value
from .claims import Claim, Extreme, Interval, Value
from .extreme import search
from .extreme.regions import Metric, Region
from .sides import Side
from .tree import CutTree

_CACHED_FLOATS = 2**25
CERTIFICATE = ("lower", "upper", "lower_lines", "upper_lines", "lower_spectrum", "upper_spectrum")


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class Bounds:
    """Two-sided bounds on the value of `policy`, with all that `verify` needs to prove them.

    Attributes:
        lower, upper: (2, L + 1, n, n), indexed [alpha, k].
        lower_lines, upper_lines: (2, L, 2), the line (c0, c1) that stands in for hα at stage k.
        lower_spectrum, upper_spectrum: (L, 2), an interval around the eigenvalues of Δ.
        claims: the results of `at` and `extreme` that `with_claims` has attached.
        W_reply: a free adversary's best reply on the upper bounds, or None if W is fixed.
        K_reply: a free defender's on the lower bounds, or None if K is fixed.
        steady: whether the upper bound, and the upper end of each claim, holds for every horizon.
    """

    policy: Policy
    lower: Array
    upper: Array
    lower_lines: Array
    upper_lines: Array
    lower_spectrum: Array
    upper_spectrum: Array
    claims: tuple[Claim, ...] = ()
    _: KW_ONLY
    W_reply: Array | None = None
    K_reply: Array | None = None
    steady: bool = False

    @classmethod
    def of(cls, policy: Policy, lower: Side, upper: Side, **rest: Any) -> Self:
        names = ("bounds", "lines", "spectrum")
        return cls(policy, *(getattr(side, n) for n in names for side in (lower, upper)), **rest)

    def __post_init__(self) -> None:
        for name in CERTIFICATE:
            getattr(self, name).setflags(write=False)

    @property
    def game(self) -> Game:
        return self.policy.game

    @property
    def charging(self) -> str:
        """The rule by which inputs are charged: "paper", or "applied" for `saddle`'s game."""
        return self.policy.charging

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
    ) -> Value:
        """An interval around the value Vα(k, x), with its proof attached.

        Args:
            x: (n,), the state.
            alpha: 0 if the defender holds the plant, and 1 if the adversary does.
            rtol: the width to reach, relative to the interval's size.
            k: the stage.
            max_nodes: of the tree of takeovers. If they run out, it warns and is still valid.

        Returns:
            A `Value`, which unpacks as (lower, upper). It is proved once `verify` has passed
            `self.with_claims(value)`.

        >>> import flipdyn_sdp as fd
        >>> bounds = fd.certify(fd.solve(fd.example(), "eigen"))
        >>> lower, upper = bounds.at([1, 0], alpha=1, rtol=1e-6)
        >>> print(f"{lower:.2f} {upper:.2f}")
        321.53 321.53
        """
        x, alpha, k = self._point(x, alpha, k)
        rtol = fields.fraction("rtol", rtol)
        max_nodes = min(
            fields.whole_number("max_nodes", max_nodes, 1), value.STATE_FLOATS // len(x)
        )
        start, exponent = value.scaled(x)
        with np.errstate(all="ignore"):
            tree = self._tree(self._loops(), alpha, k, start)
            ends = self._refine(tree, rtol, max_nodes) if x.any() else value.outward(tree, rtol)
            return value.claim(tree, ends, x, exponent)

    def quadratic(self, x: Any, alpha: int = 0, *, k: int = 0) -> Value:
        """xᵀ·lower·x and xᵀ·upper·x, rounded outward: `at` with no refinement."""
        x, alpha, k = self._point(x, alpha, k)
        start, exponent = value.scaled(x)
        with np.errstate(all="ignore"):
            tree = self._tree(self.policy.loop, alpha, k, start)
            return value.claim(tree, value.outward(tree, 1.0), x, exponent)

    def extreme(
        self,
        kind: str = "max",
        alpha: int = 0,
        rtol: float = 1e-4,
        reference: Any = None,
        *,
        budget: int | None = None,
    ) -> Extreme:
        """An interval around the greatest or least Vα(0, x)/xᵀRx over all x, with its proof.

        Args:
            kind: "max" or "min".
            alpha: who holds the plant first.
            rtol: the width to reach, relative to the interval's size.
            reference: R, (n, n) and positive definite. The default, I, gives the worst case over
                unit states. `solution.P[alpha, 0]` gives the true error of P̄.
            budget: the work allowed, counted in nodes of trees, so that results repeat. The
                default falls as n grows. If it runs out, it warns and the interval is still valid.

        Returns:
            An `Extreme`, with `lower`, `upper` and the unit state `x` that attains the inner end.
            It is proved once `verify` has passed `self.with_claims(extreme)`.

        >>> import flipdyn_sdp as fd
        >>> worst = fd.certify(fd.solve(fd.example(), "eigen")).extreme("max", alpha=1)
        >>> print(f"{worst.upper:.0f}")
        619
        """
        if kind not in ("max", "min"):
            raise InvalidInputError(f'kind must be "max" or "min", but it is {kind!r:.60}.')
        sign, alpha = 1 if kind == "max" else -1, fields.whole_number("alpha", alpha, 0, 1)
        rtol, n = fields.fraction("rtol", rtol), self.game.n
        reference = None if reference is None else _reference(reference, n)
        budget = search.default_budget(n, self.game.horizon) if budget is None else budget
        budget = fields.whole_number("budget", budget, 1)
        with numerics(0):
            metric = Metric(np.eye(n) if reference is None else reference)
            best, ceiling, root = self._maximise(sign, alpha, metric, rtol, budget)
        return search.conclude(alpha, best, ceiling, root, reference)

    def with_claims(self, *claims: Claim) -> Self:
        """A copy with these results of `at` and `extreme` added to `claims`.

        They are saved with it, and `verify` proves them.
        """
        for claim in claims:
            if not isinstance(claim, Value | Extreme):
                raise InvalidInputError(
                    f"a claim is what `at` or `extreme` returns, not a {type(claim).__name__}. "
                    "Pass each one whole, as an argument of its own."
                )
            self._point(claim.x, claim.alpha, claim.k)
        return replace(self, claims=(*self.claims, *claims))

    def gap(self, alpha: int = 0, k: int = 0) -> float:
        """The bound gap: the greatest (upper − lower)/upper over all directions.

        It is infinite if the upper bound is not positive in every direction.
        """
        _, alpha, k = self._point(np.zeros(self.game.n), alpha, k)
        upper, lower = self.upper[alpha, k], self.lower[alpha, k]
        if np.isinf(upper).any():
            return math.inf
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
            takeovers_on(self._sides[1], self.upper, x, alpha, k).defender,
            takeovers_on(self._sides[0], self.lower, x, alpha, k).adversary,
        )

    @cached_property
    def _sides(self) -> tuple[Policy, Policy]:
        """The gains of the lower recursion, and of the upper one."""
        if self.W_reply is None:
            return self.policy, self.policy
        K = self.policy.K if self.K_reply is None else self.K_reply
        return AppliedPolicy(self.game, K, self.W), AppliedPolicy(
            self.game, self.policy.K, self.W_reply
        )

    def _loops(self) -> Callable[[int], Loop]:
        return lru_cache(_CACHED_FLOATS // (6 * self.game.n**2) + 1)(self.policy.loop)

    def _tree(self, loop: Callable[[int], Loop], alpha: int, k: int, x: Array) -> CutTree:
        return CutTree(loop, (self.lower, self.upper), x, alpha, k)

    def _refine(self, tree: CutTree, rtol: float, max_nodes: int) -> Interval:
        if self.W_reply is not None:
            return value.with_free_player(
                tree, self._sides, self.K_reply is not None, self.steady, rtol, max_nodes
            )
        reached = tree.refine(value.TREE_SHARE * rtol, max_nodes)
        ends = value.outward(tree, rtol)
        value.warn_if_wide(
            ends, rtol, None if reached else f"the budget of {max_nodes:,} nodes", "max_nodes"
        )
        return ends

    def _maximise(
        self, sign: int, alpha: int, metric: Metric, rtol: float, budget: int
    ) -> tuple[search.Witness, float, Region]:
        bound = (self.upper if sign > 0 else self.lower)[alpha, 0]
        if np.isinf(self.upper[alpha, 0]).any():
            raise InvalidGameError(
                "V1 has no finite bound at this N, so it has no extreme. Use alpha=0, or raise N."
            )
        if self.W_reply is not None:  # cones need fixed gains
            root, best = Region(metric, [sign * bound]), search.Witness(metric, sign)
            root.update(0.0)
            tree = self._tree(self._loops(), alpha, 0, search.unit_state(root.peak))
            best.offer(tree, self._refine(tree, rtol, max(budget, 4 * tree.depth_limit + 1)))
            return best, root.ceiling, root
        run = search.Search(partial(self._tree, self._loops(), alpha, 0), bound, metric, sign, rtol)
        run.run(budget)
        spent = f"the budget of {budget:,}" if run.ceiling > run.target else None
        value.warn_if_wide(Interval(run.best.value, run.ceiling), rtol, spent, "budget")
        return run.best, run.ceiling, run.root

    def _point(self, x: Any, alpha: Any, k: Any) -> tuple[Array, int, int]:
        return (
            self.game.initial_state() if x is None else fields.state("x", x, self.game.n),
            fields.whole_number("alpha", alpha, 0, 1),
            fields.whole_number("k", k, 0, self.game.horizon),
        )

    def __repr__(self) -> str:
        return f"Bounds({self.policy!r})"


def _reference(matrix: Any, n: int) -> Array:
    R = fields.symmetric_matrix("the reference R", matrix, n)
    if not is_weight(R, definite=True):
        raise InvalidGameError(
            f"the reference R must be positive definite, but its least eigenvalue is "
            f"{np.linalg.eigvalsh(R)[0]:.6g}, so V(x)/x'Rx has no bound that double precision "
            "can show. Add a multiple of I, or leave R out."
        )
    return R
