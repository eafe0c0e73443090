"""The game as a search sees it. This is the one place where the state is lifted and scaled.

The search's state is z = (x, s, v, 1), each entry divided by a power of two. s and v are an output
feedback's memory and sensor noise, and the 1 turns fees and noise into parts of quadratic forms.
A game has only the parts that it needs. The powers of two give the costs a diagonal of one size,
so that a search does the same in any units. They change no digit, on the way in or out.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._types import Array
from ..game.algebra import UNDERFLOW, congruence
from ..game.feedback import OutputFeedback
from ..game.game import Game, Stage
from ..game.rules import Alarm, Rule, ThresholdRule
from . import settings

_Kept = TypeVar("_Kept")
# How a row and a column of each matrix go with the state's unit.
_POWERS = {"E0": (-1, 1), "E1": (-1, 1), "B": (-1, 0), "H": (-1, 0), "noise": (-1, -1)}
_POWERS |= {"K": (0, 1), "W": (0, 1)}
_FORM = (1, 1)


class Side(IntEnum):
    """As a number, it is the α of the player whose every choice the bound must withstand."""

    LOWER = 0
    UPPER = 1

    @property
    def sign(self) -> int:
        return 2 * self - 1

    @property
    def other(self) -> Side:
        return Side(1 - self)


@dataclass(frozen=True, eq=False, repr=False)
class Rules:
    """Which game is bounded. A player with no gains and no loop may use any control law."""

    game: Game
    K: Array | None
    W: Array | None
    applied: bool  # whether an input is charged when it is applied
    takeovers: Rule | None = None  # the defender's, unless it chooses them freely
    loop: OutputFeedback | None = None
    given_scale: Array | None = None  # the exponents of a graph that exists
    has_adversary: bool = True
    is_cyclic: bool = False  # whether the first stage follows the last

    @cached_property
    def memory(self) -> int:
        """The length of (s, v)."""
        if (loop := self.loop) is None:
            return 0
        return len(loop.Ac) + len(loop.C) * bool(loop.sensor_noise.any())

    @cached_property
    def is_noisy(self) -> bool:
        return "noise" in self.game.extras or bool(self.loop and self.loop.sensor_noise.any())

    @cached_property
    def is_lifted(self) -> bool:
        """Whether z ends in a 1, so that bounds have constants."""
        has_alarm = isinstance(self.takeovers, Alarm | ThresholdRule)
        return bool(self.game.extras) or self.is_noisy or has_alarm

    @property
    def has_cells(self) -> bool:
        return self.is_noisy and self.game.noise_law != "any"

    @property
    def has_plain_prices(self) -> bool:
        return np.ndim(self.game.a) < 2 > np.ndim(self.game.d) and self.size == self.game.n

    @property
    def is_plain(self) -> bool:
        """Whether lines, trees and cones can serve."""
        return self.game.is_plain and self.takeovers is None and self.loop is None

    @property
    def moving(self) -> int:
        """The length of z without its 1."""
        return self.game.n + self.memory

    @property
    def size(self) -> int:
        return self.moving + self.is_lifted

    @property
    def period(self) -> int:
        return self.takeovers.period if self.takeovers else 1

    def is_free(self, holder: int) -> bool:
        return self.W is None if holder else self.K is None and self.loop is None

    def over(self, horizon: int, **changes: Any) -> Rules:
        """The same steady game with another horizon, in the same units."""
        K = None if self.K is None else np.broadcast_to(self.K[0], (horizon, *self.K.shape[1:]))
        game = self.game.replace(horizon=horizon)
        return replace(self, game=game, K=K, given_scale=self.scale, **changes)

    def in_scale(self, scale: Array) -> Rules:
        return self if np.array_equal(scale, self.scale) else replace(self, given_scale=scale)

    def stage(self, k: int, holder: int = 0) -> Stage:
        """The data of stage k, with this holder's E. A steady game has them at any stage."""
        return self.kept(("stage", holder), k, lambda: self._stage(k, holder))

    def gain(self, holder: int, k: int) -> Array | None:
        return self._at("KW"[holder], k)

    @property
    def terminal(self) -> Array:
        return self._data["terminal"]

    @property
    def alarm(self) -> Array | None:
        """The form that is positive where the defender's alarm rings."""
        return self._data.get("alarm")

    def kept(self, name: Any, k: int, make: Callable[[], _Kept]) -> _Kept:
        """What `make` derives from a stage's data, made only once if they do not vary."""
        key = k if self._varies else 0
        if (latest := self._kept.get(name, (None, None)))[0] != key:
            self._kept[name] = latest = key, make()
        return latest[1]

    # Between the user's coordinates and the search's

    def states(self, x: Array, memory: Array | None = None) -> Array:
        """z, for one x or many. (s, v) is zero unless it is given."""
        z = np.ones((*x.shape[:-1], self.size))
        z[..., : self.game.n], z[..., self.game.n : self.moving] = (
            x,
            0 if memory is None else memory,
        )
        return np.ldexp(z, -self.scale)

    def moment(self, second_moment: Array) -> Array:
        """Of z, for an x with this second moment and the mean zero."""
        moment = self._padded(second_moment, corner=float(self.is_lifted))
        return _rescaled(moment, self.scale, _POWERS["noise"])

    def plant_forms(self, forms: Array) -> Array:
        """Forms in z as forms in the user's x, or in (x, 1), where s and v are zero."""
        if self.size != self.game.n + self.is_lifted:
            kept = np.r_[: self.game.n, self.moving : self.size]
            return _rescaled(forms, -self.scale, _FORM)[..., kept[:, None], kept]
        return _rescaled(forms, -self.scale, _FORM)

    def plant_gains(self, gains: Array) -> Array:
        """Their part on x."""
        return _rescaled(gains, -self.scale, _POWERS["K"])[..., : self.game.n]

    def representable(self, X: Array, is_gain: bool = False) -> Array:
        """Forms or gains, less any digits that would underflow in the user's units."""
        powers = _POWERS["K"] if is_gain else _FORM
        return _rescaled(_rescaled(X, -self.scale, powers), self.scale, powers)

    def forms_from(self, scale: Array, forms: Array) -> Array:
        """From a graph with other units."""
        return _rescaled(forms, self.scale - scale, _FORM)

    @cached_property
    def scale(self) -> Array:
        """An exponent for each entry of z. The paper's prices fix the units themselves."""
        if self.given_scale is not None:
            return self.given_scale
        scale = np.zeros(self.size, dtype=int)
        if self.has_plain_prices:
            return scale
        weights, unit = self._state_weights
        exponents = np.round((np.log2(unit) - np.log2(weights)) / 2)
        scale[: self.moving] = np.clip(exponents, -settings.MOST_SCALE, settings.MOST_SCALE)
        for name, X in self._unscaled.items():
            powers = _POWERS.get(name, _FORM)
            if (_rescaled(_rescaled(X, scale, powers), -scale, powers) != X).any():
                return 0 * scale  # an entry is too near underflow to be moved
        return scale

    @property
    def cost_unit(self) -> float:
        """About what a state of unit size in z costs."""
        return self._state_weights[1]

    @cached_property
    def underflow(self) -> float:
        """An absolute allowance, which is still one in the user's units."""
        return UNDERFLOW * 4.0 ** int(np.abs(self.scale).max())

    @cached_property
    def _state_weights(self) -> tuple[Array, float]:
        """What each state costs, at once or through those that it moves; and their common size."""
        n = self.moving
        data = {k: np.abs(X).reshape(-1, *X.shape[-2:]).max(0) for k, X in self._unscaled.items()}
        costs = {k: X.diagonal() for k, X in data.items() if k in ("G0", "G1", "a", "d", "noise")}
        own = costs["G0"] + costs["G1"]
        own = (own if own.any() else data["terminal"].diagonal() + costs["a"] + costs["d"])[:n]
        with np.errstate(all="ignore"):
            loop = data["E0"] + (data["B"] @ data["K"] if self.loop else 0)
            moves, weights = loop[:n, :n] ** 2, own
            for _ in range(n):
                moved = (weights[:, None] * moves).max(axis=0)
                weights = np.where(weights > settings.RIDGE * moved, weights, moved)
                if weights.all():
                    break
            # A state that never costs anything is as large as those that move it make it.
            made = 1 / (moves @ np.where(weights > 0, 1 / weights, 0.0))
            weights = np.where(weights > 0, weights, np.where(made < np.inf, made, weights.max()))
            weights = np.where((weights > 0) & (weights < np.inf), weights, 1.0)
            sizes = list(weights)
            if self.is_lifted:  # the 1 keeps its unit, so the states take the constants' size
                fees = [fee for fee in (costs["a"][-1], costs["d"][-1]) if fee]
                sizes = [min(fees, default=0), weights @ costs.get("noise", 0 * costs["a"])[:n]]
                if "alarm" in data and not any(sizes):
                    sizes = [data["alarm"][-1, -1] / (data["alarm"].diagonal()[:n] / weights).max()]
        sizes = [size for size in sizes if 0 < size < np.inf] or [1.0]
        return weights, float(np.exp(np.log(sizes).mean()))

    @cached_property
    def _data(self) -> dict[str, Array]:
        return {
            k: _rescaled(X, self.scale, _POWERS.get(k, _FORM)) for k, X in self._unscaled.items()
        }

    @cached_property
    def _unscaled(self) -> dict[str, Array]:
        """Each matrix in z, with a leading axis if it varies in time."""
        game, pad, extra = self.game, self._padded, self.size - self.game.n
        data = {"E0": pad(game.E, float(self.is_lifted)), "terminal": pad(np.array(game.terminal))}
        data |= {"E1": data["E0"], "G0": pad(game.G0), "G1": pad(game.G1)}
        data |= {"B": _with_zeros(game.B, extra, 0), "H": _with_zeros(game.H, extra, 0)}
        for name, gains in (("K", self.K), ("W", self.W)):
            data |= {} if gains is None else {name: _with_zeros(gains, 0, extra)}
        for name, price, fee in (("a", game.a, game.a_fee), ("d", game.d, game.d_fee)):
            if not self.has_plain_prices:
                plain = np.ndim(price) < 2
                data[name] = pad(np.multiply.outer(price, np.eye(game.n) if plain else 1.0), fee)
        if self.is_noisy:
            data["noise"] = pad(game.noise)
        read = self._close_loop(data, self.loop) if self.loop else np.eye(game.n, self.size)
        if isinstance(rule := self.takeovers, ThresholdRule):
            data["alarm"] = pad(np.eye(game.n), -(rule.delta**2))
        elif isinstance(rule, Alarm):
            data["alarm"] = congruence(read, rule.weight)
            data["alarm"][-1, -1] = -rule.threshold
        return data

    def _close_loop(self, data: dict[str, Array], loop: OutputFeedback) -> Array:
        """Put the controller into the data. Returns the matrix that reads (y, s) from z."""
        n, rows = self.game.n, np.eye(self.size)
        s, v = slice(n, n + len(loop.Ac)), slice(n + len(loop.Ac), self.moving)
        y = loop.C @ rows[:n]
        if loop.sensor_noise.any():
            y, data["noise"][..., v, v] = y + rows[v], loop.sensor_noise
        data["K"] = loop.Cc @ rows[s] + loop.Dc @ y
        data["E0"] = data["E0"] + rows[s].T @ (loop.Ac @ rows[s] + loop.Bc @ y)
        data["E1"] = data["E1"] if loop.restart else data["E0"]
        return np.vstack([y, rows[s]])

    def _padded(self, forms: Array, corner: Any = 0.0) -> Array:
        if (extra := self.size - self.game.n) == 0:
            return forms
        stack = np.broadcast_shapes(forms.shape[:-2], np.shape(corner))
        larger = _with_zeros(np.broadcast_to(forms, (*stack, *forms.shape[-2:])), extra, extra)
        larger[..., -1, -1] = corner
        return larger

    def _at(self, name: str, k: int) -> Any:
        X = self._data.get(name)
        return X[min(k, len(X) - 1)] if X is not None and X.ndim == 3 else X

    def _stage(self, k: int, holder: int) -> Stage:
        stage = self.game.stage(k if self._varies else 0)
        if self.has_plain_prices and not self.scale.any():
            return stage
        parts = {name: self._at(name, k) for name in ("B", "H", "G0", "G1", "a", "d", "noise")}
        return replace(stage, E=self._at(f"E{holder}", k), a_fee=0.0, d_fee=0.0, **parts)

    @cached_property
    def _varies(self) -> bool:
        return bool(varying_data(self.game))

    @cached_property
    def _kept(self) -> dict[Any, tuple[Any, ...]]:
        return {}


def varying_data(game: Game) -> list[str]:
    """A number or a matrix varies in time if it has one more axis."""
    return [name for name, value in game.keywords().items() if name != "x0" and np.ndim(value) % 2]


def _with_zeros(matrices: Array, rows: int, columns: int) -> Array:
    widths = [(0, 0)] * (matrices.ndim - 2) + [(0, rows), (0, columns)]
    return np.pad(matrices, widths) if rows or columns else matrices


def _rescaled(matrices: Array, scale: Array, powers: tuple[int, int]) -> Array:
    if not scale.any():
        return matrices
    rows, columns = (power * scale if power else np.zeros(1, int) for power in powers)
    with np.errstate(all="ignore"):
        return np.ldexp(matrices, rows[:, None] + columns)
