"""Prices a·S and d·S for one definite S, under which Lemma 1 holds with S for I.

S is scaled so that its first entry is 1. So a and d are the first entries of their matrices.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Array
from .._weights import is_weight
from ..errors import InvalidGameError
from ..game.algebra import EPS, congruence, plus_diagonal
from ..game.game import Game, Stage, require_game
from ..game.loop import Loop

_PROPORTION = 1e-13  # of √(Sᵢᵢ·Sⱼⱼ), by which the two prices may disagree on an entry of S
_GREATEST_BLUR = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class PriceForm:
    """One stage's S, which is I if `S` is None.

    Attributes:
        basis: its columns are states with basisᵀ·S·basis = I.
        blur: the share by which rounding, and the prices' disagreement, leave xᵀSx in doubt.
    """

    S: Array | None = None
    basis: Array | None = None
    blur: float = 0.0

    def matrix(self, n: int) -> Array:
        return np.eye(n) if self.S is None else self.S

    def plus(self, X: Array, multiple: float) -> Array:
        """X + multiple·S."""
        return plus_diagonal(X, multiple) if self.S is None else X + multiple * self.S

    def whitened(self, X: Array) -> Array:
        """The form X in `basis`, where its eigenvalues are those of the pencil (X, S)."""
        return X if self.basis is None else congruence(self.basis, X)

    def acting(self, rows: Array) -> Array:
        """Rows that act on a state, made to act on its coordinates in `basis`."""
        return rows if self.basis is None else rows @ self.basis

    def acting_size(self, sizes: Array) -> Array:
        """As `acting`, for bounds on absolute values."""
        return sizes if self.basis is None else sizes @ np.abs(self.basis)

    def states(self, columns: Array) -> Array:
        return columns if self.basis is None else self.basis @ columns

    def entering_error(self, loop: Loop, P0: Array, P1: Array) -> float:
        """The most that the rounding of T0 and T1 moves an eigenvalue of the whitened Δ."""
        if self.S is None or self.basis is None:
            return float(_row_errors(loop, P0, P1).max())
        # Row sums depend on the states' units, so each state is first given a price of 1.
        root = np.sqrt(self.S.diagonal())
        scaled = Loop(replace(loop.stage, E=loop.stage.E / root), loop.K / root, loop.W / root)
        size = np.abs(self.basis) * root[:, None]
        return float((size.T @ (_row_errors(scaled, P0, P1) * size.sum(axis=1))).max())


def _row_errors(loop: Loop, P0: Array, P1: Array) -> Array:
    return loop.branches[0].entering_error(P0) + loop.branches[1].entering_error(P1)


def require_lemma(game: Game) -> None:
    """Refuse, before any work, a game in which the paper's η has no meaning."""
    require_game(game)
    if game.extras:
        raise _refusal(
            f"this game has {' and '.join(game.extras)}, so its value is not a quadratic form"
        )
    if game.can_fail:
        raise _refusal("in this game a takeover can fail, which the paper does not allow for")
    varies = any(np.ndim(price) % 2 for price in (game.a, game.d))
    for k in () if game.is_plain else range(game.horizon if varies else 1):
        in_multiples(game.stage(k))


def price_multiples(game: Game) -> tuple[Array, Array]:
    """The numbers a and d: each is one, or one for each stage."""
    a, d = (X[..., 0, 0] if X.ndim > 1 else X for X in map(np.asarray, (game.a, game.d)))
    return a, d


def in_multiples(stage: Stage) -> tuple[Stage, PriceForm]:
    """The stage with numbers for a and d, and the S that they multiply."""
    if stage.has_plain_prices:
        return stage, PriceForm()
    forms, (a, d) = [], (float(price[0, 0]) for price in stage.prices)
    for name, price in zip("ad", stage.prices, strict=True):
        if price.any() and not is_weight(price, definite=True):
            raise _refusal(f"{name} is singular at stage {stage.k}")
        forms += [price / price[0, 0]] if price.any() else []
    numbers = replace(stage, a=a, d=d)
    if not forms:
        return numbers, PriceForm()
    S, miss = forms[0], np.abs(forms[0] - forms[-1])
    root = np.sqrt(S.diagonal())
    size = np.outer(root, root)
    if (share := (miss / size).max()) > _PROPORTION:
        raise _refusal(
            f"at stage {stage.k}, a/a[0, 0] and d/d[0, 0] differ by {share:.2g} of their size "
            "(if that is only rounding, compute one price from the other)"
        )
    basis = np.linalg.inv(np.linalg.cholesky(S / size)).T / root[:, None]
    # Each entry of S is known to within this, which also covers the factor and its inverse.
    doubt = miss + (2 * len(S) + 8) * EPS * size
    blur = float(congruence(np.abs(basis), doubt).sum(axis=1).max())
    if not blur < _GREATEST_BLUR:
        raise _refusal(f"the prices at stage {stage.k} are too near singular for double precision")
    return numbers, PriceForm(S, basis, blur)


def _refusal(cause: str) -> InvalidGameError:
    return InvalidGameError(
        "the paper's eta needs prices a*S and d*S for one definite matrix S, no fee and no noise, "
        f"but {cause}. Use saddle, which takes any game, or certify gains of your own (--K, --W)."
    )
