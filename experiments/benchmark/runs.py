"""The measurements."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp.bounds.claims import Claim
from flipdyn_sdp.bounds.headline import headline
from flipdyn_sdp.errors import collect_warnings

from .. import families
from . import meters, references

SOLVERS = ("eigen", "clarabel", "scs")
SHORT = 2  # stages, where a whole horizon would take minutes


@dataclass(frozen=True)
class Timing:
    regimes: str
    per_stage: dict[str, float]  # seconds


@dataclass(frozen=True)
class Baseline:
    full: float  # seconds a stage
    projected: float
    disagreement: float  # in η


def timing(game: fd.Game) -> Timing:
    solutions = [fd.solve(game, solver) for solver in SOLVERS]  # also compiles the LMIs
    for other in solutions[1:]:
        np.testing.assert_allclose(other.width, solutions[0].width, atol=1e-6)
    solution = solutions[SOLVERS.index("clarabel")]
    bounds = fd.certify(solution)
    claims = _default_claims(bounds)
    jobs = {"floor": references.floor(solution)}
    jobs |= {solver: partial(fd.solve, game, solver) for solver in SOLVERS}
    jobs["certify"] = partial(fd.certify, solution)
    jobs["verify"] = partial(_verify, bounds.with_claims(*claims))
    jobs["whole job"] = lambda: _verify(_certified(game, "clarabel").with_claims(*claims))
    jobs["saddle"] = partial(fd.saddle, game, aim=0)
    times = meters.best_times(jobs, rounds=15 if game.n <= 200 else 3)
    times |= meters.best_times({"claims": partial(_default_claims, bounds)}, rounds=3)
    per_stage = {name: seconds / game.horizon for name, seconds in times.items()}
    return Timing(solution.regime_summary(), per_stage)


def unstable_ratios() -> dict[str, float]:
    """The cart-pendulum's times over those of solving a stable plant of the same size."""
    stable, unstable = families.mixed(4, 100), fd.example("cart-pendulum", horizon=100)
    with collect_warnings():
        unstable = families.with_margin(unstable, 4)
        jobs = {"N*": partial(fd.min_control_cost, unstable)}
        for solver in ("eigen", "clarabel"):
            jobs[solver] = partial(fd.solve, unstable, solver)
            jobs[f"stable {solver}"] = partial(fd.solve, stable, solver)
        times = meters.best_times(jobs, 5)
    pairs = {"eigen": "eigen", "clarabel": "clarabel", "N*": "eigen"}
    return {name: times[name] / times[f"stable {solver}"] for name, solver in pairs.items()}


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
    tasks |= {"certify": _certified, "verify": _solve_and_verify}
    return {name: meters.resident_bytes(task, game) for name, task in tasks.items()}


def largest_run() -> int:
    return meters.resident_bytes(_certified, families.mixed(500, 100), "clarabel")


def _certified(game: fd.Game, solver: str = "eigen") -> fd.Bounds:
    return fd.certify(fd.solve(game, solver))


def _default_claims(bounds: fd.Bounds) -> list[Claim]:
    """Those of `flipdyn solve`."""
    return headline(bounds, 1e-6, extremes=True).claims


def _verify(bounds: fd.Bounds) -> None:
    if not (report := fd.verify(bounds)):
        raise SystemExit(str(report))


def _solve_and_verify(game: fd.Game) -> None:
    bounds = _certified(game)
    _verify(bounds.with_claims(*_default_claims(bounds)))
