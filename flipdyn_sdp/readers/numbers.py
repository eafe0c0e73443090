"""Numbers and MATLAB matrix literals, as people type them."""

import re

import numpy as np

from .._types import Array
from ..errors import InvalidInputError

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][-+]?[0-9]+)?", re.IGNORECASE)
_PLAIN = str.maketrans("\u2212\u2013－．０１２３４５６７８９", "---.0123456789", "\u200b\ufeff")
# 1,234 could be a thousand. 0,234 and 1,23 could not.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


def number(text: str, *, comma: bool = False) -> float | None:
    """The value of "0.5" or "1.0D-3", and with `comma` of "0,5". None for anything else."""
    text = text.translate(_PLAIN).strip()
    if comma:
        text = text.replace(",", ".")
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else None


def may_be_thousands(text: str) -> bool:
    return bool(_GROUPED.fullmatch(text.translate(_PLAIN).strip()))


def refuse_spaced_thousands(text: str) -> None:
    """Such a space would otherwise split one number into two."""
    if found := re.search(
        r"(?m)^[^#%a-zA-Z\n]*?(?<![0-9.])([0-9]{1,3}[\xa0\u202f\u2009][0-9]{3})(?![0-9])", text
    ):
        raise InvalidInputError(
            f"{found[1]!r} has a non-breaking space, which may separate thousands or two numbers. "
            "Write numbers with no separator, and use plain spaces between them."
        )


def literal(text: str) -> Array:
    """The matrix that MATLAB makes of "[0.85 0.1; 0 0.85]". Expressions are not evaluated."""
    refuse_spaced_thousands(text)
    code = re.sub(r"\.\.\..*\n?", " ", re.sub(r"%.*", "", text))
    match = re.fullmatch(r"\[([^][]*)\](\.?')?", code.strip().removesuffix(";").strip())
    if match is None:
        raise InvalidInputError(
            f'{text!r:.60} is not a MATLAB literal such as "[1 0; 0 1]". Use one pair of '
            "brackets, or write a list of rows without quotes."
        )
    rows = [_row(row.strip()) for row in re.split(r"[;\n]", match[1]) if row.strip()]
    if len({len(row) for row in rows}) != 1:
        raise InvalidInputError(
            f"{text!r:.60} is empty or ragged. Give every row the same length, and write decimals "
            "with a point."
        )
    return np.array(rows).T if match[2] else np.array(rows)


def _row(row: str) -> list[float]:
    if re.search(r"[0-9],[0-9]", row) and re.search(r"[^,\s]\s+[^,\s]", row):
        raise InvalidInputError(
            f"the row {row!r:.60} is ambiguous: its commas may be decimal commas. Write decimals "
            "with a point, and separate entries in one way."
        )
    values = []
    for cell in re.split(r"\s*,\s*|\s+", row.removesuffix(",").strip()):
        if (value := number(cell)) is None:
            raise InvalidInputError(
                f"{cell!r:.40} in the row {row!r:.60} is not a finite number. Write each entry "
                "out as a plain number."
            )
        values.append(value)
    return values
