"""Lemma 1's two inequalities, linearised at a pair and projected on extreme eigenvectors."""

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW
from ...lmi.subproblem import Subproblem
from . import tolerances as tol
from .methods import Method
from .pencil import Pencil, Probe


def linearise(
    pencil: Pencil, probe: Probe, radius: float, allowances: list[float], method: Method
) -> Subproblem:
    u, o, values = probe.u, probe.o, probe.values
    size = min(method.cone, len(values))
    first, second = pencil.derivatives(u, o)
    floor, ceiling = pencil.s / u, pencil.s / o

    # Both ends at once, each ordered from its extreme eigenvalue inwards.
    ends = np.array([range(size), range(-1, -size - 1, -1)])
    loads = probe.loads.T.take(ends, axis=0)[:, None]
    rates = np.zeros((3, 1, len(first)))
    rates[1 + pencil.owner, 0, np.arange(len(first))] = first
    rates[1] *= u * radius
    rates[2] *= o * radius
    blocks = (loads * rates) @ loads.mT
    diagonals = blocks.reshape(2, 3, -1)[..., :: size + 1]
    diagonals[:, 0] = values.take(ends)
    diagonals[0, 0] -= floor * (1 + tol.MARGIN) + allowances[0]
    diagonals[1, 0] -= ceiling * (1 - tol.MARGIN) - allowances[1]
    diagonals[0, 1] += floor * radius
    diagonals[1, 2] += ceiling * radius
    blocks[1] *= -1

    low, high = diagonals[:, :, 0].tolist()
    # Where one inequality alone binds, the optimum is a point of tangency and linear steps would
    # oscillate. The curvature of that inequality along u = o + const makes them Newton steps.
    slopes = [max(abs(x) / u, abs(y) / o) / radius + UNDERFLOW for _, x, y in (low, high)]
    side = int(high[0] / slopes[1] < low[0] / slopes[0])
    bend = _bend(probe, first, second, side, size if method.conic else 1)
    bend = bend - 2 * ceiling / o / o if side else 2 * floor / u / u - bend
    curvature = min(max(0.0, bend * u * radius / slopes[side]), tol.GREATEST_CURVATURE)

    # A tiny o barely shows in u − o, and a conic solver would leave it loose. Where raising o pays
    # at the true weight, a greater weight picks the same vertex.
    weight = o / u
    if 2 * abs(low[2]) < weight * low[1] and 2 * tol.LEAST_WEIGHT * high[1] < -high[2]:
        weight = max(weight, tol.LEAST_WEIGHT)

    # This congruence brings every row to unit size, whatever the costs and the radius.
    scale = (np.abs(diagonals).sum(axis=1) + tol.LEAST_ROW * radius * floor) ** -0.5
    blocks *= (scale[:, :, None] * scale[:, None, :])[:, None]
    x_limit = min(1.0, (pencil.limit / u - 1) / radius)
    return Subproblem(blocks, weight, curvature, x_limit, (u, o), radius)


def _bend(probe: Probe, first: Array, second: Array, side: int, seen: int) -> float:
    """The second derivative of an extreme eigenvalue, less what the `seen` nearest ones give."""
    inwards = -1 if side else 1
    values, loads = probe.values[::inwards], probe.loads[:, ::inwards]
    own = loads[:, 0]
    bend = float(second @ (own * own))
    if seen < len(values):
        coupling = (first * own) @ loads[:, seen:]
        gaps = np.abs(values[seen:] - values[0]) + (tol.LEAST_GAP * abs(values[0]) + UNDERFLOW)
        bend += -2 * inwards * float(coupling @ (coupling / gaps))
    return bend
