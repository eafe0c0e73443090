"""Seeded simulation, vectorised across runs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from .._display import displayed
from .._types import Array
from ..bounds.claims import Interval
from ..bounds.defence import Defence
from ..bounds.result import Bounds
from ..errors import InvalidInputError, overflow
from ..game import fields
from ..game.algebra import quadratic
from ..game.loop import Loop
from ..game.policy import Policy, as_policy
from .baselines import lqr_policy
from .bill import Bill
from .noise import Noise, disturbances
from .strategies import Playbook, Strategy

GAINS = ("own", "lqr", "riccati")
_PLAYERS = ("defender", "adversary")


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Every run in full. The last axis of `actions` and `probabilities` is (defender, adversary).

    Attributes:
        states: (runs, L + 1, n).
        alpha: (runs, L + 1), who holds the plant.
        actions: (runs, L, 2), whether each player attempted a takeover.
        probabilities: (runs, L, 2), the probability of that.
        stage_costs: (runs, L + 1), ending with the terminal cost.
        charging: the rule by which inputs were charged, "paper" or "applied".
        bill: the stage costs, split by who pays and for what.
    """

    states: Array
    alpha: Array
    actions: Array
    probabilities: Array
    stage_costs: Array
    charging: str = "paper"
    bill: Bill | None = None

    @property
    def costs(self) -> Array:
        """(runs,): each run's zero-sum cost, which is net of what the adversary spent."""
        return self.stage_costs.sum(axis=1)

    @property
    def defender_share(self) -> float:
        """The share of all stages in which the defender held the plant, after the takeovers."""
        return float((self.alpha[:, 1:] == 0).mean())

    @property
    def mean(self) -> float:
        return float((self.costs / len(self.states)).sum())

    @property
    def standard_error(self) -> float:
        """Of the mean; infinite for a single run."""
        costs = self.costs
        if len(costs) == 1:
            return math.inf
        size = float(np.abs(costs).max()) or 1.0
        return size * float((costs / size).std(ddof=1)) / math.sqrt(len(costs))

    def interval(self, confidence: float = 0.95) -> Interval:
        """Student's interval for the expected cost.

        It is approximate, and too narrow if the runs miss a rare, costly takeover.
        """
        from scipy.special import stdtrit

        tail = (1 + fields.fraction("confidence", confidence)) / 2
        half = float(stdtrit(max(len(self.states) - 1, 1), tail)) * self.standard_error
        return Interval(self.mean - half, self.mean + half)

    def __repr__(self) -> str:
        return (
            f"Simulation(runs={len(self.states)}, mean={self.mean:.6g} ± {self.standard_error:.2g})"
        )


def simulate(
    policy: Policy | Bounds | Defence,
    x: Any = None,
    alpha: int | None = None,
    runs: int = 500,
    seed: int = 0,
    *,
    defender: Strategy | str | None = None,
    adversary: Strategy | str | None = None,
    gain: str = "own",
    attack: Callable[[int, Array], Any] | None = None,
    noise: Noise | None = None,
) -> Simulation:
    """Play the game from state x (by default the game's x0), with `alpha` (0) holding the plant.

    Inputs are charged by the rule of what you pass: the paper's for a solution or a policy, and
    as they are applied for the result of `saddle`. One seed gives the same random numbers under
    every strategy, which sharpens comparisons.

    Args:
        policy: a `Solution`, a `Policy`, `Bounds` or a `Saddle`. Or a `Defence`, which starts
            from its claim's x and alpha, against the adversary who secures that claim's lower end.
        x: (n,).
        defender, adversary: when each attempts a takeover. "paper" is Theorem 1's strategy with P̄
            as the next stage's value, and the default for a solution. "guarantee" secures that
            player's bound, and is the default otherwise. Or "never", "always", a `ThresholdRule`,
            a `PeriodicRule`, or a function (k, x, alpha) → probabilities. That gets all runs at
            once: x is (runs, n) and alpha is (runs,).
        gain: the defender's. "own" is the policy's; for "lqr" and "riccati" see `lqr_policy`.
        attack: the adversary's input, as any function (k, x) → w of shape (runs, p), in place
            of W·x. Only the bounds of `saddle` hold against it.
        noise: a function (k, rng, runs) → disturbances (runs, n), where rng is a NumPy generator.
            The default is Gaussian with the game's covariance. The bounds hold for yours if it has
            that covariance and mean 0, whatever came before.

    Returns:
        A `Simulation`, with every run in full.

    >>> import flipdyn_sdp as fd
    >>> fd.simulate(fd.solve(fd.example("paper-scalar")), runs=100).costs.shape
    (100,)
    """
    played = as_policy(policy)
    if not isinstance(gain, str):
        raise InvalidInputError(
            f"gain is a name: {', '.join(GAINS)}. For a gain of your own, simulate "
            "saddle(game, K) or Policy(game, K, W)."
        )
    if gain not in GAINS:
        raise InvalidInputError(f"unknown gain {gain!r:.60}. Choose {', '.join(GAINS)}.")
    players = None
    if isinstance(policy, Defence):
        x, alpha = _start_of(policy, x, alpha, gain)
        players = policy.start(), policy.opponent()
        policy = policy.result
    if gain != "own":
        played = lqr_policy(played, riccati=gain == "riccati")
    game, playbook = played.game, Playbook(policy, played, players)
    L, runs = game.horizon, fields.whole_number("runs", runs, 1)
    limits.require_memory(runs * (L + 1) * (game.n + 8), "the simulation", "Use fewer runs.")
    strategies = playbook.strategy(defender, 0), playbook.strategy(adversary, 1)
    rng = np.random.default_rng(fields.whole_number("seed", seed, 0))
    shake = disturbances(game, noise, rng.spawn(1)[0], runs)
    alpha = 0 if alpha is None else alpha

    states, holders = np.empty((runs, L + 1, game.n)), np.empty((runs, L + 1), dtype=np.int8)
    actions, chances = np.empty((runs, L, 2), dtype=bool), np.empty((runs, L, 2))
    costs, bill = np.empty((runs, L + 1)), Bill(*np.zeros((4, runs, L + 1)))
    states[:, 0], holders[:, 0] = game.initial_state(x), fields.whole_number("alpha", alpha, 0, 1)
    for k in range(L):
        loop, now, held = played.loop(k), states[:, k], holders[:, k]
        for player, strategy in enumerate(strategies):
            answer = strategy(k, now.copy(), held.astype(int))
            chances[:, k, player] = _probabilities(answer, runs, _PLAYERS[player], k)
        actions[:, k] = rng.random((runs, 2)) < chances[:, k]
        defends, attacks = actions[:, k].T
        holders[:, k + 1] = np.where(defends == attacks, held, attacks)
        with np.errstate(all="ignore"):
            if players:
                u, w = (player.step(now, holders[:, k + 1]) for player in players)
            else:
                u, w = now @ loop.K.T, now @ loop.W.T
        w = w if attack is None else _inputs(attack(k, now.copy()), runs, game.p, k)
        disturbance = shake(k)
        with np.errstate(all="ignore"):
            following, state, control, harm = _advance(loop, now, u, w, held, holders[:, k + 1])
            a, d = loop.stage.prices_at(now)
            states[:, k + 1] = following + disturbance
            costs[:, k] = state + control - harm + d * defends - a * attacks
            bill.state[:, k], bill.control[:, k] = state, control
            bill.takeovers[:, k], bill.adversary[:, k] = d * defends, harm + a * attacks
        if not (np.isfinite(costs[:, k]).all() and np.isfinite(states[:, k + 1]).all()):
            raise overflow(k, "a simulated run")
    with np.errstate(all="ignore"):
        costs[:, L] = bill.state[:, L] = _holder_cost(states[:, L], holders[:, L], game.terminal)
        if not np.isfinite(costs.sum(axis=1)).all():
            raise overflow(L, "a simulated run")
    return Simulation(states, holders, actions, chances, costs, played.charging, bill)


def _start_of(defence: Defence, x: Any, alpha: int | None, gain: str) -> tuple[Any, int]:
    claim = defence.claim
    if gain != "own":
        raise InvalidInputError("a Defence has its own gains. For LQR, simulate its `result`.")
    if claim.k or alpha not in (None, claim.alpha):
        raise InvalidInputError(
            f"this Defence starts at stage {claim.k} with alpha = {claim.alpha}, and a simulation "
            f"at stage 0 with alpha = {alpha or 0}. Make it from at(x, alpha={alpha or 0})."
        )
    return claim.x if x is None else x, claim.alpha


def _advance(
    loop: Loop, x: Array, u: Array, w: Array, before: Array, after: Array
) -> tuple[Array, Array, Array, Array]:
    """The next states, and the costs of the state and of each player's input."""
    stage = loop.stage
    following = x @ stage.E.T + np.where(after[:, None], w @ stage.H.T, u @ stage.B.T)
    charged = after if loop.applied else before
    control = np.where(charged, 0.0, quadratic(u, stage.M))
    harm = np.where(charged, quadratic(w, stage.N), 0.0)
    return following, _holder_cost(x, before, (stage.G0, stage.G1)), control, harm


def _inputs(answer: Any, runs: int, p: int, k: int) -> Array:
    w = fields.real_array(f"the attack at stage {k}", answer)
    if w.shape != (runs, p) and (w.shape, p) != ((runs,), 1):
        raise InvalidInputError(
            f"stage {k}: the attack returned the shape {w.shape}, but it must return "
            f"({runs}, {p}): one input for each run."
        )
    return w.reshape(runs, p)


def _holder_cost(x: Array, alpha: Array, matrices: tuple[Array, Array]) -> Array:
    return np.where(alpha, quadratic(x, matrices[1]), quadratic(x, matrices[0]))


def _probabilities(answer: Any, runs: int, player: str, k: int) -> Array:
    chances = np.asarray(answer)
    if chances.shape == (runs, 1):
        chances = chances[:, 0]
    usable = chances.dtype.kind in "bfiu" and chances.shape in ((), (runs,))
    if not (usable and ((chances >= 0) & (chances <= 1)).all()):
        raise InvalidInputError(
            f"stage {k}: the {player}'s strategy must return one probability from 0 to 1, or one "
            f"for each of the {runs} runs, but it returned {answer!r:.60}."
        )
    return chances
