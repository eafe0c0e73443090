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
from ..game.algebra import UNDERFLOW, congruence
from ..game.game import Game
from ..game.loop import Branch
from ..paper.eta.methods import Method, method_named
from .chains import Chain, as_chain
from .graph.aims import CostMetrics, cost_metrics
from .graph.backward import Backward, StageAims, control_onto
from .graph.goals import mean_values
from .graph.takeover.forms import ETA, SHARE, TAU
from .graph.takeover.interface import Choices
from .graph.takeover.prices import Prices
from .graph.takeover.theorem_one import TheoremOne
from .rules import Rules, Side
from .settings import SDP_BLUR, SDP_CLOSED, SDP_ROOM_OF_VALUE, SDP_ROOM_OF_WIDTH

if TYPE_CHECKING:
    from ..lmi.horizon import BoundData, BoundPoint, FormAbove, FormBelow


def sdp_solver(game: Game, solver: str, options: Mapping[str, Any] | None) -> Method:
    """Refuse, before any work, a game that is too large or a solver that cannot be used."""
    remedy = 'Use method="envelope", which has no such limit.'
    limits.require(game.n, limits.SDP_STATES, "the number of states in the SDP", remedy)
    limits.require(game.n * game.horizon, limits.SDP_SIZE, "states × stages in the SDP", remedy)
    if game.can_fail:
        raise InvalidInputError('the SDP is for takeovers that never fail. Use method="envelope".')
    if not (method := method_named(solver, options)).conic:
        raise InvalidInputError('method="sdp" needs a conic solver. Choose clarabel or scs.')
    return method


def sdp_chains(
    rules: Rules, closed: list[Chain], moment: Array, method: Method, tick: Progress
) -> list[Chain]:
    """Each of the `closed` lower and upper side, or the SDP's if that is tighter for both α."""
    aim = rules.moment(moment)
    ends = np.array([mean_values(chain.forms[:, 0], aim) for chain in closed])
    size = np.abs(ends).max(axis=0) + UNDERFLOW
    widths = (ends[1] - ends[0]) / size
    if (widths <= SDP_CLOSED).all():
        return closed
    room = np.minimum(SDP_ROOM_OF_VALUE, SDP_ROOM_OF_WIDTH * widths)
    found, metrics = list(closed), cost_metrics(rules)
    for side in Side:
        sign, program = side.sign, _Program(rules, side, closed[side], metrics)
        with np.errstate(all="ignore"):
            aims = [sign * aim / scale for scale in size]
            chain, status = program.solve(aims, room, method, tick)
        fault = "gave no usable answer"
        if chain:
            loss = sign * (mean_values(chain.forms[:, 0], aim) - ends[side]) / size
            if (loss <= 0).all():
                found[side] = chain
                continue
            fault = f"gave ones that are looser by {loss.max():.1e} of V{loss.argmax()} at the aim"
        warn(
            f"the {side.name.lower()} bounds are those of the closed form, since "
            f"{method.name} {fault} (status: {status}).",
            stacklevel=3,
        )
    return found


@dataclass(frozen=True, eq=False, repr=False)
class _Program:
    """One side's SDP, around its `closed` form. Each bound is seen through its metric."""

    rules: Rules
    side: Side
    closed: Chain
    metrics: CostMetrics

    def solve(
        self, aims: list[Array], room: Array, method: Method, tick: Progress
    ) -> tuple[Chain | None, str]:
        """Lower the first stage's sum of tr(Uα·aims[α]), and each term by at least its `room`."""
        from ..lmi.horizon import best_bounds

        aimed = [metric.whitened(aim) for metric, aim in zip(self.metrics[0], aims, strict=True)]
        stages = [self._stage(k, aimed) for k in range(self.rules.game.horizon)]
        wanted = list(zip(aimed, (-room).tolist(), strict=True))
        points, status = best_bounds(stages, wanted, method.name, method.options)
        try:
            return self._repaired(points, tick) if points else None, status
        except NumericalError:
            return None, status

    def _stage(self, k: int, aimed: list[Array]) -> list[BoundData]:
        from ..lmi.horizon import BoundData

        stage, bounds, metrics = self.rules.stage(k), self.closed.forms, self.metrics
        controls = [control_onto(self.rules, k, self.side, i, bounds[i, k + 1]) for i in (0, 1)]
        roots = [metric.root for metric in metrics.get(k + 1, metrics[k])]
        branches, data = [Branch(stage, i, controls[i].gains, False) for i in (0, 1)], []
        noises = None if stage.noise is None else [congruence(F.T, stage.noise) for F in roots]
        blur = self.side.sign * SDP_BLUR * np.eye(self.rules.size) / self.rules.size
        for alpha, metric in enumerate(metrics[k]):
            basis, prices = metric.inverse, TheoremOne(self.rules).prices(k, alpha)
            cost = branches[alpha].cost.reshape(basis.shape)
            premium = (bounds[alpha, k] - cost - controls[alpha].T[0]) * (-1 if alpha else 1)
            forms = premium, controls[1].T[0] - controls[0].T[0], prices.P, prices.Q
            S, delta, P, Q = congruence(basis, np.array(forms))
            loops = [
                F @ branch.dynamics[0] @ basis for F, branch in zip(roots, branches, strict=True)
            ]
            shrink = metric.root @ metrics[k][1].inverse if alpha == 0 else np.eye(len(basis))
            weight = blur + aimed[alpha] * (k == 0)
            form = self._form(k, alpha, prices)
            data.append(BoundData(S, delta, P, Q, loops, noises, basis[-1], shrink, form, weight))
        return data

    def _scalars(self, k: int, alpha: int, prices: Prices) -> tuple[float, float]:
        """The closed form's λ, and its η or τ."""
        if graph := self.closed.graph:
            nodes, is_below = graph.nodes[alpha], self.side == alpha
            if nodes.children[k, 1 - alpha] < 0:
                return 0.0, 1.0 * is_below
            return nodes.multipliers[k, SHARE], nodes.multipliers[k, TAU if is_below else ETA]
        p, q, slope = prices.P[0, 0], prices.Q[0, 0], abs(self.closed.lines[alpha, k, 1])
        low, high = self.closed.spectrum[k]
        if self.side == alpha:
            return float(low >= p or slope > 0), 1.0
        return _tangent_under(slope, p, q, low, high)

    def _form(self, k: int, alpha: int, prices: Prices) -> FormAbove | FormBelow | None:
        from ..lmi.horizon import FormAbove, FormBelow

        basis, (share, scalar) = self.metrics[k][alpha].inverse, self._scalars(k, alpha, prices)
        if self.side == alpha:
            cap, R = prices.arithmetic_mean(np.array([scalar]))
            return FormBelow(share, congruence(basis, R[0]), cap[0]) if share else None
        if prices.is_plain:
            return FormAbove(
                share, scalar, congruence(basis, np.sqrt(prices.P) * np.sqrt(prices.Q))
            )
        F, G = prices.factors
        return FormAbove(share, scalar, factors=(basis.T @ F, basis.T @ G))

    def _repaired(self, points: list[list[BoundPoint]], tick: Progress) -> Chain | None:
        def choices(k: int, alpha: int) -> Choices:
            return self._choices(
                k, alpha, points[k][alpha], TheoremOne(self.rules).prices(k, alpha)
            )

        aims = {k: StageAims([m.unaimed() for m in pair]) for k, pair in self.metrics.items()}
        backward = Backward(self.rules, self.side, even=True, choices=choices, progress=tick)
        layers = backward.run(aims, list(self.rules.terminal[:, None]))
        usable = all(np.isfinite(layer.matrices).all() for layer in layers.values())
        return as_chain(self.rules, layers) if usable else None

    def _choices(self, k: int, alpha: int, point: BoundPoint, prices: Prices) -> Choices:
        """The solver's point, in the search's coordinates."""
        root, coupling, is_below = self.metrics[k][alpha].root, point.coupling, self.side == alpha
        if coupling is not None and is_below:
            coupling = (root.T @ coupling @ root)[None]
        elif coupling is not None:
            (left, values, right), (F, G) = np.linalg.svd(coupling), prices.factors
            coupling = (F @ (left * np.minimum(values, 1) @ right) @ G.T)[None]
        multipliers = np.zeros((1, 4))
        multipliers[0, [SHARE, TAU if is_below else ETA]] = self._scalars(k, alpha, prices)
        return Choices(multipliers, near=(congruence(root, point.S)[None], coupling))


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
