"""A game's plant from a state-space model, such as a python-control or SciPy system."""

import math
from typing import Any

import numpy as np

from .. import limits
from .._types import Array
from ..errors import InvalidGameError
from . import fields


def plant_of(system: Any, dt: Any, H: Any) -> dict[str, Any]:
    """The keywords E, B, H and sampling_time of a game on this system."""
    if not all(hasattr(system, name) for name in ("A", "B", "dt")):
        advice = "Convert it with control.ss(...) or .to_ss()"
        if hasattr(system, "linearize"):
            advice = "Linearise it at an operating point, with system.linearize(x0, u0)"
        raise InvalidGameError(
            f"a {type(system).__name__} is not a state-space system. {advice}, in the coordinates "
            "that your costs refer to."
        )
    dt = fields.sampling_time("dt", dt)
    # In python-control dt = None means "unspecified". SciPy tells time bases apart by class.
    if system.dt is None and hasattr(system, "isctime"):
        raise InvalidGameError(
            "the system's time base is unspecified (dt=None). Build it with dt=0 if it is "
            "continuous, or with its sampling time if it is discrete."
        )
    if system.dt or any(kind.__name__ == "dlti" for kind in type(system).__mro__):
        own = None if system.dt is True or not system.dt else system.dt
        if dt is not None and own is not None and not math.isclose(dt, own):
            raise InvalidGameError(
                f"the system is already discrete, with sampling time {system.dt}, but dt={dt}. "
                "Leave dt out."
            )
        return discrete_plant(system.A, system.B, H, own or dt, continuous=False)
    if dt is None:
        raise InvalidGameError("the system is continuous. Give its sampling time as dt.")
    return discrete_plant(system.A, system.B, H, dt, continuous=True)


def discrete_plant(
    A: Any, B: Any, H: Any, dt: float | None, *, continuous: bool, mass: Any = None
) -> dict[str, Any]:
    """From mass·ẋ = Ax + Bu + Hw, or mass·x⁺ = Ax + Bu + Hw. H defaults to B."""
    if not continuous and mass is None:
        return {"E": A, "B": B, "H": B if H is None else H, "sampling_time": dt}
    A = _constant("A", A)
    A = A.reshape(1, 1) if A.size == 1 else A
    if A.ndim < 2 or A.shape[0] != A.shape[1]:
        raise InvalidGameError(f"A has shape {A.shape}, but it must be square.")
    limits.require(len(A), limits.DIMENSION, "the dimension of A", "Reduce the model's order.")
    B = fields.inputs("B", _constant("B", B), len(A), 1)
    # A time-varying H has one input for each stage and column, all of which are held alike.
    H = B if H is None else fields.real_array("H", H)
    H = fields.inputs("H", H, len(A), len(H) if H.ndim == 3 else 1)
    inputs = np.hstack([B, *H.reshape(-1, *H.shape[-2:])])
    if mass is not None:
        A, inputs = np.hsplit(_without_mass(mass, np.hstack([A, inputs])), [len(A)])
    if continuous:
        assert dt is not None
        # The exponential grows with the number of inputs, so many are mapped through its integral.
        many = inputs.shape[1] > 2 * len(A) and H.ndim == 3
        A, held = zero_order_hold(A, np.eye(len(A)) if many else inputs, dt)
        inputs = held @ inputs if many else held
    B, rest = np.hsplit(inputs, [B.shape[1]])
    H = np.reshape(np.hsplit(rest, rest.shape[1] // H.shape[-1]), H.shape)
    return {"E": A, "B": B, "H": H, "sampling_time": dt}


def _constant(name: str, value: Any) -> Array:
    if (matrix := fields.real_array(name, value)).ndim > 2:
        raise InvalidGameError(
            f"{name} has shape {matrix.shape}, but a continuous or descriptor plant has one {name} "
            "for all stages. Discretise it yourself, and give E, B and H by stage."
        )
    return matrix


def _without_mass(mass: Any, matrices: Array) -> Array:
    n, mass = len(matrices), _constant("mass", mass)
    mass = mass * np.eye(n) if mass.shape in ((), (n,)) else mass
    if mass.shape != (n, n):
        raise InvalidGameError(f"mass has shape {mass.shape}, but it must be ({n}, {n}), like A.")
    # Judged with rows and columns at unit size, so that states in very different units pass.
    rows = np.abs(mass).max(axis=1, keepdims=True) + 1e-300
    balanced = mass / rows
    if np.linalg.matrix_rank(balanced / (np.abs(balanced).max(axis=0) + 1e-300)) < n:
        raise InvalidGameError(
            "the mass matrix is singular, so the model has algebraic constraints. Eliminate them "
            "first, for example with MATLAB's dss2ss, and give costs for the states that remain."
        )
    return np.linalg.solve(balanced, matrices / rows)


def zero_order_hold(A: Array, B: Array, dt: float) -> tuple[Array, Array]:
    """The exact sampled form of ẋ = Ax + Bu, with u constant over each step."""
    from scipy.linalg import expm

    n, m = B.shape
    with np.errstate(all="ignore"):
        flow = expm(dt * np.block([[A, B], [np.zeros((m, n + m))]]))
    if not np.isfinite(flow).all():
        raise InvalidGameError(f"the plant overflows within one step of dt={dt}. Shorten dt.")
    return flow[:n, :n], flow[:n, n:]
