"""The linear-quadratic FlipDyn game."""

from __future__ import annotations

import copy
import difflib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from .. import limits
from .._types import Array
from ..errors import InvalidGameError
from . import fields
from .algebra import bordered, quadratic, squared_norm
from .sampling import INTENSITY, ORIGIN, ContinuousPlant, Origin, intensity_matrix, plant_of

REQUIRED = ("E", "B", "H", "G0", "G1", "M", "N", "a", "d", "horizon")
EXTRAS = ("a_fee", "d_fee", "noise")  # zero unless given
DEFAULTS = {"noise_law": "any", "a_success": 1.0, "d_success": 1.0}
KEYWORDS = (*REQUIRED, *EXTRAS, *DEFAULTS, "G0_final", "G1_final", "x0", "sampling_time")
# The keys for which a vector is a diagonal.
WEIGHTS = ("G0", "G1", "M", "N", "G0_final", "G1_final", "noise", INTENSITY)
SYMMETRIC = (*WEIGHTS, "a", "d")
_MATRICES = REQUIRED[:7]
_NOISES = ("noise", INTENSITY)


@dataclass(frozen=True, eq=False, repr=False)
class Stage:
    """The data of stage `k`. Each of a and d is a number, or a matrix if no number will do."""

    k: int
    E: Array
    B: Array
    H: Array
    G0: Array
    G1: Array
    M: Array
    N: Array
    a: Any
    d: Any
    a_fee: float = 0.0
    d_fee: float = 0.0
    noise: Array | None = None

    @property
    def has_plain_prices(self) -> bool:
        return np.ndim(self.a) == np.ndim(self.d) == 0 and not (self.a_fee or self.d_fee)

    @cached_property
    def prices(self) -> tuple[Array, Array]:
        """a and d as matrices."""
        a, d = (X if np.ndim(X) else X * np.eye(len(self.E)) for X in (self.a, self.d))
        return a, d

    def prices_at(self, x: Array) -> tuple[Array, Array]:
        """What an attempt costs the adversary and the defender, at each row x."""
        a, d = (quadratic(x, X) if np.ndim(X) else X * squared_norm(x) for X in (self.a, self.d))
        return a + self.a_fee, d + self.d_fee

    def lifted(self) -> Stage:
        """The same stage in the state z = (x, 1), where a fee is part of a quadratic form."""
        B, H = (np.pad(X, ((0, 1), (0, 0))) for X in (self.B, self.H))
        a, d = map(bordered, self.prices, (self.a_fee, self.d_fee))
        noise = None if self.noise is None else bordered(self.noise)
        E, G0, G1 = bordered(self.E, 1.0), bordered(self.G0), bordered(self.G1)
        return Stage(self.k, E, B, H, G0, G1, self.M, self.N, a, d, noise=noise)

    def player(self, alpha: int) -> tuple[Array, Array]:
        """B and M, or H and N."""
        return (self.H, self.N) if alpha else (self.B, self.M)

    @property
    def s(self) -> float:
        """√(ad)."""
        return math.sqrt(self.a) * math.sqrt(self.d)

    @property
    def cap(self) -> float:
        """Proposition 1 and Remark 4: η stays below this in mixed play."""
        cheap, dear = sorted((self.a, self.d))
        return math.sqrt(cheap / dear) if dear else 0.0


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Game:
    """A defender (α = 0) and an adversary (α = 1) pay to hold x⁺ = Ex + Bu or x⁺ = Ex + Hw.

    Each stage costs the defender xᵀG0x + uᵀMu while α = 0, and xᵀG1x − wᵀNw while α = 1. A takeover
    attempt costs the defender xᵀ·d·x + d_fee, and the adversary xᵀ·a·x + a_fee.

    Args:
        E: (n, n). B: (n, m). H: (n, p). A vector for B or H is one column.
        G0, G1: (n, n), semidefinite. M: (m, m) and N: (p, p), definite. A number is that multiple
            of I, and a vector is a diagonal.
        a, d: numbers, 0 or more, for those multiples of I; or (n, n), semidefinite.
        horizon: the number of stages L.
        a_fee, d_fee: numbers, 0 or more.
        noise: (n, n), the covariance of a disturbance with mean 0 that is added to each next state,
            after the inputs. It is spelled as G0 is.
        noise_law: "any" bounds the value for every distribution with that covariance at once.
            "gaussian", or "uniform" with independent components, gives far narrower bounds.
        a_success, d_success: the chance that a lone attempt by that player wins the plant.
        G0_final, G1_final: the terminal costs; by default the last stage's G0 and G1.
        x0: the initial state that commands, sweeps and plots use by default.
        sampling_time: the length of a stage. It is only shown in summaries, and changes nothing.

    A matrix with a leading axis of length L varies in time, as does a vector for a, d or a fee, or
    for any datum of a scalar plant. The game keeps read-only copies, expanded to matrices.

    >>> import flipdyn_sdp as fd
    >>> fd.Game(E=[[0.85, 0.1], [0, 0.85]], B=[0.1, 0], H=[0.1, 0],
    ...         G0=1, G1=1.67, M=0.65, N=0.42, a=0.25, d=0.45, horizon=20)
    Game(n=2, m=1, p=1, horizon=20)
    """

    E: Array
    B: Array
    H: Array
    G0: Array
    G1: Array
    M: Array
    N: Array
    a: float | Array
    d: float | Array
    horizon: int
    a_fee: float | Array
    d_fee: float | Array
    noise: Array
    noise_law: str
    a_success: float
    d_success: float
    G0_final: Array | None
    G1_final: Array | None
    x0: Array | None
    sampling_time: float | None
    _origin = cast(Origin | None, None)  # not a field: it only says where the data came from

    def __init__(
        self,
        *,
        E: Any,
        B: Any,
        H: Any,
        G0: Any,
        G1: Any,
        M: Any,
        N: Any,
        a: Any,
        d: Any,
        horizon: Any,
        a_fee: Any = 0,
        d_fee: Any = 0,
        noise: Any = 0,
        noise_law: str = "any",
        a_success: Any = 1,
        d_success: Any = 1,
        G0_final: Any = None,
        G1_final: Any = None,
        x0: Any = None,
        sampling_time: Any = None,
    ) -> None:
        L = fields.horizon(horizon)
        data: dict[str, Any] = {"horizon": L, "E": fields.dynamics(E, L)}
        n = data["E"].shape[-1]
        data.update(B=fields.inputs("B", B, n, L), H=fields.inputs("H", H, n, L))
        m, p = data["B"].shape[-1], data["H"].shape[-1]
        limits.require_game_size(n, m, p, L)
        for name, value, size in (("G0", G0, n), ("G1", G1, n), ("M", M, m), ("N", N, p)):
            definite = name in ("M", "N")
            data[name] = fields.weight(name, value, size, L, definite=definite, scalar_plant=n == 1)
        for name, value in (("G0_final", G0_final), ("G1_final", G1_final)):
            data[name] = None if value is None else _final(name, value, n)
        data.update(a=fields.price("a", a, n, L), d=fields.price("d", d, n, L))
        data.update(a_fee=fields.fee("a_fee", a_fee, L), d_fee=fields.fee("d_fee", d_fee, L))
        data["noise"] = fields.covariance(noise, n, L)
        data["noise_law"] = fields.noise_law(noise_law, data["noise"])
        data["a_success"] = fields.success("a_success", a_success)
        data["d_success"] = fields.success("d_success", d_success)
        data["x0"] = None if x0 is None else fields.state("x0", x0, n)
        data["sampling_time"] = fields.sampling_time("sampling_time", sampling_time)
        for name, value in data.items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            object.__setattr__(self, name, value)

    @classmethod
    def from_system(cls, system: Any, *, dt: float | None = None, **data: Any) -> Game:
        """A game on a python-control or SciPy state-space system.

        Args:
            system: its A (n, n) and B (n, m) give E and B. Its outputs play no part.
            dt: the sampling time of a continuous system, which is discretised with a zero-order
                hold.
            data: the other keywords of `Game`. H (n, p) defaults to B. It is in the system's own
                time base, so it is discretised too. In place of `noise`, a continuous system may
                have `noise_intensity` (n, n), the intensity of a white noise that is added to ẋ.

        >>> import flipdyn_sdp as fd
        >>> from scipy.signal import StateSpace
        >>> spring = StateSpace([[0, 1], [-1, -0.4]], [[0], [1]], [[1, 0]], 0)
        >>> fd.Game.from_system(spring, dt=0.2, G0=1, G1=2, M=1, N=10, a=0.25, d=0.45, horizon=30).n
        2
        """
        for name in ("E", "B"):
            if name in data:
                raise InvalidGameError(f"{name} comes from the system. Leave it out.")
        return from_keywords(plant_of(system, dt, data.pop("H", None)) | data)

    @property
    def n(self) -> int:
        return int(self.E.shape[-1])

    @property
    def m(self) -> int:
        return int(self.B.shape[-1])

    @property
    def p(self) -> int:
        return int(self.H.shape[-1])

    @property
    def plant(self) -> ContinuousPlant | None:
        """What E, B and H were sampled from, if anything. `verify` checks them against it."""
        plant = self._origin and self._origin.plant
        return plant if isinstance(plant, ContinuousPlant) else None

    @cached_property
    def extras(self) -> tuple[str, ...]:
        """Which of a_fee, d_fee and noise are not zero. Any of them makes V(0) differ from 0."""
        return tuple(name for name in EXTRAS if np.any(getattr(self, name)))

    @property
    def is_plain(self) -> bool:
        """Whether prices are a·xᵀx and d·xᵀx, with sure takeovers and no noise, as in the paper."""
        return max(np.ndim(self.a), np.ndim(self.d)) < 2 and not (self.extras or self.can_fail)

    @property
    def can_fail(self) -> bool:
        """Whether a lone attempt at a takeover can."""
        return min(self.a_success, self.d_success) < 1

    @cached_property
    def terminal(self) -> tuple[Array, Array]:
        """The terminal costs for α = 0 and α = 1."""
        last = self.stage(self.horizon - 1)
        return (
            last.G0 if self.G0_final is None else self.G0_final,
            last.G1 if self.G1_final is None else self.G1_final,
        )

    def stage(self, k: int) -> Stage:
        """The data of stage k, from 0 to L − 1."""
        if type(k) is not int or not 0 <= k < self.horizon:
            k = fields.whole_number("the stage k", k, 0, self.horizon - 1)
        matrices = [getattr(self, name) for name in _MATRICES]
        E, B, H, G0, G1, M, N = (X[k] if X.ndim == 3 else X for X in matrices)
        a, d, a_fee, d_fee = (_at_stage(v, k) for v in (self.a, self.d, self.a_fee, self.d_fee))
        noise = _at_stage(self.noise, k) if "noise" in self.extras else None
        return Stage(k, E, B, H, G0, G1, M, N, a, d, a_fee, d_fee, noise)

    def initial_state(self, x: Any = None) -> Array:
        """`x` if given, else `x0`, else (1, …, 1)."""
        if x is not None:
            return fields.state("the initial state", x, self.n)
        return np.ones(self.n) if self.x0 is None else self.x0

    def keywords(self) -> dict[str, Any]:
        """The keywords that rebuild this game."""
        names = [name for name in KEYWORDS if name not in EXTRAS or name in self.extras]
        values = {name: getattr(self, name) for name in names}
        values |= {name: None for name, usual in DEFAULTS.items() if values[name] == usual}
        return {name: value for name, value in values.items() if value is not None}

    def replace(self, **changes: Any) -> Game:
        """A copy with some keywords changed. It keeps `plant` unless E, B or H changes."""
        return from_keywords(with_changes(self.keywords() | origin_of(self), changes))

    def with_plant(self, plant: ContinuousPlant | None) -> Game:
        """A copy that claims to be sampled from `plant`. It is `verify` that checks the claim."""
        if plant is not None and not isinstance(plant, ContinuousPlant):
            raise InvalidGameError(f"expected a ContinuousPlant, not a {type(plant).__name__}.")
        for own, name in zip("EBH", "ABH", strict=True) if plant else ():
            if (shape := getattr(plant, name).shape) != getattr(self, own).shape:
                raise InvalidGameError(
                    f"the plant's {name} has shape {shape}, but the game's {own} has "
                    f"{getattr(self, own).shape}. Give the plant that the game was sampled from."
                )
        return with_origin(self, Origin(plant, self.E, self.B, self.H) if plant else None)

    def __eq__(self, other: object) -> bool:
        """The sampling time and the plant say where the game came from, and do not count."""
        return isinstance(other, Game) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in KEYWORDS[:-1]
        )

    def __hash__(self) -> int:
        return hash((self.n, self.m, self.p, self.horizon))

    def __repr__(self) -> str:
        step = f", sampling_time={self.sampling_time:g}" if self.sampling_time else ""
        return f"Game(n={self.n}, m={self.m}, p={self.p}, horizon={self.horizon}{step})"


def from_keywords(data: dict[str, Any]) -> Game:
    """`Game(**data)`, with our own errors for bad keys, and the plant of any `Origin`."""
    require_keys(data)
    game = Game(**{name: value for name, value in data.items() if name in KEYWORDS})
    origin = data.get(ORIGIN)
    if origin and all(np.array_equal(getattr(game, X), getattr(origin, X)) for X in "EBH"):
        game = with_origin(game, origin)
    if data.get(INTENSITY) is None:
        return game
    if "noise" in data:
        raise InvalidGameError(f"both noise and {INTENSITY} are given. Keep one.")
    if game.plant is None:
        raise InvalidGameError(
            f"{INTENSITY} needs a continuous plant, but E, B and H are not sampled from one. Give "
            "the covariance of one step as noise."
        )
    Q = intensity_matrix(data[INTENSITY], game.n, game.horizon)
    sampled = game.replace(noise=game.plant.sampled_noise(Q, game.horizon))
    return with_origin(sampled, Origin(game.plant, game.E, game.B, game.H, Q, sampled.noise))


def with_origin(game: Game, origin: Origin | None) -> Game:
    """A copy that claims this origin, but its intensity only if the game has the noise of that."""
    noise: Any = origin and origin.noise
    if origin and not ("noise" in game.extras and np.array_equal(game.noise, noise)):
        origin = replace(origin, intensity=None, noise=None)
    game = copy.copy(game)
    object.__setattr__(game, "_origin", origin)
    return game


def with_changes(data: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The noise has two spellings, and a change to either replaces both."""
    if changes.keys() & _NOISES:
        data = {name: value for name, value in data.items() if name not in _NOISES}
    return data | changes


def origin_of(game: Game) -> dict[str, Origin]:
    """What to put beside the game's keywords, for `from_keywords` to keep its plant."""
    return {} if game._origin is None else {ORIGIN: game._origin}


def require_keys(data: dict[str, Any]) -> None:
    for key, value in data.items():
        if key not in (*KEYWORDS, INTENSITY) and not isinstance(value, Origin):
            raise unknown_key(key)
    missing = [key for key in REQUIRED if key not in data]
    if missing:
        raise InvalidGameError(
            f"the game lacks {', '.join(missing)}. It needs {', '.join(REQUIRED)}."
        )


def unknown_key(key: str) -> InvalidGameError:
    if key == "A":
        return InvalidGameError(
            "the key 'A' is ambiguous. If it is the plant's matrix, is the plant continuous or "
            'discrete? In a file, put A and B in a table [plant] with time = "continuous" and the '
            'sampling time dt, or with time = "discrete"; or add --set time=continuous --set '
            "dt=DT. In Python, use Game.from_system. If A is the paper's takeover cost, call it a."
        )
    if key == "D":
        return InvalidGameError(
            "the key 'D' is ambiguous. If it is the plant's matrix, leave it out, as the game has "
            "no outputs. If it is the paper's takeover cost, call it d."
        )
    if key.lower() in ("ts", "dt"):
        return InvalidGameError(
            f"{key!r} would change nothing here: E, B and H must already be discrete. For a "
            'continuous plant, give A, B, dt and time = "continuous" in a table [plant], or use '
            "Game.from_system(system, dt=...)."
        )
    known = {name.lower(): name for name in (*KEYWORDS, INTENSITY)}
    known.update(l="horizon", t="horizon", steps="horizon", q="G0", r="M")
    close = difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.75)
    hint = f" Did you mean {known[close[0]]!r}?" if close else ""
    return InvalidGameError(f"unknown key {key!r:.60}.{hint} The keys are {', '.join(KEYWORDS)}.")


def require_game(game: Any) -> None:
    if not isinstance(game, Game):
        raise InvalidGameError(
            f"expected a Game, not a {type(game).__name__}. Build one with Game, "
            "Game.from_system or load_game."
        )


def _at_stage(value: float | Array, k: int) -> Any:
    """A number or a matrix. Either varies in time if it has one more axis."""
    if not isinstance(value, np.ndarray) or value.ndim == 2:
        return value
    return float(value[k]) if value.ndim == 1 else value[k]


def _final(name: str, value: Any, n: int) -> Array:
    array = fields.real_array(name, value)
    if array.shape not in ((), (n,), (n, n)):
        raise InvalidGameError(f"{name} has shape {array.shape}, but it must be ({n}, {n}).")
    return fields.weight(name, array, n, 1, definite=False, scalar_plant=False)
