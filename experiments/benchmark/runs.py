"""The measurements."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import flipdyn_sdp as fd

from .. import families
from . import meters, references

SOLVERS = ("eigen", "clarabel", "scs")
SHORT = 2  # stages, where a whole horizon would take minutes
_VERIFY_IN_FULL = 50  # up to this n


@dataclass(frozen=True)
class Timing:
    regimes: str
    per_stage: dict[str, float]  # seconds
    at: float  # seconds a call


@dataclass(frozen=True)
class Baseline:
    full: float  # seconds a stage
    projected: float
    disagreement: float  # in η


def timing(game: fd.Game) -> Timing:
    solutions = [fd.solve(game, solver) for solver in SOLVERS]  # also compiles the LMIs
    for other in solutions[1:]:
        np.testing.assert_allclose(other.width, solutions[0].width, atol=1e-6)
    bounds = fd.certify(solutions[0])
    jobs = {"floor": references.floor(solutions[0])}
    jobs |= {solver: partial(fd.solve, game, solver) for solver in SOLVERS}
    jobs |= {"certify": partial(fd.certify, solutions[0]), "at": partial(_refine, bounds)}
    times = meters.best_times(jobs, rounds=15 if game.n <= 200 else 3)
    at = times.pop("at") / 2
    per_stage = {name: seconds / game.horizon for name, seconds in times.items()}

    checked = _checked(game)
    seconds = meters.best_times({"verify": partial(_verify, checked)}, 3 if game.n <= 50 else 1)
    per_stage["verify"] = seconds["verify"] / checked.game.horizon
    return Timing(solutions[0].regime_summary(), per_stage, at)


def baseline(n: int) -> Baseline:
    game = families.mixed(n, SHORT)
    # These first calls compile the problems, which is left out of both times.
    disagreement = float(np.abs(references.full_cones(game) - fd.solve(game).eta).max())
    full = meters.best_times({"full": partial(references.full_cones, game)}, 1 if n > 10 else 15)
    projected = meters.best_times({"projected": partial(fd.solve, game)}, 15)
    return Baseline(full["full"] / SHORT, projected["projected"] / SHORT, disagreement)


def horizon_growth(n: int, solver: str) -> tuple[float, float]:
    """By what factors the time and memory of solve and certify grow from L = 20 to L = 200."""
    jobs = {f"L = {L}": partial(_certified, families.mixed(n, L), solver) for L in (20, 200)}
    short, long = meters.best_times(jobs, 5).values()
    small, large = map(meters.allocated_bytes, jobs.values())
    return long / short, large / small


def peak_memory(game: fd.Game) -> dict[str, int]:
    """Each task in a process of its own, with the tasks that it depends on."""
    tasks: dict[str, Callable[[fd.Game], object]] = {
        solver: partial(fd.solve, solver=solver) for solver in SOLVERS
    }
    tasks |= {"certify": _certified, "verify": _solve_and_verify, "at": _solve_and_refine}
    return {name: meters.resident_bytes(task, game) for name, task in tasks.items()}


def largest_run() -> int:
    return meters.resident_bytes(_certified, families.mixed(500, 100), "clarabel")


def _certified(game: fd.Game, solver: str = "eigen") -> fd.Bounds:
    return fd.certify(fd.solve(game, solver))


def _checked(game: fd.Game) -> fd.Bounds:
    return _certified(game if game.n <= _VERIFY_IN_FULL else game.replace(horizon=SHORT))


def _verify(bounds: fd.Bounds) -> None:
    if not (report := fd.verify(bounds)):
        raise SystemExit(str(report))


def _refine(bounds: fd.Bounds) -> None:
    for alpha in (0, 1):
        bounds.at(np.ones(bounds.game.n), alpha, rtol=1e-4)


def _solve_and_verify(game: fd.Game) -> None:
    _verify(_checked(game))


def _solve_and_refine(game: fd.Game) -> None:
    _refine(_certified(game))
