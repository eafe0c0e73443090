"""What need not be proved again, when a result that passed comes back with more claims."""

from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..certificate.records import Certificate
from .report import Caveats
from .sampling import SamplingCheck


class Passed(NamedTuple):
    """The outcome of every test but the claims', and how many of the first claims are proved."""

    caveats: Caveats
    sampling: SamplingCheck | None
    claims: int


class Memory:
    """The last result that passed. Its arrays must stay as they are while this is in use."""

    def __init__(self) -> None:
        self._last: tuple[Certificate, str, Passed] | None = None

    def keep(self, result: Certificate, arithmetic: str, passed: Passed) -> None:
        self._last = result, arithmetic, passed

    def recall(self, result: Certificate, arithmetic: str) -> Passed | None:
        """None unless every number outside the claims is the same."""
        if self._last is None:
            return None
        last, used, passed = self._last
        rest = (replace(one, claims=(), unread=()) for one in (last, result))
        if used != arithmetic or not _same(*rest):
            return None
        alike = [*map(_same, last.claims, result.claims), False]
        return passed._replace(claims=alike.index(False))


def _same(one: Any, other: Any) -> bool:
    if type(one) is not type(other):
        return False
    if is_dataclass(one):
        return _same(vars(one), vars(other))
    if isinstance(one, Mapping):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, tuple | list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=one.dtype.kind == "f")
    return bool(one == other)
