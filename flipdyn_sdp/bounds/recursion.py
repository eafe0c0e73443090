"""Quadratic lower and upper bounds on the value, for any gains and in every regime."""

import numpy as np

from .._types import Array, Progress
from ..errors import overflow
from ..game.loop import Loop
from ..game.policy import Policy, paper_policy
from .result import Bounds
from .step import LineStep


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
    L, n = policy.game.horizon, policy.game.n
    matrices = np.empty((2, 2, L + 1, n, n))  # [lower or upper, alpha, k]
    lines, spectra = np.empty((2, 2, L, 2)), np.empty((2, L, 2))
    matrices[:, 0, L], matrices[:, 1, L] = policy.game.terminal
    for k in reversed(range(L)):
        loop = policy.loop(k)
        for side in (0, 1):
            with np.errstate(all="ignore"):
                lines[side, :, k], spectra[side, k] = _step(
                    loop, matrices[side, :, k + 1], bool(side), out=matrices[side, :, k]
                )
        if progress:
            progress()
    return Bounds(policy, matrices[0], matrices[1], lines[0], lines[1], spectra[0], spectra[1])


def as_bounds(result: Bounds | Policy) -> Bounds:
    """The bounds themselves, or those of a policy."""
    return result if isinstance(result, Bounds) else certify(result)


def _step(loop: Loop, following: Array, above: bool, out: Array) -> tuple[Array, Array]:
    T = loop.pull_back(following[0], following[1])
    errors = [loop.rounding(alpha, following[alpha]) for alpha in (0, 1)]
    step = LineStep(loop, T, errors)
    lines = np.array([step.line(alpha, above) for alpha in (0, 1)])
    for alpha, line in enumerate(lines):
        out[alpha] = step.bound(alpha, above, line)
    if not np.isfinite(out).all():
        raise overflow(loop.stage.k, "the bounds")
    return lines, step.spectrum
