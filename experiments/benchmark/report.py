"""The benchmark's tables, and its targets."""

from typing import Any

import flipdyn_sdp as fd

from .. import families
from ..output import Output
from . import meters, runs

SIZES = (2, 10, 50, 200, 500)
_TASKS = (*runs.SOLVERS, "certify", "verify")


def report(output: Output) -> None:
    output.text("machine", meters.machine())
    games = {f"mixed, n = {n}": families.mixed(n) for n in SIZES}
    games |= {"paper's 2-D": fd.example("paper-2d"), "split, n = 50": families.split(50)}

    timings = {name: runs.timing(game) for name, game in games.items()}
    tasks = ("floor", *_TASKS, "saddle", "claims")
    output.table(
        "times",
        ["game", "stages", *tasks],
        [
            [name, t.regimes, *_milliseconds(*(t.per_stage[task] for task in tasks))]
            for name, t in timings.items()
        ],
    )
    baselines = {n: runs.baseline(n) for n in SIZES if n <= 50}
    output.table(
        "baseline",
        ["n", "full cones", "projected cones", "greatest difference in η"],
        [
            [n, *_milliseconds(b.full, b.projected), f"{b.disagreement:.0e}"]
            for n, b in baselines.items()
        ],
    )
    peaks = {name: runs.peak_memory(game) for name, game in games.items()}
    output.table(
        "memory",
        ["game", *_TASKS],
        [[name, *(f"{size / 1e6:,.0f}" for size in row.values())] for name, row in peaks.items()],
    )
    output.table("targets", ["measure", "target", "measured", "met"], _targets(timings, baselines))


def _targets(timings: dict[str, runs.Timing], baselines: dict[int, runs.Baseline]) -> list[Any]:
    def at_most(measure: str, limit: float, value: float, unit: str = "×") -> list[Any]:
        return [measure, f"≤ {limit}{unit}", f"{value:,.2f}{unit}", value <= limit]

    def at_least(measure: str, limit: float, value: float) -> list[Any]:
        return [measure, f"≥ {limit}×", f"{value:,.1f}×", value >= limit]

    def over_floor(measure: str, limit: float, task: str, n: int = 200) -> list[Any]:
        times = timings[f"mixed, n = {n}"].per_stage
        return at_most(f"{measure} over the floor, n = {n}", limit, times[task] / times["floor"])

    def conic_over_eigen(solver: str, n: int) -> list[Any]:
        times = timings[f"mixed, n = {n}"].per_stage
        ratio = times[solver.lower()] / times["eigen"]
        return at_most(f"`solve` with {solver} over eigen, n = {n}", 3, ratio)

    unstable = runs.unstable_ratios()
    growth = [runs.horizon_growth(50, solver) for solver in ("eigen", "clarabel")]
    time, memory = map(max, zip(*growth, strict=True))
    speedup = baselines[50].full / baselines[50].projected
    return [
        over_floor("`solve` with eigen", 3.5, "eigen"),
        over_floor("`solve` with Clarabel", 5, "clarabel"),
        over_floor("`certify`", 4, "certify"),
        over_floor("`verify`", 8, "verify"),
        over_floor("`verify`", 8, "verify", 500),
        over_floor("the whole job (Clarabel, `certify`, `verify`)", 15, "whole job"),
        over_floor("the whole job", 15, "whole job", 500),
        over_floor("`saddle` without aiming", 5, "saddle"),
        at_most("unstable over stable plant, `solve` with eigen", 5, unstable["eigen"]),
        at_most("unstable over stable plant, `solve` with Clarabel", 5, unstable["clarabel"]),
        at_most("the unstable plant's N\\* over the stable one's `solve`", 100, unstable["N*"]),
        at_least("Clarabel path, speed-up on full cones, n = 50", 200, speedup),
        *(conic_over_eigen(solver, n) for solver in ("Clarabel", "SCS") for n in (2, 10)),
        at_most("time for ten times the horizon", 12, time),
        at_most("memory for ten times the horizon", 12, memory),
        at_most("n = 500, L = 100, solve and certify", 2.5, runs.largest_run() / 1e9, " GB"),
    ]


def _milliseconds(*seconds: float) -> list[str]:
    return [f"{1000 * s:,.0f}" if s >= 0.1 else f"{1000 * s:.3g}" for s in seconds]
