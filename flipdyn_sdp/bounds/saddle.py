"""`saddle`: a controller with a guarantee against any attacker."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..errors import InvalidGameError, InvalidInputError, NumericalError, numerics, warn
from ..game import fields
from ..game.feedback import OutputFeedback, checked_loop
from ..game.game import Game, require_game
from ..game.policy import AppliedPolicy, checked_gains, warn_of_wrong_sign
from ..game.rules import checked_rule
from . import settings
from .certify import second_moment
from .chains import Chain, chains
from .claims import ROOT_ONLY, Claim, CostPerStage
from .defence import Defence
from .recommend import better_upper
from .result import Bounds
from .rules import Rules, Side, varying_data


@dataclass(frozen=True, eq=False, repr=False)
class Saddle(Bounds):
    """Bounds that hold against any control law, when each input is charged as it is applied.

    `lower` and `upper` hold at every state, and are often far apart. `at` and `extreme` close the
    gap for one number, and `strategy` gives the controller that secures it.

    Attributes:
        lower, upper: (2, L + 1, n, n). A bound on V1 is `inf` where the harm has no limit.
        K: (L, m, n), or (m, n) if `steady`. With `takeover_probabilities(...).defender`, it costs
            at most the upper bound against every adversary. A steady gain under a timer has a
            matrix for each phase. With an `OutputFeedback`, K is that.
        W: (L, p, n). With `takeover_probabilities(...).adversary`, it secures the lower bound,
            unless the harm is unbounded.
    """

    @property
    def K(self) -> Any:
        if self.loop or not self.steady:
            return self.loop or self.policy.K
        by_phase = self.free == "both" and self._rules.period > 1 and self.upper_envelopes
        return self._chains[1].K[: self._rules.period] if by_phase else self.policy.K[0]

    @property
    def free(self) -> str:
        """Who may use any control law: "both", or only the "adversary" if K was given."""
        return "adversary" if self.K_reply is None else "both"

    @property
    def unbounded_stages(self) -> int:
        """At how many stages, from the first on, a takeover does unbounded harm."""
        return int(np.isinf(self.lower[1, :, 0, 0]).sum())

    def long_run(
        self,
        alpha: int = 0,
        rtol: float = 1e-2,
        *,
        max_nodes: int | None = None,
        progress: Progress | None = None,
    ) -> CostPerStage:
        """Both ends of the long-run cost per stage, with the baseline and the adversary's part.

        It needs a steady result. The upper end is secured for ever by `strategy(claim)`. Its
        opponent forces the lower end, or else the state grows without bound in mean square.

        Args:
            alpha: who holds the plant first, on which the cost can depend.
            rtol: the relative width to reach. If it is missed, it warns.
            max_nodes, progress: as for `at`.

        Returns:
            A `CostPerStage`, which unpacks as (lower, upper), and has `baseline` and `excess`. It
            is proved once `verify` has passed `self.with_claims(cost)`.

        >>> import flipdyn_sdp as fd
        >>> game = fd.example("paper-scalar", N=5, noise=0.01, noise_law="gaussian")
        >>> print(f"{fd.saddle(game, steady=True).long_run().baseline:.4f}")
        [0.0321, 0.0322]
        """
        from .cost_per_stage import cost_per_stage

        if not self.steady:
            raise InvalidInputError(
                "the long run needs a steady result. Use saddle(game, steady=True)."
            )
        x, alpha, _ = self._point(None, alpha, 0)
        max_nodes = None if max_nodes is None else fields.whole_number("max_nodes", max_nodes, 1)
        with numerics(0):
            return self._own(
                cost_per_stage(self, x, alpha, fields.fraction("rtol", rtol), max_nodes, progress)
            )

    def strategy(self, claim: Claim | None = None) -> Defence:
        """The controller that secures the upper end of a claim.

        The default is the first of `claims`, as in a file that holds a saved `Defence`, or else
        `quadratic(x0)`. That claim's controller has one gain, and is the one that secures `rate`:
        with fees or noise, a claim from `at` is about this horizon alone.
        """
        if claim is None:
            claim = self.claims[0] if self.claims else self.quadratic(None)
        others = [other for other in self.claims if other is not claim]
        result = replace(self, claims=()).with_claims(claim, *others)
        if claim.source != self._digest:
            raise InvalidInputError(
                "this claim was made by another result, so its controller secures nothing here. "
                "Make it with this result's `at`."
            )
        if claim.tree != ROOT_ONLY:
            raise InvalidInputError(
                "this claim rests on a tree, which holds no controller. Make it again with this "
                "result's `at`."
            )
        return Defence(result)

    def __repr__(self) -> str:
        gain = "the best K" if self.free == "both" else "a given K"
        gain = repr(self.loop) if self.loop else gain
        gain += f", {self.takeovers!r}" * (self.takeovers is not None)
        return f"Saddle({self.game!r}, {gain}{', steady' * self.steady})"


def saddle(
    game: Game,
    K: Any = None,
    x: Any = None,
    steady: bool = False,
    *,
    takeovers: Any = None,
    aim: int = 8,
    progress: Progress | None = None,
) -> Saddle:
    """Bound the game in which each input is charged when it is applied, and any law is allowed.

    Vα(x) is xᵀGαx plus the value of Theorem 1's takeover game on

        Q0(x) = min over u of uᵀMu + V0(Ex + Bu),      Q1(x) = max over w of −wᵀNw + V1(Ex + Hw).

    A cheap N is no error: V1 is then infinite, and the defender guards at every stage. Over a
    short horizon the best gain need not stabilise the plant; with `steady` it does.

    Args:
        K: your own gain, (m, n) or (L, m, n), with u = Kx. The bounds are then on its worst case.
            By default the defender is free too. Mind the sign: `control.dlqr` returns −K.
            K may also be an `OutputFeedback`, which reads sensors in place of the state.
        x: (n,), the state at which the bounds should be tightest; by default the game's x0. They
            hold at every state.
        steady: give one constant gain, and an upper bound that holds for every horizon. With fees
            or noise it grows by `rate` for each stage.
        takeovers: the defender's rule: a `RandomClock`, `PeriodicRule`, `ThresholdRule` or `Alarm`,
            or a probability for each stage. The bounds are then on that rule's worst case, against
            an adversary who sees everything but the defender's coin.
        aim: how many times the bounds are tightened at x, at the most. With 0, no better gain is
            sought than the first.
        progress: called after each stage of each pass.

    Returns:
        A `Saddle`, which `verify`, `save`, `simulate` and the plots take as they take `Bounds`.

    Raises:
        InvalidGameError: with `steady`, the game varies in time, or the plant is not stabilised.

    >>> import flipdyn_sdp as fd
    >>> lower, upper = fd.saddle(fd.example("paper-scalar", N=0.6)).at([1])
    >>> print(f"{lower:.4f} {upper:.4f}")
    4.3644 4.3644
    """
    require_game(game)
    x, rounds = game.initial_state(x), fields.whole_number("aim", aim, 0)
    loop = checked_loop(K, game) if isinstance(K, OutputFeedback) else None
    K = None if K is None or loop else checked_gains("K", K, game.m, game)
    if K is not None:
        warn_of_wrong_sign(game, K)
    rule = None if takeovers is None else checked_rule(takeovers, game, loop, steady)
    if loop and rule is None:
        warn(
            "with no takeover rule, this loop's takeovers still read the true state and know who "
            "holds the plant. For a defence that can be deployed, give takeovers=RandomClock(...)."
        )
    rules = Rules(game, K, None, True, rule, loop)
    moment, rate = second_moment(rules, x), None
    if steady:
        upper, rate = _steady_upper(rules, moment, rounds, progress)
        rounds = min(rounds, settings.STEADY_LOWER_ROUNDS) * (game.n <= settings.LARGE_PLANT)
        (lower,) = chains(rules, moment, rounds, progress, [Side.LOWER])
    else:
        lower, upper = chains(rules, moment, rounds, progress)
        if K is None and rules.is_plain and rounds:
            upper = better_upper(rules, [lower, upper], x, progress)
    if upper.forms[0, 0, 0, 0] == np.inf:
        warn(_about_unbounded_harm(rules, lower.forms[0, 0, 0, 0] == np.inf, steady))
    replies = {"W_reply": upper.W, "K_reply": lower.K if rules.is_free(0) else None}
    gains = AppliedPolicy(game, upper.K if K is None else K, lower.W)
    return Saddle.of(rules, gains, lower, upper, steady=bool(steady), rate=rate, **replies)


def _steady_upper(
    rules: Rules, moment: Array, rounds: int, progress: Progress | None
) -> tuple[Chain, float]:
    """One bound for every horizon, and its rate."""
    from .graph.steady import SteadySearch

    varying = varying_data(rules.game) + ["K"] * bool(
        rules.K is not None and (rules.K[0] != rules.K).any()
    )
    if varying:
        raise InvalidGameError(
            f"a steady bound needs data that do not vary in time, but {', '.join(varying)} varies. "
            "Give one value for all stages, or use the finite horizon."
        )
    with numerics(0):
        search = SteadySearch(rules, rules.moment(moment), rounds, progress)
        if (cycle := search.bound()) is None and rules.takeovers is None:
            raise NumericalError(
                "no steady bound was found: the closed loop is too near the edge of stability for "
                "double precision. Use the finite horizon, or a gain that damps the plant more."
            )
        graph = cycle.graph(search.rules) if cycle else search.no_bound()
    return Chain.of(rules, graph), graph.rate(up=True) if cycle else math.inf


def _about_unbounded_harm(rules: Rules, is_proved: bool, steady: bool) -> str:
    finding = "this defence lets the adversary do unbounded harm"
    if not is_proved:
        finding = "no bound was found on the harm that this defence lets the adversary do"
    remedies = ["a dearer attack (N or a)", "a rule that attempts a takeover at every stage"]
    if rules.loop and len(rules.loop.Ac) and not rules.loop.restart:
        remedies.insert(0, "restart=True, which keeps it from winding up the controller")
    finer = f" The finer search of `{'long_run' if steady else 'at'}` may still find a bound."
    return (
        f"{finding}: once it holds the plant, it can keep it by matching every attempt. What can "
        f"help: {'; '.join(remedies)}.{finer * (not is_proved)}"
    )
