"""The best bounds on all states for an aim, from one SDP for each side.

The closed form chooses each stage's forms on its own. The SDP keeps its scalars η, λ and τ, and
chooses all the matrices together. A solver meets the LMIs only to its tolerance, so the backward
recursion then runs once more, and moves each form just far enough for the checker to prove it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import limits
from .._types import Array, Progress
from ..errors import InvalidInputError, NumericalError, warn
from ..game.algebra import UNDERFLOW, bordered, congruence
from ..game.game import Game
from ..paper.eta.methods import Method, method_named
from .envelopes.aims import Yardsticks, yardsticks
from .envelopes.forms import Forms, Prices, arithmetic_mean
from .envelopes.graph import Rung, envelope_step, exits_of
from .envelopes.records import as_side
from .recursion import Outlook, Rules, backward
from .sides import Side, mean_values

if TYPE_CHECKING:
    from ..lmi.horizon import BoundData, BoundPoint, FormAbove, FormBelow

_CLOSED = 1e-7  # a width at the aim that is within a solver's tolerance of none
_BLUR = 1e-6  # the weight of every bound in every direction, beside the aim's 1
# To pay for the repair, each α should beat the closed form by the lesser of these shares.
_ROOM_OF_VALUE, _ROOM_OF_WIDTH = 5e-7, 3e-3


def sdp_solver(game: Game, solver: str, options: Mapping[str, Any] | None) -> Method:
    """Refuse, before any work, a game that is too large or a solver that cannot be used."""
    remedy = 'Use method="envelope", which has no such limit.'
    limits.require(game.n, limits.SDP_STATES, "the number of states in the SDP", remedy)
    limits.require(game.n * game.horizon, limits.SDP_SIZE, "states × stages in the SDP", remedy)
    if not (method := method_named(solver, options)).conic:
        raise InvalidInputError('method="sdp" needs a conic solver. Choose clarabel or scs.')
    return method


def sdp_sides(
    rules: Rules, closed: list[Side], moment: Array, method: Method, tick: Progress
) -> list[Side]:
    """Each of the `closed` lower and upper side, or the SDP's if that is tighter for both α."""
    aim = bordered(moment, 1.0) if rules.is_lifted else moment
    ends = np.array([mean_values(side.bounds[:, 0], aim) for side in closed])
    size = np.abs(ends).max(axis=0) + UNDERFLOW
    widths = (ends[1] - ends[0]) / size
    if (widths <= _CLOSED).all():
        return closed
    room = np.minimum(_ROOM_OF_VALUE, _ROOM_OF_WIDTH * widths)
    sides, sticks = list(closed), yardsticks(rules)
    for above in (False, True):
        sign, program = 1 if above else -1, _Program(rules, above, closed[above], sticks)
        with np.errstate(all="ignore"):
            aims = [sign * aim / scale for scale in size]
            side, status = program.solve(aims, room, method, tick)
        fault = "gave no usable answer"
        if side:
            loss = sign * (mean_values(side.bounds[:, 0], aim) - ends[int(above)]) / size
            if (loss <= 0).all():
                sides[above] = side
                continue
            fault = f"gave ones that are looser by {loss.max():.1e} of V{loss.argmax()} at the aim"
        warn(
            f"the {'upper' if above else 'lower'} bounds are those of the closed form, since "
            f"{method.name} {fault} (status: {status}).",
            stacklevel=3,
        )
    return sides


@dataclass(frozen=True, eq=False, repr=False)
class _Program:
    """One side's SDP, around its `closed` form. Each bound is seen through its yardstick."""

    rules: Rules
    above: bool
    closed: Side
    sticks: Yardsticks

    def solve(
        self, aims: list[Array], room: Array, method: Method, tick: Progress
    ) -> tuple[Side | None, str]:
        """Lower the first stage's sum of tr(Uα·aims[α]), and each term by at least its `room`."""
        from ..lmi.horizon import best_bounds

        aimed = [stick.whitened(aim) for stick, aim in zip(self.sticks[0], aims, strict=True)]
        stages = [self._stage(k, aimed) for k in range(self.rules.game.horizon)]
        wanted = list(zip(aimed, (-room).tolist(), strict=True))
        points, status = best_bounds(stages, wanted, method.name, method.options)
        try:
            return self._repaired(points, tick) if points else None, status
        except NumericalError:
            return None, status

    def _stage(self, k: int, aimed: list[Array]) -> list[BoundData]:
        from ..lmi.horizon import BoundData

        stage, bounds, sticks = self.rules.stage(k), self.closed.bounds, self.sticks
        entries = Outlook(self.rules, stage, bounds[:, k + 1, None], self.above).entries
        roots = [stick.root for stick in sticks.get(k + 1, sticks[k])]
        branches, data = [entry.branch for entry in entries], []
        noises = None if stage.noise is None else [congruence(F.T, stage.noise) for F in roots]
        blur = (_BLUR if self.above else -_BLUR) * np.eye(self.rules.size) / self.rules.size
        for alpha, stick in enumerate(sticks[k]):
            basis, prices = stick.inverse, Prices(stage, alpha)
            cost = branches[alpha].cost.reshape(basis.shape)
            premium = (bounds[alpha, k] - cost - entries[alpha].T[0]) * (-1 if alpha else 1)
            forms = premium, entries[1].T[0] - entries[0].T[0], prices.P, prices.Q
            S, delta, P, Q = congruence(basis, np.array(forms))
            loops = [F @ way.dynamics[0] @ basis for F, way in zip(roots, branches, strict=True)]
            shrink = stick.root @ sticks[k][1].inverse if alpha == 0 else np.eye(len(basis))
            weight = blur + aimed[alpha] * (k == 0)
            form = self._form(k, alpha, prices)
            data.append(BoundData(S, delta, P, Q, loops, noises, basis[-1], shrink, form, weight))
        return data

    def _scalars(self, k: int, alpha: int, prices: Prices) -> tuple[float, float]:
        """The closed form's λ, and its η or τ."""
        if by := self.closed.envelopes:
            return by[alpha].weights[k], by[alpha].rates[k]
        p, q, slope = prices.P[0, 0], prices.Q[0, 0], abs(self.closed.lines[alpha, k, 1])
        low, high = self.closed.spectrum[k]
        if self.above == (alpha == 1):
            return float(low >= p or slope > 0), 1.0
        return _tangent_under(slope, p, q, low, high)

    def _form(self, k: int, alpha: int, prices: Prices) -> FormAbove | FormBelow | None:
        from ..lmi.horizon import FormAbove, FormBelow

        basis, (share, rate) = self.sticks[k][alpha].inverse, self._scalars(k, alpha, prices)
        if self.above == (alpha == 1):
            cap, R = arithmetic_mean(prices, np.array([rate]))
            return FormBelow(share, congruence(basis, R[0]), cap[0]) if share else None
        if prices.plain:
            return FormAbove(share, rate, congruence(basis, np.sqrt(prices.P) * np.sqrt(prices.Q)))
        F, G = prices.factors
        return FormAbove(share, rate, factors=(basis.T @ F, basis.T @ G))

    def _repaired(self, points: list[list[BoundPoint]], tick: Progress) -> Side | None:
        def step(outlook: Outlook) -> Rung:
            k, layers = outlook.stage.k, []
            for alpha, stick in enumerate(self.sticks[k]):
                near = self._forms(k, alpha, points[k][alpha], Prices(outlook.stage, alpha))
                layers.append(envelope_step(outlook, alpha, stick.blind(), even=True, near=near))
            return Rung(layers, exits_of(outlook))

        rungs = {o.stage.k: rung for o, rung in backward(self.rules, self.above, step, 0, tick)}
        usable = all(np.isfinite(rung.bounds).all() for rung in rungs.values())
        return as_side(self.rules, self.above, rungs) if usable else None

    def _forms(self, k: int, alpha: int, point: BoundPoint, prices: Prices) -> Forms:
        """The solver's point, in the game's coordinates."""
        root, coupling = self.sticks[k][alpha].root, point.coupling
        if coupling is not None and self.above == (alpha == 1):
            coupling = (root.T @ coupling @ root)[None]
        elif coupling is not None:
            left, values, right = np.linalg.svd(coupling)
            coupling = prices.coupling((left * np.minimum(values, 1) @ right)[None])
        share, rate = np.array(self._scalars(k, alpha, prices))[:, None]
        return Forms(congruence(root, point.S)[None], share, rate, np.zeros(1), coupling)


def _tangent_under(
    slope: float, p: float, q: float, low: float, high: float
) -> tuple[float, float]:
    """λ and η of a tangent to φ that lies under any line of this slope over φ on [low, high]."""
    s, dear = math.sqrt(p) * math.sqrt(q), max(p, q)
    if high <= dear:
        return 1.0, 0.0
    if p < q and low < q and slope > p / q:  # it touches at the kink
        return min((slope - p / q) / (1 - p / q), 1.0), s / q
    return 0.0, min(max(math.sqrt(slope), s / high), s / max(low, dear) if s else 0.0)
