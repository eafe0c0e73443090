"""A graph of quadratic bounds, proved node by node, and what closes it.

Each takeover node must lie on its side of one stage's value, with T0 and T1 formed from its
children. The value never falls when a child grows, so by induction each node bounds Vα at every
state. The mirror image of a proof is a proof, since the game is the same for x and −x.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache, partial

import numpy as np

from ..._types import Array
from ...certificate.graphs import NO_CHILD, ONE_CELL, GraphRecord
from ...certificate.records import Certificate
from ..arithmetic import Arithmetic, Ball, Fast
from ..effort import definiteness_work, node_work
from ..judge import Judge
from ..lifting import Lifted, plant_forms
from ..stages import SIDES, is_free
from . import chance, given_rule, theorem_one
from .control import ControlMove, running_cost
from .takeover import Inequalities, TakeoverMove, sum_toward

_BATCH_FLOATS = 2**15  # in one matrix of each node of a batch


class Child(IntEnum):
    """What a link to a control node gives."""

    NONE, FINITE, UNBOUNDED = range(3)


@dataclass(eq=False)
class GraphProof:
    """Of a graph whose roots are at the stage `start`."""

    result: Certificate
    judge: Judge
    side: str
    graph: GraphRecord
    start: int = 0
    has_adversary: bool = True

    def __post_init__(self) -> None:
        self.game, self.sign = Lifted(self.result, self.graph.scale), SIDES[self.side]
        self._entering, self._cell_moments = lru_cache(2)(self._enter), lru_cache(16)(self._moments)
        self._batch_controls: list[tuple[int, ...]] = []
        self._failed = ""  # the inequality that the latest test did not prove

    def failure(self) -> str | None:
        """Why the graph is not proved."""
        for failures in (self._closing, self._cells, self._unbounded_harm, self._nodes):
            if failure := next(failures(), None):
                return failure
        return None

    def _closing(self) -> Iterator[str]:
        graph, result = self.graph, self.result
        if not self.game.is_exact:
            yield "its scale loses digits of the game"
        for alpha, nodes in enumerate(graph.nodes):
            last, roots = nodes.matrices[nodes.depths == graph.stages], nodes.depths == 0
            if np.isnan(plant_forms(result, graph.scale, nodes.matrices[roots])).any():
                yield "its scale loses digits of a root"
            if graph.closing == "terminal" and (last != self.game.floats(f"terminal{alpha}")).any():
                yield f"a last node for alpha = {alpha} is not the terminal cost"
            if graph.closing == "steady" and not self._is_steady_bound(alpha, last):
                yield f"a last node for alpha = {alpha} is not the steady bound"
            # Such a root would rest on itself.
            if graph.closing == "cycle" and self.sign < 0 and nodes.is_infinite[roots].any():
                yield "a root of a lower cycle is infinite"

    def _is_steady_bound(self, alpha: int, last: Array) -> bool:
        if (steady := self.result.upper.graph) is None:  # only old files have steady lines
            return (
                not self.graph.scale.any() and (last == self.result.upper.matrices[alpha, -1]).all()
            )
        form = steady.nodes[alpha].matrices[self.graph.stages % steady.stages]
        return np.array_equal(self.graph.scale, steady.scale) and (last == form).all()

    def _cells(self) -> Iterator[str]:
        law = self.result.game.noise_law
        for number, cells in enumerate(self.graph.cells):
            yield from chance.cell_faults(law, cells)
            depths = np.concatenate(
                [each.depths[each.cells == number] for each in self.graph.controls]
            )
            for k in np.unique(self._noise_stages(depths)) if law == "gaussian" else ():
                test = partial(
                    chance.leaves_a_covariance, noise=self.game.floats("noise", k), cells=cells
                )
                if not self.judge.holds(
                    "the cells", test, definiteness_work(self.result.game.size)
                ):
                    yield f"cells[{number}] fails Y' noise Y < I"

    def _unbounded_harm(self) -> Iterator[str]:
        """Its children are +∞, or else N − HᵀPH has a negative direction."""
        for holder, controls in enumerate(self.graph.controls):
            if controls.unbounded.any() and (self.sign > 0 or self.result.free is None):
                yield "only a lower bound of the saddle game can rest on unbounded harm"
            infinite = self._infinite_children(holder)
            rows = np.flatnonzero(
                controls.unbounded & ~(infinite | (controls.children < 0)).all(axis=1)
            )
            if len(rows) and (holder == 0 or infinite[rows].any()):
                yield "unbounded harm needs the adversary's input, or infinite children"
            elif len(
                failed := self.judge.unproved(
                    "unbounded harm", self._curves_down, rows, node_work(self.result.game)
                )
            ):
                yield f"the harm from control node {failed[0]} is not shown to be unbounded"

    def _curves_down(self, exact: Arithmetic, rows: Array) -> Array:
        return (-self._control_move(exact, 1, rows).curvature).has_positive_direction()

    def _nodes(self) -> Iterator[str]:
        """In order of depth, so that nodes with the same children share their T."""
        graph, game = self.graph, self.result.game
        depths, held = (
            np.concatenate([nodes.depths for nodes in graph.nodes]),
            len(graph.nodes[0].depths),
        )
        order = np.argsort(-depths, kind="stable")[(depths == graph.stages).sum() :]
        size = (
            _BATCH_FLOATS // (max(game.size, game.m, game.p) ** 2 * (1 + graph.most_cells // 32))
            + 2
        )
        for batch in np.split(order, range(size, len(order), size)):
            by_alpha = batch[batch < held], batch[batch >= held] - held
            links = np.concatenate(
                [n.children[rows] for n, rows in zip(graph.nodes, by_alpha, strict=True)]
            )
            self._batch_controls = [
                tuple(np.unique(column[kinds[column // 2] == Child.FINITE] // 2).tolist())
                for column, kinds in zip(links.T, self._children, strict=True)
            ]
            for alpha, rows in enumerate(by_alpha):
                cases = self._cases(alpha, rows)
                for case in np.unique(cases, axis=0):
                    yield from self._like_nodes(alpha, rows[(cases == case).all(axis=1)], *case[:3])
            self.judge.tick()

    def _cases(self, alpha: int, rows: Array) -> Array:
        """Nodes for which these are equal have the same list of inequalities."""
        nodes = self.graph.nodes[alpha]
        own, other = (self._children[i][nodes.children[rows, i] // 2] for i in (alpha, 1 - alpha))
        variant = nodes.multipliers[rows, -1] == 0  # Theorem 1's cap
        if rule := self.result.game.rule:
            variant = (rule.chances(self._stages(nodes.depths[rows])) == 1).any(axis=0)
        return np.stack([own, other, nodes.is_infinite[rows], variant], axis=1)

    def _like_nodes(
        self, alpha: int, rows: Array, own: int, other: int, is_infinite: int
    ) -> Iterator[str]:
        # +∞ is above anything. And the adversary can always leave the holder as it is.
        if (self.sign > 0 and is_infinite) or own == Child.UNBOUNDED:
            return
        self._failed, failed = "to have a finite child for its own holder", rows
        if own == Child.FINITE:
            k = self.start + self.graph.nodes[alpha].depths[rows[0]]
            subject, test = (
                f"the {self.side} bound's nodes near stage {k}",
                partial(self._passes, alpha, other),
            )
            failed = self.judge.unproved(
                subject, test, rows, node_work(self.result.game, self.graph)
            )
        if len(failed):
            k = self.start + self.graph.nodes[alpha].depths[failed[0]]
            yield f"node {failed[0]} for alpha = {alpha}, at stage {k}, fails {self._failed}"

    def _passes(self, alpha: int, other: int, exact: Arithmetic, rows: Array) -> Array:
        nodes, graph = self.graph.nodes[alpha], self.graph
        k, matrices = self._stages(nodes.depths[rows]), nodes.matrices[rows]
        if graph.gain:  # a root of a cycle need only bound the step once it has gained that
            roots = nodes.depths[rows] == 0
            matrices[roots, -1, -1] = sum_toward(matrices[roots, -1, -1], graph.gain, -self.sign)
        own = self._child(exact, alpha, nodes.children[rows, alpha])
        lead = (
            self._child(exact, 1 - alpha, nodes.children[rows, 1 - alpha]) - own
            if other == Child.FINITE
            else None
        )
        proof = (None if part is None else part[rows] for part in (nodes.couplings, nodes.slack))
        kept = running_cost(exact, self.game, alpha, k) + own
        move = TakeoverMove(
            exact,
            self.game,
            k,
            alpha,
            self.sign,
            matrices,
            kept,
            lead,
            other == Child.UNBOUNDED,
            nodes.multipliers[rows],
            *proof,
        )
        passes, first = np.ones(len(rows), dtype=bool), len(rows)
        for inequality, holds in self._takeover_game(move):
            passes &= holds
            if not passes[:first].all():
                self._failed, first = inequality, int(passes.argmin())
            if not passes.any():
                break
        return passes

    @property
    def _takeover_game(self) -> Callable[[TakeoverMove], Inequalities]:
        if not self.has_adversary:
            return given_rule.without_adversary
        return given_rule.inequalities if self.result.game.rule else theorem_one.inequalities

    @cached_property
    def _children(self) -> list[Array]:
        """For each holder, what each control node gives. The row −1 of NO_CHILD finds NONE."""
        return [
            np.append(
                np.where(c.unbounded, Child.UNBOUNDED, ~self._infinite_children(i).any(axis=1)),
                Child.NONE,
            )
            for i, c in enumerate(self.graph.controls)
        ]

    def _infinite_children(self, holder: int) -> Array:
        links = self.graph.controls[holder].children
        return np.append(self.graph.nodes[holder].is_infinite, False)[links // 2]

    def _child(self, exact: Arithmetic, holder: int, links: Array) -> Ball:
        """T for each link. In the fast arithmetic, those of a whole batch are formed together."""
        rows = (
            self._batch_controls[holder] if exact is Fast else tuple(np.unique(links // 2).tolist())
        )
        T = self._entering(exact, holder, rows)
        T = T if len(rows) == len(links) == 1 else T[np.searchsorted(rows, links // 2)]
        return T * self._mirrors(links) if (links % 2).any() else T

    def _enter(self, exact: Arithmetic, holder: int, rows: tuple[int, ...]) -> Ball:
        gains = self.graph.controls[holder].gains
        move = self._control_move(exact, holder, np.array(rows))
        return move.entering(
            None if gains is None else gains[list(rows)], is_free(self.result, self.side, holder)
        )

    def _control_move(self, exact: Arithmetic, holder: int, rows: Array) -> ControlMove:
        """With the chance move that follows it."""
        controls, size = self.graph.controls[holder], self.result.game.size
        k, R = self._stages(controls.depths[rows]), np.empty((len(rows), size, size))
        keys = np.stack([controls.cells[rows], self._noise_stages(controls.depths[rows])], axis=1)
        keys[keys[:, 0] == ONE_CELL, 1] = 0
        for cells, stage in np.unique(keys, axis=0).tolist():
            chosen = (keys == (cells, stage)).all(axis=1)
            links = controls.children[rows[chosen]]
            links = links[:, links[0] != NO_CHILD]
            P = self.graph.nodes[holder].matrices[links // 2]
            P = P * self._mirrors(links) if (links % 2).any() else P
            if cells != ONE_CELL:
                R[chosen] = chance.expected_over_cells(
                    exact, self.sign, P, self._cell_moments(exact, cells, stage)
                )
            elif self.result.game.is_noisy:
                R[chosen] = chance.expected(
                    exact, self.sign, P[:, 0], self.game.floats("noise", k[chosen])
                )
            else:
                R = P[:, 0]
        return ControlMove(exact, self.game, holder, k, R)

    def _moments(self, exact: Arithmetic, cells: int, k: int) -> Ball:
        law, noise = self.result.game.noise_law, self.game.floats("noise", k)
        return chance.cell_moments(exact, law, noise, self.graph.cells[cells])

    def _mirrors(self, links: Array) -> Array:
        """For each link, the signs that take a form in (x, 1) to the one that it names."""
        signs = np.ones((*links.shape, self.result.game.size))
        signs[..., -1] = 1 - 2 * (links % 2)
        return signs[..., None] * signs[..., None, :]

    def _stages(self, depths: Array) -> Array:
        return self.start + depths

    def _noise_stages(self, depths: Array) -> Array:
        """Stage 0 stands for all, unless the noise varies in time."""
        return self._stages(depths) * self.result.game.noise_varies
