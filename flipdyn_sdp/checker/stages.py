"""A batch of a result's stages in one arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._types import Array
from ..certificate.records import (
    Certificate,
    SolutionRecord,
)
from .arithmetic import Arithmetic, Ball
from .lifting import price_matrices
from .proofs.control import remainder

Test: TypeAlias = Callable[["Stages"], Array]  # whether a claim is proved, at each stage
Claims: TypeAlias = Iterator[tuple[str, "Test | Tolerant"]]  # with the sentence for its failure


class Tolerant(NamedTuple):
    """A test with a `tolerance`. Its arguments are `sharp` and the stages."""

    holds: Callable[[bool, Stages], Array]


SIDES = {"lower": -1, "upper": 1}
_BY_STACK = ("T", "Δ")  # large, and of no use once the claims move on to another stack
# By α: the names of the inputs, the gain and its cost, and that cost's sign in the game's.
PLAYERS = (("B", "K", "M", 1), ("H", "W", "N", -1))


class Stages:
    """The stages `k` of a result. Arrays have the stage on their first axis, unless constant."""

    def __init__(self, result: Certificate, k: Array, arithmetic: Arithmetic) -> None:
        self.result, self.k, self.exact = result, k, arithmetic
        self.a, self.d = result.game.multiples(k) if result.solution else result.game.prices(k)
        self.cheap, self.dear = np.minimum(self.a, self.d), np.maximum(self.a, self.d)
        self._memory: dict[Any, Any] = {}
        self._stack = ""

    @property
    def solution(self) -> SolutionRecord:
        assert self.result.solution is not None
        return self.result.solution

    def floats(self, name: str) -> Array:
        """A matrix of the game, or a gain."""
        stack: Array = getattr(self.result if name[0] in "KW" else self.result.game, name)
        return stack[self.k] if stack.ndim == 3 else stack

    def __getitem__(self, name: str) -> Ball:
        return self.once(name, lambda: self.exact(self.floats(name)))

    def once(self, key: Any, compute: Callable[[], Any]) -> Any:
        """Share a quantity between the claims about these stages."""
        if key not in self._memory:
            self._memory[key] = compute()
        return self._memory[key]

    def present(self, stack: str, alpha: int) -> Ball:
        """This stage's matrix of "lower", "upper" or "P"."""
        return self.exact(self.result.stacks[stack][alpha, self.k])

    def following(self, stack: str, alpha: int) -> Ball:
        """The next stage's."""
        return self.once(
            ("next", stack, alpha), lambda: self.exact(self.result.stacks[stack][alpha, self.k + 1])
        )

    @cached_property
    def s(self) -> Ball:
        return self.exact(self.a).sqrt() * self.exact(self.d).sqrt()

    @cached_property
    def S(self) -> Ball | None:
        """Encloses each price that is not zero, divided by its first entry. None stands for I."""
        game = self.result.game
        if game.is_plain:
            return None
        first = np.stack([self.a, self.d])[..., None, None]
        prices = np.empty((2, len(self.k), game.n, game.n))
        for i, price in enumerate((game.a, game.d)):
            prices[i] = price_matrices(price[self.k] if price.ndim % 2 else price, game.n)
        # A price of zero is a multiple of any S, so the other speaks for it; or else I does.
        prices, first = (np.where(first > 0, X, X[::-1]) for X in (prices, first))
        forms = self.exact(np.where(first > 0, prices, np.eye(game.n))) / np.where(
            first > 0, first, 1.0
        )
        return self.exact.between(forms.lower().min(axis=0), forms.upper().max(axis=0))

    def priced(self, matrix: Ball, amounts: Ball | Array) -> Ball:
        """Add a multiple of S to each stage's matrix."""
        return (
            matrix.shift(amounts) if self.S is None else matrix + self.S * amounts[..., None, None]
        )

    def loop(self, gain: str) -> Ball:
        """E + BK for a gain of the defender's, or E + HW for one of the adversary's."""
        inputs = PLAYERS[gain[0] == "W"][0]
        return self.once(("loop", gain), lambda: self["E"] + self[inputs] @ self[gain])

    def effort(self, gain: str) -> Ball:
        """KᵀMK, or −WᵀNW."""
        _, _, cost, sign = PLAYERS[gain[0] == "W"]
        return self.once(("effort", gain), lambda: self[gain].sandwich(self[cost].signed(sign)))

    def running_cost(self, alpha: int) -> Ball:
        """Cα. It includes the input's cost only under the paper's rule of charging."""
        if self.result.charging != "paper":
            return self[f"G{alpha}"]
        return self.once(("C", alpha), lambda: self[f"G{alpha}"] + self.effort("KW"[alpha]))

    def entering(self, stack: str, alpha: int) -> Ball:
        """Tα: the next stage's matrix of `stack`, seen from this stage."""
        if stack != self._stack:
            self._stack = stack
            self._memory = {
                key: kept for key, kept in self._memory.items() if key[0] not in _BY_STACK
            }
        return self.once(("T", stack, alpha), lambda: self._entering(stack, alpha))

    def delta(self, stack: str) -> Ball:
        return self.once(("Δ", stack), lambda: self.entering(stack, 1) - self.entering(stack, 0))

    def curvature(self, stack: str, alpha: int) -> Ball:
        """M + BᵀP0B, or N − HᵀP1H: definite when that player's best input is finite."""
        return self[PLAYERS[alpha][2]] + self.square(stack, alpha)

    def square(self, stack: str, alpha: int) -> Ball:
        """BᵀP0B, or −HᵀP1H."""
        inputs, _, _, sign = PLAYERS[alpha]
        return (self.pull(stack, alpha) @ self[inputs]).signed(sign)

    def pull(self, stack: str, alpha: int) -> Ball:
        """BᵀP0, or HᵀP1."""
        inputs = self[PLAYERS[alpha][0]]
        return self.once(("pull", stack, alpha), lambda: inputs.mT @ self.following(stack, alpha))

    def gain_equation(self, stack: str, gain: str) -> tuple[Ball, Ball]:
        """BᵀP0(E + BK) and MK, or HᵀP1(E + HW) and −NW. The best gain makes their sum zero."""
        alpha = int(gain[0] == "W")
        _, _, cost, sign = PLAYERS[alpha]
        return self.pull(stack, alpha) @ self.loop(gain), (self[cost] @ self[gain]).signed(sign)

    def _entering(self, stack: str, alpha: int) -> Ball:
        free = is_free(self.result, stack, alpha)
        gain = "KW"[alpha] + "_reply" * free
        T = self.loop(gain).sandwich(self.following(stack, alpha))
        if self.result.charging != "paper":
            T = T + self.effort(gain)
        if not free:
            return T
        pull, price = self.gain_equation(stack, gain)
        return T + remainder(self.curvature(stack, alpha), pull + price)


def is_free(result: Certificate, stack: str, alpha: int) -> bool:
    """Whether this bound must hold against every control law of the player α."""
    if alpha:
        return stack == "upper" and result.free is not None
    return stack == "lower" and result.free == "both"
