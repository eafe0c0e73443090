"""Numbers as text, for reports and for the command."""

import locale
import math
import re
from collections.abc import Iterable, Sequence
from decimal import MAX_PREC, ROUND_CEILING, ROUND_FLOOR, Context, Decimal

CLAIM_DIGITS = 9  # enough to show a relative width of 10⁻⁶
_ALL_DIGITS = 17  # tell any two doubles apart
_SPEC = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?(?P<sign>[-+ ]?)(?P<z>z?)(?P<alternate>#?)(?P<zero>0?)"
    r"(?P<width>\d*)(?P<group>[,_]?)(?:\.(?P<precision>\d+))?[,_]?(?P<type>.?)",
    re.DOTALL,
)


def rounded(value: float, *, up: bool, digits: int = 7) -> str:
    """Rounded outward, so that a printed bound is still a bound."""
    if not math.isfinite(value):
        return str(value)
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return f"{context.create_decimal_from_float(value):g}"


def interval(ends: Iterable[float], digits: int = 7) -> str:
    lower, upper = ends
    return f"[{rounded(lower, up=False, digits=digits)}, {rounded(upper, up=True, digits=digits)}]"


def format_interval(ends: Iterable[float], spec: str) -> str:
    """Each end as a float would take `spec`, but rounded outward.

    A width is the whole interval's, except that padding after the sign (0 or =) is each end's.
    """
    format(0.0, spec)  # refuses what a float would
    parts = _SPEC.fullmatch(spec)
    assert parts is not None
    lower, upper = ends
    texts = [_end(lower, ROUND_FLOOR, parts), _end(upper, ROUND_CEILING, parts)]
    fill = parts["fill"] or ("0" if parts["zero"] else " ")
    align, width = parts["align"] or ("=" if parts["zero"] else ">"), int(parts["width"] or 0)
    if align == "=":
        return f"[{', '.join(sign + text.rjust(width - len(sign), fill) for sign, text in texts)}]"
    return format(f"[{', '.join(map(''.join, texts))}]", f"{fill}{align}{width or ''}")


def _end(value: float, rounding: str, spec: re.Match[str]) -> tuple[str, str]:
    """The sign and the rest. A double is a finite decimal, so nothing else is rounded."""
    kind, number = spec["type"].lower(), Decimal.from_float(float(value))
    precision = int(spec["precision"] or (6 if kind else _ALL_DIGITS))
    exact = Context(MAX_PREC, rounding, traps=[])
    if not number.is_finite():
        text = str(abs(float(value)))
    elif kind in ("f", "%"):
        number = exact.scaleb(number, 2 * (kind == "%"))
        number = exact.quantize(number, exact.scaleb(1, -precision))
        text = f"{number.copy_abs():,f}" + "." * bool(spec["alternate"] and not precision)
    else:
        digits = precision + 1 if kind == "e" else max(precision, 1)
        number = Context(digits, rounding, traps=[]).create_decimal(number)
        text = _significant(number.copy_abs(), digits, kind, bool(spec["alternate"]))
    text = text.replace(",", spec["group"]) + "%" * (kind == "%")
    text = locale.localize(text, grouping=True) if kind == "n" and number.is_finite() else text
    negative = number.is_signed() and not (spec["z"] and number.is_zero())
    sign = "-" if negative else spec["sign"].strip("-")
    return sign, text.upper() if spec["type"].isupper() else text


def _significant(number: Decimal, digits: int, kind: str, alternate: bool) -> str:
    """A number that has at most these digits, laid out as the types e, g and none do."""
    power, suffix = number.adjusted() if number else 0, ""
    if kind == "e" or not -4 <= power < digits - (not kind):
        number, power, suffix = Context(digits).scaleb(number, -power), 0, f"e{power:+03d}"
    whole, _, fraction = f"{number:,.{digits - 1 - power}f}".partition(".")
    if kind != "e" and not alternate:
        fraction = fraction.rstrip("0") or "0" * (not kind and not suffix)
    return whole + "." * bool(fraction or alternate) + fraction + suffix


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
