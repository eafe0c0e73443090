"""The S-procedure's multipliers, for thousands of small problems at once.

    maximise t   subject to   A − t·G − Σ τᵢ·Sᵢ ⪰ 0,   τ ≥ 0

says that xᵀAx ≥ t·xᵀGx wherever every xᵀSᵢx ≥ 0. A call to a conic solver for each would cost more
than all the rest, so this is a batched interior-point method (the HKM direction). Its answers are
only suggestions: the caller works out for itself what a given τ proves.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..settings import BARRIER_STEPS, TO_BOUNDARY


class Multipliers(NamedTuple):
    t: Array  # (problems,)
    tau: Array  # (problems, forms)
    moment: Array  # (problems, n, n): the dual matrix, a mixture of xxᵀ over the extreme states


def solve(A: Array, G: Array, forms: Array, accuracy: float, enough: float = np.inf) -> Multipliers:
    """Each t to the relative `accuracy`, or until it is `enough`. The forms are shared."""
    sizes = [np.abs(X).max(axis=(1, 2)) + 1e-300 for X in (A, G, forms)]
    A, G, forms = (X / size[:, None, None] for X, size in zip((A, G, forms), sizes, strict=True))
    unit, point = sizes[0] / sizes[1], _Point.start(len(A), len(forms), A.shape[-1])
    active = np.flatnonzero(np.isfinite(A).all(axis=(1, 2)) & np.isfinite(G).all(axis=(1, 2)))
    for _ in range(BARRIER_STEPS):
        try:
            moved = point.at(active).step(A[active], G[active], forms)
        except np.linalg.LinAlgError:  # as accurate as double precision allows
            break
        point.put(active, moved)
        t = moved.y[:, 0]
        close = moved.gap() < accuracy * np.abs(t) + 1e-13
        feasible = moved.infeasibility.max(axis=1) < 1e-3 * accuracy * np.abs(t) + 1e-13
        sufficient = (t * unit[active] > enough) & (moved.infeasibility[:, 0] == 0)
        active = active[~((close & feasible) | sufficient | (np.abs(moved.y).max(axis=1) > 1e9))]
        if not len(active):
            break
    tau = point.y[:, 1:] * sizes[0][:, None] / sizes[2]
    return Multipliers(point.y[:, 0] * unit, tau, point.Y)


class _Point(NamedTuple):
    y: Array  # (t, τ)
    X: Array  # tends to A − t·G − Σ τᵢ·Sᵢ
    Y: Array  # tends to ⟨G, Y⟩ = 1 and ⟨Sᵢ, Y⟩ = zᵢ
    z: Array
    infeasibility: Array  # the share that is left of the first residuals of X and of Y

    @classmethod
    def start(cls, problems: int, forms: int, n: int) -> "_Point":
        identity, ones = np.tile(np.eye(n), (problems, 1, 1)), np.ones((problems, forms))
        y = np.hstack([np.zeros((problems, 1)), ones])
        return cls(y, 3 * identity, identity, ones, np.ones((problems, 2)))

    def at(self, index: Array) -> "_Point":
        return _Point(*(part[index] for part in self))

    def put(self, index: Array, other: "_Point") -> None:
        for part, new in zip(self, other, strict=True):
            part[index] = new

    def gap(self) -> Array:
        return np.einsum("bij,bij->b", self.X, self.Y) + (self.y[:, 1:] * self.z).sum(axis=1)

    def step(self, A: Array, G: Array, forms: Array) -> "_Point":
        """One predictor and one corrector."""
        (y, X, Y, z, infeasibility), (count, n, _) = self, A.shape
        tau, F = (
            y[:, 1:],
            np.concatenate([G[:, None], np.broadcast_to(forms, (count, *forms.shape))], 1),
        )
        flat = F.reshape(count, -1, n * n)
        whiten = np.linalg.inv(np.linalg.cholesky(np.stack([X, Y])))
        inverse = whiten[0].mT @ whiten[0]
        residual = A - X - (y[:, None] @ flat).reshape(A.shape)
        schur = flat @ (inverse[:, None] @ F @ Y[:, None]).reshape(flat.shape).mT
        diagonal = np.einsum("bii->bi", schur)
        diagonal[:, 1:] += z / tau
        diagonal *= 1 + 1e-13

        def direction(target: Array, scalar_target: Array) -> tuple[Array, ...]:
            load = (flat @ (inverse @ (residual @ Y - target)).reshape(count, -1, 1))[..., 0]
            load += np.hstack([np.ones((count, 1)), scalar_target / tau])
            dy = np.linalg.solve(schur, load[..., None])[..., 0]
            dX = residual - (dy[:, None] @ flat).reshape(A.shape)
            dY = inverse @ (target - dX @ Y)
            return dy, dX, (dY + dY.mT) / 2 - Y, (scalar_target - z * dy[:, 1:]) / tau - z

        def advance(dy: Array, dX: Array, dY: Array, dz: Array) -> "_Point":
            shrink = -np.linalg.eigvalsh(whiten @ np.stack([dX, dY]) @ whiten.mT)[..., 0]
            shrink = np.maximum(shrink, np.stack([-dy[:, 1:] / tau, -dz / z]).max(axis=2))
            lengths = TO_BOUNDARY / np.maximum(shrink, TO_BOUNDARY)
            p, q = lengths[:, :, None]
            moved = y + p * dy, X + p[..., None] * dX, Y + q[..., None] * dY, z + q * dz
            return _Point(*moved, infeasibility * (1 - lengths.T))

        dy, dX, dY, dz = predicted = direction(np.zeros(A.shape), np.zeros(z.shape))
        gap = self.gap()
        share = np.clip(advance(*predicted).gap() / gap, 0.1, 1.0) ** 2
        centre = (share * gap / (n + len(forms)))[:, None]
        return advance(*direction(centre[..., None] * np.eye(n) - dX @ dY, centre - dy[:, 1:] * dz))
