"""A graph of quadratic bounds, proved node by node.

A node has a stage, an α, a matrix, and for each holder a child at the next stage. The nodes of the
last stage are the terminal costs. Every other one must lie on its side of

    C0 + T0 + φ   if α = 0,        C1 + T1 − φ   if α = 1,

with T0 and T1 formed from its children. By induction, each then bounds Vα at every state. Bounds on
all states that have envelopes are such a graph, with one node for each stage and α.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..certificate.graphs import NO_CHILD
from ..certificate.records import Certificate, ClaimRecord, EnvelopeRecord, GraphRecord, NodesRecord
from .arithmetic import Arithmetic, Ball
from .data import terminal_cost
from .envelopes import Envelopes
from .judge import Judge
from .lifting import price_matrices
from .price import node_work
from .stages import SIDES, Stages, is_free

_BATCH_FLOATS = 2**15  # in one matrix of each node of a batch


class _Kind(NamedTuple):
    """Nodes that one test serves."""

    rows: Array  # a mask
    failure: str
    test: Callable[[Arithmetic, Array], Any]


def claim_graph_failure(result: Certificate, judge: Judge, claim: ClaimRecord) -> str | None:
    """Why one of a claim's graphs is not proved."""
    for side in SIDES:
        if (graph := claim.graph(side)) is not None:
            stages = claim.horizon or result.game.horizon - claim.k
            proof = _GraphProof(result, side, graph, claim.k, stages, claim.horizon is not None)
            if failure := _failure(proof, judge):
                return f"its {side} graph fails: {failure}"
    return None


def _failure(proof: "_GraphProof", judge: Judge) -> str | None:
    result, side, graph, start = proof.result, proof.side, proof.graph, proof.start
    if fault := next(proof.faults(), None):
        return fault
    kinds = [list(proof.kinds(alpha)) for alpha in (0, 1)]
    # In order of depth, so that nodes with the same children share their T.
    depths = np.concatenate([nodes.depths for nodes in graph])
    order, held = np.argsort(-depths, kind="stable"), len(graph[0].depths)
    size = _BATCH_FLOATS // max(result.game.n, result.game.m, result.game.p) ** 2 + 2
    for batch in np.split(order, range(size, len(order), size)):
        for alpha, rows in enumerate((batch[batch < held], batch[batch >= held] - held)):
            for mask, failure, test in kinds[alpha]:
                subject = f"the {side} bound's nodes near stage {start + depths[batch[0]]}"
                if not len(chosen := rows[mask[rows]]):
                    continue
                if len(failed := judge.unproved(subject, test, chosen, node_work(result.game))):
                    k = start + graph[alpha].depths[failed[0]]
                    return f"node {failed[0]} for alpha = {alpha}, at stage {k}, {failure}"
        judge.tick()
    return None


def chain_failure(result: Certificate, judge: Judge, side: str) -> str | None:
    """The same for one side's bounds on all states, if they have envelopes."""
    bound = result.bound(side)
    if bound.envelopes is None:
        return None
    matrices, stages = bound.matrices, len(bound.envelopes[0].weights)
    if result.steady and side == "upper":
        # One step from the last stage's U must stay below U, with `rate` added to its corner.
        matrices = matrices[:, [-1, -1]]
        if result.rate is not None:
            matrices[:, 0, -1, -1] = _sum_below(matrices[:, 0, -1, -1], result.rate)
    depths = np.arange(stages + 1)
    following = np.where(depths < stages, depths + 1, NO_CHILD)

    def nodes(alpha: int, envelopes: EnvelopeRecord) -> NodesRecord:
        gains = getattr(result, "KW"[alpha] + "_reply" * is_free(result, side, alpha))
        harmed = bound.is_infinite(depths - 1) & (depths > 0) & (alpha == 1 and side == "lower")
        return NodesRecord(
            depths,
            matrices[alpha],
            np.stack([following, following], axis=1),
            gains[np.maximum(depths - 1, 0)],
            harmed,
            _rows(envelopes, np.minimum(depths, stages - 1)),
        )

    graph = nodes(0, bound.envelopes[0]), nodes(1, bound.envelopes[1])
    failure = _failure(_GraphProof(result, side, graph, 0, stages, result.steady), judge)
    return failure and f"the {side} bound fails: {failure}"


@dataclass(eq=False)
class _GraphProof:
    result: Certificate
    side: str
    graph: GraphRecord
    start: int  # the root's stage
    stages: int  # from the root to the last nodes
    unending: bool  # whether more stages may follow those, which only a steady bound can cover

    def __post_init__(self) -> None:
        self._entering = lru_cache(2)(self._enter)

    def faults(self) -> Iterator[str]:
        """What can be seen without rounding."""
        for alpha, nodes in enumerate(self.graph):
            is_last = nodes.depths == self.stages
            if (nodes.matrices[is_last] != self._terminal(alpha)).any():
                yield f"a last node for alpha = {alpha} is not the terminal cost"
            if nodes.gains is None and not self.result.has_given_gain(alpha):
                yield f"the nodes for alpha = {alpha} have no gains"
            if nodes.unbounded.any() and (self.side == "upper" or self.result.free is None):
                yield "only a lower bound of the saddle game can rest on unbounded harm"
            if (~is_last & ~np.any([kind.rows for kind in self.kinds(alpha)], axis=0)).any():
                yield f"a node for alpha = {alpha} lacks a child that it needs"

    def kinds(self, alpha: int) -> Iterator[_Kind]:
        """Each node before the last stage must be of some kind, and pass the test of each."""
        nodes = self.graph[alpha]
        inner, infinite = nodes.depths < self.stages, _is_infinite(nodes)
        # The row NO_CHILD, which is −1, finds the entry that is appended.
        has_finite_child = [
            np.append(~_is_infinite(others), False)[rows]
            for others, rows in zip(self.graph, nodes.children.T, strict=True)
        ]
        harmed = np.append(self.graph[1].unbounded, False)[nodes.children[:, 1]]
        harm = partial(self._does_unbounded_harm, alpha)
        if alpha == 1:  # +∞ is above anything, and it is the value if entering V1 is worth +∞
            if self.side == "upper":
                yield _Kind(inner & infinite, "", lambda exact, rows: True)
            else:
                yield _Kind(inner & infinite & harmed, "is not shown to be infinite", harm)
        inner = inner & ~infinite & has_finite_child[alpha]
        by, above = nodes.envelopes, self._needs_above(alpha)
        lone = (by.weights == 0) & ((by.rates == 0) | (not above))

        def kind(rows: Array, failure: str, lmi: Callable[[Envelopes], Array]) -> _Kind:
            return _Kind(rows, failure, partial(self._passes, alpha, lambda e, _: lmi(e)))

        if above:
            yield kind(inner & lone, "fails S >= Q", Envelopes.is_above_price)
        else:
            yield kind(inner & lone, "fails S <= 0", Envelopes.is_below_zero)
        inner = inner & ~lone
        if alpha == 0:  # against unbounded harm the defender always guards, and φ = q
            yield _Kind(inner & harmed, "has a child whose harm is not shown to be unbounded", harm)
            yield kind(inner & harmed, "fails S <= Q", Envelopes.is_below_price)
            inner = inner & ~harmed
        inner = inner & has_finite_child[1 - alpha]
        lmis = Envelopes.is_above if above else Envelopes.is_below
        failure = f"fails the LMIs of a form {'above' if above else 'below'} the takeover game"
        yield _Kind(inner, failure, partial(self._passes, alpha, lmis, with_delta=True))

    def _needs_above(self, alpha: int) -> bool:
        """φ is added to V0, and taken from V1."""
        return (self.side == "upper") == (alpha == 0)

    def _passes(
        self,
        alpha: int,
        lmis: Callable[[Envelopes, Any], Array],
        exact: Arithmetic,
        rows: Array,
        with_delta: bool = False,
    ) -> Array | bool:
        nodes, game = self.graph[alpha], self.result.game
        by = _rows(nodes.envelopes, rows)
        stages = Stages(self.result, self.stage_at(nodes.depths[rows]), exact)
        own = self._child(exact, alpha, nodes.children[rows, alpha])
        known = stages.running_cost(alpha) + own
        S = known - nodes.matrices[rows] if alpha else nodes.matrices[rows] - known
        shape = nodes.matrices[rows].shape
        a, d = (price[stages.k] if price.ndim % 2 else price for price in (game.a, game.d))
        prices = [np.broadcast_to(price_matrices(price, game.n), shape) for price in (a, d)]
        # Rounding always goes against the claim: S towards φ, and Δ so that φ moves towards S.
        outward = 1 if self._needs_above(alpha) else -1
        if by.slack is not None:
            # Raising both prices by up to a form moves the takeover game's value by at most that.
            prices = [_raised(price, by.slack) for price in prices]
            S = S.plus_diagonal(-outward * by.slack)
        form, delta = S.loewner_bound(-outward), None
        if with_delta:
            other = self._child(exact, 1 - alpha, nodes.children[rows, 1 - alpha])
            delta = (own - other if alpha else other - own).loewner_bound(outward)
        if not all(np.isfinite(X).all() for X in (form, *prices, delta) if X is not None):
            return False
        challenger, holder = (prices[1], prices[0]) if alpha else prices
        envelopes = Envelopes(exact, form, challenger, holder, by)
        return envelopes.has_valid_prices() & lmis(envelopes, delta)

    def _does_unbounded_harm(self, alpha: int, exact: Arithmetic, rows: Array) -> Array | bool:
        """The child for α = 1 is +∞, or else N − HᵀP1H has a negative direction."""
        children = self.graph[alpha].children[rows, 1]
        holds = _is_infinite(self.graph[1])[children]
        if not holds.all():
            edges = _Edges(self, exact, 1, children[~holds])
            holds[~holds] = (-edges.curvature(self.side, 1)).has_positive_direction()
        return holds

    def _child(self, exact: Arithmetic, holder: int, rows: Array) -> Ball:
        """T for each of these nodes, seen from the stage before."""
        distinct, places = np.unique(rows, return_inverse=True)
        T = self._entering(exact, holder, tuple(distinct.tolist()))
        return T if len(rows) == 1 else T[places]

    def _enter(self, exact: Arithmetic, holder: int, rows: tuple[int, ...]) -> Ball:
        edges = _Edges(self, exact, holder, np.array(rows))
        T = edges.entering(self.side, holder)
        if self.result.game.noise is None:
            return T
        # Noise of mean 0 and covariance Ξ adds tr(PΞ) to the expected zᵀPz, however it is drawn.
        trace = (edges.following(self.side, holder) * edges["noise"]).sum().sum()
        return T.plus_diagonal(trace[:, None] * np.eye(self.result.game.n)[-1])

    def stage_at(self, depths: Array) -> Array:
        """The stages of a steady game are all alike, and a claim may have more of them."""
        return np.zeros_like(depths) if self.result.steady else self.start + depths

    def _terminal(self, alpha: int) -> Array:
        if self.unending and self.side == "upper":
            return self.result.upper.matrices[alpha, -1]
        return terminal_cost(self.result, alpha)


class _Edges(Stages):
    """The steps into some nodes of one α. Each has its own next-stage matrix, and its own gain."""

    def __init__(self, proof: _GraphProof, exact: Arithmetic, holder: int, rows: Array) -> None:
        nodes = proof.graph[holder]
        super().__init__(proof.result, proof.stage_at(nodes.depths[rows] - 1), exact)
        self.matrices = nodes.matrices[rows]
        own = None if proof.result.has_given_gain(holder) else nodes.gains
        self.gains = None if own is None else own[rows]

    def floats(self, name: str) -> Array:
        return self.gains if name[0] in "KW" and self.gains is not None else super().floats(name)

    def following(self, stack: str, alpha: int) -> Ball:
        return self.once("next", lambda: self.exact(self.matrices))


def _is_infinite(nodes: NodesRecord) -> Array:
    return nodes.matrices[:, 0, 0] == np.inf


def _rows(envelopes: EnvelopeRecord, rows: Array) -> EnvelopeRecord:
    return replace(envelopes, **{k: v[rows] for k, v in vars(envelopes).items() if v is not None})


def _raised(prices: Array, slack: Array) -> Array:
    """Each diagonal entry rises by between 0 and its slack, whichever way the sum rounds."""
    raised = prices.copy()
    diagonal = np.einsum("kii->ki", raised)
    diagonal[...] = np.maximum(diagonal, _sum_below(diagonal, slack))
    return raised


def _sum_below(first: Array, second: Array | float) -> Array:
    """A float that is not above the exact sum. +∞ stays."""
    return np.where(first == np.inf, np.inf, np.nextafter(first + second, -np.inf))
