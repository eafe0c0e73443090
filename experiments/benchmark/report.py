"""The benchmark's tables, and its targets."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from flipdyn_sdp._text import interval
from flipdyn_sdp.errors import collect_warnings

from .. import families
from ..output import Output, print_targets
from . import meters, noisy, runs

ROUNDS = {2: 15, 10: 15, 50: 7, 200: 5}  # by the number of states
_COMMAND_TARGETS = {"solve": 2.5, "verify": 0.7, "thresholds": 5}

Target = tuple[str, float, float]


def report(output: Output, tables: Iterable[str]) -> None:
    output.text("machine", meters.machine())
    with TemporaryDirectory() as folder:
        for name in tables:
            print_targets(TABLES[name](output, Path(folder)))


def _sizes(output: Output, folder: Path) -> list[Target]:
    rows, times, files = [], {}, {}
    for n, rounds in ROUNDS.items():
        game = families.mixed(n)
        times[n] = runs.timing(game, rounds)
        _, peak = meters.in_new_process(runs.saved_saddle_value, game, path := folder / "value.npz")
        files[n] = path.stat().st_size / 1e6
        milliseconds = [1000 * seconds for seconds in times[n].values()]
        rows.append([n, *map(_figure, [*milliseconds, peak / 1e6, files[n]])])
    header = ["n", "baseline", *runs.SOLVERS, "paper's value", "saddle value", "memory", "file"]
    output.table("times", header, rows)

    def over(job: str, reference: str, n: int, limit: float) -> Target:
        return f"{job} over {reference}, n = {n}", limit, times[n][job] / times[n][reference]

    return [
        over("saddle", "baseline", 200, 20),
        ("its file in MB", 45, files[200]),
        over("paper", "baseline", 200, 9),
        *(over(solver, "eigen", n, 3) for solver in ("clarabel", "scs") for n in (2, 10)),
    ]


def _ratios(output: Output, folder: Path) -> list[Target]:
    rows, targets = [], []

    def add(job: str, reference: str, ratio: runs.Ratio, limit: float | None, unit: str) -> None:
        amount = ratio.measured / (1e6 if unit == "MB" else 1)
        rows.append([job, f"{_figure(amount)} {unit}", reference, _figure(ratio.value)])
        if limit:
            targets.append((f"{job} over {reference}", limit, ratio.value))

    for word, ratio in runs.commands(folder, rounds=5).items():
        add(f"`flipdyn {word}`", "importing CVXPY", ratio, _COMMAND_TARGETS[word], "s")
    steady = runs.steady_rod(folder, cells=200, rounds=3)
    add("`flipdyn saddle --steady`, rod", "`solve_discrete_are`", steady, 10, "s")
    steady = runs.steady_pasteuriser(rounds=3)
    add("`flipdyn saddle --steady`, pasteuriser", "`flipdyn solve`", steady, 4, "s")
    time, memory = runs.horizon_growth(50, rounds=3)
    add("saddle value, L = 200", "L = 20", time, 12, "s")
    add("its allocations", "L = 20", memory, 12, "MB")
    add("full cones, n = 30", "projected cones", runs.full_cones(30), None, "s")
    output.table("ratios", ["job", "takes", "against", "ratio"], rows)
    return targets


def _noise(output: Output, folder: Path) -> list[Target]:
    game, rows, targets = families.pasteuriser(), [], []
    horizons = (game.horizon, 10 * game.horizon)
    for name, job in noisy.JOBS.items():
        costs = [noisy.cost(job, game.replace(horizon=L), folder) for L in horizons]
        for L, cost in zip(horizons, costs, strict=True):
            amounts = (cost.seconds, cost.memory / 1e6, cost.files / 1e6)
            rows.append([name, L, f"{cost.width:.2%}", *map(_figure, amounts)])
        growth = costs[1].seconds / costs[0].seconds
        targets.append((f"{name}, L = {horizons[1]} over L = {horizons[0]}", 12, growth))
    output.table("noise", ["job", "L", "width", "seconds", "memory", "file"], rows)
    return targets


def _grid(output: Output, folder: Path) -> list[Target]:
    game = families.pasteuriser()
    values = {points: noisy.on_grid(game, points) for points in noisy.GRIDS}
    sizes = (noisy.coarsest_accurate(values, noisy.RTOL), max(values))
    grids = {f"grid of {p} × {p}": p for p in sizes}
    with collect_warnings():  # a missed tolerance shows among the targets
        proved = noisy.value(game)
        jobs = {"proved": partial(noisy.value, game)}
        jobs |= {name: partial(noisy.on_grid, game, points) for name, points in grids.items()}
        seconds = meters.best_times(jobs, rounds=3)
    found = [interval(tuple(proved[0].claims[0]), 5), *(f"{values[p]:.5g}" for p in grids.values())]
    rows = [[name, V0, _figure(seconds[name])] for name, V0 in zip(jobs, found, strict=True)]
    output.table("grid", ["method", "V0", "seconds"], rows)
    coarse = next(iter(grids))
    return [
        ("the proved value's width", noisy.RTOL, noisy.width(proved)),
        (f"its time over the {coarse}", 1, seconds["proved"] / seconds[coarse]),
    ]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


TABLES: dict[str, Callable[[Output, Path], list[Target]]] = {
    "times": _sizes,
    "ratios": _ratios,
    "noise": _noise,
    "grid": _grid,
}
