"""`certify`: bounds on the value of the paper's game, for any gains and in every regime."""

import itertools

from .._types import Progress
from ..game.policy import Policy, paper_policy
from .recursion import Rules
from .result import Bounds
from .sides import line_side


def certify(policy: Policy, *, progress: Progress | None = None) -> Bounds:
    """Matrices with xᵀ·lower[α, k]·x ≤ Vα(k, x) ≤ xᵀ·upper[α, k]·x for every x.

    V is the value of the paper's game (Theorem 1): both sequences of gains are fixed, and both
    players choose their takeovers optimally. Each step is padded outward by a bound on its
    rounding error, so that `verify` can prove it.

    Args:
        policy: a `Solution`, or your own gains as a `Policy`.
        progress: called after each stage.

    Returns:
        `Bounds`, whose `lower` and `upper` have the shape (2, L + 1, n, n).

    >>> import flipdyn_sdp as fd
    >>> bounds = fd.certify(fd.Policy(fd.example(), K=[-1, -0.3], W=0))
    >>> bounds.upper.shape
    (2, 21, 2, 2)
    """
    policy = paper_policy(policy)
    rules = Rules(policy.game, policy.K, policy.W, applied=False)
    # One call of `progress` for each stage: every second step of the two recursions.
    steps = itertools.cycle([lambda: None, progress or (lambda: None)])
    lower, upper = (line_side(rules, above, None, lambda: next(steps)()) for above in (False, True))
    return Bounds.of(policy, lower, upper)


def as_bounds(result: Bounds | Policy) -> Bounds:
    """The bounds themselves, or those of a policy."""
    return result if isinstance(result, Bounds) else certify(result)
