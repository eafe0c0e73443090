"""The steady upper bound as LMIs, for plants on which iteration is slow.

With K and the lines (c0, c1) held, the least U0 and U1 satisfy

    Uα ⪰ Gα + Tα + c0·I + c1·(T1 − T0),      T0 = KᵀMK + (E + BK)ᵀU0(E + BK),

    ⎡ T1 − EᵀU1E     −EᵀU1H    ⎤
    ⎣   −HᵀU1E     N − HᵀU1H   ⎦  ⪰ 0,      which says that no attack gains more than T1.
"""

import cvxpy as cp
import numpy as np

from .._types import Array
from ..game.algebra import congruence
from ..game.loop import Loop
from .conic import LOCK, solve


def fixed_point(loop: Loop, lines: Array, guess: Array, margin: float) -> Array | None:
    """U, with a relative `margin` on each step, or None. The caller must test it."""
    stage, n = loop.stage, guess.shape[-1]
    # In these coordinates the guess is near the identity, and N is the identity.
    total = guess.sum(axis=0)
    root = np.linalg.cholesky(total + 1e-9 * np.diag(total.diagonal()) + 1e-200 * np.eye(n)).T
    basis = np.linalg.inv(root)
    E, held = root @ stage.E @ basis, root @ loop.dynamics[0] @ basis
    plant = np.hstack([E, root @ stage.H @ np.linalg.inv(np.linalg.cholesky(stage.N)).T])
    p = plant.shape[1] - n

    with LOCK:
        U = [cp.Variable((n, n), symmetric=True) for _ in range(2)]
        T1 = cp.Variable((n, n), symmetric=True)
        T = congruence(basis, loop.branches[0].effort) + held.T @ U[0] @ held, T1
        budget = cp.bmat([[T1, np.zeros((n, p))], [np.zeros((p, n)), np.eye(p)]])
        constraints = [budget >> plant.T @ U[1] @ plant, U[0] >> 0, U[1] >> 0]
        for alpha, (c0, c1) in enumerate(lines):
            cost = congruence(basis, loop.costs[alpha] + c0 * np.eye(n))
            bound = cost + (1 - abs(c1)) * T[alpha] + abs(c1) * T[1 - alpha]
            constraints.append(U[alpha] >> bound + margin * np.eye(n))
        problem = cp.Problem(cp.Minimize(cp.trace(U[0] + U[1]) / n), constraints)
    points = solve(problem, U).points
    return None if points is None else congruence(root, np.array(points))
