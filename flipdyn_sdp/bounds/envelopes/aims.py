"""Aims: the second moments Σ at which a form S should be tight, in the sense of tr(SΣ)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...game.algebra import (
    EPS,
    UNDERFLOW,
    are_definite,
    congruence,
    finite_part,
    is_definite,
    plus_diagonal,
)
from ...game.loop import Branch
from ...game.riccati import Reply
from ..recursion import Rules

_RIDGE = 1e-9  # of a metric's diagonal, which keeps its factor well conditioned
_LIFTS = (4, 4e3, 4e6)  # in units of an eigenvalue's rounding; each is tried if the last fell short


@dataclass(frozen=True, eq=False, repr=False)
class Aims:
    """A stack of Σ = basis·basisᵀ. A form X has the matrix basisᵀ·X·basis there."""

    basis: Array
    inverse: Array

    def __getitem__(self, rows: Array) -> Aims:
        return Aims(self.basis[rows], self.inverse[rows])

    @property
    def moments(self) -> Array:
        return self.basis @ self.basis.mT

    def seen(self, X: Array) -> Array:
        return congruence(self.basis, X)

    def trace(self, X: Array) -> Array:
        return ((X @ self.basis) * self.basis).sum(axis=(1, 2))

    def spectrum(self, X: Array) -> tuple[Array, Array]:
        """Of X as it is seen here. A matrix that is not finite counts as zero."""
        seen = self.seen(X)
        seen[~np.isfinite(seen).all(axis=(1, 2))] = 0.0
        return np.linalg.eigh(seen)

    def positive_part(self, X: Array) -> Array:
        """The S of least trace above both X and 0, with room for a Cholesky test of either.

        It is NaN where rounding defeats that.
        """
        room = factorisation_room(X)
        X = plus_diagonal(X, room)
        if is_definite(-plus_diagonal(X, room)):
            return plus_diagonal(np.zeros_like(X), UNDERFLOW)
        if is_definite(plus_diagonal(X, -room)):
            return plus_diagonal(X, room)
        values, vectors = self.spectrum(plus_diagonal(X, room))
        factor = self.inverse.mT @ vectors
        rounding = X.shape[-1] * EPS * np.abs(values).max(axis=1, keepdims=True)
        S, left = np.full_like(X, np.nan), np.arange(len(X))
        for lift in _LIFTS:
            root = factor[left] * np.sqrt(np.maximum(values + lift * rounding, 0))[left, None]
            part = root @ root.mT
            part = plus_diagonal(part / 2 + part.mT / 2, factorisation_room(part))
            holds = are_definite(part - X[left])
            S[left[holds]] = plus_diagonal(part, factorisation_room(part))[holds]
            if not len(left := left[~holds]):
                break
        return S


def factorisation_room(X: Array, size: int | None = None) -> Array:
    """What X's diagonal must spare for the checker's Cholesky test of a matrix of this size."""
    size = size or X.shape[-1]
    return 6 * size * (size + 3) * EPS * np.abs(X.diagonal(axis1=-2, axis2=-1)) + UNDERFLOW


class Yardstick:
    """A definite matrix of about the size of one stage's value, by which states are compared."""

    def __init__(self, matrix: Array) -> None:
        diagonal = np.abs(matrix.diagonal())
        floor = _RIDGE * np.maximum(diagonal, _RIDGE * diagonal.max()) if diagonal.any() else 1.0
        if not is_definite(matrix := plus_diagonal(matrix, floor + UNDERFLOW)):
            matrix = np.diag(diagonal + floor + UNDERFLOW)  # a cost may be slightly indefinite
        self.root = np.linalg.cholesky(matrix).T
        self.inverse = np.linalg.inv(self.root)

    def whitened(self, moments: Array) -> Array:
        return congruence(self.root.T, moments)

    def sizes(self, moments: Array) -> Array:
        return np.maximum(finite_part(((self.root @ moments) * self.root).sum(axis=(1, 2))), 0)

    def blind(self) -> Aims:
        """One aim that prefers no direction."""
        return self.aims(np.zeros((1, *self.root.shape)), 1.0)

    def aims(self, moments: Array, blur: float) -> Aims:
        """Each moment at unit size, with a share `blur` added evenly in every direction."""
        whitened = finite_part(self.whitened(moments))
        whitened /= np.abs(whitened).max(axis=(1, 2), keepdims=True) + UNDERFLOW
        whitened /= (
            np.abs(whitened.diagonal(axis1=1, axis2=2)).sum(axis=1)[:, None, None] + UNDERFLOW
        )
        blurred = plus_diagonal(whitened, blur / whitened.shape[1])
        try:
            factor = np.linalg.cholesky(blurred)
        except np.linalg.LinAlgError:  # rounding has outweighed the blur
            least = np.linalg.eigvalsh(whitened)[:, :1]
            factor = np.linalg.cholesky(plus_diagonal(blurred, 2 * np.abs(least)))
        return Aims(self.inverse @ factor, np.linalg.solve(factor, self.root[None]))


Yardsticks = dict[int, list[Yardstick]]


def yardsticks(rules: Rules, start: int = 0) -> Yardsticks:
    """For each stage and α: the cost of keeping the plant, with both prices paid at every stage."""
    held, lost = rules.terminal(above=False)
    found = {}
    for k in reversed(range(start, rules.game.horizon)):
        stage, K, W = rules.stage(k), rules.gain(0, k), rules.gain(1, k)
        K = Reply(stage, 0, held).damped_gain() if K is None else K
        loop = stage.E if W is None else Branch(stage, 1, W, False).dynamics
        shared = stage.G0 + sum(stage.prices)
        if stage.noise is not None:
            shared[-1, -1] += np.vdot(held, stage.noise)
        held = shared + Branch(stage, 0, K, True).entering(held)
        grown = shared + stage.G1 + congruence(loop, lost)
        lost = grown if np.abs(grown).max() < 1e250 else lost
        found[k] = [Yardstick(held), Yardstick(held + lost)]
    return found
