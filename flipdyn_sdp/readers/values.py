"""What a file's variable may be, besides an array, text or a struct's dict."""

from dataclasses import dataclass
from typing import Any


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

    def __str__(self) -> str:
        return f"{'an' if self.kind[0] in 'aeio' else 'a'} {self.kind:.40}"
