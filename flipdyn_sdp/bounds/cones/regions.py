"""Cones of states that may still hold one above the target, and the bound that each has so far.

Matrices here have the sign of the search built in, so that it is always a maximisation.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..._types import Array
from ...certificate.records import CloseRecord, CutRecord, NarrowRecord, StepRecord
from ...game.algebra import EPS, UNDERFLOW, is_definite
from ..settings import KEPT_BOUNDS, KEPT_SLABS, SHARP
from . import multipliers

_SAMPLES = np.linspace(0, 1, 65)


class Metric:
    """R, and coordinates in which it is the identity."""

    def __init__(self, R: Array) -> None:
        self.R, self.basis = R, np.linalg.inv(np.linalg.cholesky(R)).T
        self._latest = np.empty(0), np.empty(0), np.empty(0)

    def eigen(self, U: Array) -> tuple[Array, Array]:
        """The generalised eigenvalues of (U, R), from the greatest down, and their vectors."""
        if not np.array_equal(U, self._latest[0]):  # the search asks about one bound several times
            values, vectors = np.linalg.eigh(self.basis.T @ U @ self.basis)
            self._latest = U.copy(), values[::-1], self.basis @ vectors[:, ::-1]
        return self._latest[1], self._latest[2]

    def ceiling(self, U: Array, size: Array) -> float:
        """A γ with U ≺ γR, clear of rounding. `size` is the absolute size of U's terms."""
        n, root = len(U), np.sqrt(self.R.diagonal())
        unit, top = 8 * (n + 8) * EPS, abs(self.eigen(U)[0][0])
        error = unit * ((size + top * np.abs(self.R)) @ (1 / root)) * root + UNDERFLOW
        values = np.linalg.eigvalsh(self.basis.T @ (U + np.diag(error)) @ self.basis)
        ceiling = float(values[-1] + unit * n * max(values[-1], -values[0]))
        if ceiling - self.peak_value(U) < SHARP * top:
            return ceiling
        return min(ceiling, self._graded_ceiling(U, size, unit))

    def peak_value(self, U: Array) -> float:
        """The greatest eigenvalue as a Rayleigh quotient, which huge entries of U do not blur."""
        x = self.eigen(U)[1][:, 0]
        return float(x @ U @ x / (x @ self.R @ x))

    def _graded_ceiling(self, U: Array, size: Array, unit: float) -> float:
        """An eigenvalue errs by a share of the largest one; Cholesky's test is free of scale."""
        peak = self.peak_value(U)
        for gamma in peak + abs(peak) * np.geomspace(SHARP, 1e6 * SHARP, 7):
            terms = size + abs(gamma) * np.abs(self.R)
            root = np.sqrt(terms.diagonal())
            error = unit * len(U) * (terms @ (1 / root)) * root + UNDERFLOW
            if np.isfinite(error).all() and is_definite(gamma * self.R - U - np.diag(error)):
                return float(gamma)
        return math.inf


@dataclass(frozen=True)
class _Slab:
    """The angle of one coordinate to the first lies between those of two planes."""

    angles: tuple[float, float] = (-math.pi / 2, math.pi / 2)
    planes: tuple[int, int] = (0, 0)


@dataclass(eq=False)
class Region:
    """The states at which every bound is above the target, and every plane is not negative.

    `steps` and `children` are the proof so far. A region with no children ends in `closing`.
    """

    metric: Metric
    bounds: list[Array]
    planes: list[Array] = field(default_factory=list)
    slabs: dict[int, _Slab] = field(default_factory=dict)  # by coordinate, the latest last
    axes: Array | None = None  # the coordinates' directions, as columns
    ceiling: float = math.inf  # of the ratio, over the region
    closing: CloseRecord | None = None
    steps: list[StepRecord] = field(default_factory=list)
    children: list["Region"] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.peak = np.empty(0)  # the state at which the ceiling is reached
        self.sensitivity: Array | None = None  # set when narrowing has stalled

    def forms(self, target: float) -> tuple[Array, Array]:
        """The names of the forms in use, as the proof spells them, and their matrices."""
        kept = range(len(self.bounds))[-KEPT_BOUNDS:]
        pairs = [slab.planes for slab in self.slabs.values()][-KEPT_SLABS:]
        products = [np.outer(self.planes[i], self.planes[j]) for i, j in pairs]
        matrices = [self.bounds[i] - target * self.metric.R for i in kept]
        matrices += [(product + product.T) / 2 for product in products]
        return np.array([*((i, -1) for i in kept), *pairs], dtype=np.intp), np.array(matrices)

    def frame(self, target: float) -> Array:
        """Coordinates in which the latest bound's cone is about as wide as it is long."""
        values, vectors = self.metric.eigen(self.bounds[-1])
        excess = np.abs(values - target)
        return vectors / np.sqrt(np.maximum(excess, excess[0]) / excess.max() + 1e-10)

    def update(self, target: float) -> None:
        """Find the best combination of the forms, and keep it if it lowers the ceiling."""
        (names, forms), R = self.forms(target), self.metric.R
        latest, weights = int((names[:, 1] < 0).sum()) - 1, np.ones(len(names))
        if len(names) == 1:
            self.peak = self.metric.eigen(self.bounds[-1])[1][:, 0]
        else:
            frame, others = self.frame(target), np.arange(len(names)) != latest
            framed = frame.T @ forms @ frame
            best = multipliers.solve(
                -framed[None, latest], (frame.T @ R @ frame)[None], framed[others], 0.01, 0.0
            )
            weights[others] = best.tau[0]
            self.peak = frame @ np.linalg.eigh(best.moment[0])[1][:, -1]
        weights /= weights[: latest + 1].sum()
        forms[: latest + 1] = [self.bounds[i] for i in names[: latest + 1, 0]]
        combined, size = np.tensordot(weights, [forms, np.abs(forms)], (0, 1))
        if (
            np.isfinite(size).all()
            and (ceiling := self.metric.ceiling(combined, size)) < self.ceiling
        ):
            self.ceiling, self.closing = ceiling, CloseRecord(names, weights)

    def narrow(self, step: NarrowRecord, bound: Array) -> None:
        self.steps.append(step)
        self.bounds = [*self.bounds, bound]

    def cut(self, target: float) -> list["Region"]:
        """Two halves, across the coordinate along which the tree's states turn the most."""
        R = self.metric.R
        if self.axes is None:
            self.axes = self.metric.eigen(self.bounds[-1])[1]
            self.planes = [R @ self.axes[:, 0]]
            self.steps.append(CutRecord(self.planes[0]))
        axis, angle = self._best_cut(self.axes, target)
        plane = R @ (math.cos(angle) * self.axes[:, axis] - math.sin(angle) * self.axes[:, 0])
        self.steps.append(CutRecord(plane))
        slab, new = self.slabs.get(axis, _Slab()), len(self.planes)
        others = {key: value for key, value in self.slabs.items() if key != axis}
        halves = (
            (plane, _Slab((angle, slab.angles[1]), (new, slab.planes[1]))),
            (-plane, _Slab((slab.angles[0], angle), (slab.planes[0], new))),
        )
        self.children = [
            replace(
                self,
                planes=[*self.planes, side],
                slabs=others | {axis: half},
                steps=[],
                children=[],
            )
            for side, half in halves
        ]
        return self.children

    def proof(self) -> list[StepRecord]:
        steps: list[StepRecord] = []
        stack = [self]
        while stack:
            region = stack.pop()
            assert region.closing is not None
            steps += region.steps + ([] if region.children else [region.closing])
            stack += region.children[::-1]
        return steps

    def _best_cut(self, axes: Array, target: float) -> tuple[int, float]:
        """Slide the peak along each coordinate, to see how far the region reaches there."""
        assert self.sensitivity is not None
        peak = axes.T @ self.metric.R @ self.peak
        peak = peak / math.copysign(max(abs(peak[0]), 1e-3 * np.abs(peak).max()), peak[0])
        bounds = axes.T @ (np.array(self.bounds[-2:]) - target * self.metric.R) @ axes
        sensitivity = ((self.sensitivity @ axes) * axes).sum(axis=0)
        best = (-1.0, 1, 0.0)
        for axis in range(1, len(peak)):
            left, right = self.slabs.get(axis, _Slab()).angles
            here = min(max(math.atan(peak[axis]), left), right)
            edges = [_last_angle_inside(bounds, peak, axis, here, end) for end in (left, right)]
            score = sensitivity[axis] * (edges[1] - edges[0]) ** 2
            best = max(best, (score, axis, (edges[0] + edges[1]) / 2))
        return best[1:]


def _last_angle_inside(forms: Array, peak: Array, axis: int, start: float, end: float) -> float:
    """The angle nearest to `end` at which every form is still positive."""
    angles = start + (end - start) * _SAMPLES**3
    x = np.cos(angles)[:, None] * peak
    x[:, axis] = np.sin(angles)
    inside = np.flatnonzero((((x @ forms) * x).sum(axis=2) >= 0).all(axis=0))
    return float(angles[min(inside.max(initial=0) + 1, len(angles) - 1)])
