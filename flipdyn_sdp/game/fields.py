"""Turn what users pass into checked float arrays. Every error names the field."""

import math
import numbers
from typing import Any

import numpy as np

from .. import limits
from .._types import Array
from .._weights import is_weight
from ..errors import InvalidGameError

NOISE_LAWS = ("any", "gaussian", "uniform")
ASYMMETRY = 1e-10  # relative to the largest entry


def real_array(name: str, value: Any) -> Array:
    """A finite float copy of a number, a nested list, or a dense or sparse array."""
    shape = getattr(value, "shape", ())
    limits.require_memory(2 * math.prod(shape), name, "Use a smaller model.")
    if hasattr(value, "toarray"):
        limits.require(max(shape), limits.DIMENSION, f"the size of {name}", "Reduce the model.")
        value = value.toarray()
    elif isinstance(value, list | tuple) and any(hasattr(item, "toarray") for item in value):
        floats = sum(math.prod(getattr(item, "shape", ())) for item in value)
        limits.require_memory(2 * floats, name, "Use a smaller model.")
        value = [real_array(name, item) for item in value]
    if np.ma.is_masked(value):
        raise InvalidGameError(f"{name} has masked entries. Fill them in.")
    try:
        raw = np.asarray(value)
    except ValueError:
        raise InvalidGameError(f"{name} is ragged. Give every row the same length.") from None
    if raw.dtype.kind == "c":
        raise InvalidGameError(f"{name} is complex. Give a real realisation.")
    exotic = raw.dtype.kind == "O" and all(isinstance(v, numbers.Real) for v in raw.flat)
    if raw.dtype.kind not in "fiu" and not exotic:
        raise InvalidGameError(f"{name} must hold real numbers, but it is {value!r:.60}.")
    try:
        array = np.array(raw, dtype=float, order="C")
    except OverflowError:
        raise InvalidGameError(f"{name} is too large for a float. Rescale it.") from None
    if array.size == 0:
        raise InvalidGameError(f"{name} is empty. Give a number or a matrix.")
    if not np.isfinite(array).all():
        where = [int(i) for i in np.argwhere(~np.isfinite(array))[0]] or ""
        raise InvalidGameError(f"{name}{where} is NaN or infinite. Give finite numbers.")
    return array


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    """An int from 20, 20.0 or a NumPy scalar, within [least, most]."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    whole = isinstance(value, numbers.Integral) or (
        isinstance(value, float | np.floating) and float(value).is_integer()
    )
    if isinstance(value, bool) or not whole or value < least or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InvalidGameError(f"{name} must be a whole number {span}, but it is {value!r:.60}.")
    return int(value)


def horizon(value: Any) -> int:
    L = whole_number("horizon", value, 1)
    limits.require(L, limits.HORIZON, "the horizon", "Use fewer, longer time steps.")
    return L


def sampling_time(name: str, value: Any) -> float | None:
    if value is None:
        return None
    if (step := real_array(name, value)).size > 1 or step <= 0:
        raise InvalidGameError(f"{name} must be a positive sampling time, but it is {value!r:.60}.")
    return float(step.item())


def fraction(name: str, value: Any) -> float:
    """A tolerance or a confidence level: strictly between 0 and 1."""
    if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise InvalidGameError(f"{name} must lie between 0 and 1, but it is {value!r:.60}.")
    return float(value)


def staged(name: str, array: Array, rows: int, columns: int | None, horizon: int) -> Array:
    """Require a rows × columns matrix, or one for each stage. `columns=None` takes any width."""

    def fits(shape: tuple[int, ...]) -> bool:
        return len(shape) == 2 and shape[0] == rows and columns in (None, shape[1])

    if fits(array.shape) or (array.shape[:1] == (horizon,) and fits(array.shape[1:])):
        return array
    size = f"{rows}, {columns or 'inputs'}"
    hint = ""
    if array.shape[-1:] == (horizon,) and fits(array.shape[:-1]):
        hint = f" Time goes first: use np.moveaxis({name}, -1, 0)."
    elif name in ("G0", "G1") and array.shape[:1] == (horizon + 1,):
        hint = f" Give the terminal cost as {name}_final."
    elif columns is None and array.shape[-1:] == (rows,):
        hint = " Is it transposed?"
    raise InvalidGameError(
        f"{name} has shape {array.shape}, but it must be ({size}), or ({horizon}, {size}) to "
        f"vary in time.{hint}"
    )


def dynamics(value: Any, horizon: int) -> Array:
    E = real_array("E", value)
    if E.ndim < 2 and E.size in (1, horizon):
        return _scalars(E)
    if E.ndim < 2:
        raise InvalidGameError(
            f"E is a vector of length {E.size}. Give a square matrix, or for a scalar plant one "
            f"number for each of the {horizon} stages."
        )
    n = E.shape[-2]
    limits.require(n, limits.DIMENSION, "the dimension of E", "Reduce the model's order.")
    return staged("E", E, n, n, horizon)


def inputs(name: str, value: Any, n: int, horizon: int) -> Array:
    array = real_array(name, value)
    if array.ndim < 2 and n == 1 and array.size in (1, horizon):
        return _scalars(array)
    if array.shape == (n,):
        return array[:, None]
    staged(name, array, n, None, horizon)
    limits.require(array.shape[-1], limits.DIMENSION, f"the width of {name}", "Use fewer inputs.")
    return array


def weight(
    name: str, value: Any, size: int, horizon: int, *, definite: bool, scalar_plant: bool
) -> Array:
    """A symmetric cost: a number is that multiple of I, and a vector is a diagonal."""
    array = real_array(name, value)
    if array.ndim == 0:
        array = array * np.eye(size)
    elif array.shape == (size,):
        array = np.diag(array)
    elif array.shape == (horizon,) and scalar_plant:
        array = array[:, None, None] * np.eye(size)
    array = symmetric(name, staged(name, array, size, size, horizon))
    for k, matrix in enumerate(array.reshape(-1, size, size)):
        if not is_weight(matrix, definite=definite):
            raise InvalidGameError(
                f"{name}{f' at stage {k}' if array.ndim == 3 else ''} must be positive "
                f"{'definite' if definite else 'semidefinite'}, but its least eigenvalue is "
                f"{np.linalg.eigvalsh(matrix)[0]:.6g}. Check its signs, or add a multiple of I."
            )
    return array


def symmetric(name: str, array: Array) -> Array:
    """Remove rounding-level asymmetry, and leave a symmetric matrix as it is, bit for bit."""
    mean = array / 2 + array.mT / 2
    skew = np.abs(array / 2 - array.mT / 2).max(axis=(-2, -1))
    if (skew > ASYMMETRY / 2 * np.abs(array).max(axis=(-2, -1))).any():
        raise InvalidGameError(
            f"{name} is not symmetric: it differs from its transpose by {2 * skew.max():.3g}. "
            f"Check its entries, or pass ({name} + {name}.T) / 2."
        )
    return np.where(array == array.mT, array, mean)


def symmetric_matrix(name: str, value: Any, n: int) -> Array:
    """An n × n matrix that need not be definite, spelled as a weight is."""
    matrix = real_array(name, value)
    if matrix.shape in ((), (n,)):
        matrix = matrix * np.eye(n)
    if matrix.shape != (n, n):
        raise InvalidGameError(f"{name} has shape {matrix.shape}, but it must be ({n}, {n}).")
    return symmetric(name, matrix)


def price(name: str, value: Any, n: int, horizon: int) -> float | Array:
    """A takeover cost: a number or a semidefinite matrix, or one of those for each stage.

    Multiples of I become numbers.
    """
    array = real_array(name, value)
    if array.shape in ((n, n), (horizon, n, n)):
        if (array != array[..., :1, :1] * np.eye(n)).any():
            return _form(name, array, n, horizon, scalar_plant=False)
        array = array[..., 0, 0].copy()
    if array.shape not in ((), (1,), (horizon,)):
        hint = f" For a diagonal, give the matrix: np.diag({name})." * (array.shape == (n,))
        raise InvalidGameError(
            f"{name} has shape {array.shape}, but a takeover cost is a number, a {n} by {n} "
            f"matrix, or one of those for each of the {horizon} stages.{hint}"
        )
    return fee(name, array, horizon)


def fee(name: str, value: Any, horizon: int) -> float | Array:
    array = real_array(name, value)
    if array.size > 1 and array.shape != (horizon,):
        raise InvalidGameError(
            f"{name} has shape {array.shape}, but a fee is a number, or one for each of the "
            f"{horizon} stages."
        )
    require_nonnegative(name, array)
    return float(array.item()) if array.size == 1 else array if array.any() else 0.0


def covariance(value: Any, n: int, horizon: int) -> Array:
    if isinstance(value, int) and value == 0:  # the default, which should cost nothing
        return np.broadcast_to(0.0, (n, n))
    noise = _form("noise", value, n, horizon, scalar_plant=n == 1)
    return noise if noise.any() else covariance(0, n, horizon)


def noise_law(value: Any, noise: Array) -> str:
    law = value.strip().lower() if isinstance(value, str) else None
    if law not in NOISE_LAWS:
        hint = ' The normal law is "gaussian".' * (law == "normal")
        raise InvalidGameError(f"noise_law is {value!r:.60}. Choose {', '.join(NOISE_LAWS)}.{hint}")
    if law == "uniform" and np.triu(noise, 1).any():
        raise InvalidGameError(
            "uniform noise has independent components, but this noise is not diagonal. Give a "
            'diagonal covariance, or use noise_law="gaussian" or "any".'
        )
    return law


def success(name: str, value: Any) -> float:
    chance = real_array(name, value)
    if chance.size != 1 or not 0 <= chance.item() <= 1:
        raise InvalidGameError(
            f"{name} is the chance that a lone attempt succeeds, so it must be one number from 0 "
            f"to 1, but it is {value!r:.60}."
        )
    return float(chance.item())


def _form(name: str, value: Any, n: int, horizon: int, scalar_plant: bool) -> Array:
    """A price or a covariance. In mixed units a wrong sign can hide beside a large entry."""
    form = weight(name, value, n, horizon, definite=False, scalar_plant=scalar_plant)
    diagonal = form.diagonal(axis1=-2, axis2=-1)
    if (diagonal < -4 * n * np.finfo(float).eps * diagonal.max(axis=-1, keepdims=True)).any():
        raise InvalidGameError(
            f"{name} must be positive semidefinite, but it has {diagonal.min():.6g} on its "
            "diagonal. Check its signs."
        )
    return form


def require_nonnegative(name: str, cost: Array) -> None:
    if (cost < 0).any():
        raise InvalidGameError(f"{name} is negative ({cost.min():g}). Give a cost of 0 or more.")


def holders(alpha: Any, count: int, name: str = "alpha") -> Array:
    holder = np.asarray(alpha)
    if holder.shape not in ((), (count,)) or not ((holder == 0) | (holder == 1)).all():
        raise InvalidGameError(f"{name} must be 0 or 1, or one such value for each state.")
    return holder


def states(name: str, value: Any, n: int) -> tuple[Array, bool]:
    """States as rows, and whether a single one was given."""
    x = real_array(name, value)
    if x.size == n and x.shape in ((), (n,)):
        return x.reshape(1, n), True
    if x.shape == (n, 1) and n > 1:
        return x.reshape(1, n), True
    if x.shape[1:] == (n,) or (n == 1 and x.ndim == 1):
        return x.reshape(-1, n), False
    raise InvalidGameError(f"{name} has shape {x.shape}, but a state of this game has {n} entries.")


def state(name: str, value: Any, n: int) -> Array:
    x, _ = states(name, value, n)
    if len(x) > 1:
        raise InvalidGameError(f"{name} has {x.size} entries, but a state of this game has {n}.")
    return x[0]


def _scalars(array: Array) -> Array:
    return array.reshape(1, 1) if array.size == 1 else array.reshape(-1, 1, 1)
