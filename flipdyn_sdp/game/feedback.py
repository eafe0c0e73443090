"""A controller that reads sensors, not the state: the user's own, or the usual LQG."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import limits
from .._types import Array
from .._weights import is_weight
from ..errors import InvalidGameError, InvalidInputError
from . import fields
from .algebra import congruence
from .controllers import realise
from .game import Game, require_game
from .rules import Alarm, ArrayRecord

STABILITY_MARGIN = 1e-12  # a pole this near the unit circle is on it, but for rounding
SAME_STEP = 1e-9  # sampling times that differ by less than this fraction are equal


@dataclass(frozen=True, init=False, eq=False, repr=False)
class OutputFeedback(ArrayRecord):
    """The sensors y = Cx + v, and the controller s⁺ = Ac·s + Bc·y, u = Cc·s + Dc·y.

    The sign is that of u = Kx, so a controller that was designed for the error −y needs a minus.

    Args:
        controller: a discrete python-control or SciPy system, in state space or as a transfer
            function; or the matrices (Ac, Bc, Cc, Dc); or a static gain (m, outputs).
        C: (outputs, n). A vector is the row of a single sensor.
        sensor_noise: (outputs, outputs), the covariance of v, spelled as G0 is.
        restart: whether s is held at 0 while the adversary holds the plant. Otherwise the
            controller runs on, unaware, and an integrator can be wound up.

    The loop keeps read-only copies. `sampling_time` is the controller's, or None if it has none.
    `innovation` is the covariance of y − Cs for a loop from `lqg`, and otherwise None.

    >>> import flipdyn_sdp as fd
    >>> fd.OutputFeedback((1, 1, -0.2, -3), C=[0, 1], sensor_noise=0.04, restart=True)  # PI
    OutputFeedback(states=1, outputs=1, inputs=1, restart=True)
    """

    Ac: Array
    Bc: Array
    Cc: Array
    Dc: Array
    C: Array
    sensor_noise: Array
    restart: bool
    # These say where the controller came from, and change nothing that it does.
    sampling_time: float | None = field(compare=False)
    innovation: Array | None = field(compare=False)

    def __init__(
        self, controller: Any, C: Any, sensor_noise: Any = 0, restart: bool = False
    ) -> None:
        C = _sensors(C)
        (Ac, Bc, Cc, Dc), step = realise(controller, len(C))
        if not isinstance(restart, bool | np.bool_):
            raise InvalidInputError(f"restart is {restart!r:.60}. Give True or False.")
        self._set(Ac=Ac, Bc=Bc, Cc=Cc, Dc=Dc, C=C, sensor_noise=_sensor_noise(sensor_noise, len(C)))
        self._set(restart=bool(restart), sampling_time=step, innovation=None)

    def chi_square(self, threshold: float, quiet: float = 0, ringing: float = 1) -> Alarm:
        """The alarm that rings when eᵀS⁻¹e > threshold, for the innovation e and its covariance S.

        With Gaussian noise and no adversary, that statistic is χ², with a degree of freedom for
        each output. So `scipy.stats.chi2.isf(rate, outputs)` gives that rate of false alarms.
        """
        if self.innovation is None:
            raise InvalidInputError(
                "this loop has no estimator, so it has no innovation to test. Build it with "
                "lqg(game, C, sensor_noise), or give your own test on (y, s) as an Alarm."
            )
        error = np.hstack([np.eye(len(self.C)), -self.C])
        return Alarm(congruence(error, np.linalg.inv(self.innovation)), threshold, quiet, ringing)

    def __repr__(self) -> str:
        sizes = f"states={len(self.Ac)}, outputs={len(self.C)}, inputs={len(self.Dc)}"
        step = f", sampling_time={self.sampling_time:g}" if self.sampling_time else ""
        return f"OutputFeedback({sizes}{', restart=True' * self.restart}{step})"


def lqg(game: Game, C: Any, sensor_noise: Any, *, restart: bool = False) -> OutputFeedback:
    """The steady LQG controller, which is the best if there is no adversary.

    It applies the LQR gain for G0 and M to the Kalman filter's estimate, which uses the present
    measurement. Its state s is the prediction of x from the earlier ones.

    Args:
        game: it needs noise, and E, B, G0, M and the noise must not vary in time.
        C, sensor_noise, restart: as for `OutputFeedback`.

    >>> import flipdyn_sdp as fd
    >>> loop = fd.lqg(fd.example("pasteuriser"), C=[0, 1], sensor_noise=0.04)
    >>> loop.chi_square(2.7, quiet=0.1, ringing=0.6)
    Alarm(weight=<3 by 3>, threshold=2.7, quiet=0.1, ringing=0.6)
    """
    _require_steady_noisy(game)
    C = _sensors(C)
    _require_sensors_fit(C, game)
    R = _sensor_noise(sensor_noise, len(C))
    E, B = game.E, game.B

    regulator = _stabilising_riccati(E, B, game.G0, game.M)
    if regulator is None:
        raise InvalidGameError(
            "no LQR gain stabilises this plant. B must reach every mode of E that does not decay, "
            "and G0 must weigh those on the unit circle. Add an input, or a multiple of I to G0."
        )
    estimator = _stabilising_riccati(E.T, C.T, game.noise, R)
    if estimator is None:
        raise InvalidGameError(
            "no steady Kalman filter exists for these sensors. C must see every mode of E that "
            "does not decay, the noise must stir those on the unit circle, and no reading may be "
            "known in advance. Add a sensor, or a multiple of I to noise or sensor_noise."
        )
    (P, curvature), (spread, innovation) = regulator, estimator
    K = -np.linalg.solve(curvature, B.T @ P @ E)
    blend = np.linalg.solve(innovation, C @ spread).T  # the estimate is s + blend·(y − Cs)
    kept, closed = np.eye(game.n) - blend @ C, E + B @ K
    loop = OutputFeedback((closed @ kept, closed @ blend, K @ kept, K @ blend), C, R, restart)
    loop._set(sampling_time=game.sampling_time, innovation=innovation)
    return loop


def checked_loop(loop: Any, game: Game) -> OutputFeedback:
    """The loop, if it fits the game and is stable while the defender holds the plant."""
    if not isinstance(loop, OutputFeedback):
        raise InvalidInputError(
            f"expected an OutputFeedback, not a {type(loop).__name__}. Say what the controller "
            "measures: OutputFeedback(controller, C)."
        )
    _require_sensors_fit(loop.C, game)
    if len(loop.Dc) != game.m:
        raise InvalidGameError(
            f"the controller drives {len(loop.Dc)} inputs, but B has {game.m}. Give Cc and Dc one "
            "row for each column of B."
        )
    own, step = loop.sampling_time, game.sampling_time
    if own and step and not math.isclose(own, step, rel_tol=SAME_STEP):
        raise InvalidGameError(
            f"the controller's sampling time is {own:.12g}, but the game's is {step:.12g}. "
            f"Discretise the continuous controller with dt={step:.12g}, or sample the plant with "
            f"dt={own:.12g}."
        )
    correlated = np.triu(loop.sensor_noise, 1).any()
    if correlated and getattr(game, "noise_law", "any") == "uniform":
        raise InvalidGameError(
            "uniform noise has independent components, but sensor_noise is not diagonal. Give a "
            'variance for each sensor, or use noise_law="gaussian" or "any".'
        )
    _require_stable(loop, game)
    return loop


def _require_stable(loop: OutputFeedback, game: Game) -> None:
    if _decays(radius := _closed_radius(loop, game, 1)):
        return
    advice = (
        "Check the controller's tuning, and its sign: here u = Kx, with no minus. The opposite "
        "sign is unstable too."
    )
    if _decays(_closed_radius(loop, game, -1)):
        advice = (
            "The sign is wrong: the opposite one is stable. Here u = Kx, with no minus, so pass "
            "-controller, or negate Cc and Dc."
        )
    raise InvalidGameError(
        f"the loop is unstable even with no adversary: its spectral radius is {radius:.6g}. "
        + advice
    )


def _closed_radius(loop: OutputFeedback, game: Game, sign: int) -> float:
    """The spectral radius of (x, s)'s step. If the plant varies, it is the mean over the stages."""
    stages = 1 if game.E.ndim == game.B.ndim == 2 else game.horizon
    product, growth = np.eye(game.n + len(loop.Ac)), 0.0
    with np.errstate(all="ignore"):
        for stage in map(game.stage, range(stages)):
            B = sign * stage.B
            step = [[stage.E + B @ loop.Dc @ loop.C, B @ loop.Cc], [loop.Bc @ loop.C, loop.Ac]]
            product = np.block(step) @ product
            size = np.abs(product).max() or 1.0
            product, growth = product / size, growth + np.log(size)
        return float(np.exp((growth + np.log(_radius(product))) / stages))


def _radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else np.inf


def _decays(radius: float) -> bool:
    return radius < 1 - STABILITY_MARGIN


def _stabilising_riccati(A: Array, B: Array, Q: Array, R: Array) -> tuple[Array, Array] | None:
    """The solution P whose gain stabilises A, and R + BᵀPB. None if there is none."""
    from scipy.linalg import solve_discrete_are

    try:
        with np.errstate(all="ignore"):
            P = solve_discrete_are(A, B, Q, R)
            curvature = R + congruence(B, P)
            closed = A - B @ np.linalg.solve(curvature, B.T @ P @ A)
    except ValueError:  # which a LinAlgError is too
        return None
    usable = _decays(_radius(closed)) and is_weight(curvature, definite=True)
    return (P, curvature) if usable else None


def _require_steady_noisy(game: Game) -> None:
    require_game(game)
    if varying := [name for name in ("E", "B", "G0", "M", "noise") if getattr(game, name).ndim > 2]:
        raise InvalidGameError(
            f"a steady LQG needs constant data, but this game varies {', '.join(varying)} in time. "
            "Design it on a constant game, and use the loop on this one."
        )
    if not game.noise.any():
        raise InvalidGameError(
            "the game has no noise, so a Kalman filter would have no reason to read the sensors. "
            "Design it on game.replace(noise=...)."
        )


def _sensors(value: Any) -> Array:
    C = np.atleast_2d(fields.real_array("C", value))
    if C.ndim > 2:
        raise InvalidGameError(
            f"C has shape {C.shape}. Give one matrix, with a row for each sensor."
        )
    limits.require(len(C), limits.DIMENSION, "the number of sensors", "Use fewer.")
    return C


def _require_sensors_fit(C: Array, game: Game) -> None:
    if C.shape[1] != game.n:
        raise InvalidGameError(
            f"C has shape {C.shape}, but the plant has {game.n} states. Give a row of {game.n} "
            f"entries for each sensor.{' Is it transposed?' * (len(C) == game.n)}"
        )


def _sensor_noise(value: Any, outputs: int) -> Array:
    noise = fields.symmetric_matrix("sensor_noise", value, outputs)
    # In mixed units a wrong sign can hide beside a large entry, so the diagonal is judged too.
    if noise.diagonal().min() < 0 or not is_weight(noise, definite=False):
        raise InvalidGameError(
            "sensor_noise is a covariance, so it must be positive semidefinite. Check its signs."
        )
    return noise
