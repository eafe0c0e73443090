"""A controller's four matrices, read from a system, a transfer function, matrices or a gain."""

import math
from typing import Any

import numpy as np

from .. import limits
from .._types import Array
from ..errors import InvalidGameError
from . import fields

HIDDEN_STATE = 1e-12  # a direction that a transfer function reaches more weakly is rounding
_PARTS = ("Ac", "Bc", "Cc", "Dc")


def realise(controller: Any, outputs: int) -> tuple[list[Array], float | None]:
    """Ac, Bc, Cc and Dc from any spelling of a controller, and its sampling time if it has one."""
    if hasattr(controller, "dt"):
        matrices = _fitted(_state_space(controller), outputs)
        return matrices, _time_step(controller, static=not matrices[0].size)
    if callable(controller) or controller is None or isinstance(controller, str | dict):
        raise _not_a_controller(controller)
    if isinstance(controller, list | tuple) and len(controller) == 4:
        parts = list(map(_entries, _PARTS, controller))
        # Four entries of one row, or four rows, are a gain: no controller with states looks so.
        if {part.shape for part in parts} not in ({(outputs,)}, {()} if outputs == 4 else None):
            return _fitted(parts, outputs), None
    return _fitted([[], [], [], fields.real_array("the controller", controller)], outputs), None


def _not_a_controller(controller: Any) -> InvalidGameError:
    return InvalidGameError(
        f"a {type(controller).__name__} is not a linear controller. Give a discrete state-space "
        "system or transfer function, the four matrices (Ac, Bc, Cc, Dc), or a gain."
    )


def _time_step(system: Any, static: bool) -> float | None:
    if system.dt is True or (static and not system.dt):
        return None
    if system.dt:
        return fields.sampling_time("the controller's dt", system.dt)
    # In python-control dt = None means "unspecified". SciPy tells time bases apart by class.
    if any(kind.__name__ == "dlti" for kind in type(system).__mro__):
        return None
    if system.dt is None and hasattr(system, "isctime"):
        raise InvalidGameError(
            "the controller's time base is unspecified (dt=None). Build it with its sampling time."
        )
    raise InvalidGameError(
        "the controller is continuous, but the game moves in stages. Discretise it at the game's "
        "sampling time: controller.sample(dt) in python-control, or controller.to_discrete(dt) in "
        "SciPy."
    )


def _state_space(system: Any) -> list[Any]:
    if all(hasattr(system, name) for name in "ABCD"):
        return [getattr(system, name) for name in "ABCD"]
    if hasattr(system, "isctime") and hasattr(system, "num"):
        return _from_fractions(system.num, system.den)
    if hasattr(system, "to_tf") and not hasattr(system, "isctime"):  # SciPy's have one input
        fraction = system.to_tf()
        rows = np.atleast_2d(fraction.num)
        return _from_fractions([[row] for row in rows], [[fraction.den]] * len(rows))
    raise _not_a_controller(system)


def _from_fractions(numerators: Any, denominators: Any) -> list[Any]:
    """A matrix of transfer functions, entry by entry: python-control needs Slycot to do this."""
    from scipy.linalg import block_diag

    inputs, outputs = len(numerators), len(numerators[0])
    places = list(np.ndindex(inputs, outputs))
    entries = [_from_fraction(numerators[i][j], denominators[i][j]) for i, j in places]
    A, B, C, D = (block_diag(*blocks) for blocks in zip(*entries, strict=True))
    gather, spread = np.repeat(np.eye(inputs), outputs, 1), np.tile(np.eye(outputs), (inputs, 1))
    B, C, D = B @ spread, gather @ C, gather @ D @ spread
    # Entries that share an integrator would leave hidden copies of it, which no feedback moves.
    A, B, C = _reachable(A, B, C)
    A, C, B = (X.T for X in _reachable(A.T, C.T, B.T))
    return [A, B, C, D]


def _from_fraction(numerator: Any, denominator: Any) -> tuple[Array, ...]:
    from scipy.signal import tf2ss

    top, bottom = (
        np.trim_zeros(fields.real_array("the transfer function", coefficients), "f")
        for coefficients in (numerator, denominator)
    )
    if len(top) > len(bottom):
        raise InvalidGameError(
            "the controller is improper: its numerator has a higher degree than its denominator. "
            "Filter its derivative term, and discretise it if it is continuous."
        )
    if len(bottom) == 1 or not len(top):
        gain = np.full((1, 1), top.sum() / bottom[0])
        return np.empty((0, 0)), np.empty((0, 1)), np.empty((1, 0)), gain
    # At unit size, since SciPy drops leading coefficients that are small in absolute terms.
    size = np.abs(top).max() / abs(bottom[0])
    A, B, C, D = tf2ss(top / size, bottom)
    return A, B, size * C, size * D


def _reachable(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    """The system without the states that B cannot reach. If there are none it is left as it is."""
    basis, fresh = np.empty((len(A), 0)), B
    while fresh.size and basis.shape[1] < len(A):
        lengths = np.linalg.norm(fresh, axis=0)
        fresh = fresh / np.where(lengths > 0, lengths, 1.0)
        for _ in range(2):  # once leaves rounding along the basis
            fresh = fresh - basis @ (basis.T @ fresh)
        directions, sizes, _ = np.linalg.svd(fresh, full_matrices=False)
        found = directions[:, sizes > HIDDEN_STATE]
        basis, fresh = np.hstack([basis, found]), A @ found
    if basis.shape[1] >= len(A):
        return A, B, C
    return basis.T @ A @ basis, basis.T @ B, C @ basis


def _entries(name: str, value: Any) -> Array:
    """As `fields.real_array`, but a controller without states has empty matrices."""
    nested = isinstance(value, list | tuple) and all(isinstance(r, list) and not r for r in value)
    if nested or 0 in getattr(value, "shape", ()):
        return np.empty((0, 0))
    return fields.real_array(name, value)


def _fitted(matrices: list[Any], outputs: int) -> list[Array]:
    """The four matrices at their full shapes. A vector serves for a single row or column."""
    Ac, Bc, Cc, Dc = parts = list(map(_entries, _PARTS, matrices))
    states = len(np.atleast_1d(Ac))
    limits.require(states, limits.DIMENSION, "the controller's order", "Reduce it.")
    source, width = (Cc, states) if states else (Dc, outputs)
    inputs = max(1, len(source) if source.ndim > 1 else source.size // width)
    if states and not Dc.ndim and Dc == 0:
        parts = [Ac, Bc, Cc, np.zeros((inputs, outputs))]
    shapes = [(states, states), (states, outputs), (inputs, states), (inputs, outputs)]
    for name, part, shape in zip(_PARTS, parts, shapes, strict=True):
        flat = part.size == math.prod(shape) and (not part.size or (part.ndim < 2 and 1 in shape))
        if part.shape != shape and not flat:
            raise InvalidGameError(
                f"the controller's {name} has shape {part.shape}, but it must be {shape}: the "
                f"controller has {states} states, and C has {outputs} rows. It must read one "
                "signal for each row of C, and no reference."
            )
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
