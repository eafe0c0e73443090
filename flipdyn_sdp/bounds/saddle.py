"""`saddle`: a controller with a guarantee against any attacker."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..errors import InvalidInputError
from ..game import fields
from ..game.game import Game, require_game
from ..game.policy import AppliedPolicy, checked_gains, warn_of_wrong_sign
from .certify import second_moment
from .claims import ROOT_ONLY, Claim
from .defence import Defence
from .envelopes.chains import aimed_sides, blind_sides
from .recommend import better_upper
from .recursion import Rules
from .result import Bounds
from .sides import Side, aimed_side

_AIMED_STATES, _STEADY_ROUNDS = 64, 3


@dataclass(frozen=True, eq=False, repr=False)
class Saddle(Bounds):
    """Bounds that hold against any control law, when each input is charged as it is applied.

    `lower` and `upper` hold at every state, and are often far apart. `at` and `extreme` close the
    gap for one number, and `strategy` gives the controller that secures it.

    Attributes:
        lower, upper: (2, L + 1, n, n). A bound on V1 is `inf` where the harm has no limit.
        K: (L, m, n), or (m, n) if `steady`. With `takeover_probabilities(...).defender`, it costs
            at most the upper bound against every adversary.
        W: (L, p, n). With `takeover_probabilities(...).adversary`, it secures the lower bound,
            unless the harm is unbounded.
    """

    @property
    def K(self) -> Array:
        return self.policy.K[0] if self.steady else self.policy.K

    @property
    def free(self) -> str:
        """Who may use any control law: "both", or only the "adversary" if K was given."""
        return "adversary" if self.K_reply is None else "both"

    @property
    def unbounded_stages(self) -> int:
        """At how many stages, from the first on, a takeover does unbounded harm."""
        return int(np.isinf(self.lower[1, :, 0, 0]).sum())

    def strategy(self, claim: Claim | None = None) -> Defence:
        """The controller that secures the upper end of a result of `at` or `extreme`.

        The default is the first of `claims`, as in a file that holds a saved `Defence`, or else
        `quadratic(x0)`. That claim's controller has no memory, and is the one that secures `rate`:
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
        return f"Saddle({self.game!r}, {gain}{', steady' * self.steady})"


def saddle(
    game: Game,
    K: Any = None,
    x: Any = None,
    steady: bool = False,
    *,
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
        x: (n,), the state at which the bounds should be tightest; by default the game's x0. They
            hold at every state.
        steady: give one constant gain, and an upper bound that holds for every horizon. With fees
            or noise it grows by `rate` for each stage.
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
    if K is not None:
        K = checked_gains("K", K, game.m, game)
        warn_of_wrong_sign(game, K)
    rules = Rules(game, K, None, applied=True)
    moment, rate = second_moment(game, x), None
    if steady:
        from .steady import require_constant, steady_upper

        require_constant(rules)
        upper, rate = steady_upper(rules, moment, rounds, progress)
        # No aim brings one horizon's lower bound near the steady one, so a large plant skips it.
        rounds = min(rounds, _STEADY_ROUNDS) * (game.n <= _AIMED_STATES)
        lower = _sides(rules, moment, rounds, progress, (False,))[0]
    else:
        lower, upper = _sides(rules, moment, rounds, progress, (False, True))
        if K is None and game.is_plain and rounds:
            upper = better_upper(rules, [lower, upper], x, progress)
    replies = {"W_reply": upper.W, "K_reply": lower.K if K is None else None}
    gains = AppliedPolicy(game, upper.K, lower.W)
    return Saddle.of(gains, lower, upper, steady=bool(steady), rate=rate, **replies)


def _sides(
    rules: Rules, moment: Array, rounds: int, progress: Progress | None, wanted: tuple[bool, ...]
) -> list[Side]:
    """The lower side, and the upper one if it is wanted or comes with the lower."""
    if rules.game.is_plain:
        return [aimed_side(rules, above, moment, rounds, progress) for above in wanted]
    return aimed_sides(rules, blind_sides(rules, progress), moment, rounds, progress)
