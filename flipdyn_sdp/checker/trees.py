"""Cut trees of takeovers, and the states at their nodes.

A tree is one bit a node, level by level: 1 for a node that is expanded, and 0 for a leaf. The two
children of a node, α = 0 and then α = 1, stand side by side in the next level.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._types import Array, Progress
from ..certificate.records import Certificate
from .arithmetic import Arithmetic, Ball, Fast
from .effort import Work
from .judge import Judge
from .stages import Stages

_CACHED_FLOATS, _CACHED_STAGES, _CACHED_ARITHMETICS = 2**25, 1000, 4
_ROOM = 1e-9  # of a guessed matrix's trace, left for the rounding in its proof


class ClaimedLevel(NamedTuple):
    k: int
    alpha: Array  # of each node
    expanded: Array  # of each node


def levels(tree: Sequence[Array], alpha: int, k: int) -> Iterator[ClaimedLevel]:
    for depth, expanded in enumerate(tree):
        holders = np.arange(len(expanded)) % 2 if depth else np.array([alpha])
        yield ClaimedLevel(k + depth, holders, expanded)


class Paths:
    """The closed loops along a result's trees, in one arithmetic. All its claims share them."""

    def __init__(self, result: Certificate, exact: Arithmetic, tick: Progress) -> None:
        self.result, self.exact, self.tick = result, exact, tick
        game = result.game
        kept = _CACHED_FLOATS // (12 * max(game.n, game.m, game.p) ** 2) + 1
        self.stage = lru_cache(min(kept, _CACHED_STAGES))(
            lambda k: Stages(result, np.array([k]), exact)
        )
        self.weight: float | None = None  # see `measure_growth`
        self._stretches: dict[int, Array] = {}

    def loops(self, k: int) -> Ball:
        """E + BK and E + HW, stacked."""
        stage = self.stage(k)
        return stage.once("loops", lambda: self.exact.join([stage.loop("K"), stage.loop("W")]))

    def walk(self, tree: Sequence[ClaimedLevel], root: Ball) -> Iterator[Ball]:
        """The states at each level's nodes, on the first axis. `root` has that axis too."""
        states, error_norm = root, np.full(root.shape[:-1], np.inf)
        for k, _, expanded in tree:
            yield states
            if count := int(expanded.sum()):
                children, errors = self._advance(k, states[expanded], error_norm[expanded])
                side_by_side = np.arange(2 * count).reshape(2, -1).T.ravel()
                states, error_norm = children[side_by_side], errors[side_by_side]
            self.tick()

    def measure_growth(self, stages: int) -> bool:
        """Find norms that no closed loop before this stage lengthens, and say whether it did.

        A loop can have a large 2-norm although its powers stay small, as with a vibrating beam, and
        then the 2-norm's bound on a state's error grows far faster than the error. But if Qₖ ⪰ I
        and Qₖ ⪰ AᵀQₖ₊₁A for both loops A of stage k, an error's length √(eᵀQe) never grows.
        """
        exact, Q, greatest = self.exact, np.eye(self.result.game.n), 1.0
        for k in reversed(range(stages)):
            T = self.loops(k).sandwich(exact(Q))
            Q = _guess_above(T[0].centre(), T[1].centre())
            if not all(excess.is_positive() for excess in (Q - T[0], Q - T[1], exact(Q).shift(-1))):
                return False
            greatest = max(greatest, exact(np.abs(Q)).sum().upper().max())  # at least ‖Q‖
            self.tick()
        self.weight = exact(greatest).sqrt().upper().item()
        return True

    def _advance(self, k: int, states: Ball, error_norm: Array) -> tuple[Ball, Array]:
        """All the children with α = 0, and then all those with α = 1."""
        loops, (_, *shape) = self.loops(k), states.shape
        rows, error_norm = states.reshape(-1, shape[-1]), error_norm.ravel()
        if self.weight is not None:
            rows, error_norm = rows.advance(loops, 1.0, error_norm, self.weight)
        else:
            if k not in self._stretches:
                self._stretches[k] = np.array([[loops[alpha].stretch()] for alpha in (0, 1)])
            rows, error_norm = rows.advance(loops, self._stretches[k], error_norm)
        return rows.reshape(-1, *shape), error_norm.reshape(-1, *shape[:-1])


def _guess_above(T0: Array, T1: Array) -> Array:
    """A symmetric matrix a little above T0, T1 and I: their mean, half of |T1 − T0|, and more."""
    values, vectors = np.linalg.eigh(np.nan_to_num(T1 - T0, posinf=0, neginf=0))
    half = (T0 + T1 + vectors * np.abs(values) @ vectors.T) / 4
    return half + half.T + (2 + _ROOM * half.trace()) * np.eye(len(half))


class Forest:
    """Puts tests on a result's trees to the judge."""

    def __init__(self, result: Certificate, judge: Judge) -> None:
        self.result, self.judge = result, judge
        self.paths = lru_cache(_CACHED_ARITHMETICS)(lambda exact: Paths(result, exact, judge.tick))

    def holds(self, subject: str, test: Callable[[Paths], bool], work: Work, depth: int) -> bool:
        def attempt(exact: Arithmetic) -> bool:
            if test(self.paths(exact)):
                return True
            return exact is Fast and depth > 1 and bool(self._damped and test(self._damped))

        return self.judge.holds(subject, attempt, work, depth)

    @cached_property
    def _damped(self) -> Paths | None:
        """The fast arithmetic's second try, which costs as much again as checking the stages."""
        paths, claims = Paths(self.result, Fast, self.judge.tick), self.result.claims
        ends = (c.k + len(getattr(part, "tree", ())) for c in claims for part in (c, *c.steps))
        return paths if paths.measure_growth(max(ends) - 1) else None
