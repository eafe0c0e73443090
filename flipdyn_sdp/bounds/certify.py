"""`certify`: bounds on the value of the paper's game, for any gains and in every regime."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..errors import InvalidInputError
from ..game import fields
from ..game.policy import Policy, paper_policy
from .chains import aimed_chains, chains
from .defence import Defence
from .result import Bounds
from .rules import Rules
from .sdp import sdp_chains, sdp_solver
from .settings import AIMING_ROUNDS

METHODS = ("lines", "envelope", "sdp")


def certify(
    policy: Policy,
    method: str = "lines",
    aim: Any = None,
    *,
    solver: str = "clarabel",
    solver_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Bounds:
    """Matrices with xᵀ·lower[α, k]·x ≤ Vα(k, x) ≤ xᵀ·upper[α, k]·x for every x.

    V is the value of the paper's game (Theorem 1): both sequences of gains are fixed, and both
    players choose their takeovers optimally. Each step is padded outward by a bound on its
    rounding error, so that `verify` can prove it. Fees and noise add a constant to each bound.

    Args:
        policy: a `Solution`, or your own gains as a `Policy`.
        method: "lines" is cheap, and "envelope" is tighter at the aim. Matrix prices, fees,
            noise and takeovers that can fail have no lines, so they always get envelopes. "sdp"
            improves on "envelope" by one SDP for each side, within
            `limits.SDP_STATES` and `limits.SDP_SIZE`. A side that it
            cannot improve is kept, with a warning.
        aim: where the bounds should be tightest: a state (n,), or the second moment (n, n) of a
            random one. By default no direction is preferred.
        solver, solver_options: for "sdp": any installed CVXPY solver that takes SDPs.
        progress: called after each stage, and again in each round of aiming.

    Returns:
        `Bounds`, whose `lower` and `upper` have the shape (2, L + 1, n, n).

    >>> import flipdyn_sdp as fd
    >>> bounds = fd.certify(fd.Policy(fd.example(), K=[-1, -0.3], W=0))
    >>> bounds.upper.shape
    (2, 21, 2, 2)
    """
    policy = paper_policy(policy)
    if method not in METHODS:
        raise InvalidInputError(f"unknown method {method!r:.60}. Choose {', '.join(METHODS)}.")
    game, rules = policy.game, Rules(policy.game, policy.K, policy.W, applied=False)
    moment = second_moment(rules, aim)
    conic = sdp_solver(game, solver, solver_options) if method == "sdp" else None
    if not conic and (solver != "clarabel" or solver_options):
        raise InvalidInputError(f'the method {method} calls no solver. Add method="sdp".')
    # One call of `progress` for each stage: every second step of the two recursions.
    steps = itertools.cycle([lambda: None, progress or (lambda: None)])

    def tick() -> None:
        next(steps)()

    rounds = AIMING_ROUNDS * (aim is not None or not rules.is_plain)
    found = chains(rules, moment, rounds, tick)
    if method != "lines" and rules.is_plain:
        found = aimed_chains(rules, found, moment, AIMING_ROUNDS, tick)
    if conic:
        found = sdp_chains(rules, found, moment, conic, tick)
    return Bounds.of(rules, policy, *found)


def second_moment(rules: Rules, aim: Any) -> Array:
    """Of a state, or as given. Its size is kept only where fees or noise make it matter."""
    game = rules.game
    if aim is None:  # each state counts alike, in the units in which they cost alike
        return np.diag(4.0 ** rules.scale[: game.n])
    given = fields.real_array("aim", aim)
    size = 1.0 if rules.is_lifted else float(np.abs(given).max()) or 1.0
    if given.shape == (game.n, game.n):
        return fields.weight("aim", given / size, game.n, 1, definite=False, scalar_plant=False)
    x = fields.state("aim", given / size, game.n)
    with np.errstate(over="ignore"):
        return fields.real_array("the square of the aim", np.outer(x, x))


def as_bounds(result: Bounds | Policy | Defence) -> Bounds:
    """The bounds themselves, or those of a policy or a defence."""
    if isinstance(result, Defence):
        return result.result
    return result if isinstance(result, Bounds) else certify(result)
