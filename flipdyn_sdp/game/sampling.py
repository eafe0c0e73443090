"""A game's plant from a state-space model, such as a python-control or SciPy system."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from .._types import Array
from .._weights import is_weight
from ..errors import InvalidGameError
from . import fields
from .exponential import divided, held_noise, zero_order_hold

ORIGIN = "sampled_from"  # the key under which an `Origin` travels beside a game's keywords
INTENSITY = "noise_intensity"  # a key that stands for `noise`, where the plant is continuous


@dataclass(frozen=True, eq=False, repr=False)
class ContinuousPlant:
    """mass·ẋ = Ax + Bu + Hw, whose inputs are held for steps of length dt.

    A is (n, n) and B is (n, m). H is (n, p), or (L, n, p) to vary in time. The mass is (n, n), or
    None for I. The plant keeps read-only copies.
    """

    A: Array
    B: Array
    H: Array
    mass: Array | None
    dt: float

    def __post_init__(self) -> None:
        _keep_copies(self)
        if self.dt is None:
            raise InvalidGameError("the plant is continuous. Give its sampling time as dt.")
        object.__setattr__(self, "dt", fields.sampling_time("dt", self.dt))

    def sampled(self) -> dict[str, Any]:
        """A game's E, B, H and sampling_time by a zero-order hold, and their `Origin`."""
        E, inputs = zero_order_hold(self.A, _joined(self.B, self.H), self.dt, self.mass)
        matrices = {"E": E, **_parted(inputs, self.B, self.H)}
        return {**matrices, "sampling_time": self.dt, ORIGIN: Origin(self, **matrices)}

    def sampled_noise(self, intensity: Any, horizon: int) -> Array:
        """A game's `noise`, if white noise of this intensity is added to Ax + Bu + Hw."""
        n = len(self.A)
        noise = held_noise(self.A, intensity_matrix(intensity, n, horizon), self.dt, self.mass)
        if not all(is_weight(matrix, definite=False) for matrix in noise.reshape(-1, n, n)):
            raise InvalidGameError(
                f"{INTENSITY} is semidefinite only to rounding, and the plant magnifies that. Give "
                "it with more digits, or add a small multiple of I."
            )
        return noise

    def __repr__(self) -> str:
        (n, m), p = self.B.shape, self.H.shape[-1]
        return f"ContinuousPlant(n={n}, m={m}, p={p}, dt={self.dt:g})"


@dataclass(frozen=True, eq=False, repr=False)
class DescriptorPlant:
    """mass·x⁺ = Ax + Bu + Hw, with the shapes of a `ContinuousPlant`."""

    A: Array
    B: Array
    H: Array
    mass: Array

    def __post_init__(self) -> None:
        _keep_copies(self)

    def divided(self) -> dict[str, Any]:
        """A game's E, B and H, and their `Origin`."""
        quotient = divided(self.mass, np.hstack([self.A, _joined(self.B, self.H)]))
        E, inputs = np.hsplit(quotient, [len(self.A)])
        matrices = {"E": E, **_parted(inputs, self.B, self.H)}
        return {**matrices, ORIGIN: Origin(self, **matrices)}


@dataclass(frozen=True, eq=False, repr=False)
class Origin:
    """A plant and what was made of it. A game takes the plant only if it has these E, B and H.

    It takes the intensity only if it has this noise too.
    """

    plant: ContinuousPlant | DescriptorPlant
    E: Array
    B: Array
    H: Array
    intensity: Array | None = None
    noise: Array | None = None


def intensity_matrix(intensity: Any, n: int, horizon: int) -> Array:
    """(n, n), or (L, n, n) to vary in time."""
    return fields.weight(INTENSITY, intensity, n, horizon, definite=False, scalar_plant=n == 1)


def plant_of(system: Any, dt: Any, H: Any) -> dict[str, Any]:
    """What `discrete_plant` gives for this system."""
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
    return discrete_plant(system.A, system.B, H, dt, continuous=True)


def discrete_plant(
    A: Any, B: Any, H: Any, dt: Any, *, continuous: bool, mass: Any = None
) -> dict[str, Any]:
    """Keys for `from_keywords`, from mass·ẋ or mass·x⁺ = Ax + Bu + Hw. H defaults to B."""
    if not continuous and mass is None:
        return {"E": A, "B": B, "H": B if H is None else H, "sampling_time": dt}
    if continuous:
        return ContinuousPlant(A, B, H, mass, dt).sampled()
    return DescriptorPlant(A, B, H, mass).divided() | {"sampling_time": dt}


def _keep_copies(plant: ContinuousPlant | DescriptorPlant) -> None:
    matrices = _matrices(plant.A, plant.B, plant.H, plant.mass)
    for name, matrix in zip(("A", "B", "H", "mass"), matrices, strict=True):
        if matrix is not None:
            matrix.setflags(write=False)
        object.__setattr__(plant, name, matrix)


def _matrices(A: Any, B: Any, H: Any, mass: Any) -> tuple[Array, Array, Array, Any]:
    A = _constant("A", A)
    A = A.reshape(1, 1) if A.size == 1 else A
    if A.ndim < 2 or A.shape[0] != A.shape[1]:
        raise InvalidGameError(f"A has shape {A.shape}, but it must be square.")
    limits.require(len(A), limits.DIMENSION, "the dimension of A", "Reduce the model's order.")
    B = fields.inputs("B", _constant("B", B), len(A), 1)
    H = B if H is None else fields.real_array("H", H)
    H = fields.inputs("H", H, len(A), len(H) if H.ndim == 3 else 1)
    return A, B, H, None if mass is None else _mass(mass, len(A))


def _joined(B: Array, H: Array) -> Array:
    """A time-varying H has one input for each stage and column, all of which are held alike."""
    return np.hstack([B, *H.reshape(-1, *H.shape[-2:])])


def _parted(inputs: Array, B: Array, H: Array) -> dict[str, Array]:
    """The inverse of `_joined`, for matrices of these shapes."""
    first, rest = np.hsplit(inputs, [B.shape[1]])
    return {"B": first, "H": np.reshape(np.hsplit(rest, rest.shape[1] // H.shape[-1]), H.shape)}


def _constant(name: str, value: Any) -> Array:
    if (matrix := fields.real_array(name, value)).ndim > 2:
        raise InvalidGameError(
            f"{name} has shape {matrix.shape}, but a continuous or descriptor plant has one {name} "
            "for all stages. Discretise it yourself, and give E, B and H by stage."
        )
    return matrix


def _mass(mass: Any, n: int) -> Array:
    mass = _constant("mass", mass)
    mass = mass * np.eye(n) if mass.shape in ((), (n,)) else mass
    if mass.shape != (n, n):
        raise InvalidGameError(f"mass has shape {mass.shape}, but it must be ({n}, {n}), like A.")
    # Judged with rows and columns at unit size, so that states in very different units pass.
    tiny = np.finfo(float).tiny
    balanced = mass / (np.abs(mass).max(axis=1, keepdims=True) + tiny)
    if np.linalg.matrix_rank(balanced / (np.abs(balanced).max(axis=0) + tiny)) < n:
        raise InvalidGameError(
            "the mass matrix is singular, so the model has algebraic constraints. Eliminate them "
            "first, for example with MATLAB's dss2ss, and give costs for the states that remain."
        )
    return np.asarray(mass)
