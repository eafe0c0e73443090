"""A matrix from a Matrix Market file.

SciPy reads it, once we have checked what it does not: it takes 1,5 and 1D-3 for 1, fills a short
symmetric array with zeros, and crashes on some sizes.
"""

import io
import re
from typing import Any

from .. import limits
from ..errors import InvalidInputError
from ..storage.decoding import refusing
from .numbers import number

BANNER = re.compile(r"\s*%+\s*MatrixMarket", re.IGNORECASE)
_HEADER = re.compile(
    r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+"
    r"(real|double|(?:unsigned-)?integer|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)


def parse_market(text: str) -> Any:
    from scipy.io import mmread

    banner, *rest = text.strip().split("\n")
    if (header := _HEADER.fullmatch(banner.strip().lower())) is None:
        raise InvalidInputError(
            f"its first line is {banner!r:.70}, but a Matrix Market file of real numbers starts "
            "like '%%MatrixMarket matrix coordinate real general'. Save it again."
        )
    sparse, symmetry = header[1] == "coordinate", header[3].replace("hermitian", "symmetric")
    pattern = sparse and header[2] == "pattern"  # positions alone, each of a 1
    lines = [(i, line.split()) for i, line in enumerate(rest, 2) if line.strip()[:1] not in "%"]
    rows, columns, *count = _numbers(*(lines or [(2, [])])[0], whole=2 + sparse, real=0)
    limits.require(max(rows, columns), limits.HORIZON, "its size", "Reduce the model's order.")
    limits.require(min(rows, columns), limits.DIMENSION, "its size", "Reduce the model's order.")
    entries = [
        _numbers(*line, whole=2 * sparse, real=1 - pattern) + [1] * pattern for line in lines[1:]
    ]
    stored = {"symmetric": rows * (rows + 1) // 2, "skew-symmetric": rows * (rows - 1) // 2}
    expected = count[0] if sparse else stored.get(symmetry, rows * columns)
    if len(entries) != expected or not rows * columns or (symmetry in stored and rows != columns):
        raise InvalidInputError(
            f"it has {len(entries)} entries, which does not fit its header: {symmetry}, {rows} by "
            f"{columns}, with {expected} entries. It may be cut off. Save it again."
        )
    places = {(i, j) for i, j, _ in entries} if sparse and symmetry in stored else set()
    if any(i != j and (j, i) in places for i, j in places):
        raise InvalidInputError(f"it is {symmetry}, but has both triangles. Store only one.")
    body = (" ".join(map(repr, line)) for line in ([rows, columns, *count], *entries))
    clean = "\n".join([f"%%MatrixMarket matrix {header[1]} real {symmetry}", *body, ""])
    with refusing("it is not valid Matrix Market ({}). Count from 1, or save it again."):
        return mmread(io.BytesIO(clean.encode()))


def _numbers(line: int, cells: list[str], whole: int, real: int) -> list[Any]:
    indices = [int(cell) if re.fullmatch("[0-9]{1,15}", cell) else None for cell in cells[:whole]]
    values = [*indices, *map(number, cells[whole:])]
    if len(cells) != whole + real or None in values:
        wanted = [f"{whole} whole numbers"] * bool(whole) + ["one number"] * real
        raise InvalidInputError(
            f"line {line} is {' '.join(cells)!r:.50}, but it must hold {' and '.join(wanted)}. "
            "Write decimals with a point, or save the file again."
        )
    return values
