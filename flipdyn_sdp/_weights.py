"""Which cost matrices a game may have. `Game` and the reader of results both ask here."""

import numpy as np

from ._types import Array

NEGATIVITY = 1e-12  # of a semidefinite weight, relative to size × largest entry


def is_weight(matrix: Array, *, definite: bool) -> bool:
    """Whether a symmetric matrix is positive definite (or semidefinite), beyond rounding."""
    diagonal = matrix.diagonal()
    if np.count_nonzero(matrix) == np.count_nonzero(diagonal) and diagonal.min() > 0:
        return True
    if not definite:
        allowed = NEGATIVITY * len(matrix) * np.abs(matrix).max()
        return bool(np.linalg.eigvalsh(matrix)[0] >= -allowed)
    if diagonal.min() <= 0:
        return False
    # Judged at unit diagonal, so that inputs in very different units pass.
    root = np.sqrt(diagonal)
    with np.errstate(over="ignore"):
        scaled = np.clip(matrix / root / root[:, None], -2, 2)
    return bool(np.linalg.eigvalsh(scaled)[0] > 1e-14 * len(matrix))
