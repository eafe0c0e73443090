"""A file's variables: each an array, a `Matrix`, text, a struct as a dict, or `Unreadable`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InvalidInputError


@dataclass(frozen=True, eq=False)
class Matrix:
    """An array from a format that has only matrices, and puts time last: MATLAB's convention."""

    array: Any


@dataclass(frozen=True)
class Unreadable:
    """A variable that is not a real matrix. It is an error only if it is asked for."""

    kind: str
    remedy: str = (
        "Save real matrices only: for a system, A = sys.A and B = sys.B; for a cell array over "
        "time, cat(3, X{:})."
    )


STRING_OBJECT = Unreadable(
    "MATLAB string object",
    "Double quotes make one, and only MATLAB can read it. Write text in single quotes, as in "
    "time = 'continuous', and numbers in none.",
)


def sparse_matrix(matrix: Any) -> Matrix:
    """SciPy's compiled code trusts the indices, so they are checked before it uses them."""
    if hasattr(matrix, "indptr"):
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("a sparse matrix's indices are damaged")
        matrix.check_format(full_check=True)
    return Matrix(matrix * 1)  # a logical one becomes numbers


def dotted(variables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """With a struct's fields named as sys.A."""
    found: dict[str, Any] = {}
    for name, value in variables.items():
        found |= (
            dotted(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
        )
    return found


def listing(variables: dict[str, Any]) -> str:
    names = [f"{name:.40} ({_describe(value)})" for name, value in list(variables.items())[:30]]
    return ", ".join(names + ["..."] * (len(variables) > 30)) or "no variables"


def require_numeric(name: str, value: Any) -> Any:
    if isinstance(value, str | Unreadable):
        remedy = getattr(value, "remedy", Unreadable.remedy)
        raise InvalidInputError(f"{name} is {_describe(value)}. {remedy}")
    return value


def _describe(value: Any) -> str:
    if isinstance(value, Unreadable):
        return f"{'an' if value.kind[0] in 'aeio' else 'a'} {value.kind:.50}"
    array = value.array if isinstance(value, Matrix) else value
    shape = array.shape if hasattr(array, "shape") else np.array(array, dtype=object).shape
    return "text" if isinstance(value, str) else "x".join(map(str, shape)) or "a number"
