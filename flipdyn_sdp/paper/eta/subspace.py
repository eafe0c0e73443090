"""The local search on a large plant, where each eigendecomposition of Δ is dear.

Only Δ's extreme eigenvalues matter. Near one pair they are given almost exactly by a small
subspace: the extreme eigenvectors there, and their derivatives in u and in o.
"""

import numpy as np

from . import tolerances as tol
from .descent import FeasiblePair, descend, move_from
from .linearise import linearise
from .methods import Method
from .pencil import Pencil, Probe


def descend_in_subspace(pencil: Pencil, probe: Probe, method: Method) -> FeasiblePair | None:
    """As `descend`, which takes over in the whole space if the subspace proves too small."""
    small = pencil.restricted(probe.vectors @ _basis(pencil, probe))
    if (pair := _approach(small, probe)) is None:
        return descend(pencil, probe, method, tol.WIDEST_RADIUS)
    found = descend(small, small.probe(*pair), method, tol.WIDEST_RADIUS, one_try=True)
    return found or descend(pencil, pencil.probe(*pair), method, tol.WIDEST_RADIUS)


def _basis(pencil: Pencil, probe: Probe) -> np.ndarray:
    """In the coordinates of the probe's eigenvectors."""
    n, rates = len(probe.values), pencil.derivatives(probe.u, probe.o)[0]
    ends, moving = np.arange(-tol.SUBSPACE_ENDS, tol.SUBSPACE_ENDS), np.arange(-tol.CONE, tol.CONE)
    gaps = probe.values[:, None] - probe.values[moving]
    gaps[ends] = np.inf
    columns = [np.eye(n)[:, ends]]
    for alpha in (0, 1):
        loads = (rates * (pencil.owner == alpha))[:, None] * probe.loads[:, moving]
        columns.append(np.nan_to_num(probe.loads.T @ loads / gaps, posinf=0, neginf=0))
    return np.linalg.qr(np.hstack(columns))[0]


def _approach(small: Pencil, probe: Probe) -> tuple[float, float] | None:
    """Plain steps up to the last one, so that a conic solver is called about once."""
    pair, radius, allowances = (probe.u, probe.o), tol.WIDEST_RADIUS, [probe.rounding] * 2
    plain = Method("eigen")
    for _ in range(tol.SUBSPACE_STEPS):
        model = small.probe(*pair)
        step = plain.step(linearise(small, model, radius, allowances, plain))
        move = move_from(small, model, step, radius, allowances)
        pair, radius = (move.u, move.o), min(3 * move.length, tol.WIDEST_RADIUS)
        if move.length < 10 * tol.SETTLED:
            return pair
    return None
