"""Numbers as text, for reports and for the command."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

CLAIM_DIGITS = 9  # enough to show a relative width of 10⁻⁶


def rounded(value: float, *, up: bool, digits: int = 7) -> str:
    """Rounded outward, so that a printed bound is still a bound."""
    if not math.isfinite(value):
        return str(value)
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return f"{context.create_decimal_from_float(value):g}"


def interval(ends: Sequence[float], digits: int = 7) -> str:
    lower, upper = ends
    return f"[{rounded(lower, up=False, digits=digits)}, {rounded(upper, up=True, digits=digits)}]"


def vector(x: Sequence[float], digits: int | None = None, entries: int = 8) -> str:
    """By default with every digit, since a claim is about this very state."""
    shown = [float(v) + 0.0 for v in x[:entries]]
    texts = [f"{v:.{digits}g}" if digits else repr(v).removesuffix(".0") for v in shown]
    return "(" + ", ".join(texts + ["..."] * (len(x) > entries)) + ")"


def stage_list(stages: Sequence[int]) -> str:
    """Such as "0 to 4, 7, 9"."""
    present = set(stages)
    firsts = sorted(k for k in present if k - 1 not in present)
    lasts = sorted(k for k in present if k + 1 not in present)
    runs = zip(firsts, lasts, strict=True)
    return ", ".join(f"{i}" if i == j else f"{i}{' to' if j > i + 1 else ','} {j}" for i, j in runs)
