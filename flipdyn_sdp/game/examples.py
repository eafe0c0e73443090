"""Built-in games: the paper's examples, and four physical plants."""

from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import limits
from ..errors import InvalidInputError
from . import fields
from .game import Game, from_keywords
from .sampling import ContinuousPlant, discrete_plant

_SHARED: dict[str, Any] = {"G0": 1, "a": 0.25, "d": 0.45, "horizon": 20}


def _paper_scalar(*, E: float, N: float, G1: float) -> Game:
    return Game(E=E, B=0.1, H=0.1, G1=G1, M=0.65, N=N, x0=1, **_SHARED)


def _paper_planar(*, e: float, N: float, G1: float) -> Game:
    E = [[e, 0.1], [0, e]]
    return Game(E=E, B=[0.1, 0], H=[0.1, 0], G1=G1, M=0.65, N=N, x0=[1, 0], **_SHARED)


def _sampled(A: Any, B: Any, H: Any, dt: float, **rest: Any) -> Game:
    plant = discrete_plant(A, B, H, dt, continuous=True)
    return from_keywords(plant | _SHARED | {"G1": 2, "M": 1} | rest)


def _mass_spring(size: int = 3, horizon: int = 20) -> Game:
    """Unit masses in a row between two walls, joined by unit springs, each with drag 0.4.

    With q the displacements, q̈ = −Sq − 0.4·q̇ + forces, where S is the second-difference matrix.
    The state is (q, q̇), sampled every 0.2 s. The defender pushes the first mass and the adversary
    the last. The first mass starts displaced.
    """
    springs = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    A = np.block([[np.zeros((size, size)), np.eye(size)], [-springs, -0.4 * np.eye(size)]])
    unit = np.eye(2 * size)
    return _sampled(A, unit[size], unit[-1], 0.2, N=20, horizon=horizon, x0=unit[0])


def _power_grid() -> Game:
    """Load-frequency control of one area, in per-unit deviations, sampled every 0.5 s.

    The state is the frequency f, the turbine's power p and the governor's valve v:

        10·ḟ = p − f − w      swing equation: inertia 10 s, unit load damping
        0.5·ṗ = v − p         turbine lag
        0.2·v̇ = u − 20·f − v   governor lag, with a droop of 5%

    The defender moves the set-point u, and the adversary switches a load w. Frequency is measured
    in units of the droop, which makes the three states comparable. It starts 0.5% low.
    """
    A = np.array([[-0.1, 2.0, 0.0], [0.0, -2.0, 2.0], [-5.0, 0.0, -5.0]])
    return _sampled(A, [0, 0, 5], [-2, 0, 0], 0.5, N=40, x0=[-0.1, 0, 0])


def _cart_pendulum() -> Game:
    """A point mass of 0.2 kg on a massless rod of 0.5 m, upright on a cart of 1 kg.

    With p the cart's position, φ the rod's tilt, f the force on the cart and a drag of 0.1 N·s/m,
    Lagrange's equations at small tilt are (1 + 0.2)·p̈ + 0.2·0.5·φ̈ = f − 0.1·ṗ and
    p̈ + 0.5·φ̈ = g·φ. So

        p̈ = f − 0.1·ṗ − 0.2·g·φ        0.5·φ̈ = (1 + 0.2)·g·φ − f + 0.1·ṗ

    The state is (p, ṗ, φ, φ̇), sampled every 0.05 s. Both players push the cart. It starts with a
    tilt of 0.1 rad.
    """
    g = 9.81
    A = np.array([[0, 1, 0, 0], [0, -0.1, -0.2 * g, 0], [0, 0, 0, 1], [0, 0.2, 2.4 * g, 0]])
    force = [0, 1, 0, -2]
    return _sampled(A, force, force, 0.05, N=5000, x0=[0, 0, 0.1, 0])


def _pasteuriser() -> Game:
    """Milk flows through a tank with a heated jacket. A stage is a minute, and costs are in euros.

    The state is the jacket's and the milk's temperature, j and m, in kelvin above their set points.
    The input is the heater's power in kilowatts above its steady value, whoever holds it:

        400·j' = u − 8·(j − m)           400 kJ/K of jacket, and 8 kW/K through its wall
        800·m' = 8·(j − m) − 4·m + q     200 kg of milk at 4 kJ/(kg·K), renewed at 1 kg/s

    q is the heat that the inflow's changing temperature brings: white noise, of intensity
    4000 kW²·s. A minute costs 2·m² in spoilt milk and 0.05·j² in fouling. The defender pays
    0.002·u² for wear, and the adversary 0.3·w² for the risk of being seen. Re-keying the controller
    costs 0.40, and an attempt to break in 1.00, whatever the state. It starts 1 K too cold.
    """
    A, heater = np.array([[-8, 8], [8, -12]]), np.array([1, 0])
    plant = ContinuousPlant(A, heater, heater, np.diag([400, 800]), 60.0)
    costs = {"G0": [0.05, 2], "G1": [0.05, 2], "M": 0.002, "N": 0.3, "horizon": 30, "x0": [-1, -1]}
    prices = {"a": 0, "d": 0, "a_fee": 1, "d_fee": 0.4}
    return from_keywords(plant.sampled() | costs | prices | {"noise_intensity": [0, 4000]})


_BUILDERS: dict[str, tuple[Callable[..., Game], str]] = {
    "paper-2d": (
        partial(_paper_planar, e=0.85, N=0.42, G1=1.67),
        "the paper's 2-D example, e = 0.85",
    ),
    "paper-2d-marginal": (
        partial(_paper_planar, e=1.0, N=3.73, G1=1.48),
        "the paper's 2-D example, e = 1",
    ),
    "paper-scalar": (
        partial(_paper_scalar, E=0.85, N=0.39, G1=1.56),
        "the paper's scalar example, E = 0.85",
    ),
    "paper-scalar-marginal": (
        partial(_paper_scalar, E=1.0, N=2.17, G1=1.43),
        "the paper's scalar example, E = 1",
    ),
    "mass-spring": (_mass_spring, "a chain of masses and springs, pushed from both ends"),
    "power-grid": (_power_grid, "frequency control of a power grid under a load attack"),
    "cart-pendulum": (_cart_pendulum, "an upright pendulum on a cart, which is unstable"),
    "pasteuriser": (_pasteuriser, "a heated milk tank in euros and kelvin, with fees and noise"),
}
EXAMPLES: Mapping[str, str] = MappingProxyType({k: text for k, (_, text) in _BUILDERS.items()})


def example(name: str = "paper-2d", *, size: int | None = None, **changes: Any) -> Game:
    """A game from `EXAMPLES`, with any `Game` keywords changed.

    Args:
        name: a key of `EXAMPLES`, whose values describe the games.
        size: the number of masses in "mass-spring", each with two states.

    >>> import flipdyn_sdp as fd
    >>> fd.example("mass-spring", size=5, horizon=40)
    Game(n=10, m=1, p=1, horizon=40, sampling_time=0.2)
    """
    if name not in _BUILDERS:
        raise InvalidInputError(f"unknown example {name!r}. Choose from {', '.join(EXAMPLES)}.")
    if size is None:
        return _BUILDERS[name][0]().replace(**changes)
    if name != "mass-spring":
        raise InvalidInputError(f"the example {name} has a fixed size. Only mass-spring takes one.")
    size = fields.whole_number("size", size, 1)
    limits.require(2 * size, limits.DIMENSION, "the chain's dimension", "Use fewer masses.")
    horizon = fields.horizon(changes.get("horizon", _SHARED["horizon"]))
    limits.require_game_size(2 * size, 1, 1, horizon)
    return _mass_spring(size, horizon).replace(**changes)
