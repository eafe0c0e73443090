"""A game together with both players' gains."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._types import Array
from ..errors import InvalidGameError, warn
from . import fields
from .algebra import quadratic
from .game import Game, require_game
from .loop import Branch, Loop
from .takeover import Takeovers, stage_strategies


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """The control laws u = K[k]·x and w = W[k]·x. The closed loops are E + BK and E + HW.

    Args:
        K: (L, m, n), the defender's gains. Mind the sign: `control.dlqr` returns −K.
        W: (L, p, n), the adversary's.

    One matrix serves every stage, a vector is the row of a single input, and 0 is no control.
    """

    game: Game
    K: Array
    W: Array
    charging: ClassVar[str] = "paper"

    def __post_init__(self) -> None:
        require_game(self.game)
        object.__setattr__(self, "K", checked_gains("K", self.K, self.game.m, self.game))
        object.__setattr__(self, "W", checked_gains("W", self.W, self.game.p, self.game))

    def loop(self, k: int) -> Loop:
        stage = self.game.stage(k)
        return Loop(stage, self.K[stage.k], self.W[stage.k], self.charging == "applied")

    def __repr__(self) -> str:
        return f"Policy({self.game!r})"


class AppliedPolicy(Policy):
    """Gains in the game of `saddle`, which charges each input when it is applied."""

    charging = "applied"


def paper_policy(source: Any) -> Policy:
    """As `as_policy`, for what is defined only in the paper's game."""
    policy = as_policy(source)
    if policy.charging != "paper":
        raise InvalidGameError(
            "these gains come from saddle, whose game charges inputs by another rule. To value "
            "them in the paper's game, pass Policy(result.game, result.K, result.W)."
        )
    return policy


def as_policy(source: Any) -> Policy:
    """The policy itself, or the one behind a `Bounds`."""
    policy = getattr(source, "policy", source)
    if not isinstance(policy, Policy):
        raise InvalidGameError(
            f"expected a solution or a policy, not a {type(source).__name__}. Call solve(game), "
            "or give your own gains as Policy(game, K, W). A claim goes with its result: "
            "result.with_claims(claim)."
        )
    return policy


def takeovers_on(policy: Policy, values: Array, x: Any, alpha: Any, k: int) -> Takeovers:
    """Theorem 1's strategies at stage k, with `values[:, k + 1]` as the next stage's values."""
    loop = policy.loop(k)
    rows, single = fields.states("x", x, policy.game.n)
    holder = fields.holders(alpha, len(rows))
    rows, k = unit_rows(rows), loop.stage.k
    v0, v1 = (entering_value(loop.branches[i], values[i, k + 1], rows) for i in (0, 1))
    play = stage_strategies(v1 - v0, *loop.stage.prices_at(rows), holder)
    return play.single() if single else play


def unit_rows(x: Array) -> Array:
    """For a game in which only the state's direction matters. At x = 0 nothing is at stake."""
    size = np.abs(x).max(axis=1, keepdims=True)
    return x / np.where(size > 0, size, 1.0)


def entering_value(branch: Branch, P: Array | None, x: Array) -> Array:
    """What the branch is worth from each row x, if P is the next stage's value. None is +∞."""
    if P is None:
        return np.full(len(x), np.inf)
    value = quadratic(x @ branch.dynamics.T, P)
    if branch.stage.noise is not None:
        value += np.vdot(P, branch.stage.noise)
    return value + quadratic(x, branch.effort) if branch.applied else value


def checked_gains(name: str, value: Any, inputs: int, game: Game) -> Array:
    gains = fields.real_array(name, value)
    if gains.ndim == 0 and (gains == 0 or inputs == game.n == 1):
        gains = np.full((inputs, game.n), gains)
    elif inputs == 1 and gains.shape == (game.n,):
        gains = gains[None]
    elif inputs == game.n == 1 and gains.shape == (game.horizon,):
        gains = gains[:, None, None]
    fields.staged(name, gains, inputs, game.n, game.horizon)
    return np.broadcast_to(gains, (game.horizon, inputs, game.n))


def warn_of_wrong_sign(game: Game, K: Array) -> None:
    """K is (L, m, n). Libraries that write u = −Kx return the opposite of our K."""
    if _growth(game, K) > 0 > _growth(game, -K):
        warn(
            "this K destabilises the plant, and -K would not. Here u = Kx, so the gain from "
            "control.dlqr or MATLAB's dlqr needs a minus sign.",
            stacklevel=3,
        )


def _growth(game: Game, K: Array) -> float:
    """The logarithm of the spectral radius of all the closed loops' product."""
    constant = game.E.ndim == game.B.ndim == 2 and (K[0] == K).all()
    product, growth = np.eye(game.n), 0.0
    with np.errstate(all="ignore"):
        for k in range(1 if constant else game.horizon):
            product = (game.stage(k).E + game.stage(k).B @ K[k]) @ product
            size = np.abs(product).max() + 1e-300
            product, growth = product / size, growth + np.log(size)
        if not np.isfinite(product).all():
            return np.inf
        return float(growth + np.log(np.abs(np.linalg.eigvals(product)).max()))
