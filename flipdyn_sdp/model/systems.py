"""Plant matrices from python-control and SciPy systems, neither of which is imported."""

import math
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InvalidGameError
from . import fields


def discrete_matrices(system: Any, dt: Any, H: Any) -> tuple[Array, Array, Array]:
    """E, B and H in discrete time."""
    if not all(hasattr(system, name) for name in ("A", "B", "dt")):
        raise InvalidGameError(
            f"a {type(system).__name__} is not a state-space system. Convert it with "
            "control.ss(...) or .to_ss(), in the coordinates that your costs refer to."
        )
    A = fields.dynamics(system.A, 1)
    B = fields.inputs("B", system.B, len(A), 1)
    if dt is not None:
        step = fields.real_array("dt", dt)
        if step.ndim or step <= 0:
            raise InvalidGameError(f"dt must be a positive sampling time, but it is {dt!r}.")
    # SciPy marks continuous time by dt = None; in python-control that means "unspecified".
    if system.dt is None and hasattr(system, "isctime"):
        raise InvalidGameError(
            "the system's time base is unspecified (dt=None). Build it with dt=0 if it is "
            "continuous, or with its sampling time if it is discrete."
        )
    if system.dt:
        if dt is not None and system.dt is not True and not math.isclose(dt, system.dt):
            raise InvalidGameError(
                f"the system is already discrete, with sampling time {system.dt}, but dt={dt}. "
                "Leave dt out."
            )
        return A, B, B if H is None else H
    if dt is None:
        raise InvalidGameError("the system is continuous. Give its sampling time as dt.")
    H = B if H is None else fields.inputs("H", H, len(A), 1)
    E, held = zero_order_hold(A, np.hstack([B, H]), float(dt))
    return E, held[:, : B.shape[1]], held[:, B.shape[1] :]


def zero_order_hold(A: Array, B: Array, dt: float) -> tuple[Array, Array]:
    """The exact sampled form of ẋ = Ax + Bu, with u constant over each step."""
    from scipy.linalg import expm

    n, m = B.shape
    with np.errstate(all="ignore"):
        flow = expm(dt * np.block([[A, B], [np.zeros((m, n + m))]]))
    if not np.isfinite(flow).all():
        raise InvalidGameError(f"the plant overflows within one step of dt={dt}. Shorten dt.")
    return flow[:n, :n], flow[:n, n:]
