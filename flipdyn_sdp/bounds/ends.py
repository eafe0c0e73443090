"""The two ends of a claim, from the forms that bound it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Array
from ..errors import NumericalError, warn
from ..game import fields
from ..game.algebra import UNDERFLOW
from .claims import Interval
from .graph.goals import relative_width
from .rounding import form_at


def scaled(x: Array) -> tuple[Array, int]:
    """x near unit size, and the power of two that was taken out. The value goes as its square."""
    exponent = math.frexp(np.abs(x).max())[1]
    return np.ldexp(x, -exponent), exponent


def between(z: Array, bounds: Sequence[Array]) -> Interval:
    """The forms of a lower and an upper bound at z, rounded outward."""
    return Interval(*(form_at(z[None], bounds[end], 2 * end - 1).item() for end in (0, 1)))


def enclose_all(states: Any, n: int, forms: Sequence[Array]) -> tuple[Any, Any]:
    """At each state, the best of a stack of lower forms and of a stack of upper ones."""
    x, single = fields.states("states", states, n)
    is_lifted = forms[0].shape[-1] > n
    exponents = np.frexp(np.abs(x).max(axis=1))[1] * (not is_lifted)
    z = np.c_[x, np.ones(len(x))] if is_lifted else np.ldexp(x, -exponents[:, None])
    with np.errstate(all="ignore"):
        ends = np.array(
            [
                best.reduce([form_at(z, form, sign) for form in stack])
                for stack, sign, best in zip(forms, (-1, 1), (np.fmax, np.fmin), strict=True)
            ]
        )
        lower, upper = _rescaled(ends, z.any(axis=1), exponents)
    return (lower.item(), upper.item()) if single else (lower, upper)


def unscaled(ends: Interval, z: Array, exponent: int) -> Interval:
    """The ends for a state, from those for z, which is that state as `scaled` left it."""
    return Interval(*_rescaled(np.array(ends)[:, None], z.any(), exponent).ravel().tolist())


def _rescaled(ends: Array, is_not_zero: Any, exponents: Any) -> Array:
    """`ends` is (2, count). Scaling back is exact unless it underflows, and must then round out."""
    scaled_back = np.ldexp(ends, 2 * exponents)
    if (np.isfinite(scaled_back) != np.isfinite(ends)).any() or np.isnan(ends).any():
        raise NumericalError(
            "the value at x overflows. Scale x down: the value goes as its square."
        )
    signs = np.array([[-1.0], [1.0]])
    is_inside = signs * np.ldexp(scaled_back, -2 * exponents) < signs * ends
    scaled_back = np.where(is_inside, np.nextafter(scaled_back, signs * np.inf), scaled_back)
    return np.where(is_not_zero | np.isinf(ends), scaled_back, 0.0)


def warn_if_wide(ends: Interval, rtol: float, spent: str | None, remedy: str, limit: str) -> None:
    """`spent` names the budget that ran out, if one did, and `remedy` its argument."""
    if ends.lower == ends.upper:
        return
    size, width = max(-ends.lower, ends.upper), relative_width(*ends)
    if spent:
        warn(
            f"{spent} ran out at a relative width of {width:.2g}. The interval is valid; "
            f"raise `{remedy}` to narrow it.",
            stacklevel=5,
        )
    elif width > rtol and rtol * size > 1e10 * UNDERFLOW:
        warn(f"{limit} a relative width of {width:.2g}. The interval is valid.", 5)
