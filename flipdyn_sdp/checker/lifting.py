"""The game in a graph's state z = (x, s, v, 1), with each entry divided by a power of two.

s and v are an output feedback's memory and sensor noise. With the 1, a fee is the corner of a
price's matrix. A game has only the parts that it needs. Floats are only copied and scaled, and
`is_exact` says that no digit was lost. What needs a product is formed in balls.
"""

import numpy as np

from .._types import Array
from ..certificate.records import Certificate
from .arithmetic import Arithmetic, Ball


def price_matrices(price: Array, n: int) -> Array:
    """A number, or one for each stage, as that multiple of I."""
    return price if price.ndim > 1 else price[..., None, None] * np.eye(n)


def terminal_cost(result: Certificate, alpha: int) -> Array:
    game = result.game
    final, running = (game.G1_final, game.G1) if alpha else (game.G0_final, game.G0)
    cost = running if final is None else final
    return cost[-1] if cost.ndim == 3 else cost


def rescaled(matrices: Array, rows: Array | int, columns: Array | int) -> Array:
    """Times 2 to these powers. An entry that this would change by rounding becomes NaN."""
    if not (powers := np.reshape(rows, (-1, 1)) + columns).any():
        return matrices
    moved = np.ldexp(matrices, powers)
    return np.where(np.ldexp(moved, -powers) == matrices, moved, np.nan)


def plant_forms(result: Certificate, scale: Array, forms: Array) -> Array:
    """Forms in z as forms in the user's x, or in (x, 1), where s and v are zero."""
    game = result.game
    if game.memory:
        kept = np.r_[: game.n, game.n + game.memory : game.size]
        forms, scale = forms[..., kept[:, None], kept], scale[kept]
    return rescaled(forms, -scale, -scale)


class Lifted:
    """Each matrix has a leading axis of stages if it varies in time."""

    def __init__(self, result: Certificate, scale: Array) -> None:
        self.result, self.game, self.scale = result, result.game, scale
        game, n, loop = self.game, self.game.n, self.game.loop
        self._floats = {"M": game.M, "N": game.N}
        self._place("E", game.E, -1, 1, corner=game.is_affine)
        for alpha, (inputs, gain) in enumerate((("B", "K"), ("H", "W"))):
            self._place(inputs, getattr(game, inputs), -1, 0)
            self._place(f"G{alpha}", getattr(game, f"G{alpha}"), 1, 1)
            self._place(f"terminal{alpha}", terminal_cost(result, alpha), 1, 1)
            if result.has_given_gain(alpha) and not (loop and alpha == 0):
                self._place(gain, getattr(result, gain), 0, 1)
        for name, price, fee in (("a", game.a, game.a_fee), ("d", game.d, game.d_fee)):
            self._place(name, price_matrices(price, n), 1, 1, corner=0.0 if fee is None else fee)
        noise = np.zeros((n, n)) if game.noise is None else game.noise
        reads = np.eye(n, game.size)
        if loop:
            states, sensors = len(loop.Ac), game.memory - len(loop.Ac)
            s, v = slice(n, n + states), slice(n + states, n + game.memory)
            noise = _grown(noise, n + game.memory, n + game.memory)
            noise[..., v, v] = loop.sensor_noise[:sensors, :sensors]
            y = _grown(loop.C, len(loop.C), game.size)
            y[:sensors, v] = np.eye(sensors)
            reads = np.vstack([y, np.eye(game.size)[s]])  # takes z to (y, s)
            update = np.zeros((game.size, len(reads)))
            update[s] = np.hstack([loop.Bc, loop.Ac])
            self._place("update", update, -1, 0)
            self._floats["law"] = np.hstack([loop.Dc, loop.Cc])
        self._place("reads", reads, 0, 1)
        self._place("state", np.eye(n), 0, 1)
        self._place("noise", noise, -1, -1)

    @property
    def is_exact(self) -> bool:
        return not any(np.isnan(matrices).any() for matrices in self._floats.values())

    def floats(self, name: str, k: Array | int = 0) -> Array:
        """At the stages k. Those of a steady game are all alike, and a claim may have more."""
        matrices = self._floats[name]
        return matrices[k * (not self.result.steady)] if matrices.ndim == 3 else matrices

    def dynamics(self, exact: Arithmetic, holder: int, k: Array) -> Ball:
        """The holder's E. With `restart`, s is 0 after a stage in the adversary's hands."""
        E, loop = exact(self.floats("E", k)), self.game.loop
        if loop is None or (holder == 1 and loop.restart):
            return E
        return E + exact(self.floats("update")) @ self.floats("reads")

    def given_gain(self, exact: Arithmetic, holder: int, k: Array) -> Ball:
        if holder == 0 and self.game.loop:
            return exact(self.floats("law")) @ self.floats("reads")
        return exact(self.floats("KW"[holder], k))

    def alarm(self, exact: Arithmetic) -> Ball | None:
        """The form that is positive where the alarm rings. A threshold rule reads the state."""
        rule, corner = self.game.rule, np.eye(self.game.size)[-1]
        if rule is None or not rule.has_alarm:
            return None
        if rule.kind == "threshold":
            state, delta = exact(self.floats("state")), exact(rule.numbers["delta"])
            return (state.mT @ state).plus_diagonal(-(delta * delta) * corner)
        weighed = exact(self.floats("reads")).sandwich(exact(rule.numbers["weight"]))
        return weighed.plus_diagonal(-rule.numbers["threshold"] * corner)

    def _place(
        self, name: str, matrices: Array, rows: int, columns: int, corner: Array | float = 0.0
    ) -> None:
        """`rows` and `columns` are the power of z's unit in each, or 0 where it is not z."""
        shape = [
            self.game.size if power else size
            for power, size in zip((rows, columns), matrices.shape[-2:], strict=True)
        ]
        matrices = _grown(matrices, *shape) if shape != list(matrices.shape[-2:]) else matrices
        if np.any(corner):
            stack = np.broadcast_shapes(matrices.shape[:-2], np.shape(corner))
            matrices = np.broadcast_to(matrices, (*stack, *shape)).copy()
            matrices[..., -1, -1] = corner
        powers = (power * self.scale if power else 0 for power in (rows, columns))
        self._floats[name] = rescaled(matrices, *powers)


def _grown(matrices: Array, rows: int, columns: int) -> Array:
    more = (0, rows - matrices.shape[-2]), (0, columns - matrices.shape[-1])
    return np.pad(matrices, [(0, 0)] * (matrices.ndim - 2) + list(more))
