"""Δ as a function of the pair (u, o): a fixed matrix plus rank-one terms with scalar weights.

With θ = 1 − η², each generalised eigenvalue c of (BᵀP0B, M) or of (−HᵀP1H, N) gives one term, of
weight θ(2 + θc)/(1 + θc)². The defender's terms take η = u and the adversary's η = o. Every weight
falls as its η grows, so Δ decreases in the Loewner order.

With prices a·S and d·S, Δ and its probes are in coordinates where S = I. Loops are in the game's.
"""

import copy
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...errors import require_finite
from ...game.algebra import EPS, congruence
from ...game.game import Stage
from ...game.loop import Loop
from ..prices import in_multiples
from . import tolerances as tol
from .control import Control


@dataclass(frozen=True, eq=False, repr=False)
class Probe:
    """The eigendecomposition of Δ at one pair, in ascending order."""

    u: float
    o: float
    values: Array
    vectors: Array
    loads: Array  # (terms, n): each rank-one direction in the eigenvector basis
    rounding: float  # a cheap estimate of `Pencil.rounding`, on the generous side


@dataclass(frozen=True, eq=False, repr=False)
class ClosedLoop:
    """A stage under chosen gains. Δ = T1 − T0 has its spectrum, against S, in [low, high]."""

    loop: Loop
    T0: Array
    T1: Array
    low: float
    high: float


class Pencil:
    """One stage, given the next stage's P0 and P1. Raises unless it is well posed (Remark 5)."""

    def __init__(self, stage: Stage, P0: Array, P1: Array) -> None:
        stage, form = in_multiples(stage)
        self.stage, self.form, self.P0, self.P1 = stage, form, P0, P1
        self.s, self.limit = stage.s, stage.cap * (1 - tol.CAP_MARGIN)
        self.unit = (2 * len(stage.E) + 8) * EPS  # the relative error of a congruence
        self.controls = Control(stage, 0, P0), Control(stage, 1, P1)
        self.fixed = (plant := form.acting(stage.E)).T @ (P1 - P0) @ plant
        self.plant_size = form.acting_size(np.abs(stage.E))
        self.value_size = np.abs(P0) + np.abs(P1)
        rows = self.plant_size.sum(axis=1) @ self.value_size @ self.plant_size
        self._fixed_rounding = self.unit * float(rows.max())
        self.curvatures = np.concatenate([control.curvatures for control in self.controls])
        self.directions = form.acting(np.concatenate([each.directions for each in self.controls]))
        self.owner = np.repeat([0, 1], [len(stage.M), len(stage.N)])  # α, for each term
        self._basis: Array | None = None

    def weights(self, pairs: Array) -> Array:
        """The weight of each term, for pairs (u, o) along the last axis."""
        theta = ((1 - pairs) * (1 + pairs)).take(self.owner, axis=-1)
        inverse = 1 / (1 + theta * self.curvatures)
        return theta * inverse * (1 + inverse)

    def derivatives(self, u: float, o: float) -> tuple[Array, Array]:
        """The first and second derivative of each weight in its own η."""
        eta = np.array((u, o)).take(self.owner)
        square = eta * eta
        inverse = 1 / (1 + (1 - square) * self.curvatures)
        common = -4 * inverse**3
        return common * eta, common * (1 + 6 * square * self.curvatures * inverse)

    def slope_range(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Bounds on each weight's first derivative, between two arrays of pairs."""
        ends = np.array([lower, upper]).take(self.owner, axis=-1)
        cubes = (1 + (1 - ends * ends) * self.curvatures) ** -3.0
        return -4 * ends[1] * cubes.max(axis=0), -4 * ends[0] * cubes.min(axis=0)

    def delta(self, pairs: Array) -> Array:
        """Δ, for pairs (u, o) along the last axis."""
        weighted = self.directions.T * self.weights(pairs)[..., None, :]
        return self.fixed + weighted @ self.directions

    def slopes(self, u: float, o: float) -> list[Array]:
        """The derivatives of Δ in u and in o, in the game's coordinates."""
        rates = self.derivatives(u, o)[0]
        directions = np.concatenate([control.directions for control in self.controls])
        return [congruence(directions, np.diag(rates * (self.owner == a))) for a in (0, 1)]

    def probe(self, u: float, o: float) -> Probe:
        delta = self.delta(np.array((u, o)))
        values, vectors = np.linalg.eigh(require_finite(delta, self.stage.k))
        share = 6 * self.unit + 2 * self.form.blur
        rounding = 2 * self._fixed_rounding + share * float(max(-values[0], values[-1]))
        states = vectors if self._basis is None else self._basis @ vectors
        return Probe(u, o, values, states, self.directions @ vectors, rounding)

    def restricted(self, basis: Array) -> "Pencil":
        """Its probes see Δ only on the span of these orthonormal columns. Loops are whole."""
        small = copy.copy(self)
        small.fixed, small.directions = basis.T @ self.fixed @ basis, self.directions @ basis
        small._basis = basis
        return small

    def close_loop(self, u: float, o: float) -> ClosedLoop:
        """Theorem 3's gains, and their Δ from the closed loops. η = 0 is LQR, and η = 1 is zero."""
        return self.under(self.controls[0].gain(u), self.controls[1].gain(o))

    def under(self, K: Array, W: Array) -> ClosedLoop:
        loop = Loop(self.stage, K, W)
        T0, T1 = loop.pull_back(self.P0, self.P1)
        values = np.linalg.eigvalsh(require_finite(self.form.whitened(T1 - T0), self.stage.k))
        return ClosedLoop(loop, T0, T1, float(values[0]), float(values[-1]))

    def rounding(self, closed: ClosedLoop) -> float:
        """How far rounding can have moved the eigenvalues in `closed`."""
        products = self.form.entering_error(closed.loop, self.P0, self.P1)
        return products + (self.unit + self.form.blur) * max(-closed.low, closed.high)
