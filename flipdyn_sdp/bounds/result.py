"""What `certify` returns."""

import hashlib
import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from .._display import displayed
from .._types import Array, Progress
from .._weights import is_weight
from ..certificate.records import SIDES, EnvelopeRecord
from ..errors import InvalidGameError, InvalidInputError, numerics
from ..game import fields
from ..game.algebra import bordered
from ..game.game import Game
from ..game.policy import Policy
from ..game.takeover import Takeovers
from ..paper.solution import Solution
from .claims import Claim, Extreme, Value
from .players import Player
from .prover import Prover, default_budget
from .recursion import Rules
from .sides import Side

CERTIFICATE = ("lower", "upper", "lower_lines", "upper_lines", "lower_spectrum", "upper_spectrum")
_Claim = TypeVar("_Claim", Value, Extreme)


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class Bounds:
    """Two-sided bounds on the value of `policy`, with all that `verify` needs to prove them.

    Attributes:
        lower, upper: (2, L + 1, n, n), indexed [alpha, k].
        lower_constant, upper_constant: (2, L + 1), which fees and noise add to xᵀ·lower·x and
            xᵀ·upper·x. They are zero in any other game.
        lower_lines, upper_lines: (2, L, 2), the line (c0, c1) that stands in for hα at stage k.
        lower_spectrum, upper_spectrum: (L, 2), an interval around the eigenvalues of Δ.
        lower_envelopes, upper_envelopes: the multipliers of a side that has envelopes in place of
            lines. Its lines and spectra are then NaN.
        claims: the results of `at` and `extreme` that `with_claims` has attached.
        W_reply: a free adversary's best reply on the upper bounds, or None if W is fixed.
        K_reply: a free defender's on the lower bounds, or None if K is fixed.
        steady: whether `upper` and one constant gain hold for every horizon.
        rate: if `steady`, a bound on the long-run cost per stage. It is 0 without fees and noise.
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
    rate: float | None = None
    lower_constant: Array = None  # type: ignore[assignment]
    upper_constant: Array = None  # type: ignore[assignment]
    lower_envelopes: tuple[EnvelopeRecord, ...] | None = None
    upper_envelopes: tuple[EnvelopeRecord, ...] | None = None

    @classmethod
    def of(cls, policy: Policy, lower: Side, upper: Side, **rest: Any) -> Self:
        n = policy.game.n
        for name, side in zip(SIDES, (lower, upper), strict=True):
            rest |= {name: side.bounds[..., :n, :n], f"{name}_envelopes": side.envelopes}
            rest |= {f"{name}_lines": side.lines, f"{name}_spectrum": side.spectrum}
            if policy.game.extras:
                rest[f"{name}_constant"] = np.nan_to_num(side.bounds[..., n, n], posinf=0)
        return cls(policy, **rest)

    def __post_init__(self) -> None:
        constants = [f"{side}_constant" for side in SIDES]
        for name in constants:
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.zeros(self.lower.shape[:2]))
        if self.steady and self.rate is None:
            object.__setattr__(self, "rate", 0.0)
        for name in (*CERTIFICATE, *constants):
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
        self,
        x: Any,
        alpha: int = 0,
        rtol: float | None = None,
        *,
        k: int = 0,
        max_nodes: int | None = None,
        progress: Progress | None = None,
    ) -> Value:
        """An interval around the value Vα(k, x), with its proof attached.

        For a steady result with no fees, noise or terminal costs of its own, that is the value of
        the unending game.

        Args:
            x: (n,), the state.
            alpha: 0 if the defender holds the plant, and 1 if the adversary does.
            rtol: the width to reach, relative to the interval's size. If it is missed, it warns,
                and the interval is still valid. The default is 1e-4, with no warning where the
                interval cannot close, as under noise, for it covers every distribution.
            k: the stage.
            max_nodes: the work allowed, counted in nodes of a tree so that results repeat. The
                default is a million, or more for a graph on a large plant or a long horizon.
            progress: called at each step of the search.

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
        rtol = None if rtol is None else fields.fraction("rtol", rtol)
        max_nodes = None if max_nodes is None else fields.whole_number("max_nodes", max_nodes, 1)
        with numerics(k):
            return self._own(self._prover(alpha, k, progress).value(x, rtol, max_nodes))

    def quadratic(self, x: Any, alpha: int = 0, *, k: int = 0) -> Value:
        """xᵀ·lower·x and xᵀ·upper·x with their constants, rounded outward: `at` unrefined."""
        x, alpha, k = self._point(x, alpha, k)
        with numerics(k):
            return self._own(self._prover(alpha, k, None).unrefined(x))

    def extreme(
        self,
        kind: str = "max",
        alpha: int = 0,
        rtol: float = 1e-4,
        reference: Any = None,
        *,
        budget: int | None = None,
        progress: Progress | None = None,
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
            progress: called at each step of the search.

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
        budget = default_budget(n, self.game.horizon) if budget is None else budget
        budget = fields.whole_number("budget", budget, 1)
        if self.game.extras:
            raise InvalidGameError(
                f"with {' and '.join(self.game.extras)} the value is not zero at x = 0, so "
                "V(x)/x'x has no extreme. Use `at` for one state, or `upper` and `upper_constant` "
                "for all."
            )
        if self.upper[alpha, 0, 0, 0] == np.inf:
            raise InvalidGameError(
                "V1 has no finite bound at this N, so it has no extreme. Use alpha=0, or raise N."
            )
        with numerics(0):
            return self._own(
                self._prover(alpha, 0, progress).extreme(sign, reference, rtol, budget)
            )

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

        It is infinite if the upper bound is not positive in every direction. With fees or noise
        it is over all states, and the bounds have their constants.
        """
        _, alpha, k = self._point(np.zeros(self.game.n), alpha, k)
        lower, upper = (side[alpha, k] for side in self._forms)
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
        defender, adversary = (self._player(above, None, k, alpha) for above in (True, False))
        return Takeovers(defender.takeover_probability(x), adversary.takeover_probability(x))

    @cached_property
    def _rules(self) -> Rules:
        K = self.policy.K if self.K_reply is None else None
        W = self.policy.W if self.W_reply is None else None
        return Rules(self.game, K, W, self.charging == "applied")

    @cached_property
    def _forms(self) -> tuple[Array, Array]:
        """The lower and the upper bounds, in z = (x, 1) if they have constants."""
        if not self.game.extras:
            return self.lower, self.upper
        forms = bordered(self.lower, self.lower_constant), bordered(self.upper, self.upper_constant)
        for side in forms:
            side[side[..., 0, 0] == np.inf] = np.inf
        return forms

    @cached_property
    def _digest(self) -> bytes | None:
        """Tells results apart, so that no controller is built on another result's claim."""
        if self.charging != "applied":
            return None
        data = [value for name, value in self.game.keywords().items() if name != "x0"]
        digest = hashlib.blake2b(digest_size=16)
        for part in (*data, self.policy.K, self.upper[:, 0], self.steady, self.K_reply is None):
            digest.update(np.ascontiguousarray(part, dtype=float).data)
        return digest.digest()

    def _own(self, claim: _Claim) -> _Claim:
        if isinstance(claim, Value):
            return claim._replace(source=self._digest)
        return replace(claim, source=self._digest)

    def _prover(self, alpha: int, k: int, progress: Progress | None) -> Prover:
        return Prover(self._rules, self._forms, alpha, k, progress, self.steady)

    def _player(self, above: bool, claim: Claim | None, k: int, alpha: Any) -> Player:
        """The defender who secures the upper side, or the adversary who secures the lower one."""
        # A free opponent gets no gains: a stored reply need only be near enough for the proof.
        K = self.policy.K if above else self._rules.K
        W = self._rules.W if above else self.policy.W
        graph = claim and (claim.upper_graph if above else claim.lower_graph)
        rules, forms = Rules(self.game, K, W, self.charging == "applied"), self._forms[above]
        if above and self.steady and self.game.extras:
            forms = self._steady_forms
        # With fees or noise a graph is for this horizon alone, and may neglect what comes after.
        is_endless = self.steady and not (graph and self.game.extras)
        return Player(rules, above, forms, graph or None, k, alpha, is_endless)

    @cached_property
    def _steady_forms(self) -> Array:
        """The upper bounds whose steps are proved. Stored constants need only be above these."""
        forms, to_come = self._forms[True].copy(), np.arange(self.game.horizon, -1, -1)
        forms[..., -1, -1] = forms[:, -1:, -1, -1] + (self.rate or 0.0) * to_come
        return forms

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
