"""Rayleigh quotients of Δ on a pool of vectors: cheap stand-ins for its extreme eigenvalues."""

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW
from . import tolerances as tol
from .pencil import Pencil, Probe


class Quotients:
    """Each quotient lies between λmin Δ and λmax Δ, at any pair (u, o).

    `constants` and `squares` are indexed first by the direction of rounding: up, then down.
    """

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.vectors = np.empty((len(pencil.fixed), 0))
        self.constants = np.empty((2, 1, 0))
        self.squares = np.empty((2, len(pencil.owner), 0))
        self.rounding = 0.0  # what the local search allows for, at the latest probe
        self._slack = tol.QUOTIENT_SLACK + 2 * pencil.form.blur
        pulls, errors = [], []
        for control in pencil.controls:
            input_size = np.abs(control.basis) @ np.abs(control.inputs).T
            pulls.append(input_size @ np.abs(control.P))
            # Row sums of the error in BᵀPB, with each input at the scale of its own curvature.
            scale = np.sqrt(2 + control.curvatures)
            errors.append(pulls[-1] @ (input_size.T @ (1 / scale)) * scale)
        self._load_error = pencil.unit * np.concatenate(pulls)
        curvature_error = pencil.unit * np.concatenate(errors) / (1 + pencil.curvatures)
        self._weight_error = (self._slack + 4 * curvature_error)[:, None]

    def learn(self, probe: Probe) -> None:
        """Add the probe's extreme eigenvectors to the pool."""
        pencil, vectors, loads = self.pencil, probe.vectors, np.abs(probe.loads)
        if len(vectors) > 2 * tol.CONE:
            ends = np.arange(-tol.CONE, tol.CONE)
            vectors, loads = vectors[:, ends], loads[:, ends]
        size = pencil.plant_size @ np.abs(vectors)
        constants = (vectors * (pencil.fixed @ vectors)).sum(axis=0)
        error = pencil.unit * (size * (pencil.value_size @ size)).sum(axis=0)
        error += self._slack * np.abs(constants) + UNDERFLOW
        load_error = self._load_error @ size
        squares = [
            np.square(loads + load_error) * (1 + self._weight_error),
            np.square(np.maximum(loads - load_error, 0)) * np.maximum(1 - self._weight_error, 0),
        ]
        self.vectors = np.concatenate([self.vectors, vectors], axis=1)
        self.constants = np.concatenate(
            [self.constants, [[constants + error], [constants - error]]], axis=2
        )
        self.squares = np.concatenate([self.squares, squares], axis=2)
        self.rounding = probe.rounding

    def at(self, pairs: Array) -> Array:
        """[rounded up or down, pair, vector], for pairs of shape (count, 2) or (2, count, 2)."""
        return self.pencil.weights(pairs) @ self.squares + self.constants
