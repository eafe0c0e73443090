"""Results with one false end, whose graph or game is wrong in one place and fits in all others."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array

from . import exact, plays
from .plays import Limits

_SIGNS = {"lower": -1, "upper": 1}
_ROOM = 1e-11  # for the rounding of a refitted matrix
_BLUR = 1e-4  # of the state at which it is tightest
_END_CHANCE = 0.25  # an end just past the value often takes flint to reject
_TRIES = 4  # at each kind of forgery, since many happen to be true


def false_claims(
    rng: np.random.Generator, result: fd.Bounds, claim: Any, limits: dict[str, Limits]
) -> Iterator[tuple[str, Any]]:
    """Each with the name of what was forged. `limits` has those of each end."""
    sides = [side for side in _SIGNS if getattr(claim, f"{side}_graph")]
    for name, forge in _FORGES.items() if sides else ():
        for _ in range(_TRIES):
            side = str(rng.choice(sides))
            root = Root(result, claim, side)
            try:
                with np.errstate(all="ignore"):
                    forge(rng, root)
                    forged = root.claim()
            except np.linalg.LinAlgError:
                continue
            if _is_false(forged, side, limits[side]):
                yield name, forged
                break
    side = str(rng.choice(list(_SIGNS)))
    limit = limits[side].low if side == "upper" else limits[side].high
    if not exact.order(limit)[0] and rng.random() < _END_CHANCE:
        yield "end", changed(claim, **{side: past(limit, -_SIGNS[side])})


def false_games(
    rng: np.random.Generator, result: fd.Bounds, claim: Any
) -> Iterator[tuple[str, fd.Game]]:
    """A game that differs in one datum, by a little more than makes a claim of a value false."""
    game = result.game
    name = str(rng.choice(["a", "d", "G0", "G1", *game.extras, *game.extras]))
    datum, sign = getattr(game, name), rng.choice([-1, 1])
    finals = (
        {} if result.steady else dict(zip(("G0_final", "G1_final"), game.terminal, strict=True))
    )
    reach = 1.0
    if name[0] == "G" and not result.steady:  # one stage's, so that only its nodes are wrong
        reach = np.eye(game.horizon)[rng.integers(game.horizon), :, None, None]
    for share in (2.0**-20, 2.0**-12, 2.0**-5, 1.0):
        other = game.replace(**finals, **{name: datum * (1 + sign * share * reach)})
        if not plays.known(result, other, claim, claim.x).admit(*claim):
            yield _DATA[name], other
            return


def changed(claim: Any, **changes: Any) -> Any:
    return claim._replace(**changes) if claim.kind == "value" else replace(claim, **changes)


def past(truth: Any, sign: int) -> float:
    """A double just beyond an exact number."""
    return math.nextafter(math.nextafter(float(truth), sign * math.inf), sign * math.inf)


def _is_false(claim: Any, side: str, limits: Limits) -> bool:
    end = getattr(claim, side)
    if math.isnan(end):
        return False
    return not (limits.admit(-math.inf, end) if side == "upper" else limits.admit(end, math.inf))


class Root:
    """A copy of one side's graph. `claim` refits its root to whatever has been changed."""

    def __init__(self, result: fd.Bounds, claim: Any, side: str) -> None:
        self.result, self.honest, self.side, self.alpha = result, claim, side, claim.alpha
        self.graph = [
            _copied(replace(nodes, envelopes=_copied(nodes.envelopes)))
            for nodes in getattr(claim, f"{side}_graph")
        ]
        self.nodes, self.by = self.graph[self.alpha], self.graph[self.alpha].envelopes
        self.sign, k = _SIGNS[side], 0 if result.steady else claim.k
        self.above = (self.sign > 0) == (self.alpha == 0)
        stage = result.game.stage(k)
        self.stage = stage.lifted() if result.game.extras else stage
        border = ((0, 0), (0, len(self.stage.E) - result.game.n))
        self.gains = [np.pad(gains[k], border) for gains in (result.policy.K, result.policy.W)]
        for holder, row in enumerate(self.nodes.children[0]):
            if row >= 0 and self.graph[holder].gains is not None:
                self.gains[holder] = self.graph[holder].gains[row]
        self.z = np.append(claim.x, 1.0)[: len(self.stage.E)]
        self.shift = 0.0  # of the root, as a share of it

    def child(self, holder: int) -> Array | None:
        row, matrices = self.nodes.children[0, holder], self.graph[holder].matrices
        return matrices[row] if row >= 0 and np.isfinite(matrices[row]).all() else None

    def best_gain(self, holder: int) -> Array:
        (B, M), P = self.stage.player(holder), self.child(holder)
        if P is None:
            return self.gains[holder]
        return -np.linalg.solve(B.T @ P @ B + (-M if holder else M), B.T @ P @ self.stage.E)

    def set_gain(self, holder: int, gain: Array) -> None:
        """In the graph too, even where the game fixes that player's gains."""
        nodes, self.gains[holder] = self.graph[holder], gain
        if nodes.gains is None:
            self.graph[holder] = nodes = replace(nodes, gains=np.array([gain] * len(nodes.depths)))
        nodes.gains[self.nodes.children[0, holder]] = gain

    def refit_gain(self, holder: int) -> None:
        if self.graph[holder].gains is not None and self.child(holder) is not None:
            self.set_gain(holder, self.best_gain(holder))

    def claim(self) -> Any:
        claim, matrix = self.honest, self.nodes.matrices[0]
        if np.isfinite(matrix).all():
            matrix[...] = self._step()
            matrix -= self.sign * self.shift * np.diag(np.abs(matrix.diagonal()))
        z, R = self.z, getattr(claim, "reference", None)
        end = z @ matrix @ z if np.isfinite(matrix).all() else matrix[0, 0]
        if claim.kind != "value" and np.isfinite(end):
            R = np.eye(len(z)) if R is None else R
            end /= z @ R @ z
            if (claim.kind == "max") == (self.sign > 0):
                ratios = np.linalg.eigvals(np.linalg.solve(R, matrix)).real
                end = self.sign * (self.sign * ratios).max()
        end = float(end + self.sign * _ROOM * abs(end) if np.isfinite(end) else end)
        return changed(claim, **{self.side: end, f"{self.side}_graph": tuple(self.graph)})

    def _step(self) -> Array:
        stage, alpha, T, efforts = self.stage, self.alpha, [], []
        for holder, gain in enumerate(self.gains):
            (B, M), P = stage.player(holder), self.child(holder)
            efforts.append(gain.T @ (-M if holder else M) @ gain)
            loop = stage.E + B @ gain
            T.append(np.nan * loop if P is None else loop.T @ P @ loop)
            if self.result.charging == "applied":
                T[holder] += efforts[holder]
            if P is not None and stage.noise is not None:
                T[holder][-1, -1] += (P * stage.noise).sum()
        known = (stage.G1 if alpha else stage.G0) + T[alpha]
        known += efforts[alpha] * (self.result.charging == "paper")
        room = _ROOM * np.diag(np.abs([known, *np.nan_to_num(T), *stage.prices]).sum(axis=(0, 2)))
        outward = 1 if self.above else -1
        S = self._premium(T[1] - T[0] + outward * room, room) + outward * 2 * room
        if self.by.slack is not None:
            S += outward * np.diag(self.by.slack[0])
        matrix = known + (-S if alpha else S)
        return (matrix + matrix.T) / 2

    def _premium(self, delta: Array, room: Array) -> Array:
        """The form that the root's multipliers would justify, if they were allowed."""
        by, identity = self.by, np.eye(len(delta))
        weight, rate, cap = by.weights[0], by.rates[0], by.caps[0]
        prices = self.stage.prices[::-1] if self.alpha else self.stage.prices
        P, Q = (X + (0 if by.slack is None else np.diag(by.slack[0])) for X in prices)
        if not weight and not (rate and self.above):
            return Q * self.above
        if not self.alpha and not self.above and self.is_harmed:
            return Q
        if np.isnan(delta).any():  # as if the missing child were no threat
            return 0 * identity if self.above else Q
        if self.above:
            Z = np.sqrt(P * Q) if by.slack is None else by.couplings[0]
            tangent = Q - rate * (Z + Z.T) + rate**2 * delta
            return _positive_part(weight * (delta - P) + (1 - weight) * tangent, self.z)
        if by.couplings is None:
            return np.nan * identity
        Y = by.couplings[0]
        R = cap * np.maximum(P, Q) if by.slack is None else (rate * P + Q / rate) / 2
        contested = Q - Y.T @ np.linalg.solve(delta + (Y + Y.T - 2 * R) / cap, Y) - room
        return weight * (contested - _positive_part(contested - delta + P, self.z))

    @property
    def is_harmed(self) -> bool:
        row = self.nodes.children[0, 1]
        return bool(row >= 0 and self.graph[1].unbounded[row])


def _change(rng: np.random.Generator) -> float:
    return 10 ** rng.uniform(rng.choice([-7, -2]), 0)


def _matrix(rng: np.random.Generator, root: Root) -> None:
    """The root's, or a child's."""
    if rng.random() < 0.3 or (child := root.child(holder := int(rng.integers(2)))) is None:
        root.shift = _change(rng)
        return
    child -= root.sign * _change(rng) * np.diag(np.abs(child.diagonal()))
    root.refit_gain(holder)


def _multiplier(rng: np.random.Generator, root: Root) -> None:
    used = [
        values
        for name, values in vars(root.by).items()
        if values is not None and (values[0].any() or name == "weights")
    ]
    values = used[rng.integers(len(used))]
    if values is root.by.slack:
        values[0] = -_change(rng) * np.abs(root.stage.prices).max()
    else:
        values[0] += rng.choice([-1, 1]) * _change(rng) * (values[0] if values[0].any() else 1)


def _child(rng: np.random.Generator, root: Root) -> None:
    """A node of any stage, none at all, or one that is said to allow unbounded harm."""
    if root.sign < 0 and rng.random() < 0.3 and (row := root.nodes.children[0, 1]) >= 0:
        root.graph[1].unbounded[row] = True
        if root.alpha:
            root.nodes.matrices[0] = np.inf
        return
    holder = int(rng.integers(2))
    root.nodes.children[0, holder] = rng.integers(-1, len(root.graph[holder].depths))
    root.refit_gain(holder)


def _gain(rng: np.random.Generator, root: Root) -> None:
    """A poor one for the free opponent, or the best in place of one that the game fixes."""
    holder = int(root.sign < 0) if rng.random() < 0.3 else int(root.sign > 0)
    if root.child(holder) is not None:
        is_own = (holder == 0) == (root.sign > 0)
        gain = root.best_gain(holder) if is_own else root.gains[holder] * (1 - _change(rng) ** 0.5)
        root.set_gain(holder, gain)


def _positive_part(X: Array, z: Array) -> Array:
    """Above X and 0, and near the greater of them at z."""
    unit = np.sqrt(np.abs(X).sum(axis=1)) + 1e-150  # so that small entries keep their digits
    aim = z * unit / (np.abs(z * unit).max() or 1.0)
    basis = np.linalg.cholesky(np.outer(aim, aim) + _BLUR * np.eye(len(z)))
    values, vectors = np.linalg.eigh(basis.T @ ((X + X.T) / 2 / unit / unit[:, None]) @ basis)
    back = unit[:, None] * np.linalg.solve(basis.T, vectors)
    return (back * np.maximum(values, 0)) @ back.T


def _copied(record: Any) -> Any:
    arrays = {k: v.copy() for k, v in vars(record).items() if isinstance(v, np.ndarray)}
    return replace(record, **arrays)


_FORGES: dict[str, Callable[[np.random.Generator, Root], None]] = {
    "node's matrix": _matrix,
    "multiplier": _multiplier,
    "child": _child,
    "gain": _gain,
}
_DATA = {"a": "price", "d": "price", "a_fee": "fee", "d_fee": "fee", "noise": "noise"}
_DATA |= {"G0": "stage's cost", "G1": "stage's cost"}
