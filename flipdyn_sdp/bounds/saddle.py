"""`saddle`: a controller with a guarantee against any attacker."""

from typing import Any

from .._types import Progress
from ..game import fields
from ..game.game import Game, require_game
from ..game.policy import AppliedPolicy, checked_gains, warn_of_wrong_sign
from .aiming import aimed_side
from .saddle_result import Saddle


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
        steady: give one constant gain, and an upper bound that holds for every horizon.
        aim: how many times the bounds are tightened at x, at the most.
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
    if steady:
        from .steady import steady_upper

        upper = steady_upper(game, K, x, rounds)
    else:
        upper = aimed_side(game, True, K, x, rounds, progress)
    lower = aimed_side(game, False, K, x, rounds, progress)
    return Saddle(
        AppliedPolicy(game, upper.K, lower.W),
        lower.bounds,
        upper.bounds,
        lower.lines,
        upper.lines,
        lower.spectrum,
        upper.spectrum,
        W_reply=upper.W,
        K_reply=lower.K if K is None else None,
        steady=bool(steady),
    )
