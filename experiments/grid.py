"""The saddle game of a scalar or planar plant, by dynamic programming on a grid.

It reads the fields of a game and a rule, and shares no code with the package. Its figures are
computed, not proved: raise `points` until they stop moving. A stage is taken backward in three
moves: the mean over the noise, each holder's best input, and the takeover game.

A value is a cubic spline, which is exact on quadratics. Its nodes are dense near the origin and
thin out geometrically. Past the edge it goes on as c + q·r² along each ray. Noise of the law "any"
is taken as Gaussian, which is one of the laws that it covers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import NdBSpline, make_interp_spline

Array: TypeAlias = NDArray[np.float64]
Function: TypeAlias = Callable[[Array], Array]  # of states as rows

POINTS = {1: 401, 2: 61}  # on each axis, by the plant's dimension
REACH = 20.0  # the edge, in units of the scale; it is also at least `MARGIN` times as far as x
MARGIN = 5.0
QUIET_SCALE = 0.25  # without noise the state shrinks, so the dense part is this much of its size
TAIL = 5.0  # standard deviations of Gaussian noise that are kept
MOST_SHOCKS = {1: 201, 2: 41}  # quadrature points along each direction of the noise
MOST_SCAN = 33  # inputs that are tried at each state before the best is refined
REFINEMENTS = 3  # parabolas through the best input so far and its neighbours
WIDENINGS = 12  # times that a scan is tripled while its best input is at an end
CELL_SAMPLES = {1: 64, 2: 12}  # on each axis, for the share of a cell in which an alarm rings
FAR = 1e6  # where a value's curvature is read, in units of the edge
CHUNK = 100_000  # quadrature points whose weights are held at once
RUNAWAY = 1e100  # a value past this is taken to grow without bound
_PRICES = ("a", "d", "a_fee", "d_fee", "a_success", "d_success")
_DATA = ("E", "B", "H", "G0", "G1", "M", "N", "noise", *_PRICES)


def values(
    game: Any,
    x: Any = None,
    *,
    K: Any = None,
    takeovers: Any = None,
    points: int | None = None,
    scale: Any = None,
) -> tuple[float, float]:
    """V0 and V1 at x, over the game's horizon. Either is infinite if the adversary's gain is.

    Args:
        x: by default the game's x0, or else all ones.
        K: the defender's gain, (m, n) or (L, m, n), with u = Kx. None is any control law.
        takeovers: the defender's rule, a probability, or one for each stage. None is any strategy.
        points: nodes on each axis. The quadrature and the search for inputs grow with it.
        scale: the half-width of the grid's dense part, for each axis. By default it is guessed.
    """
    x = _state(game, x)
    program = Program(game, K, takeovers, Grid.around(game, x, points, scale))
    V = program.terminal()
    for k in range(game.horizon - 1, 0, -1):
        V = program.step(V, k)
    V0, V1 = program.step(V, 0, x=x[None])[:, 0]
    return float(V0), float(V1)


def rates(
    game: Any,
    *,
    K: Any = None,
    takeovers: Any = None,
    points: int | None = None,
    scale: Any = None,
    rtol: float = 1e-5,
    stages: int = 3000,
) -> tuple[float, float]:
    """The long-run cost per stage for each first holder, by relative value iteration.

    It stops when the values rise by the same amount, to `rtol`, all over the grid's dense part, and
    gives up after `stages`. The other arguments are those of `values`.
    """
    program = Program(game, K, takeovers, Grid.around(game, _state(game, None), points, scale))
    program.require_constant()
    V, tried = program.terminal(), set()
    for _ in range(0, stages, program.period):
        V, rise = program.cycle(V)
        if rise.is_settled(rtol) and rise.gap_within(rtol):
            return rise.rates
        # The holders' values may part for ever, and the rates then converge only as 1/k. So try
        # the limit itself, and keep it if the values still part there.
        if rise.is_parting() and (side := np.sign(rise.gap)) not in tried:
            tried.add(side)
            if limit := _rates_apart(program, V, side, rtol, stages):
                return limit
    raise ValueError(
        f"the rate has not settled after {stages} stages. It may be infinite: check that the loop "
        "is stable. Otherwise raise stages, points or rtol."
    )


def _rates_apart(
    program: "Program", V: Array, side: float, rtol: float, stages: int
) -> tuple[float, float] | None:
    """The rates when V1 − V0 has grown to side·∞, if they would keep it there."""
    for _ in range(0, stages, program.period):
        V, rise = program.cycle(V, lead=side * np.inf)
        if not np.isfinite(V).all():
            return None
        if rise.is_settled(rtol):
            return rise.rates if side * rise.gap > 0 else None
    return None


@dataclass(frozen=True)
class Rise:
    """What a stage adds to V0 and V1: at the origin, and the most by which that varies nearby."""

    rates: tuple[float, float]
    spread: float
    size: float

    @property
    def gap(self) -> float:
        return self.rates[1] - self.rates[0] if np.isfinite(self.rates).all() else 0.0

    def is_settled(self, rtol: float) -> bool:
        return self.spread <= rtol * self.size

    def gap_within(self, rtol: float) -> bool:
        return abs(self.gap) <= rtol * self.size

    def is_parting(self) -> bool:
        return abs(self.gap) > 10 * self.spread


class Grid:
    """Even functions of the state, held by their values on half of a symmetric grid.

    The last of the `nodes` is the origin.
    """

    def __init__(self, scale: Array, reach: float, points: int) -> None:
        self.n, self.points, self.scale, self.edge = len(scale), points, scale, scale * reach
        self.spacing = 2 * np.arcsinh(reach) / (points - 1)
        ticks = self.spacing * (np.arange(points) - points // 2)
        self._ticks = _product(ticks, self.n)[: points**self.n // 2 + 1]
        self.nodes = scale * np.sinh(self._ticks)
        self.core = (np.abs(self._ticks) <= max(1.0, self.spacing)).all(axis=1)
        basis = make_interp_spline(np.sinh(ticks), np.eye(points))
        self._knots, self._fit = tuple(size * basis.t for size in scale), basis.c

    @classmethod
    def around(cls, game: Any, x: Array, points: int | None, scale: Any) -> "Grid":
        points = POINTS[len(x)] if points is None else points
        if not isinstance(points, int | np.integer) or points < 5:
            raise ValueError(f"points is {points!r}. Give a whole number, 5 or more.")
        scale = _guess_scale(game, x) if scale is None else np.asarray(scale, dtype=float)
        if scale.shape not in ((), x.shape) or not ((scale > 0) & (scale < np.inf)).all():
            raise ValueError(f"scale is {scale}. Give a positive number, or one for each axis.")
        reach = max(REACH, MARGIN * np.abs(x / scale).max())
        return cls(scale * np.ones(len(x)), reach, points | 1)

    def coefficients(self, table: Array) -> Array:
        whole = np.concatenate([table, table[-2::-1]]).reshape((self.points,) * self.n)
        return self._fit @ whole if self.n == 1 else self._fit @ whole @ self._fit.T

    def function(self, table: Array) -> Function:
        spline = NdBSpline(self._knots, self.coefficients(table), 3)

        def at(x: Array) -> Array:
            inner, growth = self._pulled_in(x)
            value, out = spline(inner), np.flatnonzero(growth)
            if out.size:
                value[out] += growth[out] * (value[out] - spline(inner[out] / 2))
            return value

        return at

    def mean_along(self, direction: Array, shocks: Array, chances: Array) -> sparse.csr_array:
        """From a function's coefficients to its mean over each node + shock·direction."""
        blocks = []
        for nodes in np.array_split(self.nodes, 1 + len(self.nodes) * len(shocks) // CHUNK):
            inner, growth = self._pulled_in(_line(nodes, direction, shocks).reshape(-1, self.n))
            out = np.flatnonzero(growth)
            rows, weights = np.arange(len(inner)) // len(shocks), np.tile(chances, len(nodes))
            rows = np.concatenate([rows, rows[out]])
            weights = np.concatenate([weights * (1 + growth), -(weights * growth)[out]])
            basis = NdBSpline.design_matrix(np.vstack([inner, inner[out] / 2]), self._knots, 3)
            basis.resize(len(rows), self.points**self.n)
            blocks.append(sparse.csr_array((weights, (rows, np.arange(len(rows))))) @ basis)
        return sparse.vstack(blocks, format="csr")

    def share(self, test: Callable[[Array], Any]) -> Array:
        """How much of each node's cell passes. This puts a jump in its place between two nodes."""
        count = CELL_SAMPLES[self.n]
        offsets = _product(self.spacing * ((np.arange(count) + 0.5) / count - 0.5), self.n)
        return np.mean([test(self.scale * np.sinh(self._ticks + o)) for o in offsets], axis=0)

    def _pulled_in(self, x: Array) -> tuple[Array, Array]:
        """b and g, with b on the grid, such that c + q·r² gives V(x) = V(b) + g·(V(b) − V(b/2))."""
        ratio = np.ones(len(x))
        for column, edge in zip(x.T, self.edge, strict=True):
            np.maximum(ratio, np.abs(column) / edge, out=ratio)
        return x / ratio[:, None], (ratio**2 - 1) * (4 / 3)


class Program:
    """The backward step of one game and one defence. V is (2, nodes), indexed by the holder."""

    def __init__(self, game: Any, K: Any, takeovers: Any, grid: Grid) -> None:
        self.game, self.grid, self.K = game, grid, _gains(game, K)
        self.rule = _rule(game, takeovers)
        self.period = int(getattr(self.rule, "period", 1))
        self.law = getattr(game, "noise_law", "any")
        self._ringing = grid.share(self._rings) if self._has_alarm else 0.0
        self._noise: tuple[Array, list[sparse.csr_array]] = np.empty(0), []

    def terminal(self) -> Array:
        costs = (getattr(self.game, f"G{alpha}_final") for alpha in (0, 1))
        last = (_datum(self.game, f"G{alpha}", -1) for alpha in (0, 1))
        forms = [G if final is None else final for final, G in zip(costs, last, strict=True)]
        return np.array([_form(self.grid.nodes, G) for G in forms])

    def step(self, V: Array, k: int, x: Array | None = None, lead: float | None = None) -> Array:
        """Stage k's values from the next stage's: at the nodes, or at the rows x if given.

        `lead`, if given, stands for Q1 − Q0 in the takeover game.
        """
        ringing = self._ringing if x is None or not self._has_alarm else self._rings(x)
        x = self.grid.nodes if x is None else x
        Q0, Q1 = (self._entering(V[alpha], alpha, k, x) for alpha in (0, 1))
        if lead is None and np.isinf(Q0).any():  # the adversary has only to wait, or to hold on
            return np.full((2, len(x)), np.inf)
        leads = Q1 - Q0 if lead is None else np.full(len(x), lead)
        running = [_form(x, _datum(self.game, name, k)) for name in ("G0", "G1")]
        V = np.array([Q0, Q1]) + running + self._contest(leads, k, x, ringing)
        if lead is not None:
            V[(np.abs(V) > RUNAWAY).any(axis=1)] = np.inf
        return V

    def cycle(self, V: Array, lead: float | None = None) -> tuple[Array, Rise]:
        """One period of the rule, with a constant taken out of the values so they stay small."""
        after, phase = V, int(getattr(self.rule, "phase", 0))
        for k in reversed(range(phase, phase + self.period)):
            after = self.step(after, k, lead=lead)
        finite, core = np.asarray(np.isfinite(after).all(axis=1)), self.grid.core
        rise = np.full((2, core.sum()), np.inf)
        rise[finite] = (after[finite] - V[finite])[:, core] / self.period
        spread = np.ptp(rise[finite], axis=1).max(initial=0)
        # A rate of 0 is judged against the cost of a stage in the grid's dense part.
        typical = _form(self.grid.scale[None], np.diag(np.diag(self.game.G0 + self.game.G1)))[0]
        size = max(np.abs(rise[finite, -1]).max(initial=0), typical / 100)
        origin = float(rise[0, -1]), float(rise[1, -1])
        return after - (after[0, -1] if finite[0] else 0), Rise(origin, spread, size)

    def require_constant(self) -> None:
        varying = [name for name in _DATA if _varies(self.game, name)]
        varying += ["K"] * (self.K is not None and self.K.ndim == 3)
        varying += ["takeovers"] * (getattr(self.rule, "kind", None) == "timetable")
        if varying:
            raise ValueError(
                f"a rate needs constant data. Give one {', '.join(varying)} for all k."
            )

    def _entering(self, table: Array, alpha: int, k: int, x: Array) -> Array:
        """Qα at the rows x: the cost of the holder's input, and the value that it leads to."""
        infinite = np.isinf(table)
        if infinite.any():
            if not (infinite.all() or self._reaches_everywhere(k)):
                raise ValueError(
                    "the value is infinite only where the alarm leaves the plant unguarded, which "
                    "a spline cannot hold. Raise N."
                )
            return np.full(len(x), np.inf)
        if np.abs(table).max() > RUNAWAY:
            raise ValueError("the values grow without bound. Check that the loop is stable.")
        for mean in self._means(k):
            table = mean @ self.grid.coefficients(table).ravel()
        E, inputs, price = (_datum(self.game, name, k) for name in ("EHN" if alpha else "EBM"))
        if alpha == 0 and self.K is not None:
            K = self.K[k] if self.K.ndim == 3 else self.K
            return _form(x @ K.T, price) + self.grid.function(table)(x @ (E + inputs @ K).T)
        # Inputs with the price I can be chosen one after another, each by a search along a line.
        *others, last = _unit_inputs(inputs, price)
        for direction in others:
            table = _best_input(self.grid, table, self.grid.nodes, direction, alpha)
            if np.isinf(table).any():
                return np.full(len(x), np.inf)
        return _best_input(self.grid, table, x @ E.T, last, alpha)

    def _means(self, k: int) -> list[sparse.csr_array]:
        """The mean over the noise, as one pass for each of its independent components."""
        noise = _datum(self.game, "noise", k)
        if not np.array_equal(noise, self._noise[0]):
            count = min(max(9, self.grid.points // 3), MOST_SHOCKS[self.grid.n]) | 1
            shocks = _shocks(self.law, count)
            self._noise = (
                noise,
                [self.grid.mean_along(f, *shocks) for f in _factors(noise, self.law)],
            )
        return self._noise[1]

    def _reaches_everywhere(self, k: int) -> bool:
        noise = _datum(self.game, "noise", k)
        return self.law != "uniform" and len(_factors(noise, self.law)) == self.grid.n

    def _contest(self, lead: Array, k: int, x: Array, ringing: Any) -> Array:
        """What takeovers add to Q0 and to Q1."""
        datum = partial(_datum, self.game, k=k)
        a, d = (_form(x, datum(name)) + datum(f"{name}_fee") for name in "ad")
        seizing, regaining = (_times(datum(f"{name}_success"), lead) for name in "ad")
        if self.rule is None:
            return np.array([_threat(seizing, a, d), -_threat(regaining, d, a)])

        def best_reply(beta: float) -> Array:
            attack = np.maximum(_times(1 - beta, seizing) - a, 0)
            return beta * d + np.array([attack, -np.minimum(_times(beta, regaining), a)])

        quiet, loud = self.rule.chances_at(k)
        return _times(1 - ringing, best_reply(quiet)) + _times(ringing, best_reply(loud))

    @property
    def _has_alarm(self) -> bool:
        return getattr(self.rule, "kind", None) in ("threshold", "alarm")

    def _rings(self, x: Array) -> Array:
        if self.rule.kind == "threshold":
            return 1.0 * (np.linalg.norm(x, axis=1) > self.rule.delta)
        weight = np.asarray(self.rule.weight)
        if weight.shape not in ((), x.shape[1:], x.shape[1:] * 2):
            raise ValueError(f"the alarm's weight has shape {weight.shape}. Give a form in x.")
        return 1.0 * (_form(x, weight) > self.rule.threshold)


def _threat(stake: Array, challenger: Array, holder: Array) -> Array:
    """The value of the 2 × 2 game to the challenger, given what an attempt costs each player."""
    worth = stake > challenger
    return worth * (1 - challenger / np.where(worth, stake, 1)) * np.clip(stake, 0, holder)


def _best_input(grid: Grid, table: Array, y: Array, direction: Array, alpha: int) -> Array:
    """For each row y, the least of V(y + t·direction) + t², or if α = 1 the most of it − t²."""
    V, sign = grid.function(table), 1 - 2 * alpha
    if not direction.any():
        return V(y)
    far = FAR / np.abs(direction / grid.edge).max()
    curvature = 1 + sign * (V(far * direction[None])[0] - table[-1]) / far**2
    if curvature <= 0:
        return np.full(len(y), -sign * np.inf)

    def cost(rows: Array, t: Array) -> Array:
        return t**2 + sign * V(_line(rows, direction, t).reshape(-1, grid.n)).reshape(t.shape)

    # An input is not worth more than the differences in value that it could make.
    stake = np.abs(V(y) - table[-1]) + np.ptp(table[grid.core])
    radius = np.sqrt(np.where(stake > 0, stake, 1) / curvature)
    count = min(max(5, grid.points // 6), MOST_SCAN) | 1
    return sign * _refined(partial(cost, y), *_scanned(cost, y, radius, count))


def _scanned(
    cost: Callable[[Array, Array], Array], y: Array, radius: Array, count: int
) -> tuple[Array, Array]:
    """The best input of a scan between its two neighbours, and their costs. V is not convex."""
    t = radius[:, None] * np.linspace(-1, 1, count)
    costs = cost(y, t)
    for _ in range(WIDENINGS):
        best = costs.argmin(axis=1)
        if not (outer := (best == 0) | (best == count - 1)).any():
            break
        t[outer] *= 3
        costs[outer] = cost(y[outer], t[outer])
    return _around_best(t, costs)


def _refined(cost: Function, t: Array, costs: Array) -> Array:
    """The least cost in each bracket, by successive parabolas."""
    for _ in range(REFINEMENTS):
        (left, right), (up_left, up_right) = (np.abs(np.diff(X).T) for X in (t, costs))
        bend = up_left * right + up_right * left
        move = (up_left * right**2 - up_right * left**2) / np.where(bend > 0, 2 * bend, 1)
        trial = t[:, 1:2] + move[:, None]
        t, costs = np.hstack([t, trial]), np.hstack([costs, cost(trial)])
        behind = move < 0
        t[behind], costs[behind] = (X[behind][:, [0, 3, 1, 2]] for X in (t, costs))
        t[~behind], costs[~behind] = (X[~behind][:, [0, 1, 3, 2]] for X in (t, costs))
        t, costs = _around_best(t, costs)
    return costs.min(axis=1)


def _around_best(t: Array, costs: Array) -> tuple[Array, Array]:
    rows, columns = np.arange(len(t))[:, None], costs[:, 1:-1].argmin(axis=1)[:, None] + [0, 1, 2]
    return t[rows, columns], costs[rows, columns]


def _unit_inputs(inputs: Array, price: Array) -> Array:
    """As rows: at most n directions that move the state as the inputs do, each at the price t²."""
    whitened = np.linalg.solve(np.linalg.cholesky(price), inputs.T)
    return np.linalg.qr(whitened).R


def _factors(noise: Array, law: str) -> list[Array]:
    """Directions f, with the sum of f·fᵀ equal to the covariance."""
    sizes = np.sqrt(noise.diagonal())
    if law == "uniform" or not sizes.all():
        if np.triu(noise, 1).any():
            raise ValueError("uniform noise has independent components. Give a diagonal noise.")
        return [row for row in np.diag(sizes) if row.any()]
    variances, axes = np.linalg.eigh(noise / sizes / sizes[:, None])
    return [sizes * f * np.sqrt(v) for v, f in zip(variances, axes.T, strict=True) if v > 1e-14]


def _shocks(law: str, count: int) -> tuple[Array, Array]:
    """Values of variance 1, and their chances. Even steps cope with kinks better than Gauss's."""
    if law == "uniform":
        shocks, weights = np.linspace(-1, 1, count), np.ones(count)
    else:
        shocks = np.linspace(-1, 1, count) * min(TAIL, np.sqrt(1.5 * count))
        weights = np.exp(-(shocks**2) / 2)
    chances = weights / weights.sum()
    return shocks / np.sqrt(chances @ shocks**2), chances


def _guess_scale(game: Any, x: Array) -> Array:
    """On each axis, the state that costs about as much as the noise, a fee, or x itself."""
    E, G0, G1 = (_datum(game, name, 0) for name in ("E", "G0", "G1"))
    weights = np.diag(G0 + G1 + E.T @ (G0 + G1) @ E)
    weights = np.where(weights > 0, weights, weights.max() or 1.0)
    variances = np.reshape(game.noise, (-1, len(x), len(x))).mean(axis=0).diagonal()
    sizes = [weights @ x**2, *(np.max(getattr(game, name)) for name in ("a_fee", "d_fee"))]
    quiet = QUIET_SCALE**2 * min((size for size in sizes if size > 0), default=1.0)
    return np.sqrt(max(weights @ variances, quiet) / weights)


@dataclass(frozen=True)
class Chances:
    """A rule that is given as one probability, or as one for each stage."""

    chances: Array

    @property
    def kind(self) -> str:
        return "timetable" if self.chances.ndim else "clock"

    def chances_at(self, k: int) -> tuple[float, float]:
        chance = float(self.chances[k] if self.chances.ndim else self.chances)
        return chance, chance


def _rule(game: Any, takeovers: Any) -> Any:
    if takeovers is None or hasattr(takeovers, "chances_at"):
        return takeovers
    chances = np.asarray(np.nan if callable(takeovers) else takeovers, dtype=float)
    if chances.shape not in ((), (game.horizon,)) or not ((chances >= 0) & (chances <= 1)).all():
        raise ValueError("takeovers must be a rule, a probability, or one for each stage.")
    return Chances(chances)


def _gains(game: Any, K: Any) -> Array | None:
    if K is None:
        return None
    n, m = game.B.shape[-2:]
    gains = np.atleast_2d(K)
    shaped = gains.shape in ((m, n), (game.horizon, m, n)) and gains.dtype.kind in "fiu"
    if not (shaped and np.isfinite(gains).all()):
        raise ValueError(f"K must be a finite gain of shape ({m}, {n}), or one for each stage.")
    return gains


def _state(game: Any, x: Any) -> Array:
    if (n := game.E.shape[-1]) not in POINTS:
        raise ValueError(f"the plant has {n} states, too many for a grid. Use one with 1 or 2.")
    x = game.x0 if x is None else x
    state = np.ones(n) if x is None else np.ravel(np.asarray(x, dtype=float))
    if state.shape != (n,) or not np.isfinite(state).all():
        raise ValueError(f"x is {x}. Give {n} finite numbers.")
    return state


def _varies(game: Any, name: str) -> bool:
    """Numbers and matrices gain a leading axis when they vary in time."""
    return np.ndim(getattr(game, name, 1.0)) % 2 == 1


def _datum(game: Any, name: str, k: int) -> Any:
    value: Any = getattr(game, name, 1.0)  # without a chance of success, a takeover is sure
    return value[k] if _varies(game, name) else value


def _form(x: Array, weight: Any) -> Array:
    """xᵀ·weight·x for each row. A number is that multiple of I, and a vector is a diagonal."""
    return np.einsum("ij,ij->i", x @ weight if np.ndim(weight) == 2 else x * weight, x)


def _times(chance: Any, amount: Array) -> Array:
    """What cannot happen costs nothing, even if it is infinite."""
    return chance * np.where(chance > 0, amount, 0.0)


def _line(x: Array, direction: Array, t: Array) -> Array:
    """x + t·direction, indexed by the row and then by t. Each row may have its own t."""
    return np.stack([c[:, None] + t * f for c, f in zip(x.T, direction, strict=True)], axis=-1)


def _product(ticks: Array, n: int) -> Array:
    return np.stack(np.meshgrid(*[ticks] * n, indexing="ij"), axis=-1).reshape(-1, n)
