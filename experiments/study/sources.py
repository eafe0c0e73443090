"""Where P̄'s error comes from: Lemma 1's constant, the choice of η, or being quadratic at all."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.errors import collect_warnings

from .. import families
from ..output import Output, in_parallel

SEEDS, HORIZON, STATES = range(5), 8, 1000
_WIDENINGS = (0.003, 0.1)
_SLACK = 1e-8  # which keeps a pair clear of rounding
_SETTINGS = {  # n, cond E, N/N*, and a factor on B and H
    "n = 2": (2, 1.2, 4, 1),
    "n = 3": (3, 1.2, 4, 1),
    "cond E = 1.5": (3, 1.5, 4, 1),
    "N = 1.05·N\\*": (3, 1.2, 1.05, 1),
    "B and H times 5": (3, 1.2, 4, 5),
}


class Errors(NamedTuple):
    """The greatest V/xᵀXx − 1 over the sample of states, for each α, of four lower bounds X."""

    narrowest: Array
    best_pairs: Array  # chosen for that α alone
    sdp: Array
    any_quadratic: Array


def report(output: Output) -> None:
    groups = {name: in_parallel(partial(_random, *at), SEEDS) for name, at in _SETTINGS.items()}
    groups["the paper's 2-D example"] = [errors(fd.example(horizon=HORIZON))]
    header = ["games", "P̄", "best pairs", "SDP", "any quadratic", "best gain"]
    output.table("sources", header, [[name, *_cells(found)] for name, found in groups.items()])


def _random(n: int, condition: float, ratio: float, strength: float, seed: int) -> Errors:
    game = families.conditioned(n, condition, HORIZON, seed)
    game = game.replace(B=strength * game.B, H=strength * game.H)
    return errors(families.with_margin(game, ratio))


def _cells(found: list[Errors]) -> list[str]:
    medians = np.median(np.max(found, axis=2), axis=0)
    removed = np.array([max(0, *(1 - each.best_pairs / each.narrowest)) for each in found])
    return [*(f"{error:.2%}" for error in medians), f"{removed.max():.2%}"]


def errors(game: fd.Game) -> Errors:
    states = np.random.default_rng(0).standard_normal((STATES, game.n))
    solution = fd.solve(game, "eigen")
    if not solution.is_lower_bound():
        raise SystemExit("a stage is split, so P-bar is no lower bound")
    values = np.array(fd.exact_value(solution, states))
    with collect_warnings():
        bounds = fd.certify(solution, "sdp", np.linalg.inv(solution.P[0, 0]))
    if not (verdict := fd.verify(bounds)):
        raise SystemExit(str(verdict))
    return Errors(
        _error(values, solution.P, states),
        np.array([best_pairs_error(game, states, alpha) for alpha in (0, 1)]),
        _error(values, bounds.lower, states),
        np.array([least_quadratic_error(row, states) for row in values]),
    )


def least_quadratic_error(values: Array, states: Array) -> float:
    """Of any form below these values, by a linear program: the greatest t with t·V ≤ xᵀXx ≤ V."""
    i, j = np.triu_indices(states.shape[1])
    ratios, ones = states[:, i] * states[:, j] / values[:, None], np.ones((len(states), 1))
    rows = np.block([[ratios, 0 * ones], [-ratios, ones]])
    cost, limits = -np.eye(len(i) + 1)[-1], np.repeat([1.0, 0.0], len(states))
    return float(1 / linprog(cost, rows, limits, bounds=(None, None)).x[-1] - 1)


def best_pairs_error(game: fd.Game, states: Array, alpha: int) -> float:
    """A search from the narrowest pairs, which widens one end of one stage's pair at a time."""

    def error(widenings: Array) -> float:
        try:
            solution = fd.solve(game, "eigen", eta=partial(widened_pair, widenings))
        except fd.FlipDynError:  # beyond the cap, or ill posed at an earlier stage
            return np.inf
        return float(_error(np.array(fd.exact_value(solution, states)), solution.P, states)[alpha])

    best = np.zeros((game.horizon, 2))
    least = error(best)
    for k, end, share in itertools.product(range(game.horizon), (0, 1), _WIDENINGS):
        trial = best.copy()
        trial[k, end] = share
        if (found := error(trial)) < least:
            best, least = trial, found
    return least


def widened_pair(widenings: Array, stage: fd.StageProblem) -> tuple[float, float] | None:
    """The pair that has these shares to spare in Lemma 1's two inequalities."""
    if stage.tightest is None:
        return None
    (u, o), (up, down) = stage.tightest, widenings[stage.k] + _SLACK
    for _ in range(200):
        low, *_, high = np.linalg.eigvalsh(stage.delta(u, o))
        before, u, o = (u, o), min(stage.s / low * (1 + up), 1.0), stage.s / high * (1 - down)
        if np.allclose(before, (u, o), rtol=_SLACK / 100, atol=0):
            break
    return u, o


def _error(values: Array, stack: Array, states: Array) -> Array:
    return (values / np.einsum("si,aij,sj->as", states, stack[:, 0], states)).max(axis=1) - 1
