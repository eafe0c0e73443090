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
from ..certificate.graphs import GraphRecord
from ..certificate.records import SIDES
from ..errors import InvalidGameError, InvalidInputError, numerics
from ..game import fields
from ..game.algebra import bordered
from ..game.feedback import OutputFeedback
from ..game.game import Game
from ..game.policy import Policy
from ..game.rules import Rule
from ..game.takeover import Takeovers
from ..paper.solution import Solution
from . import settings
from .chains import Chain
from .claims import Claim, Extreme, Fit, Value
from .ends import enclose_all
from .players import Player, chain_plans, graph_plans
from .prover import Prover, default_budget
from .rules import Rules, Side

CERTIFICATE = ("lower", "upper", "lower_lines", "upper_lines", "lower_spectrum", "upper_spectrum")
_Claim = TypeVar("_Claim", bound=Claim)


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
        lower_envelopes, upper_envelopes: the graph that proves a side, if it has one in place of
            lines. Its lines and spectra are then NaN.
        claims: the results of `at` and `extreme` that `with_claims` has attached.
        W_reply: a free adversary's best reply on the upper bounds, or None if W is fixed.
        K_reply: a free defender's on the lower bounds, or None if K is fixed.
        steady: whether `upper` and one constant gain hold for every horizon.
        rate: if `steady`, a bound on the long-run cost per stage. It is 0 without fees and noise.
        takeovers: the defender's takeover rule, or None if it chooses its takeovers freely.
        loop: its `OutputFeedback`, or None if it reads the state. Bounds are then for a
            controller whose state, and whose present sensor noise, are zero.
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
    lower_envelopes: GraphRecord | None = None
    upper_envelopes: GraphRecord | None = None
    takeovers: Rule | None = None
    loop: OutputFeedback | None = None

    @classmethod
    def of(cls, rules: Rules, policy: Policy, lower: Chain, upper: Chain, **rest: Any) -> Self:
        n = policy.game.n
        for name, chain in zip(SIDES, (lower, upper), strict=True):
            forms = rules.plant_forms(chain.forms)
            rest |= {name: forms[..., :n, :n], f"{name}_envelopes": chain.graph}
            rest |= {f"{name}_lines": chain.lines, f"{name}_spectrum": chain.spectrum}
            if rules.is_lifted:
                rest[f"{name}_constant"] = np.nan_to_num(forms[..., n, n], posinf=0)
        return cls(policy, takeovers=rules.takeovers, loop=rules.loop, **rest)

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

    @property
    def has_constants(self) -> bool:
        """Whether fees, noise or an alarm keep the value from going as the square of x."""
        return self._rules.is_lifted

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
                and the interval is still valid. The default is 1e-4, or 2.5e-3 under noise of a
                known law. Under noise only a width that you ask for is warned of.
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

    def quadratic(self, x: Any, alpha: int = 0, *, k: int = 0) -> Any:
        """xᵀ·lower·x and xᵀ·upper·x with their constants, rounded outward: `at` unrefined.

        For many states (count, n) it gives two arrays, in place of a claim.
        """
        states, (_, alpha, k) = (
            x is not None and fields.real_array("x", x),
            self._point(None, alpha, k),
        )
        if np.ndim(states) == 2 and np.size(states) != self.game.n:
            return enclose_all(x, self.game.n, [side[alpha, k, None] for side in self._forms])
        with numerics(k):
            return self._own(self._prover(alpha, k, None).unrefined(self._point(x, alpha, k)[0]))

    def fit(
        self,
        states: Any,
        alpha: int = 0,
        *,
        rtol: float = settings.VALUE_RTOL,
        max_nodes: int | None = None,
        progress: Progress | None = None,
    ) -> Fit:
        """A learned Vα(0, ·) with a proof, which is narrowest near these states and holds at all.

        It aims at the samples, and then again where states like them are left widest.

        Args:
            states: (count, n), samples of the states that matter.
            rtol: a width at which it stops early. None is promised.
            max_nodes, progress: as for `at`.

        Returns:
            A `Fit`. Call it on any states for the arrays (lower, upper). It is proved once `verify`
            has passed `self.with_claims(fit)`.

        >>> import flipdyn_sdp as fd
        >>> bounds = fd.certify(fd.solve(fd.example(horizon=5), "eigen"))
        >>> lower, upper = bounds.fit([[1, 0], [0, 1], [1, 1], [1, -1]])([[3, 1], [1, 2]])
        >>> bool((upper - lower < 0.02 * upper).all())
        True
        """
        x, alpha = fields.states("states", states, self.game.n)[0], self._point(None, alpha, 0)[1]
        max_nodes = None if max_nodes is None else fields.whole_number("max_nodes", max_nodes, 1)
        if not (len(x) and (x.any() or self.has_constants)):
            raise InvalidInputError("fit needs at least one sample state that is not zero.")
        if self.steady and not self.has_constants:
            raise InvalidInputError(
                "fit is for one horizon, but this steady result's claims are about all of them. "
                "Fit saddle(game) at a long horizon."
            )
        with numerics(0):
            prover = self._prover(alpha, 0, progress)
            return self._own(prover.fit(x, fields.fraction("rtol", rtol), max_nodes))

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
        if self.has_constants:
            cause = " and ".join(self.game.extras) or "an alarm or sensor noise"
            raise InvalidGameError(
                f"with {cause} the value does not go as the square of x, so "
                "V(x)/x'x has no extreme. Use `at` for one state, or `upper` and `upper_constant` "
                "for all."
            )
        if self.upper[alpha, 0, 0, 0] == np.inf:
            raise InvalidGameError(
                f"V{alpha} has no finite bound at this N, so it has no extreme. "
                + ("Use alpha=0, or raise N." if alpha else "Raise N, or change the defence.")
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
                    "a claim is what `at` or `extreme` returns, or `fit` or `long_run`, not a "
                    f"{type(claim).__name__}. Pass each one whole, as an argument of its own."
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
        adversary, defender = (self._player(side, None, k, alpha) for side in Side)
        return Takeovers(defender.takeover_probability(x), adversary.takeover_probability(x))

    @cached_property
    def _rules(self) -> Rules:
        K = self.policy.K if self.K_reply is None and self.loop is None else None
        W = self.policy.W if self.W_reply is None else None
        scale = self.upper_envelopes.scale if self.upper_envelopes else None
        return Rules(self.game, K, W, self.charging == "applied", self.takeovers, self.loop, scale)

    @cached_property
    def _chains(self) -> list[Chain]:
        K, W = (
            given if reply is None else reply
            for given, reply in ((self.policy.K, self.K_reply), (self.policy.W, self.W_reply))
        )
        by_lines = (
            Chain(self.lower, self.lower_lines, self.lower_spectrum, K, self.policy.W),
            Chain(self.upper, self.upper_lines, self.upper_spectrum, self.policy.K, W),
        )
        graphs = self.lower_envelopes, self.upper_envelopes
        return [Chain.of(self._rules, g) if g else c for g, c in zip(graphs, by_lines, strict=True)]

    @cached_property
    def _forms(self) -> tuple[Array, Array]:
        """The lower and the upper bounds, in z = (x, 1) if they have constants."""
        if not self.has_constants:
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
        data = self.game.keywords() | defence_keywords(self.takeovers, self.loop)
        words = [value for value in data.values() if isinstance(value, str)]
        numbers = [
            value for name, value in data.items() if name != "x0" and not isinstance(value, str)
        ]
        digest = hashlib.blake2b(" ".join(words).encode(), digest_size=16)
        for part in (*numbers, self.policy.K, self.upper[:, 0], self.steady, self.K_reply is None):
            digest.update(np.ascontiguousarray(part, dtype=float).data)
        return digest.digest()

    def _own(self, claim: _Claim) -> _Claim:
        if isinstance(claim, Fit):
            claim = claim._replace(forms=tuple(self._root_forms(claim, side) for side in Side))
        if isinstance(claim, Value):
            return claim._replace(source=self._digest)
        return replace(claim, source=self._digest)

    def _prover(self, alpha: int, k: int, progress: Progress | None) -> Prover:
        return Prover(
            self._rules, self._forms, lambda: self._chains, alpha, k, self.steady, progress
        )

    def _root_forms(self, claim: Claim, side: Side) -> Array:
        """All that bound Vα(0, ·) on this side, in the user's units."""
        forms = self._forms[side][claim.alpha, :1]
        if (graph := claim.upper_graph if side else claim.lower_graph) is None:
            return forms
        nodes = graph.nodes[claim.alpha]
        roots = self._rules.in_scale(graph.scale).plant_forms(nodes.matrices[nodes.depths == 0])
        return np.concatenate([forms, roots])

    def _player(self, side: Side, claim: Claim | None, k: int, alpha: Any) -> Player:
        """The defender who secures the upper side, or the adversary who secures the lower one."""
        graph = None if claim is None else claim.upper_graph if side else claim.lower_graph
        own = graph_plans(self._rules, side, graph, k) if graph else None
        # With fees or noise a graph that ends is for this horizon, and neglects what comes after.
        ends = graph is not None and graph.closing != "cycle" and self.has_constants
        horizon = None if self.steady and not ends else self.game.horizon
        usual = chain_plans(self._rules, side, self._chains[side])
        return Player(side, usual, own, k, alpha, horizon)

    def _point(self, x: Any, alpha: Any, k: Any) -> tuple[Array, int, int]:
        return (
            self.game.initial_state() if x is None else fields.state("x", x, self.game.n),
            fields.whole_number("alpha", alpha, 0, 1),
            fields.whole_number("k", k, 0, self.game.horizon),
        )

    def __repr__(self) -> str:
        return f"Bounds({self.policy!r})"


def defence_keywords(takeovers: Rule | None, loop: OutputFeedback | None) -> dict[str, Any]:
    """The numbers of a given defence, by the names that a certificate has for them."""
    data = {} if takeovers is None else {"rule": takeovers.kind, **vars(takeovers)}
    names = ("Ac", "Bc", "Cc", "Dc", "C", "sensor_noise", "restart") if loop else ()
    return data | {name: getattr(loop, name) for name in names}


def _reference(matrix: Any, n: int) -> Array:
    R = fields.symmetric_matrix("the reference R", matrix, n)
    if not is_weight(R, definite=True):
        raise InvalidGameError(
            f"the reference R must be positive definite, but its least eigenvalue is "
            f"{np.linalg.eigvalsh(R)[0]:.6g}, so V(x)/x'Rx has no bound that double precision "
            "can show. Add a multiple of I, or leave R out."
        )
    return R
