"""Seeded simulation, vectorised across runs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from .._display import displayed
from .._types import Array, Progress
from ..bounds.claims import CostPerStage, Interval
from ..bounds.defence import Defence
from ..bounds.players import Player
from ..bounds.result import Bounds
from ..bounds.saddle import Saddle
from ..errors import InvalidInputError, overflow
from ..game import fields
from ..game.algebra import quadratic
from ..game.game import Game
from ..game.loop import Loop
from ..game.policy import Policy, as_policy
from .baselines import lqr_policy
from .bill import Bill
from .controller import RunningLoop
from .noise import Noise, disturbances
from .strategies import Playbook, Strategy

GAINS = ("own", "lqr", "riccati")
_PLAYERS = ("defender", "adversary")
SETTLING = 0.2  # the share of a run that a cost per stage leaves out, as the start still shows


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
        return _standard_error(self.costs)

    def interval(self, confidence: float = 0.95) -> Interval:
        """Student's interval for the expected cost.

        It is approximate, and too narrow if the runs miss a rare, costly takeover.
        """
        return _student(self.costs, confidence)

    def per_stage(self, confidence: float = 0.95, *, skip: int | None = None) -> Interval:
        """The same for the cost per stage, to set beside `long_run`.

        It leaves out the terminal cost and the first `skip` stages, by default a fifth of them.
        """
        L = self.actions.shape[1]
        skip = int(SETTLING * L) if skip is None else fields.whole_number("skip", skip, 0, L - 1)
        return _student(self.stage_costs[:, skip:L].mean(axis=1), confidence)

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
    stages: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Play the game from state x (by default the game's x0), with `alpha` (0) holding the plant.

    Inputs are charged by the rule of what you pass: the paper's for a solution or a policy, and
    as they are applied for the result of `saddle`. One seed gives the same random numbers under
    every strategy, which sharpens comparisons. A result's takeover rule and `OutputFeedback` are
    played too. The controller's state starts at 0, and every x is the plant's own.

    Args:
        policy: a `Solution`, a `Policy`, `Bounds` or a `Saddle`. Or a `Defence`, which starts
            from its claim's x and alpha, against the adversary who secures that claim's lower end.
        x: (n,).
        defender, adversary: when each attempts a takeover. "paper" is Theorem 1's strategy with P̄
            as the next stage's value, and the default for a solution. "guarantee" secures that
            player's bound, and is the default otherwise: for a defender with a given rule, it is
            that rule. Or "never", "always", any rule that `saddle` takes, or a function
            (k, x, alpha) → probabilities. That gets all runs at once: x is (runs, n) and alpha is
            (runs,).
        gain: the defender's. "own" is the policy's; for "lqr" and "riccati" see `lqr_policy`.
        attack: the adversary's input, as any function (k, x) → w of shape (runs, p), in place
            of W·x. Only the bounds of `saddle` hold against it.
        noise: a function (k, rng, runs) → disturbances (runs, n), where rng is a NumPy generator.
            The default has the game's covariance and `noise_law`. Under "any" it is Gaussian, and
            the bounds hold for yours if it has that covariance and mean 0, whatever came before.
        stages: how many to play, if `policy` is the strategy of a `long_run` claim. By default it
            is the game's horizon.
        progress: called after each stage.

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
    game, runs = played.game, fields.whole_number("runs", runs, 1)
    L = game.horizon if stages is None else _stages(policy, stages)
    limits.require_memory(runs * (L + 1) * (game.n + 8), "the simulation", "Use fewer runs.")
    if isinstance(policy, Defence):
        x, alpha = _start_of(policy, x, alpha, gain)
    alpha = 0 if alpha is None else alpha
    players = _players(policy, alpha, gain)
    source = policy.result if isinstance(policy, Defence) else policy
    if gain != "own":
        played = lqr_policy(played, riccati=gain == "riccati")
    rng = np.random.default_rng(fields.whole_number("seed", seed, 0))
    # Each source of chance has its own stream, so that adding one leaves the others as they were.
    for_plant, for_sensors, luck = rng.spawn(3)
    shake = disturbances(game, noise, for_plant, runs)
    feedback = source.loop if isinstance(source, Bounds) else None
    running = RunningLoop(feedback, game.noise_law, for_sensors, runs) if feedback else None
    playbook = Playbook(source, played, players, running)
    strategies = playbook.strategy(defender, 0), playbook.strategy(adversary, 1)

    states, holders = np.empty((runs, L + 1, game.n)), np.empty((runs, L + 1), dtype=np.int8)
    actions, chances = np.empty((runs, L, 2), dtype=bool), np.empty((runs, L, 2))
    costs, bill = np.empty((runs, L + 1)), Bill(*np.zeros((4, runs, L + 1)))
    states[:, 0], holders[:, 0] = game.initial_state(x), fields.whole_number("alpha", alpha, 0, 1)
    for k in range(L):
        loop, now, held = played.loop(min(k, game.horizon - 1)), states[:, k], holders[:, k]
        for player, strategy in enumerate(strategies):
            answer = strategy(k, now.copy(), held.astype(int))
            chances[:, k, player] = _probabilities(answer, runs, _PLAYERS[player], k)
        actions[:, k] = rng.random((runs, 2)) < chances[:, k]
        defends, attacks = actions[:, k].T
        holders[:, k + 1] = _next_holders(game, held, defends, attacks, luck)
        with np.errstate(all="ignore"):
            if players:
                u, w = (each.step(now, holders[:, k + 1], playbook.memory) for each in players)
            else:
                u, w = now @ loop.K.T, now @ loop.W.T
            if running:
                u = running.step(now, holders[:, k + 1])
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
        if progress:
            progress()
    with np.errstate(all="ignore"):
        costs[:, L] = bill.state[:, L] = _holder_cost(states[:, L], holders[:, L], game.terminal)
        if not np.isfinite(costs.sum(axis=1)).all():
            raise overflow(L, "a simulated run")
    return Simulation(states, holders, actions, chances, costs, played.charging, bill)


def _standard_error(samples: Array) -> float:
    if len(samples) == 1:
        return math.inf
    size = float(np.abs(samples).max()) or 1.0
    return size * float((samples / size).std(ddof=1)) / math.sqrt(len(samples))


def _student(samples: Array, confidence: float) -> Interval:
    from scipy.special import stdtrit

    tail = (1 + fields.fraction("confidence", confidence)) / 2
    half = float(stdtrit(max(len(samples) - 1, 1), tail)) * _standard_error(samples)
    mean = float((samples / len(samples)).sum())
    return Interval(mean - half, mean + half)


def _stages(policy: Policy | Bounds | Defence, stages: int) -> int:
    if not (isinstance(policy, Defence) and isinstance(policy.claim, CostPerStage)):
        raise InvalidInputError(
            "only the players of a long-run claim go on for any number of stages. Simulate "
            "result.strategy(result.long_run()) of a steady result, or change the game's horizon."
        )
    return fields.whole_number("stages", stages, 1)


def _players(
    policy: Policy | Bounds | Defence, alpha: int, gain: str
) -> tuple[Player, Player] | None:
    """None where the gains K and W, which read x alone, say all."""
    if isinstance(policy, Saddle) and policy.loop:
        if gain != "own":
            raise InvalidInputError(
                "this result's controller is an OutputFeedback, which has no gain to replace. For "
                "LQR, simulate saddle(game, K) with that gain."
            )
        policy = policy.strategy(policy.quadratic(None, alpha))
    return (policy.start(), policy.opponent()) if isinstance(policy, Defence) else None


def _next_holders(
    game: Game, held: Array, defends: Array, attacks: Array, luck: np.random.Generator
) -> Array:
    wanted = np.where(defends == attacks, held, attacks)
    if not game.can_fail:
        return wanted
    succeeds = luck.random(len(held)) < np.where(held, game.d_success, game.a_success)
    return np.where(succeeds, wanted, held)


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
