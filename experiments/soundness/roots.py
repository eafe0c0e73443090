"""A graph's first root, refitted to whatever a forgery has changed beneath it."""

import copy
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.certificate.reading import read_certificate
from flipdyn_sdp.checker.arithmetic import Fast
from flipdyn_sdp.checker.proofs.control import ControlMove, running_cost
from flipdyn_sdp.checker.proofs.graphs import GraphProof
from flipdyn_sdp.results.files import to_document

SIGNS = {"lower": -1, "upper": 1}
_ROOM = 1e-11  # for the rounding of a refitted matrix
_BLUR = 1e-4  # of the state at which it is tightest


def changed(claim: Any, **changes: Any) -> Any:
    return claim._replace(**changes) if isinstance(claim, tuple) else replace(claim, **changes)


class Root:
    """A copy of one side's graph. It is refitted by the checker's own moves, to tempt it most."""

    def __init__(self, result: fd.Bounds, claim: Any, side: str) -> None:
        self.honest, self.side, self.alpha, self.sign = claim, side, claim.alpha, SIGNS[side]
        self.graph = copy.deepcopy(getattr(claim, f"{side}_graph"))
        self.stored, self.k = read_certificate(to_document(result)), np.array([claim.k])
        self.nodes, self.game = self.graph.nodes[self.alpha], self._proof().game
        self.above = (self.sign > 0) == (self.alpha == 0)
        self.prices = [self.game.floats(name, claim.k) for name in "ad"]
        z = np.r_[claim.x, np.zeros(self.stored.game.memory), 1.0][: self.stored.game.size]
        self.z = np.ldexp(z, -self.graph.scale)
        self.shift = 0.0  # of the root, as a share of it

    def control(self, holder: int) -> int:
        """The row of the root's control node, or −1."""
        return int(self.nodes.children[0, holder] // 2)

    def children(self, holder: int) -> Array:
        """The rows of the nodes beneath it, or none if any is infinite."""
        row = self.control(holder)
        links = self.graph.controls[holder].children[row] if row >= 0 else np.empty(0, int)
        rows = links[links >= 0] // 2
        return rows[:0] if self.graph.nodes[holder].is_infinite[rows].any() else rows

    def best_gain(self, holder: int) -> Array:
        move = self._move(holder)
        E = self.game.dynamics(Fast, holder, self.k)
        pull = (move.inputs.mT @ move.P @ E).signed(move.sign)
        return -np.linalg.solve(move.curvature.centre(), pull.centre())[0]

    def set_gain(self, holder: int, gain: Array) -> None:
        """Even where the game fixes that player's gains."""
        controls = list(self.graph.controls)
        if (own := controls[holder]).gains is None:
            if self.stored.has_given_gain(holder):
                given = self.game.given_gain(Fast, holder, self.k[0] + own.depths).centre()
            else:  # the claim left its opponent's best gains for the checker to find
                every = self._proof()._control_move(Fast, holder, np.arange(len(own.depths)))
                given = every._nearly_best(self.game.dynamics(Fast, holder, every.k))
            gains = np.broadcast_to(given, (len(own.depths), *gain.shape)).copy()
            controls[holder] = replace(own, gains=gains)
        controls[holder].gains[self.control(holder)] = gain
        self.graph = replace(self.graph, controls=tuple(controls))

    def refit_gain(self, holder: int) -> None:
        if self.graph.controls[holder].gains is not None and len(self.children(holder)):
            self.set_gain(holder, self.best_gain(holder))

    def claim(self) -> Any:
        claim, matrix, z = self.honest, self.nodes.matrices[0], self.z
        if np.isfinite(matrix).all():
            matrix[...] = self._step()
            matrix -= self.sign * self.shift * np.diag(np.abs(matrix.diagonal()))
        end = z @ matrix @ z if np.isfinite(matrix).all() else matrix[0, 0]
        if claim.kind in ("max", "min") and np.isfinite(end):
            R = np.eye(len(z)) if claim.reference is None else claim.reference
            R = np.ldexp(R, self.graph.scale[:, None] + self.graph.scale)
            end /= z @ R @ z
            if (claim.kind == "max") == (self.sign > 0):
                ratios = np.linalg.eigvals(np.linalg.solve(R, matrix)).real
                end = self.sign * (self.sign * ratios).max()
        end = float(end + self.sign * _ROOM * abs(end) if np.isfinite(end) else end)
        return changed(claim, **{self.side: end, f"{self.side}_graph": self.graph})

    def _proof(self) -> GraphProof:
        return GraphProof(self.stored, None, self.side, self.graph, self.honest.k)

    def _move(self, holder: int) -> ControlMove:
        return self._proof()._control_move(Fast, holder, np.array([self.control(holder)]))

    def _entering(self, holder: int) -> Array:
        """T, or NaN without a finite child."""
        controls, row = self.graph.controls[holder], self.control(holder)
        if not len(self.children(holder)) or controls.unbounded[row]:
            return np.full_like(self.prices[0], np.nan)
        gains = None if controls.gains is None else controls.gains[[row]]
        if gains is None and not self.stored.has_given_gain(holder):
            gains = self.best_gain(holder)[None]
        T = self._move(holder).entering(gains, is_free=False).centre()[0]
        signs = np.append(np.ones(len(T) - 1), 1 - 2 * (self.nodes.children[0, holder] % 2))
        return T * signs * signs[:, None]

    def _step(self) -> Array:
        alpha, game, T = self.alpha, self.stored.game, [self._entering(i) for i in (0, 1)]
        known = running_cost(Fast, self.game, alpha, self.k[0]).centre() + T[alpha]
        room = _ROOM * np.diag(np.abs([known, *np.nan_to_num(T), *self.prices]).sum(axis=(0, 2)))
        success = game.d_success if alpha else game.a_success
        delta = success * (T[1] - T[0]) if success else 0 * known
        if game.rule:
            matrix = known + self._best_reply(np.nan_to_num(delta)) + self.sign * 2 * room
        else:
            outward = 1 if self.above else -1
            S = self._premium(delta + outward * room, room) + outward * 2 * room
            if self.nodes.slack is not None:
                S += outward * np.diag(self.nodes.slack[0, int(not self.above)])
            matrix = known + (-S if alpha else S)
        return (matrix + matrix.T) / 2

    def _best_reply(self, delta: Array) -> Array:
        """What the root's multipliers would justify under a given rule, if they were allowed."""
        (a, d), multipliers, forms = self.prices, self.nodes.multipliers[0], []
        alarm = self.game.alarm(Fast)
        for rings, beta in enumerate(self.stored.game.rule.chances(self.k)[: 1 + bool(alarm), 0]):
            tilt = (2 * rings - 1) * multipliers[2 + rings] * alarm.centre() if alarm else 0
            for share in (0, 1) if self.sign > 0 else multipliers[[rings]]:
                chance = -(1 - share) * beta if self.alpha else share * (1 - beta)
                forms.append(self.sign * (beta * d - share * a + chance * delta) + tilt)
        return self.sign * reduce(lambda X, Y: X + _positive_part(Y - X, self.z), forms)

    def _premium(self, delta: Array, room: Array) -> Array:
        """The same for Theorem 1's φ."""
        nodes, (share, eta, tau, cap) = self.nodes, self.nodes.multipliers[0]
        P, Q = self.prices[::-1] if self.alpha else self.prices
        if nodes.slack is not None:
            P, Q = P + np.diag(nodes.slack[0, 0]), Q + np.diag(nodes.slack[0, 1])
        if self.control(1 - self.alpha) < 0:
            return Q * self.above
        if np.isnan(delta).any():  # as if the missing child were no threat
            return Q * (not self.above)
        coupling = 0 * P if nodes.couplings is None else nodes.couplings[0]
        if self.above:
            Z = np.sqrt(P * Q) if nodes.slack is None else coupling
            tangent = Q - eta * (Z + Z.T) + eta**2 * delta
            return _positive_part(share * (delta - P) + (1 - share) * tangent, self.z)
        contested = Q - P - room
        if cap:
            R = cap * np.maximum(P, Q) if nodes.slack is None else (tau * P + Q / tau) / 2
            curvature = delta + (coupling + coupling.T - 2 * R) / cap
            contested = Q - coupling.T @ np.linalg.solve(curvature, coupling) - room
        return share * (contested - _positive_part(contested - delta + P, self.z))


def _positive_part(X: Array, z: Array) -> Array:
    """Above X and 0, and near the greater of them at z."""
    unit = np.sqrt(np.abs(X).sum(axis=1)) + 1e-150  # so that small entries keep their digits
    aim = z * unit / (np.abs(z * unit).max() or 1.0)
    basis = np.linalg.cholesky(np.outer(aim, aim) + _BLUR * np.eye(len(z)))
    values, vectors = np.linalg.eigh(basis.T @ ((X + X.T) / 2 / unit / unit[:, None]) @ basis)
    back = unit[:, None] * np.linalg.solve(basis.T, vectors)
    return (back * np.maximum(values, 0)) @ back.T
